#include "column.h"

#include <algorithm>
#include <array>
#include <vector>

namespace keyloom {

void Column::Write(std::span<const uint64_t> numbers, std::string &out) {
    std::vector<uint64_t> words;
    for (size_t first = 0; first < numbers.size(); first += kGroup) {
        const auto group = numbers.subspan(first, std::min<size_t>(kGroup, numbers.size() - first));
        const uint64_t rise = std::max(group.back(), group.front()) - group.front();
        const uint64_t step =
            std::min<uint64_t>(rise / std::max<size_t>(group.size() - 1, 1), UINT32_MAX);
        std::array<int64_t, kGroup> strays{};
        for (size_t at = 0; at < group.size(); at++)
            strays[at] = static_cast<int64_t>(group[at] - group[0] - at * step);
        const auto [least, most] = std::ranges::minmax(strays);
        const uint64_t width =
            std::bit_width(static_cast<uint64_t>(most) - static_cast<uint64_t>(least));

        const size_t start = words.size();
        words.resize(start + width);
        for (size_t at = 0; at < group.size() && width > 0; at++) {
            const uint64_t rest = static_cast<uint64_t>(strays[at]) - static_cast<uint64_t>(least),
                           bit = at * width;
            words[start + bit / 64] |= rest << bit % 64;
            if (bit % 64 + width > 64) words[start + bit / 64 + 1] |= rest >> (64 - bit % 64);
        }
        Append<uint64_t>(out, group[0] + static_cast<uint64_t>(least));
        Append(out, static_cast<uint32_t>(step));
        Append(out, static_cast<uint32_t>(words.size()));
    }
    for (const uint64_t word : words) Append(out, word);
}

std::optional<Column> Column::Take(uint64_t count, rocksdb::Slice &bytes) {
    const uint64_t groups = count / kGroup + (count % kGroup != 0);
    if (groups > bytes.size() / kHeaderLen) return std::nullopt;
    Column column;
    column.headers_ = bytes.data();
    bytes.remove_prefix(groups * kHeaderLen);
    column.words_ = bytes.data();
    uint64_t words = 0;
    for (uint64_t group = 0; group < groups; group++) {
        const uint64_t end = Load<uint32_t>(column.headers_ + group * kHeaderLen + 12);
        if (end < words || end - words > 64) return std::nullopt;
        words = end;
    }
    if (words > bytes.size() / 8) return std::nullopt;
    bytes.remove_prefix(8 * words);
    return column;
}

}  // namespace keyloom
