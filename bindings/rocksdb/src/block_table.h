// Where each data block is, and which blocks end within one user key. It follows the segment in an
// index: README.md gives the bytes.

#ifndef KEYLOOM_ROCKSDB_BLOCK_TABLE_H
#define KEYLOOM_ROCKSDB_BLOCK_TABLE_H

#include <rocksdb/user_defined_index.h>

#include <vector>

#include "column.h"
#include "library.h"

namespace keyloom {

using BlockHandle = rocksdb::UserDefinedIndexBuilder::BlockHandle;

// A block whose last user key goes on in the next block.
struct Split {
    uint64_t block;
    // The sequence number and type of its last entry. Those of one user key fall.
    uint64_t last_tag;
    // Whether the next block has the same separator, which is that user key.
    bool shares_separator;
};

class BlockTable {
  public:
    // Appends the table to `index`, which holds the segment.
    static void Write(const std::vector<BlockHandle> &blocks, const std::vector<Split> &splits,
                      std::string &index);

    // Checks and views the table that ends `index`, and cuts that down to its segment.
    Status Open(Slice &index);

    uint64_t size() const { return size_; }

    BlockHandle operator[](uint64_t block) const {
        const uint64_t offset = offsets_[block];
        return {offset, offsets_[block + 1] - offset - (gaps_ ? (*gaps_)[block] : gap_)};
    }

    // Whether `block` has the separator of the next.
    bool SharesSeparator(uint64_t block) const;

    // For the user key that is the separator of `block`: the first block from there that can hold
    // its entry with `tag`, or else what follows that.
    uint64_t Reaching(uint64_t block, uint64_t tag) const;

  private:
    Split SplitAt(uint64_t index) const;
    uint64_t FirstSplitFrom(uint64_t block) const;

    uint64_t size_ = 0, split_count_ = 0;
    const char *splits_ = nullptr;
    Column offsets_;
    // The bytes from each block's end to the next one's start, unless they are all `gap_`.
    std::optional<Column> gaps_;
    uint64_t gap_ = 0;
};

}  // namespace keyloom

#endif
