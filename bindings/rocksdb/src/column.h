// Numbers that lie near a straight line, such as the offsets of blocks of about one size.
//
// Each group of 64 has a header: u64 base, u32 step, and as a u32 the end of its words among those
// of all groups. After the headers come the words. A group with w words holds 64 rests of w bits,
// and its number i is base + i * step + rest i, modulo 2^64.

#ifndef KEYLOOM_ROCKSDB_COLUMN_H
#define KEYLOOM_ROCKSDB_COLUMN_H

#include <rocksdb/slice.h>

#include <bit>
#include <cstdint>
#include <cstring>
#include <optional>
#include <span>
#include <string>

namespace keyloom {

static_assert(std::endian::native == std::endian::little, "the index is stored little-endian");

template <class Number>
Number Load(const char *at) {
    Number number;
    std::memcpy(&number, at, sizeof number);
    return number;
}

template <class Number>
void Append(std::string &out, Number number) {
    out.append(reinterpret_cast<const char *>(&number), sizeof number);
}

class Column {
  public:
    static void Write(std::span<const uint64_t> numbers, std::string &out);

    // Views the `count` numbers that `bytes` start with, and moves those past them. At least 8 more
    // bytes have to be readable after `bytes`.
    static std::optional<Column> Take(uint64_t count, rocksdb::Slice &bytes);

    uint64_t operator[](uint64_t index) const {
        const char *header = headers_ + index / kGroup * kHeaderLen;
        const uint64_t start = index < kGroup ? 0 : Load<uint32_t>(header - 4);
        const uint64_t width = Load<uint32_t>(header + 12) - start, bit = index % kGroup * width;
        const char *word = words_ + 8 * (start + bit / 64);
        uint64_t rest = Load<uint64_t>(word) >> bit % 64;
        if (bit % 64 + width > 64) rest |= Load<uint64_t>(word + 8) << (64 - bit % 64);
        if (width < 64) rest &= (uint64_t{1} << width) - 1;
        return Load<uint64_t>(header) + index % kGroup * Load<uint32_t>(header + 8) + rest;
    }

  private:
    static constexpr uint64_t kGroup = 64, kHeaderLen = 16;

    const char *headers_ = nullptr, *words_ = nullptr;
};

}  // namespace keyloom

#endif
