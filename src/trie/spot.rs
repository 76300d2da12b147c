//! A position in a block after any byte, which may be in the middle of an edge.

use super::block::{Block, Edges};
use crate::succinct::bits::count_below;
use crate::succinct::kernel::{Kernel, Portable};

#[derive(Clone, Copy)]
pub(crate) struct Spot<'a> {
    /// The node at the end of the current edge.
    node: u8,
    /// The table of the next code.
    table: u8,
    /// What is left of the edge: bytes of the current token, and then codes.
    bytes: &'a [u8],
    codes: &'a [u8],
}

impl<'a> Spot<'a> {
    pub(crate) const ROOT: Self = Spot { node: 0, table: 0, bytes: &[], codes: &[] };

    /// The node that the spot is on, unless it is within an edge.
    #[inline]
    pub(crate) fn node(self) -> Option<u8> {
        (self.bytes.is_empty() && self.codes.is_empty()).then_some(self.node)
    }

    #[inline(always)]
    pub(crate) fn step<K: Kernel>(
        mut self,
        kernel: K,
        block: &Block<'a>,
        byte: u8,
    ) -> Option<Self> {
        if self.bytes.is_empty() {
            let code = match self.codes.split_off_first() {
                Some(&code) => code,
                None => {
                    let (edges, first_code) = (
                        self.edges(kernel, block),
                        block.dictionary.table(self.table).first_codes[usize::from(byte)],
                    );
                    let child = count_below(
                        kernel,
                        &block.labels()[usize::from(edges.first)..],
                        edges.len,
                        first_code,
                    );
                    let edge =
                        (child < edges.len).then_some(edges.first.wrapping_add(child as u8))?;
                    self.node = edge.wrapping_add(1);
                    self.codes = if block.has_tail(edge) { block.tail(kernel, edge) } else { &[] };
                    block.labels()[usize::from(edge)]
                }
            };
            let token = block.dictionary.token(self.table, code);
            (self.bytes, self.table) = (block.dictionary.text(token), token.next_table());
        }
        (self.bytes.split_off_first() == Some(&byte)).then_some(self)
    }

    pub(crate) fn next_bytes(self, block: &Block, mut visit: impl FnMut(u8)) {
        let first_byte =
            |code: &u8| block.dictionary.window(block.dictionary.token(self.table, *code))[0];
        if let Some(byte) = self.bytes.first().copied().or(self.codes.first().map(first_byte)) {
            return visit(byte);
        }
        let edges = self.edges(Portable, block);
        block.labels()[usize::from(edges.first)..]
            .iter()
            .take(edges.len)
            .map(first_byte)
            .for_each(visit);
    }

    #[inline(always)]
    fn edges<K: Kernel>(self, kernel: K, block: &Block) -> Edges {
        match self.node.checked_sub(1) {
            Some(edge) => block.edges_after(kernel, edge),
            None => block.root_edges(),
        }
    }
}
