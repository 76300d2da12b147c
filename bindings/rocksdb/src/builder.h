// Builds the index of one table file: a segment from each separator to its first block's number,
// and the table of blocks.

#ifndef KEYLOOM_ROCKSDB_BUILDER_H
#define KEYLOOM_ROCKSDB_BUILDER_H

#include "block_table.h"

namespace keyloom {

class Builder : public rocksdb::UserDefinedIndexBuilder {
  public:
    Builder();

    Slice AddIndexEntry(const Slice &last_key, const Slice *next_key, const BlockHandle &block,
                        std::string *scratch, const IndexEntryContext &context) override;
    Status Finish(Slice *contents) override;
    uint64_t EstimatedSize() const override;

  private:
    // The first failure, which only `Finish` can report.
    Status status_;
    Owned<keyloom_builder> separators_;
    // The separator of the last split block, and the finished index.
    std::string separator_, contents_;
    std::vector<BlockHandle> blocks_;
    std::vector<Split> splits_;
};

}  // namespace keyloom

#endif
