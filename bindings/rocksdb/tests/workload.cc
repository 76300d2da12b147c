// Two databases, one with the plug-in, take the same writes and must give the same answers.

#include <rocksdb/filter_policy.h>
#include <rocksdb/table_properties.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <vector>

#include "support.h"

namespace {

// Counts the iterators that RocksDB asks for, which shows that reads do go through the index.
struct Counting : keyloom::IndexFactory {
    struct Reader : UserDefinedIndexReader {
        std::unique_ptr<UserDefinedIndexReader> inner;
        std::atomic<uint64_t> *count;

        std::unique_ptr<UserDefinedIndexIterator> NewIterator(const ReadOptions &options) override {
            ++*count;
            return inner->NewIterator(options);
        }
        size_t ApproximateMemoryUsage() const override { return inner->ApproximateMemoryUsage(); }
    };

    using IndexFactory::NewReader;
    Status NewReader(const UserDefinedIndexOption &option, Slice &block,
                     std::unique_ptr<UserDefinedIndexReader> &reader) const override {
        auto counting = std::make_unique<Reader>();
        counting->count = &iterators;
        Status status = IndexFactory::NewReader(option, block, counting->inner);
        reader = std::move(counting);
        return status;
    }

    mutable std::atomic<uint64_t> iterators = 0;
};

struct Setting {
    const char *name;
    bool is_primary, is_aligned, caches_index;
};

using Snapshots = std::array<const Snapshot *, 2>;

class Twins {
  public:
    Twins(const Setting &setting, uint64_t seed) : setting_(setting), random_(seed) { Open(); }
    ~Twins() { ReleaseSnapshots(0); }

    void Run() {
        for (int round = 0; round < 30; round++) {
            for (int write = 0; write < 700; write++) Write();
            if (round % 5 == 1) WriteVersions(Key());
            Both([](DB &db) { return db.Flush({}); });
            for (int read = 0; read < 150; read++) Read();
            for (const Snapshots &snapshots : snapshots_) CompareGet(hot_key_, snapshots);
            if (round % 4 == 3) Both([](DB &db) { return db.CompactRange({}, nullptr, nullptr); });
            if (round % 3 == 0) ReleaseSnapshots(snapshots_.size() / 2);
            if (round % 10 == 9) Open();
            CompareWholeScans();
        }
        Ok(dbs_[1]->VerifyChecksum());
        Check(index_->iterators > 3000 && most_blocks_ > (setting_.is_aligned ? 100 : 1000),
              setting_.name);
    }

  private:
    void Open() {
        ReleaseSnapshots(0);
        for (int side = 0; side < 2; side++) {
            BlockBasedTableOptions table;
            table.block_size = setting_.is_aligned ? 1024 : 128;
            table.block_align = setting_.is_aligned;
            table.cache_index_and_filter_blocks = setting_.caches_index;
            if (setting_.caches_index) table.filter_policy.reset(NewBloomFilterPolicy(10));
            if (side == 1) table.user_defined_index_factory = index_;
            table.use_udi_as_primary_index = side == 1 && setting_.is_primary;
            Options options = WithIndex(nullptr);
            options.table_factory.reset(NewBlockBasedTableFactory(table));
            options.compression = setting_.is_aligned ? kNoCompression : options.compression;
            options.paranoid_file_checks = true;
            options.max_subcompactions = 2;
            dbs_[side].reset();
            Ok(DB::Open(options, setting_.name + std::to_string(side), &dbs_[side]));
        }
    }

    size_t Below(size_t limit) { return random_() % limit; }

    // Keys that share prefixes of many lengths, with the empty key and the extreme bytes among
    // them.
    std::string Key() {
        static const std::string pieces[] = {
            "a", "b", "c", std::string(1, '\0'), "\xff", "orders/", "a longer run of text/"};
        std::string key;
        for (size_t count = Below(8); count > 0; count--) key += pieces[Below(std::size(pieces))];
        return key;
    }

    template <class Action>
    void Both(Action action) {
        for (auto &db : dbs_) Ok(action(*db));
    }

    void Put(const std::string &key) {
        const std::string value = std::to_string(random_()) + std::string(Below(90), 'v');
        Both([&](DB &db) { return db.Put({}, key, value); });
    }

    void Write() {
        const std::string key = Key();
        if (const size_t sort = Below(1000); sort < 800) {
            Put(key);
        } else if (sort < 992) {
            Both([&](DB &db) { return db.Delete({}, key); });
        } else if (sort < 996) {
            TakeSnapshot();
        } else if (key.size() > 10) {
            Both([&](DB &db) {
                return db.DeleteRange({}, db.DefaultColumnFamily(), key, key + "b");
            });
        }
    }

    // Snapshots keep every version, so the key spans dozens of blocks.
    void WriteVersions(const std::string &key) {
        hot_key_ = key;
        for (int version = 0; version < 120; version++) {
            if (Below(9) == 0) {
                Both([&](DB &db) { return db.Delete({}, key); });
            } else {
                Put(key);
            }
            TakeSnapshot();
        }
    }

    void TakeSnapshot() { snapshots_.push_back({dbs_[0]->GetSnapshot(), dbs_[1]->GetSnapshot()}); }

    void ReleaseSnapshots(size_t kept) {
        std::ranges::shuffle(snapshots_, random_);
        for (; snapshots_.size() > kept; snapshots_.pop_back()) {
            for (int side = 0; side < 2; side++)
                dbs_[side]->ReleaseSnapshot(snapshots_.back()[side]);
        }
    }

    ReadOptions Reading(int side, const Snapshots &snapshots) const {
        ReadOptions options;
        options.snapshot = snapshots[side];
        if (side == 1 && !setting_.is_primary) options.table_index_factory = index_.get();
        return options;
    }

    void CompareGet(const std::string &key, const Snapshots &snapshots) {
        std::string values[2];
        const Status expected = dbs_[0]->Get(Reading(0, snapshots), key, &values[0]);
        const Status found = dbs_[1]->Get(Reading(1, snapshots), key, &values[1]);
        Check(
            (expected.ok() || expected.IsNotFound()) && found == expected && values[0] == values[1],
            Slice(key).ToString(true));
    }

    void CompareMultiGet(const Snapshots &snapshots) {
        const std::string keys[] = {Key(), Key(), hot_key_, Key(), Key()};
        const std::vector<Slice> slices(std::begin(keys), std::end(keys));
        std::vector<std::string> values[2];
        const auto expected = dbs_[0]->MultiGet(Reading(0, snapshots), slices, &values[0]);
        Check(dbs_[1]->MultiGet(Reading(1, snapshots), slices, &values[1]) == expected &&
              values[0] == values[1]);
    }

    using Iterators = std::array<std::unique_ptr<Iterator>, 2>;

    // Returns whether they are on an entry.
    template <class Move>
    static bool MoveBoth(Iterators &iterators, Move move) {
        for (auto &iterator : iterators) {
            move(*iterator);
            Ok(iterator->status());
        }
        const auto &[expected, found] = iterators;
        Check(found->Valid() == expected->Valid());
        Check(!found->Valid() ||
              (found->key() == expected->key() && found->value() == expected->value()));
        return found->Valid();
    }

    void Read() {
        const Snapshots snapshots = snapshots_.empty() || Below(3) == 0
                                        ? Snapshots{}
                                        : snapshots_[Below(snapshots_.size())];
        CompareGet(Key(), snapshots);
        CompareMultiGet(snapshots);

        const auto [low, high] = std::pair<std::string, std::string>(std::minmax({Key(), Key()}));
        const Slice bounds[] = {low, high};
        const size_t bounded = Below(8);
        Iterators iterators;
        for (int side = 0; side < 2; side++) {
            ReadOptions options = Reading(side, snapshots);
            if (bounded == 1 || bounded == 3) options.iterate_lower_bound = &bounds[0];
            if (bounded == 2 || bounded == 3) options.iterate_upper_bound = &bounds[1];
            iterators[side].reset(dbs_[side]->NewIterator(options));
        }
        for (int seek = 0; seek < 3; seek++) {
            const std::string key = Below(4) == 0 ? hot_key_ : Key();
            bool forward = Below(2) == 0;
            bool is_valid = MoveBoth(
                iterators, [&](Iterator &it) { forward ? it.Seek(key) : it.SeekForPrev(key); });
            for (size_t steps = Below(25); is_valid && steps > 0; steps--) {
                if (Below(5) == 0) forward = !forward;
                is_valid =
                    MoveBoth(iterators, [&](Iterator &it) { forward ? it.Next() : it.Prev(); });
            }
        }
    }

    void CompareWholeScans() {
        Iterators iterators;
        for (int side = 0; side < 2; side++)
            iterators[side].reset(dbs_[side]->NewIterator(Reading(side, {})));
        Check(MoveBoth(iterators, [](Iterator &it) { it.SeekToFirst(); }));
        while (MoveBoth(iterators, [](Iterator &it) { it.Next(); })) continue;
        Check(MoveBoth(iterators, [](Iterator &it) { it.SeekToLast(); }));
        while (MoveBoth(iterators, [](Iterator &it) { it.Prev(); })) continue;

        TablePropertiesCollection tables;
        Ok(dbs_[1]->GetPropertiesOfAllTables(&tables));
        for (const auto &table : tables)
            most_blocks_ = std::max(most_blocks_, table.second->num_data_blocks);
    }

    const Setting setting_;
    std::mt19937_64 random_;
    const std::shared_ptr<Counting> index_ = std::make_shared<Counting>();
    std::array<std::unique_ptr<DB>, 2> dbs_;
    std::vector<Snapshots> snapshots_;
    std::string hot_key_;
    uint64_t most_blocks_ = 0;
};

}  // namespace

void TestWorkloads(uint64_t seed) {
    for (const Setting &setting :
         {Setting{"primary", true, false, false}, Setting{"secondary", false, false, true},
          Setting{"aligned", true, true, true}}) {
        Twins(setting, seed++).Run();
    }
}
