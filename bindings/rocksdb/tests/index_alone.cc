// The index without a database, against a list of its blocks.

#include <algorithm>
#include <vector>

#include "support.h"

namespace {

struct Block {
    std::string last_key, separator;
    uint64_t last_tag;
    bool is_split;
    UserDefinedIndexBuilder::BlockHandle handle;
};

// Each block has one entry. A key has one version or, now and then, several.
std::string Build(size_t count, bool has_gaps, std::mt19937_64 &random,
                  std::vector<Block> &blocks) {
    std::vector<std::string> keys(count);
    for (size_t at = 0; at < count; at++) {
        keys[at] = at > 0 && random() % 4 == 0 ? keys[at - 1] + std::string(random() % 2, '\0')
                                               : std::to_string(random() % 1000000);
    }
    std::ranges::sort(keys);
    const std::unique_ptr<UserDefinedIndexBuilder> builder(keyloom::IndexFactory().NewBuilder());
    uint64_t offset = has_gaps ? uint64_t{1} << 40 : 0;
    for (size_t at = 0; at < count; at++) {
        const Slice next = at + 1 < count ? keys[at + 1] : Slice();
        const uint64_t tag = 10 * (count - at),
                       size = has_gaps ? random() >> (30 + random() % 34) : 4000 + random() % 200;
        std::string scratch;
        const Slice separator = builder->AddIndexEntry(keys[at], at + 1 < count ? &next : nullptr,
                                                       {offset, size}, &scratch, {tag, tag - 10});
        blocks.push_back({keys[at],
                          separator.ToString(),
                          tag,
                          at + 1 < count && next == keys[at],
                          {offset, size}});
        offset += size + (has_gaps ? random() % 4096 : 5);
    }
    const uint64_t estimate = builder->EstimatedSize();
    Slice contents;
    Ok(builder->Finish(&contents));
    Check(count < 1000 || has_gaps ||
          (estimate > contents.size() / 2 && estimate < 2 * contents.size()));
    return contents.ToString();
}

// Returns the first error. A wrong answer ends the program.
Status Exercise(Slice index, const std::vector<Block> &blocks, size_t stride,
                std::mt19937_64 &random) {
    std::unique_ptr<UserDefinedIndexReader> reader;
    Status status = keyloom::IndexFactory().NewReader({}, index, reader);
    if (!status.ok()) return status;
    const auto iterator = reader->NewIterator({});
    IterateResult result;
    const auto is_on = [&](Status moved, size_t at) {
        if (status.ok()) status = moved;
        if (!moved.ok()) return false;
        Check((result.bound_check_result == IterBoundCheck::kInbound) == (at < blocks.size()));
        if (at >= blocks.size()) return false;
        const auto handle = iterator->value();
        Check(result.key == blocks[at].separator && handle.offset == blocks[at].handle.offset &&
              handle.size == blocks[at].handle.size);
        return true;
    };
    size_t at = 0;
    for (bool on = is_on(iterator->SeekToFirstAndGetResult(&result), at); on;)
        on = is_on(iterator->NextAndGetResult(&result), ++at);
    at = blocks.size() - 1;
    for (bool on = is_on(iterator->SeekToLastAndGetResult(&result), at); on;)
        on = is_on(iterator->PrevAndGetResult(&result), --at);

    for (size_t near = 0; near < blocks.size(); near += stride) {
        const std::string key = blocks[near].last_key + (random() % 4 == 0 ? "5" : "");
        const uint64_t tag = blocks[near].last_tag + random() % 3 - 1;
        const auto lies_before = [&](const Block &block) {
            return block.separator < key ||
                   (block.separator == key && block.is_split && block.last_tag > tag);
        };
        at = std::ranges::partition_point(blocks, lies_before) - blocks.begin();
        bool on = is_on(iterator->SeekAndGetResult(key, &result, {tag}), at);
        for (int step = 0; on && step < 6; step++) {
            on = random() % 2 == 0 ? is_on(iterator->NextAndGetResult(&result), ++at)
                                   : is_on(iterator->PrevAndGetResult(&result), --at);
        }
    }
    return status;
}

}  // namespace

void TestIndexAlone(uint64_t seed) {
    std::mt19937_64 random(seed);
    for (const size_t count : {0, 1, 2, 63, 64, 65, 700, 20000}) {
        for (const bool has_gaps : {false, true}) {
            std::vector<Block> blocks;
            const std::string index = Build(count, has_gaps, random, blocks);
            Ok(Exercise(index, blocks, 1, random));
        }
    }
    // The first is checked whole when it is opened, and the second a page at a time.
    for (const size_t count : {100, 6000}) {
        std::vector<Block> blocks;
        std::string index = Build(count, false, random, blocks);
        for (size_t at = 0; at < index.size(); at += 1 + count / 80) {
            index[at] ^= 1 << at % 8;
            const Status status = Exercise(index, blocks, 50, random);
            Check(status.IsCorruption(), "byte " + std::to_string(at) + ": " + status.ToString());
            index[at] ^= 1 << at % 8;
            Check(Exercise(Slice(index.data(), at), blocks, 50, random).IsCorruption());
        }
    }
}
