// What a database says to damage, to other comparators and to keys that are too long.

#include <rocksdb/convenience.h>
#include <rocksdb/sst_file_writer.h>

#include "support.h"

namespace {

// Writes an index with one bit wrong, under a right checksum of RocksDB's own.
struct Damaging : keyloom::IndexFactory {
    struct Builder : UserDefinedIndexBuilder {
        std::unique_ptr<UserDefinedIndexBuilder> inner;
        double place;
        std::string contents;

        Slice AddIndexEntry(const Slice &last, const Slice *next, const BlockHandle &block,
                            std::string *scratch, const IndexEntryContext &context) override {
            return inner->AddIndexEntry(last, next, block, scratch, context);
        }
        Status Finish(Slice *out) override {
            Status status = inner->Finish(out);
            contents = out->ToString();
            contents[static_cast<size_t>(place * static_cast<double>(contents.size()))] ^= 1;
            *out = contents;
            return status;
        }
        uint64_t EstimatedSize() const override { return 0; }
    };

    explicit Damaging(double place) : place(place) {}

    using IndexFactory::NewBuilder;
    UserDefinedIndexBuilder *NewBuilder() const override {
        auto *builder = new Builder();
        builder->inner.reset(IndexFactory::NewBuilder());
        builder->place = place;
        return builder;
    }

    double place;
};

bool Mentions(const Status &status, const char *words) {
    return status.ToString().find(words) != std::string::npos;
}

Status ScanAll(DB &db, size_t &count) {
    const std::unique_ptr<Iterator> iterator(db.NewIterator({}));
    for (count = 0, iterator->SeekToFirst(); iterator->Valid(); iterator->Next()) count++;
    return iterator->status();
}

void DamageIsCorruption(double place) {
    const std::string path = "damaged" + std::to_string(place);
    BlockBasedTableOptions table;
    table.block_size = 64;
    std::unique_ptr<DB> db;
    Ok(DB::Open(WithIndex(std::make_shared<Damaging>(place), table), path, &db));
    for (int row = 0; row < 20000; row++)
        Ok(db->Put({}, std::to_string(row * 7919), std::string(60, 'v')));
    // RocksDB opens a file as soon as it has written it.
    size_t count = 0;
    Status status = db->Flush({});
    if (status.ok()) status = ScanAll(*db, count);
    Check(status.IsCorruption() && Mentions(status, "keyloom index"), status.ToString());

    // RocksDB's own index is still there.
    db.reset();
    Ok(DB::Open(WithIndex(nullptr), path, &db));
    Ok(ScanAll(*db, count));
    Check(count == 20000);
}

void OtherComparatorsAreRefused() {
    for (const Comparator *comparator :
         {ReverseBytewiseComparator(), BytewiseComparatorWithU64Ts()}) {
        Options options = WithIndex(std::make_shared<keyloom::IndexFactory>());
        options.comparator = comparator;
        std::unique_ptr<DB> db;
        const Status status = DB::Open(options, "other order", &db);
        Check(status.IsNotSupported() && Mentions(status, comparator->Name()), status.ToString());
        std::unique_ptr<UserDefinedIndexBuilder> builder;
        Check(keyloom::IndexFactory().NewBuilder({comparator}, builder).IsNotSupported());
    }
}

void OnlyOverlongSeparatorsAreRefused() {
    const Options options = WithIndex(std::make_shared<keyloom::IndexFactory>());
    for (const bool differ_early : {true, false}) {
        SstFileWriter writer({}, options);
        Ok(writer.Open("long.sst"));
        for (const std::string mark : {"1", "3", "5"}) {
            const std::string filler(70000, 'k');
            Ok(writer.Put(differ_early ? mark + filler : filler + mark, "value"));
        }
        const Status status = writer.Finish();
        Check(differ_early ? status.ok() : status.IsNotSupported() && Mentions(status, "65535"),
              status.ToString());
    }
}

void AnOptionsStringNamesIt() {
    keyloom::IndexFactory::Register();
    Options options;
    Ok(GetOptionsFromString(WithIndex(nullptr),
                            "block_based_table_factory={user_defined_index_factory=keyloom;use_udi_"
                            "as_primary_index=true}",
                            &options));
    std::unique_ptr<DB> db;
    Ok(DB::Open(options, "named", &db));
    // The first file has no data block.
    Ok(db->DeleteRange({}, db->DefaultColumnFamily(), "a", "z"));
    Ok(db->Flush({}));
    Ok(db->Put({}, "key", "value"));
    Ok(db->Flush({}));
    size_t count = 0;
    Ok(ScanAll(*db, count));
    const auto &index =
        options.table_factory->GetOptions<BlockBasedTableOptions>()->user_defined_index_factory;
    Check(count == 1 && index->IsInstanceOf("keyloom"));
}

}  // namespace

void TestRefusals() {
    for (const double place : {0.0, 0.3, 0.999}) DamageIsCorruption(place);
    OtherComparatorsAreRefused();
    OnlyOverlongSeparatorsAreRefused();
    AnOptionsStringNamesIt();
}
