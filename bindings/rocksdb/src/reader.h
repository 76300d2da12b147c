// Reads the index of one table file, in place.

#ifndef KEYLOOM_ROCKSDB_READER_H
#define KEYLOOM_ROCKSDB_READER_H

#include "block_table.h"

namespace keyloom {

class Reader : public rocksdb::UserDefinedIndexReader {
  public:
    Status Open(Slice index);

    std::unique_ptr<rocksdb::UserDefinedIndexIterator> NewIterator(
        const rocksdb::ReadOptions &) override;
    size_t ApproximateMemoryUsage() const override { return memory_; }

  private:
    Owned<keyloom_segment> separators_;
    BlockTable blocks_;
    size_t memory_ = 0;
};

}  // namespace keyloom

#endif
