#include <keyloom_rocksdb.h>
#include <rocksdb/comparator.h>
#include <rocksdb/utilities/object_registry.h>

#include <mutex>

#include "builder.h"
#include "reader.h"

namespace keyloom {
namespace {

// RocksDB itself tells comparators apart by their names.
Status CheckOrder(const rocksdb::Comparator *comparator) {
    const std::string name = comparator->Name();
    if (name == rocksdb::BytewiseComparator()->Name() && comparator->timestamp_size() == 0)
        return Status::OK();
    return Status::NotSupported("keyloom index",
                                "it needs the bytewise comparator without timestamps, not " + name);
}

}  // namespace

void IndexFactory::Register() {
    static std::once_flag once;
    std::call_once(once, [] {
        using Base = rocksdb::UserDefinedIndexFactory;
        rocksdb::ObjectLibrary::Default()->AddFactory<Base>(
            kClassName(), [](const std::string &, std::unique_ptr<Base> *owner, std::string *) {
                *owner = std::make_unique<IndexFactory>();
                return owner->get();
            });
    });
}

Status IndexFactory::ValidateOptions(const rocksdb::DBOptions &,
                                     const rocksdb::ColumnFamilyOptions &family) const {
    return CheckOrder(family.comparator);
}

Status IndexFactory::NewBuilder(const rocksdb::UserDefinedIndexOption &option,
                                std::unique_ptr<rocksdb::UserDefinedIndexBuilder> &builder) const {
    Status status = CheckOrder(option.comparator);
    if (status.ok()) builder.reset(NewBuilder());
    return status;
}

Status IndexFactory::NewReader(const rocksdb::UserDefinedIndexOption &option, Slice &block,
                               std::unique_ptr<rocksdb::UserDefinedIndexReader> &reader) const {
    auto opened = std::make_unique<Reader>();
    Status status = CheckOrder(option.comparator);
    if (status.ok()) status = opened->Open(block);
    if (status.ok()) reader = std::move(opened);
    return status;
}

rocksdb::UserDefinedIndexBuilder *IndexFactory::NewBuilder() const { return new Builder(); }

std::unique_ptr<rocksdb::UserDefinedIndexReader> IndexFactory::NewReader(Slice &block) const {
    std::unique_ptr<rocksdb::UserDefinedIndexReader> reader;
    NewReader({}, block, reader).PermitUncheckedError();
    return reader;
}

}  // namespace keyloom
