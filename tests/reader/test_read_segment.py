"""Checks the reader, and so format-spec.md, against segments that $KEYLOOM builds."""

import itertools
import os
import random
import re
import struct
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path
from zlib import crc32

import read_segment as reader
from read_segment import FormatError, Mark, Segment

KEYLOOM = os.environ.get("KEYLOOM", "keyloom")
SPEC = Path(__file__).resolve().parents[2] / "format-spec.md"
KINDS = ("none", "u64", "bytes")
EXAMPLE = {b"ab": 100, b"abc": 130, b"abcd": 170, b"axy": 171, b"buv": 300}


def lines(entries):
    def line(key, value):
        if value is None:
            return f"{key.hex()}\n"
        return f"{key.hex()}\t{value.hex() if isinstance(value, bytes) else value}\n"

    return "".join(line(key, value) for key, value in entries)


def resealed(data, offset, replacement):
    """The file with a change in its header or table, under a correct CRC."""
    data = bytearray(data)
    data[offset : offset + len(replacement)] = replacement
    table_end = 64 + 24 * reader.uint(data[10:12])
    struct.pack_into("<I", data, 12, crc32(data[:12] + data[16:table_end]))
    return bytes(data)


class ReaderTest(unittest.TestCase):
    def setUp(self):
        directory = tempfile.TemporaryDirectory()
        self.addCleanup(directory.cleanup)
        self.dir = Path(directory.name)
        self.random = random.Random(1)

    def keyloom(self, command, target, entries, *options):
        source = self.dir / "input"
        source.write_text(lines(entries.items()))
        arguments = [KEYLOOM, command, target, source, "--format", "hex", *options]
        result = subprocess.run(arguments, capture_output=True, text=True)
        self.assertEqual(result.returncode, 0, result.stderr)

    def build(self, entries, kind="none", *options):
        path = self.dir / "built.kl"
        self.keyloom("build", path, entries, "--values", kind, *options)
        return path.read_bytes()

    def words(self, count):
        syllables = [a + b + c for a in "bkmst" for b in "aeiou" for c in ("", "ng", "rsch")]
        words = set()
        while len(words) < count:
            words.add("".join(self.random.choices(syllables, k=self.random.randint(2, 6))).encode())
        return sorted(words)

    def with_values(self, keys, kind):
        value = {
            "none": lambda: None,
            "u64": lambda: self.random.getrandbits(self.random.choice((1, 20, 64))),
            "bytes": lambda: self.random.randbytes(self.random.randrange(20)),
        }[kind]
        return {key: value() for key in keys}

    def test_deleted_ranges(self):
        store = self.dir / "store"
        self.keyloom("put", store, dict.fromkeys(self.words(3000)))
        for flags in (["--from", "be", "--to", "bi"], ["--from", "tu"]):
            subprocess.run([KEYLOOM, "delete", store, *flags], capture_output=True, check=True)
        segments = [Segment(path.read_bytes()) for path in store.glob("*.kl")]
        ranges = sorted(one for segment in segments for one in segment.deleted_ranges())
        self.assertEqual(ranges, [(b"be", b"bi"), (b"tu", None)])

    def check(self, data, entries):
        """Compares all the entries, and lookups at and around some keys and separators."""
        segment = Segment(data)
        found = list(segment)
        self.assertEqual(len(found), len(entries))
        for pair in zip(found, sorted(entries.items()), strict=True):
            self.assertEqual(*pair)
        probes = [b"", b"\xff" * 9]
        for keys in (list(entries), segment.separators):
            for key in self.random.sample(keys, min(len(keys), 25)):
                probes += [key, key[:-1], key + b"\0"]
        for key in probes:
            if key in entries:
                self.assertEqual(segment.get(key), entries[key])
            else:
                self.assertRaises(KeyError, segment.get, key)
        return segment

    def round_trip(self, keys, kind="none", *options):
        entries = self.with_values(keys, kind)
        segment = self.check(self.build(entries, kind, *options), entries)
        self.assertEqual(segment.kind, KINDS.index(kind))
        return segment

    def check_script(self, path, entries):
        printed = subprocess.check_output([sys.executable, reader.__file__, path], text=True)
        self.assertEqual(printed, lines(sorted(entries.items())))

    def test_value_kinds(self):
        for kind in KINDS:
            with self.subTest(kind):
                self.assertGreater(len(self.round_trip(self.words(1000), kind).blocks), 1)

    def test_empty(self):
        for kind in KINDS:
            with self.subTest(kind):
                self.assertEqual(len(self.round_trip([], kind).blocks), 1)

    def test_empty_key(self):
        for kind in KINDS:
            with self.subTest(kind):
                self.round_trip([b""], kind)
                self.round_trip([b"", b"\0", b"\0\0", b"a", b"\xff"], kind)

    def test_both_forms(self):
        for kind, flags in itertools.product(KINDS, ([], ["--compatible"])):
            with self.subTest(kind=kind, flags=flags):
                segment = self.round_trip(self.words(300), kind, *flags)
                self.assertGreater(len(segment.blocks), 1)
                self.assertEqual(reader.SHORT in segment.sections, not flags)

    def test_rising_values(self):
        for count, most in itertools.product((200, 5000), (0, 1, 300, 2**40)):
            with self.subTest(count=count, most=most):
                steps = (64 + self.random.randint(0, most) for _ in range(count))
                entries = dict(zip(self.words(count), itertools.accumulate(steps), strict=True))
                entries[b"zz"] = 0
                segment = self.check(self.build(entries, "u64", "--rising-values"), entries)
                self.assertIn(
                    reader.RISING_VALUES if count > 200 else reader.SHORT, segment.sections
                )

    def test_maxima(self):
        segment = self.round_trip(self.words(20_000), "u64", "--maxima")
        level = [max(segment.read_block(b).values()) for b in range(len(segment.blocks))]
        expected = level + [max(level[at : at + 64]) for at in range(0, len(level), 64)]
        maxima = reader.Cursor(segment.sections[reader.MAXIMA])
        width, base = maxima.uint(1), maxima.uint(8)
        self.assertEqual([base + entry for entry in maxima.packed(len(expected), width)], expected)
        self.assertEqual(maxima.data[maxima.at :], bytes(8))

    def test_range_filter(self):
        for count in (100, 5000):
            keys, path = self.words(count), self.dir / f"{count}.klf"
            self.keyloom("filter", path, dict.fromkeys(keys), "--hash-bits", "3", "--key-bits", "9")
            found = list(Segment(path.read_bytes()))
            shared = [0, *(len(os.path.commonprefix(two)) for two in itertools.pairwise(keys)), 0]
            for at, (key, (cut, suffix)) in enumerate(zip(keys, found, strict=True)):
                self.assertEqual(cut, key[: max(shared[at : at + 2]) + 1])
                if suffix is None:
                    self.assertEqual(shared[at + 1], len(key))
                else:
                    rest = key[len(cut) :].ljust(2, b"\0")
                    self.assertEqual(suffix >> 3, int.from_bytes(rest[:2], "big") >> 7)

    def test_hash_bits(self):
        path = self.dir / "one.klf"
        self.keyloom("filter", path, {b"": None}, "--hash-bits", "32")
        xxh3_of_no_bytes = 0x2D06800538D394C2
        self.assertEqual(list(Segment(path.read_bytes())), [(b"", xxh3_of_no_bytes % 2**32)])

    def test_plain(self):
        segment = self.round_trip(self.words(1000), "u64", "--plain")
        self.assertEqual(segment.sections[reader.TOKENS], b"")
        self.assertGreater(len(segment.blocks), 1)
        self.assertEqual({block[5] for block in segment.blocks}, {0}, "no block has tails")

    def test_learned_dictionary(self):
        segment = self.round_trip(self.words(30_000), "u64")
        self.assertGreater(len(segment.blocks), 100)
        self.assertGreater(len(segment.tables), 1)
        self.assertTrue(any(len(token) > 1 for table in segment.tables for token, _ in table))

    def test_long_tails(self):
        keys = [self.random.randbytes(self.random.randint(30, 200)) for _ in range(1000)]
        segment = self.round_trip(keys)
        self.assertTrue(any(block[6] for block in segment.blocks), "some shift S is not 0")

    def test_long_separators_and_summary_level(self):
        stems = [b"root/" + self.random.randbytes(12) for _ in range(24)]
        keys = [stem + self.random.randbytes(4) for stem in stems for _ in range(600)]
        segment = self.round_trip(keys)
        strides, _, _, _, prefix = struct.unpack_from("<IIIHH", segment.sections[reader.TOP])
        self.assertGreater(strides, 16)
        self.assertGreater(prefix, 0)
        self.assertGreater(max(map(len, segment.separators)), prefix + 7, "the root has a child")
        self.assertTrue(any(reader.uint(block[:2]) for block in segment.blocks), "some P is not 0")

    def test_two_summary_levels(self):
        segment = self.round_trip({self.random.randbytes(4) for _ in range(60_000)})
        self.assertGreater(reader.uint(segment.sections[reader.TOP][:4]), 256)

    def test_tombstones(self):
        for kind in KINDS:
            with self.subTest(kind):
                store = self.dir / kind
                entries = self.with_values(self.words(4000), kind)
                deleted = self.random.sample(list(entries), 300)
                self.keyloom("put", store, entries, "--values", kind)
                older = set(store.glob("*.kl"))
                self.keyloom("delete", store, dict.fromkeys(deleted))
                (path,) = set(store.glob("*.kl")) - older
                segment = self.check(path.read_bytes(), dict.fromkeys(deleted, Mark.TOMBSTONE))
                self.assertIn(reader.TOMBSTONES, segment.sections)
                self.assertIn(reader.FILTER, segment.sections)
                self.check_script(path, {})

    def test_tombstones_among_values(self):
        for kind in KINDS:
            with self.subTest(kind):
                store = self.dir / kind
                words = self.words(5000)
                entries = self.with_values(words, kind)
                self.keyloom("put", store, entries, "--values", kind)
                (oldest,) = store.glob("*.kl")
                # The store merges these small runs with each other, but not with the oldest.
                changes = {}
                for turn in range(2):
                    deleted = words[turn::16]
                    written = self.with_values(words[turn + 2 :: 32], kind)
                    self.keyloom("delete", store, dict.fromkeys(deleted))
                    self.keyloom("put", store, written)
                    changes |= dict.fromkeys(deleted, Mark.TOMBSTONE) | written
                newer = [Segment(path.read_bytes()) for path in set(store.glob("*.kl")) - {oldest}]
                self.assertEqual({key: value for run in newer for key, value in run}, changes)
                marks = [{v is Mark.TOMBSTONE for v in run.read_block(0).values()} for run in newer]
                self.assertIn({False, True}, marks, "some block has both")

    def test_script(self):
        for kind in KINDS:
            with self.subTest(kind):
                entries = self.with_values([b"", *self.words(50)], kind)
                self.build(entries, kind)
                self.check_script(self.dir / "built.kl", entries)

    def test_damage_is_refused(self):
        long = self.build(self.with_values(self.words(600), "bytes"), "bytes", "--compatible")
        self.assertGreater(len(long), 2 * reader.PAGE)
        for data in (long, self.build(EXAMPLE, "u64")):
            for at in range(len(data)):
                with self.assertRaises(FormatError, msg=f"byte {at}"):
                    Segment(data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :])
            for resized in (b"", data[:100], data[:-1], data + b"\0"):
                self.assertRaises(FormatError, Segment, resized)

    def test_later_versions(self):
        data = self.build(EXAMPLE, "u64", "--compatible")
        second_entry = 64 + 24  # `ranks`, which the reader does not use
        for offset, replacement, message in (
            (8, b"\2", "version 2"),
            (56, b"\3", "value kind 3"),
            (second_entry, struct.pack("<II", 99, reader.SLICED), "required section 99"),
        ):
            with self.assertRaisesRegex(FormatError, message):
                Segment(resealed(data, offset, replacement))
        optional = struct.pack("<II", 99, reader.SLICED | reader.OPTIONAL)
        self.check(resealed(data, second_entry, optional), EXAMPLE)

    def test_examples_in_the_spec(self):
        for heading, flags in (("Example", ["--compatible"]), ("The short form", [])):
            example = SPEC.read_text(encoding="utf-8").split(f"### {heading}\n")[1].split("\n#")[0]
            rows = re.findall(r"^\| (\d+) \| `([0-9a-f ]+)` \|", example, re.MULTILINE)
            data = self.build(EXAMPLE, "u64", *flags)
            self.assertIn(f"a file of {len(data):,} bytes", example)
            # An example leaves out some of the section table. All else that it leaves out is 0.
            table_end = 64 + 24 * reader.uint(data[10:12])
            expected = bytearray(len(data))
            expected[64:table_end] = data[64:table_end]
            for offset, text in rows:
                row = bytes.fromhex(text)
                expected[int(offset) : int(offset) + len(row)] = row
            self.assertEqual(data, bytes(expected))
            self.check(data, EXAMPLE)


if __name__ == "__main__":
    unittest.main()
