//! A block between the two passes, and its encoding into the final form.
//!
//! ```text
//! head | for each edge: context (2 bytes), length (2 bytes), bytes
//! ```
//!
//! The head is the block's, but for what concerns tails. A draft lives only during a build.

use zerocopy::{FromZeros, IntoBytes};

use super::cut::{Cut, Cutter, SLACK};
use super::shape::Shape;
use crate::succinct::bits::{ShortSelectBits, set_bit};
use crate::trie::block::{HEAD_LEN, Head, MAX_NODES, rank_counts};
use crate::trie::tail_starts;
use crate::trie::tokens::encoder::Encoder;
use crate::trie::tokens::sample::{ROOT, Sample};

/// Appends the draft of a block to `out`, and shows its edges to `sample`.
pub(crate) fn write_draft(
    cutter: &Cutter,
    cut: &Cut,
    shape: &Shape,
    sample: &mut Sample,
    out: &mut Vec<u8>,
) {
    let (keys, nodes) = (&cutter.keys[cut.keys.clone()], &shape.nodes[..shape.len]);
    let mut head = Head::new_zeroed();
    (head.prefix_len, head.edges) = ((cut.prefix_len as u16).into(), (nodes.len() - 1) as u8);
    let bits = 2 * nodes.len() - 1;
    head.label_bitmap[..bits / 8].fill(0xff);
    head.label_bitmap[bits / 8] = (1 << (bits % 8)) - 1;
    set_bit(&mut head.leaves, 0, nodes[0].is_key);
    for (edge, node) in nodes[1..].iter().enumerate() {
        let zero = edge + usize::from(node.parent);
        head.label_bitmap[zero / 8] ^= 1 << (zero % 8);
        set_bit(&mut head.leaves, edge + 1, node.is_key);
    }
    head.selects = ShortSelectBits::lanes_of(&head.label_bitmap).into();
    head.leaf_ranks = rank_counts(&head.leaves);
    out.extend_from_slice(head.as_bytes());

    for node in &nodes[1..] {
        let from = nodes[usize::from(node.parent)].depth;
        let start = keys[usize::from(node.key)].start as usize + usize::from(from);
        let context = if node.parent == 0 { ROOT } else { cutter.text[start - 1].into() };
        let len = usize::from(node.depth - from);
        sample.add(context, &cutter.text[start..start + len]);
        out.extend_from_slice(&(u32::from(context) | (len as u32) << 16).to_le_bytes());
        let end = out.len() + len;
        if len <= SLACK {
            out.extend_from_slice(&cutter.text[start..start + SLACK]);
            out.truncate(end);
        } else {
            out.extend_from_slice(&cutter.text[start..start + len]);
        }
    }
}

/// Encodes drafts, keeping its buffers from one to the next.
pub(crate) struct BlockEncoder<'a> {
    encoder: &'a Encoder,
    tails: Vec<u8>,
}

impl<'a> BlockEncoder<'a> {
    pub(crate) fn new(encoder: &'a Encoder) -> Self {
        BlockEncoder { encoder, tails: Vec::new() }
    }

    /// Appends the block of the draft that `drafts` starts with, and moves `drafts` past it.
    pub(crate) fn encode(&mut self, drafts: &mut &[u8], out: &mut Vec<u8>) -> Head {
        let mut head = Head::new_zeroed();
        head.as_mut_bytes().copy_from_slice(&drafts[..HEAD_LEN]);
        let (mut rest, edges) = (&drafts[HEAD_LEN..], usize::from(head.edges));
        let mut labels = [0u8; MAX_NODES];
        let (mut starts, mut tail_count) = ([0u16; MAX_NODES], 0);
        self.tails.clear();
        for (edge, label) in labels[..edges].iter_mut().enumerate() {
            let (start, bytes) = rest.split_at(4);
            let context = u16::from_le_bytes([start[0], start[1]]);
            let len = usize::from(u16::from_le_bytes([start[2], start[3]]));
            let label_len;
            (*label, label_len) = self.encoder.longest(self.encoder.table_of(context), bytes, len);
            if label_len < len {
                set_bit(&mut head.tailed, edge, true);
                starts[tail_count] = self.tails.len() as u16;
                tail_count += 1;
                let (context, tail) = (bytes[label_len - 1].into(), &bytes[label_len..]);
                self.encoder
                    .encode(context, tail, len - label_len, |_, code| self.tails.push(code));
            }
            rest = &bytes[len..];
        }
        *drafts = rest;

        let codes = self.tails.len();
        starts[tail_count] = codes as u16;
        head.tail_count = tail_count as u8;
        head.tail_shift = tail_starts::best_shift(head.tail_count, codes);
        (head.tail_codes, head.tailed_ranks) = ((codes as u16).into(), rank_counts(&head.tailed));
        out.extend_from_slice(head.as_bytes());
        out.extend_from_slice(&labels[..edges]);
        tail_starts::write(out, &starts[..=tail_count], head.tail_shift);
        out.extend_from_slice(&self.tails);
        head
    }
}
