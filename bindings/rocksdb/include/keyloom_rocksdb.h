// keyloom as the block index of RocksDB's table files. bindings/rocksdb/README.md has the manual.

#ifndef KEYLOOM_ROCKSDB_H
#define KEYLOOM_ROCKSDB_H

#include <rocksdb/user_defined_index.h>

#include <memory>

namespace keyloom {

// Set one as BlockBasedTableOptions::user_defined_index_factory. It has no state, so any number of
// databases and threads can share it. Only the bytewise comparator is supported.
class IndexFactory : public rocksdb::UserDefinedIndexFactory {
  public:
    // It names the index's block in each table file, so it never changes.
    static const char *kClassName() { return "keyloom"; }
    const char *Name() const override { return kClassName(); }

    // Lets options strings and files name it: user_defined_index_factory=keyloom.
    static void Register();

    rocksdb::Status ValidateOptions(const rocksdb::DBOptions &database,
                                    const rocksdb::ColumnFamilyOptions &family) const override;

    rocksdb::Status NewBuilder(
        const rocksdb::UserDefinedIndexOption &option,
        std::unique_ptr<rocksdb::UserDefinedIndexBuilder> &builder) const override;

    // The reader borrows `block`, which RocksDB keeps for as long as the table is open.
    rocksdb::Status NewReader(
        const rocksdb::UserDefinedIndexOption &option, rocksdb::Slice &block,
        std::unique_ptr<rocksdb::UserDefinedIndexReader> &reader) const override;

    // The older forms, which take the comparator to be bytewise. A damaged block gives no reader.
    rocksdb::UserDefinedIndexBuilder *NewBuilder() const override;
    std::unique_ptr<rocksdb::UserDefinedIndexReader> NewReader(
        rocksdb::Slice &block) const override;
};

}  // namespace keyloom

#endif
