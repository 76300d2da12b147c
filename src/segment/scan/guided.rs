//! Searches of a segment that go only where a [`Guide`] may find something.

use super::Stream;
use super::segment_cursor::SegmentCursor;
use crate::error::Result;
use crate::segment::reader::AsReader;
use crate::trie::Malformed;
use crate::trie::guide::{Guide, Verdict};

impl<S: AsReader + Send + Sync> SegmentCursor<S> {
    /// See [`RawCursor::find`](super::RawCursor::find).
    pub(super) fn find_guided(&mut self, guide: &mut dyn Guide, mut leave: bool) -> Result<()> {
        self.return_to_path()?;
        while let Some(key) = self.key() {
            if guide.is_past(key) {
                if leave {
                    self.finish();
                }
                break;
            }
            let dead_at = match guide.judge(key) {
                Verdict::Match if !leave => break,
                Verdict::Match | Verdict::Alive => usize::MAX,
                Verdict::Dead(at) => at,
            };
            leave = false;
            let (number, block) = self.block();
            if dead_at >= block.prefix_len() {
                if self.search_block(|reader, block, path| {
                    guide.search(reader.meta.cpu, block, path, dead_at)
                })? {
                    break;
                }
                continue;
            }
            // The whole block is dead, and perhaps many after it.
            match guide.next_alive(key, dead_at) {
                Some(target) => super::RawCursor::seek(self, &target)?,
                None => self.finish(),
            }
            if self.key().is_some() && self.block().0 <= number {
                return Err(self
                    .reader()
                    .malformed_block(number, Malformed("the top leads back to it")));
            }
        }
        Ok(())
    }
}
