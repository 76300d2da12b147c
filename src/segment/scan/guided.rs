//! Searches of a segment that go only where a guide may find something.

use super::scanner::{Scanner, Stand};
use crate::cursor::{Scan, Start, Window};
use crate::error::Result;
use crate::segment::reader::Reader;
use crate::succinct::kernel::Portable;
use crate::trie::Malformed;
use crate::trie::guide::Verdict;

/// Adds the next matches of one block to the empty `out`.
pub(super) fn fill_guided(
    scanner: &mut Scanner,
    reader: &Reader,
    start: Start,
    scan: &mut Scan,
    out: &mut Window,
) -> Result<()> {
    let (wanted, plain) = (scan.appetite(scanner.handed), Scan::new(scan.bounds, true));
    let Some(guide) = &mut scan.guide else { return Ok(()) };
    scanner.fill(reader, start, &plain, 0, out)?;
    while !out.is_last && out.len() < wanted {
        if scanner.stand == Stand::Spent {
            if !out.is_empty() {
                break;
            }
            scanner.fill(reader, Start::Onward, &plain, 0, out)?;
            continue;
        }
        let (block, key) = (reader.view(&scanner.piece), scanner.frontier.key());
        if !plain.bounds.ends_after(key) {
            out.is_last = true;
            break;
        }
        let dead_at = match guide.judge(key) {
            Verdict::Match if scanner.stand == Stand::Fresh => None,
            Verdict::Match | Verdict::Alive => Some(usize::MAX),
            Verdict::Dead(at) if at >= block.prefix_len() => Some(at),
            // The whole block is dead, and perhaps many after it.
            Verdict::Dead(at) => {
                let (number, alive) = (scanner.number, guide.next_alive(key, at));
                match alive.filter(|alive| plain.bounds.ends_after(alive)) {
                    Some(alive) => scanner.fill(reader, Start::Key(&alive), &plain, 0, out)?,
                    None => out.is_last = true,
                }
                if !out.is_last && scanner.number <= number {
                    return Err(scanner.malformed(reader, Malformed("the top leads back to it")));
                }
                continue;
            }
        };
        let found = dead_at
            .map_or(Ok(true), |at| guide.search(reader.cpu(), &block, &mut scanner.frontier, at));
        scanner.stand = match found {
            Ok(true) => {
                let Scanner { frontier, values, .. } = &*scanner;
                Scanner::hand_out(
                    Portable,
                    frontier,
                    values,
                    reader.meta(),
                    &block,
                    &mut None,
                    out,
                );
                Stand::Handed
            }
            Ok(false) => Stand::Spent,
            Err(why) => return Err(scanner.malformed(reader, why)),
        };
    }
    Ok(())
}
