//! Walks of many keys down their blocks, in lock step: see [`lanes`](super::lanes).

use super::block::{Block, HOT_LINES, OVERREAD};
use super::lanes::{LANES, Lanes};
use super::order::Ancestry;
use super::probe::Probe;
use super::search::Place;
use super::tokens::{Dictionary, Token};
use super::top::Descent;
use crate::succinct::kernel::{Kernel, prefetch, prefetch_lines};

/// The cache lines of a block that are asked for at first. Those of its other [`HOT_LINES`] wait
/// for the next phase: the processor cannot have all of them in flight.
const FIRST_LINES: usize = 4;

/// One key's way through its block.
#[derive(Clone, Copy)]
struct Walk<'a, 'q> {
    block: Block<'a>,
    probe: Probe<'q>,
    place: Place,
    /// What is still to follow on the edge that leads to `place`.
    label: Token,
    tail: &'a [u8],
}

/// The walks of a group of keys. Each private method is a phase, short so that the processor can have
/// several lanes in flight.
pub(crate) struct Group<'a, 'q> {
    dictionary: Dictionary<'a>,
    walks: [Walk<'a, 'q>; LANES],
    /// The keys that have left the trie.
    missing: Lanes,
}

impl<'a, 'q> Group<'a, 'q> {
    #[inline(always)]
    pub(crate) fn new(dictionary: Dictionary<'a>) -> Self {
        let (block, label) = (Block::new(&[0; OVERREAD], dictionary), dictionary.token(0, 0));
        let idle =
            Walk { block, probe: Probe::default(), place: Place::default(), label, tail: &[] };
        Group { dictionary, walks: [idle; LANES], missing: Lanes::default() }
    }

    #[inline(always)]
    pub(crate) fn set(&mut self, lane: usize, block: Block<'a>, probe: Probe<'q>) {
        prefetch_lines(block.bytes, 0, 0..FIRST_LINES);
        (self.walks[lane].block, self.walks[lane].probe) = (block, probe);
    }

    /// Walks the first lanes, one for each of `located`. Returns those whose key ends at a node.
    #[inline(always)]
    pub(crate) fn walk<K: Kernel>(&mut self, kernel: K, located: &[Descent]) -> Lanes {
        let mut walking = self.enter_blocks(located);
        while walking.is_occupied() {
            // Tails wait until no lane has a label to follow, so that many are taken together.
            let mut tailed = Lanes::default();
            while walking.is_occupied() {
                tailed = tailed.with(self.choose_edges(kernel, walking));
                walking = self.follow_labels(kernel, walking).without(tailed);
                self.load_edges(kernel, walking);
            }
            walking = self.follow_tails(kernel, tailed);
            self.load_edges(kernel, walking);
        }
        Lanes::first(located.len()).without(self.missing)
    }

    /// Where a lane's walk ended.
    #[inline(always)]
    pub(crate) fn node(&self, lane: usize) -> (&Block<'a>, u8) {
        (&self.walks[lane].block, self.walks[lane].place.node)
    }

    /// Climbs from where the walks of `lanes` ended.
    #[inline(always)]
    pub(crate) fn ancestries<K: Kernel>(&self, kernel: K, lanes: Lanes) -> [Ancestry; LANES] {
        let (mut ancestries, mut nodes) = ([Ancestry::default(); LANES], [0; LANES]);
        let mut climbing = Lanes::default();
        for lane in lanes {
            nodes[lane] = self.walks[lane].place.node;
            climbing.add_if(lane, nodes[lane] > 0);
        }
        while climbing.is_occupied() {
            for lane in std::mem::take(&mut climbing) {
                nodes[lane] =
                    self.walks[lane].block.climb(kernel, nodes[lane], &mut ancestries[lane]);
                climbing.add_if(lane, nodes[lane] > 0);
            }
        }
        ancestries
    }

    /// Returns the keys that go on from their block's root.
    #[inline(always)]
    fn enter_blocks(&mut self, located: &[Descent]) -> Lanes {
        let mut walking = Lanes::default();
        for (lane, (walk, located)) in self.walks.iter_mut().zip(located).enumerate() {
            let (root, len) = (walk.block.root(), walk.probe.len());
            walk.place = root;
            prefetch_lines(walk.block.bytes, 0, FIRST_LINES..HOT_LINES);
            self.missing.add_if(lane, located.depth.min(len) < root.depth);
            walking.add_if(lane, (located.depth >= root.depth) & (root.depth < len));
        }
        walking
    }

    /// Returns the keys whose edge has a tail.
    #[inline(always)]
    fn choose_edges<K: Kernel>(&mut self, kernel: K, lanes: Lanes) -> Lanes {
        let mut tailed = Lanes::default();
        for lane in lanes {
            let Walk { block, probe, place, label, .. } = &mut self.walks[lane];
            let table = self.dictionary.table(place.table);
            let Ok(edge) = block.edge_towards(kernel, table, *place, *probe) else {
                self.missing.add_if(lane, true);
                continue;
            };
            place.node = edge.wrapping_add(1);
            *label = table.tokens[usize::from(block.labels()[usize::from(edge)])];
            tailed.add_if(lane, block.has_tail(edge));
        }
        tailed
    }

    /// Returns the keys that go on after their label.
    #[inline(always)]
    fn follow_labels<K: Kernel>(&mut self, kernel: K, lanes: Lanes) -> Lanes {
        let mut walking = Lanes::default();
        for lane in lanes.without(self.missing) {
            let Walk { probe, place, label, .. } = &mut self.walks[lane];
            match place.follow_token(kernel, self.dictionary, *label, *probe) {
                Ok(()) => walking.add_if(lane, place.depth < probe.len()),
                Err(_) => self.missing.add_if(lane, true),
            }
        }
        walking
    }

    /// Returns the keys that go on after their tail.
    #[inline(always)]
    fn follow_tails<K: Kernel>(&mut self, kernel: K, lanes: Lanes) -> Lanes {
        let mut tailed = lanes.without(self.missing);
        for lane in tailed {
            let Walk { block, place, tail, .. } = &mut self.walks[lane];
            *tail = block.tail(kernel, place.edge());
            prefetch(tail, 0);
            prefetch(tail, tail.len());
        }
        while tailed.is_occupied() {
            for lane in std::mem::take(&mut tailed) {
                let Walk { probe, place, tail, .. } = &mut self.walks[lane];
                let code = tail.split_off_first();
                match code.map(|&code| place.follow_code(kernel, self.dictionary, code, *probe)) {
                    Some(Ok(())) => tailed.add_if(lane, !tail.is_empty()),
                    _ => self.missing.add_if(lane, true),
                }
            }
        }
        let mut walking = Lanes::default();
        for lane in lanes.without(self.missing) {
            walking.add_if(lane, self.walks[lane].place.depth < self.walks[lane].probe.len());
        }
        walking
    }

    #[inline(always)]
    fn load_edges<K: Kernel>(&mut self, kernel: K, lanes: Lanes) {
        for lane in lanes {
            let Walk { block, place, .. } = &mut self.walks[lane];
            place.edges = block.edges_after(kernel, place.edge());
        }
    }
}
