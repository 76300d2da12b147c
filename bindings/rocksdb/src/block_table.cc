#include "block_table.h"

#include <algorithm>
#include <array>

namespace keyloom {
namespace {

constexpr uint32_t kVersion = 1;
constexpr uint64_t kUnevenGaps = UINT64_MAX;
constexpr size_t kSplitLen = 16, kFooterLen = 40;

// As in zlib. RocksDB does not export its own checksums.
uint32_t Crc32(const Slice &bytes) {
    static constexpr auto table = [] {
        std::array<uint32_t, 256> entries{};
        for (uint32_t byte = 0; byte < 256; byte++) {
            entries[byte] = byte;
            for (int bit = 0; bit < 8; bit++)
                entries[byte] = entries[byte] >> 1 ^ (entries[byte] & 1) * 0xedb88320;
        }
        return entries;
    }();
    uint32_t crc = UINT32_MAX;
    for (const char byte : bytes.ToStringView())
        crc = table[static_cast<uint8_t>(crc ^ byte)] ^ crc >> 8;
    return ~crc;
}

// The first of `from` up to `to` for which `is_before` does not hold.
template <class Predicate>
uint64_t PartitionPoint(uint64_t from, uint64_t to, Predicate is_before) {
    while (from < to) {
        const uint64_t middle = from + (to - from) / 2;
        if (is_before(middle)) {
            from = middle + 1;
        } else {
            to = middle;
        }
    }
    return from;
}

}  // namespace

void BlockTable::Write(const std::vector<BlockHandle> &blocks, const std::vector<Split> &splits,
                       std::string &index) {
    std::vector<uint64_t> offsets, gaps;
    for (size_t at = 0; at < blocks.size(); at++) {
        offsets.push_back(blocks[at].offset);
        if (at > 0) gaps.push_back(blocks[at].offset - blocks[at - 1].offset - blocks[at - 1].size);
    }
    gaps.push_back(gaps.empty() ? 0 : gaps.back());
    offsets.push_back(blocks.empty() ? 0 : blocks.back().offset + blocks.back().size + gaps.back());
    const bool are_even =
        std::ranges::min(gaps) == std::ranges::max(gaps) && gaps[0] != kUnevenGaps;

    const size_t start = index.size();
    Column::Write(offsets, index);
    if (!are_even) Column::Write(gaps, index);
    for (const Split &split : splits) {
        Append<uint64_t>(index, split.block << 1 | split.shares_separator);
        Append(index, split.last_tag);
    }
    for (const uint64_t field : std::array<uint64_t, 4>{start, blocks.size(), splits.size(),
                                                        are_even ? gaps[0] : kUnevenGaps}) {
        Append(index, field);
    }
    Append(index, kVersion);
    Append(index, Crc32(Slice(index.data() + start, index.size() - start)));
}

Status BlockTable::Open(Slice &index) {
    if (index.size() < kFooterLen) return Corruption("it is cut short");
    const size_t end = index.size() - kFooterLen;
    const char *footer = index.data() + end;
    const auto start = Load<uint64_t>(footer);
    if (start > end || Crc32(Slice(index.data() + start, index.size() - 4 - start)) !=
                           Load<uint32_t>(footer + 36)) {
        return Corruption("its table of blocks does not match its checksum");
    }
    if (const auto version = Load<uint32_t>(footer + 32); version != kVersion) {
        return Status::NotSupported(
            "keyloom index", "version " + std::to_string(version) + " needs a later plug-in");
    }
    size_ = Load<uint64_t>(footer + 8);
    split_count_ = Load<uint64_t>(footer + 16);
    gap_ = Load<uint64_t>(footer + 24);

    Slice rest(index.data() + start, end - start);
    const auto offsets = Column::Take(size_ + 1, rest);
    if (gap_ == kUnevenGaps) gaps_ = Column::Take(size_, rest);
    if (size_ == UINT64_MAX || !offsets || (gap_ == kUnevenGaps && !gaps_) ||
        rest.size() / kSplitLen != split_count_) {
        return Corruption("its table of blocks does not match its counts");
    }
    offsets_ = *offsets;
    splits_ = rest.data();
    index = Slice(index.data(), start);
    return Status::OK();
}

Split BlockTable::SplitAt(uint64_t index) const {
    const auto first = Load<uint64_t>(splits_ + index * kSplitLen);
    return {first >> 1, Load<uint64_t>(splits_ + index * kSplitLen + 8), (first & 1) == 1};
}

uint64_t BlockTable::FirstSplitFrom(uint64_t block) const {
    return PartitionPoint(0, split_count_, [&](uint64_t at) { return SplitAt(at).block < block; });
}

bool BlockTable::SharesSeparator(uint64_t block) const {
    const uint64_t at = FirstSplitFrom(block);
    return at < split_count_ && SplitAt(at).block == block && SplitAt(at).shares_separator;
}

uint64_t BlockTable::Reaching(uint64_t block, uint64_t tag) const {
    uint64_t at = FirstSplitFrom(block);
    for (; at < split_count_ && SplitAt(at).block == block && SplitAt(at).last_tag > tag; at++) {
        block++;
        if (!SplitAt(at).shares_separator) break;
    }
    return block;
}

}  // namespace keyloom
