//! The succinct toolkit against naive code.

mod common;

use common::format::seal_framed;
use common::keys::seeded;
use keyloom::ErrorKind;
use keyloom::succinct::{BitVector, BitVectorMut, LoudsTree, PackedInts, WaveletMatrix};
use rand::prelude::*;

#[test]
fn the_known_answers() {
    let mut bits = BitVectorMut::zeros(128).unwrap();
    bits.set_range(13..=27, true).and_then(|()| bits.set_range(35..=80, true)).unwrap();
    let bits = bits.freeze();
    assert_eq!((bits.rank1(16), bits.select1(2), bits.select0(29)), (3, Some(15), Some(90)));

    let text = WaveletMatrix::from_iter(*b"ABRACADABRA");
    assert_eq!((text.rank(b'A', 8), text.select(b'A', 3)), (4, Some(7)));

    let mut numbers = PackedInts::new(13).unwrap();
    [123, 218, 651, 8191].into_iter().for_each(|number| numbers.push(number).unwrap());
    assert!(numbers.push(8192).is_err() && numbers.iter().eq([123, 218, 651, 8191]));

    let tree: LoudsTree = "10_1110_10_0_1110_0_0_10_110_0_0_0".parse().unwrap();
    assert_eq!(
        (tree.index_of(8), tree.node_at(11), tree.child_indexes(8), tree.parent_at(11)),
        (Some(11), Some(8), Some(17..19), Some(4))
    );
}

#[test]
fn rank_and_select_agree_with_counting_at_every_density() {
    let mut rng = seeded(1);
    for len in [0, 1, 255, 256, 511, 512, 513, 65_535, 65_536, 200_000] {
        // The last two come in runs and in bursts, which defeat the guess between samples.
        for shape in 0..7 {
            let density = |at: usize| {
                [
                    0.0,
                    1.0,
                    0.5,
                    0.002,
                    0.998,
                    (at / 9000 % 2) as f64,
                    if at % 30_000 < 700 { 0.9 } else { 0.0 },
                ][shape]
            };
            let naive: Vec<bool> = (0..len).map(|at| rng.random_bool(density(at))).collect();
            let bytes =
                [&[0], &BitVector::from_iter(naive.iter().copied()).to_bytes()[..]].concat();
            let (bits, mut counts) = (BitVector::from_bytes(&bytes[1..]).unwrap(), [0, 0]);
            for (index, &bit) in naive.iter().enumerate() {
                assert_eq!(
                    (bits.get(index), [bits.rank0(index), bits.rank1(index)]),
                    (Some(bit), counts)
                );
                assert_eq!(
                    if bit { bits.select1(counts[1]) } else { bits.select0(counts[0]) },
                    Some(index)
                );
                counts[usize::from(bit)] += 1;
            }
            assert_eq!(
                [bits.rank0(usize::MAX), bits.rank1(len), bits.count_ones()],
                [counts[0], counts[1], counts[1]]
            );
            assert_eq!(
                (bits.get(len), bits.select0(counts[0]), bits.select1(counts[1])),
                (None, None, None)
            );
            assert!(len < 200_000 || bytes.len() * 8 < len + len * 6 / 100);
        }
    }
}

#[test]
fn every_cpu_path_agrees() {
    for path in ["portable", "avx2", "avx2-pdep"] {
        let mut test = std::process::Command::new(std::env::current_exe().unwrap());
        let output = test.env("KEYLOOM_CPU", path).arg("rank_and_select_agree").output().unwrap();
        assert!(String::from_utf8(output.stdout).unwrap().contains("ok. 1 passed"), "{path}");
    }
}

#[test]
fn bits_and_ranges_are_set_and_cleared() {
    let (mut rng, mut bits, mut naive) =
        (seeded(2), BitVectorMut::zeros(70).unwrap(), vec![false; 70]);
    for _ in 0..300 {
        let (end, bit) = (rng.random_range(1..=naive.len()), rng.random());
        let start = rng.random_range(0..=end);
        bits.set_range(start..end, bit).and_then(|()| bits.set(end - 1, !bit)).unwrap();
        naive[start..end].fill(bit);
        naive[end - 1] = !bit;
        bits = BitVectorMut::from_bytes(bits.to_bytes()).unwrap();
        bits.push(bit);
        naive.push(bit);
        assert!((0..=naive.len()).all(|at| bits.get(at) == naive.get(at).copied()));
    }
    assert!(
        bits.set(370, true).is_err()
            && bits.set_range(..=370, true).is_err()
            && bits.set_range(..=usize::MAX, true).is_err()
    );
}

#[test]
fn packed_integers_of_every_width_are_pushed_set_and_viewed() {
    let mut rng = seeded(3);
    for width in 1..=64 {
        let (most, mut packed, mut naive) =
            (u64::MAX >> (64 - width), PackedInts::new(width).unwrap(), Vec::new());
        for _ in 0..200 {
            naive.push(most);
            packed.push(most).unwrap();
            let (index, value) = (rng.random_range(0..naive.len()), rng.random_range(0..=most));
            naive[index] = value;
            packed.set(index, value).unwrap();
            if naive.len() == 9 {
                packed = PackedInts::from_bytes(packed.to_bytes()).unwrap();
            }
        }
        assert!(
            packed.set(200, 0).is_err()
                && most.checked_add(1).is_none_or(|wide| packed.set(0, wide).is_err())
        );
        assert!(PackedInts::from_bytes(&packed.to_bytes()[..]).unwrap().iter().eq(naive));
    }
    assert!(PackedInts::new(0).is_err() && PackedInts::new(65).is_err());
}

#[test]
fn a_wavelet_matrix_agrees_with_a_list() {
    let mut rng = seeded(4);
    for (len, alphabet) in
        [(0, &[0][..]), (9, &[0]), (700, &[0, 1, 5, 200]), (300, &[3, 1 << 40, u64::MAX])]
    {
        let naive: Vec<u64> = (0..len).map(|_| *alphabet.choose(&mut rng).unwrap()).collect();
        let matrix =
            WaveletMatrix::from_bytes(WaveletMatrix::from_iter(naive.clone()).to_bytes()).unwrap();
        for &symbol in alphabet.iter().chain(&[2, 1 << 50]) {
            let places: Vec<_> = (0..len).filter(|&at| naive[at] == symbol).collect();
            for at in (0..len + 2).chain([usize::MAX]) {
                assert_eq!(matrix.get(at), naive.get(at).copied());
                assert_eq!(matrix.rank(symbol, at), places.partition_point(|&place| place < at));
                assert_eq!(matrix.select(symbol, at), places.get(at).copied());
            }
        }
    }
}

#[test]
fn a_louds_tree_agrees_with_a_list_of_parents() {
    let mut rng = seeded(5);
    for (nodes, moves_on) in [(1, 0.5), (3000, 1.0), (3000, 0.4), (3000, 0.01)] {
        let mut parents = vec![0, 0];
        (2..=nodes).for_each(|node| {
            parents.push(
                (parents[node - 1] + usize::from(rng.random_bool(moves_on))).clamp(1, node - 1),
            )
        });
        let children =
            |node| (2..=nodes).filter(|&child| parents[child] == node).collect::<Vec<_>>();
        let built = LoudsTree::from_degrees((1..=nodes).map(|node| children(node).len())).unwrap();
        let tree = LoudsTree::from_bytes(built.to_bytes()).unwrap();
        assert_eq!(tree.node_count(), nodes);
        for (node, &parent) in parents.iter().enumerate().skip(1) {
            let (index, parent) = (tree.index_of(node).unwrap(), Some(parent).filter(|_| node > 1));
            assert_eq!(
                (tree.node_at(index), tree.parent(node), tree.parent_at(index)),
                (Some(node), parent, parent)
            );
            assert!(tree.children(node).unwrap().eq(children(node)));
            assert!(
                tree.child_indexes(node)
                    .unwrap()
                    .map(|index| tree.node_at(index).unwrap())
                    .eq(children(node))
            );
        }
        for outside in [0, nodes + 1, usize::MAX] {
            assert_eq!(
                (tree.index_of(outside), tree.parent(outside), tree.children(outside)),
                (None, None, None)
            );
        }
        assert_eq!((tree.node_at(1), tree.parent_at(usize::MAX)), (None, None));
    }
}

#[test]
fn what_is_no_tree_is_refused() {
    for bits in ["", "10", "110_0_0", "10_10", "10_0_0", "10_0_10", "10_1x0"] {
        assert_eq!(
            bits.parse::<LoudsTree>().unwrap_err().kind(),
            ErrorKind::InvalidArgument,
            "{bits}"
        );
    }
    for degrees in [&[][..], &[1], &[0, 1], &[usize::MAX, usize::MAX]] {
        assert!(LoudsTree::from_degrees(degrees.to_vec()).is_err());
    }
}

#[test]
fn changed_bytes_are_refused_and_resealed_ones_never_panic() {
    let tree: LoudsTree = "10_110_0_10_0".parse().unwrap();
    let mut numbers = PackedInts::new(7).unwrap();
    numbers.push(99).unwrap();
    let query = |bytes: &[u8]| {
        let places = || (0..20).chain([700, usize::MAX]);
        [
            BitVector::from_bytes(bytes).map(|bits| {
                places().for_each(|at| _ = (bits.rank0(at), bits.select0(at), bits.select1(at)))
            }),
            PackedInts::from_bytes(bytes)
                .map(|numbers| places().for_each(|at| _ = numbers.get(at))),
            WaveletMatrix::from_bytes(bytes).map(|text| {
                places().for_each(|at| _ = (text.get(at), text.rank(1u8, at), text.select(1u8, at)))
            }),
            LoudsTree::from_bytes(bytes).map(|tree| {
                places().for_each(|at| _ = (tree.parent(at), tree.children(at), tree.parent_at(at)))
            }),
        ]
        .iter()
        .filter(|opened| opened.is_ok())
        .count()
    };
    for bytes in [
        BitVector::from_iter([true; 9]).to_bytes(),
        numbers.to_bytes(),
        WaveletMatrix::from_iter(*b"abc").to_bytes(),
        tree.to_bytes(),
    ] {
        assert_eq!(query(&bytes), 1);
        for bit in 0..8 * bytes.len() {
            let mut changed = bytes.clone();
            changed[bit / 8] ^= 1 << (bit % 8);
            assert_eq!(query(&changed) + query(&bytes[..bit / 8]), 0);
            seal_framed(&mut changed);
            query(&changed);
        }
    }
}

#[test]
fn more_bits_than_the_limit_are_refused() {
    let too_many = BitVectorMut::zeros(usize::MAX);
    assert!(usize::BITS < 64 || too_many.unwrap_err().kind() == ErrorKind::LimitExceeded);
}
