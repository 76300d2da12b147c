//! What the builder remembers of the edges, in bounded memory, to train a dictionary.

/// The byte before an edge, or [`ROOT`].
pub(crate) type Context = u16;

/// The context of the edges that leave a block's root.
pub(crate) const ROOT: Context = 256;
pub(crate) const CONTEXTS: usize = 257;

/// The sample is halved whenever it grows past this.
const MAX_SAMPLE_BYTES: usize = 2 << 20;

/// A longer edge is sampled by its start, so that no single one fills the sample.
const MAX_SAMPLED_EDGE: usize = 255;

#[derive(Clone, Default)]
pub(crate) struct Sample {
    /// Whether a byte ever follows a context. Exact, since each such byte needs a code.
    pub(super) follows: Box<[[bool; 256]]>,
    /// The sampled edges: context (2 bytes), length (1 byte), bytes.
    edges: Vec<u8>,
    /// One in `1 << thinning` of the edges longer than a byte is sampled.
    pub(super) thinning: u32,
    /// How many edges are longer than a byte, and their bytes.
    seen: u64,
    seen_bytes: u64,
}

/// Spreads consecutive numbers evenly, so that sampling does not fall in step with the data.
#[inline]
pub(super) fn scatter(number: u64) -> u64 {
    number.wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

impl Sample {
    pub(crate) fn new() -> Self {
        let follows = vec![[false; 256]; CONTEXTS].into();
        Sample { follows, ..Sample::default() }
    }

    /// How many edges longer than a byte there have been, and their bytes.
    pub(crate) fn long_edges(&self) -> (u64, u64) {
        (self.seen, self.seen_bytes)
    }

    #[inline]
    pub(crate) fn add(&mut self, context: Context, edge: &[u8]) {
        self.follows[usize::from(context)][usize::from(edge[0])] = true;
        if edge.len() == 1 {
            return;
        }
        let follows = &mut self.follows[..256];
        for pair in edge.windows(2) {
            follows[usize::from(pair[0])][usize::from(pair[1])] = true;
        }
        (self.seen, self.seen_bytes) = (self.seen + 1, self.seen_bytes + edge.len() as u64);
        if scatter(self.seen).leading_zeros() >= self.thinning {
            push_edge(&mut self.edges, context, &edge[..edge.len().min(MAX_SAMPLED_EDGE)]);
            if self.edges.len() > MAX_SAMPLE_BYTES {
                self.halve();
            }
        }
    }

    pub(super) fn halve(&mut self) {
        let mut kept = Vec::with_capacity(self.edges.len());
        for (number, (context, bytes, len)) in (0..).zip(self.edges()) {
            if scatter(number) >> 63 == 0 {
                push_edge(&mut kept, context, &bytes[..len]);
            }
        }
        self.edges = kept;
        self.thinning += 1;
    }

    pub(super) fn len(&self) -> usize {
        self.edges.len()
    }

    /// Each edge's context, the bytes from its start to the sample's end, and its length.
    pub(super) fn edges(&self) -> impl Iterator<Item = (Context, &[u8], usize)> {
        let mut rest = &self.edges[..];
        std::iter::from_fn(move || {
            let (&[low, high, len], bytes) = rest.split_first_chunk()?;
            rest = &bytes[usize::from(len)..];
            Some((u16::from_le_bytes([low, high]), bytes, usize::from(len)))
        })
    }
}

fn push_edge(out: &mut Vec<u8>, context: Context, edge: &[u8]) {
    let [low, high] = context.to_le_bytes();
    out.extend_from_slice(&[low, high, edge.len() as u8]);
    out.extend_from_slice(edge);
}
