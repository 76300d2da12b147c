// Measures each index inside RocksDB, checks every answer, and prints Markdown tables.
//
// bench FILE...: each file has unique keys in byte order, one a line.

#include <rocksdb/cache.h>
#include <rocksdb/convenience.h>
#include <rocksdb/table_properties.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <vector>

#include "../tests/support.h"

namespace {

constexpr int kFlushRounds = 3, kReadRounds = 21, kQueries = 20000;
constexpr size_t kValueLen = 100;

// Notes the size of the index that another factory reads, which RocksDB does not report.
struct Weighing : UserDefinedIndexFactory {
    explicit Weighing(std::shared_ptr<UserDefinedIndexFactory> inner) : inner(std::move(inner)) {}

    const char *Name() const override { return inner->Name(); }
    UserDefinedIndexBuilder *NewBuilder() const override { return nullptr; }
    std::unique_ptr<UserDefinedIndexReader> NewReader(Slice &) const override { return nullptr; }

    Status NewBuilder(const UserDefinedIndexOption &option,
                      std::unique_ptr<UserDefinedIndexBuilder> &builder) const override {
        return inner->NewBuilder(option, builder);
    }
    Status NewReader(const UserDefinedIndexOption &option, Slice &block,
                     std::unique_ptr<UserDefinedIndexReader> &reader) const override {
        Status status = inner->NewReader(option, block, reader);
        bytes = block.size();
        memory = status.ok() ? reader->ApproximateMemoryUsage() : 0;
        return status;
    }

    std::shared_ptr<UserDefinedIndexFactory> inner;
    mutable size_t bytes = 0, memory = 0;
};

struct Contender {
    std::string name;
    int restart_interval;
    std::shared_ptr<Weighing> index;
    std::unique_ptr<DB> db = nullptr;
};

std::vector<Contender> Contenders() {
    std::vector<Contender> all;
    all.push_back({"default", 1, nullptr});
    all.push_back({"default, restart interval 16", 16, nullptr});
    std::shared_ptr<UserDefinedIndexFactory> trie;
    if (UserDefinedIndexFactory::CreateFromString(ConfigOptions(), "trie_index", &trie).ok() &&
        trie) {
        all.push_back({"RocksDB's trie", 1, std::make_shared<Weighing>(trie)});
    } else {
        std::cerr << "This RocksDB does not expose its trie_index, so that is left out.\n";
    }
    all.push_back(
        {"keyloom", 1, std::make_shared<Weighing>(std::make_shared<keyloom::IndexFactory>())});
    return all;
}

// Half of it is random, so it compresses to about half.
std::string ValueOf(size_t row) {
    std::string value(kValueLen, 'v');
    std::minstd_rand random(static_cast<unsigned>(row) + 1);
    std::generate_n(value.begin(), kValueLen / 2, [&] { return static_cast<char>(random() >> 8); });
    return value;
}

template <class Work>
double Seconds(Work work) {
    const auto start = std::chrono::steady_clock::now();
    work();
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

// The median of `measure` for each contender. Each round starts at another.
template <class Measure>
std::vector<double> Interleaved(std::vector<Contender> &all, int rounds, Measure measure) {
    std::vector<std::vector<double>> samples(all.size());
    for (size_t turn = 0; turn < rounds * all.size(); turn++) {
        const size_t at = (turn + turn / all.size()) % all.size();
        samples[at].push_back(measure(all[at]));
    }
    std::vector<double> medians;
    for (auto &own : samples) {
        std::ranges::sort(own);
        medians.push_back(own[own.size() / 2]);
    }
    return medians;
}

// Loads all keys into one memtable, and returns the time of its flush into one table file.
double Flush(Contender &contender, const std::vector<std::string> &keys) {
    BlockBasedTableOptions table;
    table.index_block_restart_interval = contender.restart_interval;
    table.block_cache = HyperClockCacheOptions(size_t{2} << 30).MakeSharedCache();
    Options options = WithIndex(contender.index, table);
    options.write_buffer_size = size_t{4} << 30;
    options.compression = kLZ4Compression;
    contender.db.reset();
    Ok(DestroyDB(contender.name, options));
    Ok(DB::Open(options, contender.name, &contender.db));
    WriteOptions unlogged;
    unlogged.disableWAL = true;
    WriteBatch batch;
    for (size_t row = 0; row < keys.size(); row++) {
        Ok(batch.Put(keys[row], ValueOf(row)));
        if (batch.Count() == 1000 || row + 1 == keys.size()) {
            Ok(contender.db->Write(unlogged, &batch));
            batch.Clear();
        }
    }
    return Seconds([&] { Ok(contender.db->Flush({})); });
}

// The time of each of many gets, or of seeks with a new iterator.
double Query(DB &db, const std::vector<std::string> &keys, bool seeks, std::mt19937_64 &random) {
    std::vector<std::pair<std::string, std::string>> entries;
    for (int query = 0; query < kQueries; query++) {
        const size_t row = random() % keys.size();
        entries.emplace_back(keys[row], ValueOf(row));
    }
    const ReadOptions options;
    return Seconds([&] {
               for (const auto &[key, expected] : entries) {
                   if (seeks) {
                       const std::unique_ptr<Iterator> iterator(db.NewIterator(options));
                       iterator->Seek(key);
                       Check(iterator->Valid() && iterator->value() == expected);
                   } else {
                       PinnableSlice value;
                       Check(db.Get(options, db.DefaultColumnFamily(), key, &value).ok() &&
                             value == expected);
                   }
               }
           }) /
           kQueries;
}

struct Row {
    std::string title, unit;
    double scale;
    // For each file, a figure for each contender.
    std::vector<std::vector<double>> figures = {};
};

void Measure(const std::string &path, std::vector<Contender> &all, std::vector<Row> &rows) {
    std::ifstream file(path);
    std::vector<std::string> keys;
    for (std::string key; std::getline(file, key);) keys.push_back(key);
    Check(!keys.empty() && std::ranges::adjacent_find(keys, std::greater_equal()) == keys.end(),
          path + " needs unique keys in byte order");

    const auto flushes =
        Interleaved(all, kFlushRounds, [&](Contender &one) { return Flush(one, keys); });
    std::vector<double> bytes, memory, readers, disk;
    for (Contender &one : all) {
        TablePropertiesCollection tables;
        uint64_t reader = 0, files = 0;
        Ok(one.db->GetPropertiesOfAllTables(&tables));
        Check(tables.size() == 1 &&
              one.db->GetIntProperty("rocksdb.estimate-table-readers-mem", &reader) &&
              one.db->GetIntProperty("rocksdb.live-sst-files-size", &files));
        bytes.push_back(
            static_cast<double>(one.index ? one.index->bytes : tables.begin()->second->index_size));
        memory.push_back(static_cast<double>(one.index ? one.index->memory : reader));
        readers.push_back(static_cast<double>(reader));
        disk.push_back(static_cast<double>(files));
        // This brings every data block into the cache.
        const std::unique_ptr<Iterator> iterator(one.db->NewIterator({}));
        for (iterator->SeekToFirst(); iterator->Valid();) iterator->Next();
    }
    std::mt19937_64 random(1);
    const auto gets = Interleaved(
        all, kReadRounds, [&](Contender &one) { return Query(*one.db, keys, false, random); });
    const auto seeks = Interleaved(
        all, kReadRounds, [&](Contender &one) { return Query(*one.db, keys, true, random); });
    auto row = rows.begin();
    for (const auto &figures : {bytes, memory, readers, disk, gets, seeks, flushes})
        row++->figures.push_back(figures);
}

void Print(const Row &row, const std::vector<Contender> &all) {
    std::printf("| %s, default |", row.title.c_str());
    for (const auto &figures : row.figures)
        std::printf(" %.*f %s |", figures[0] * row.scale < 10 ? 2 : 0, figures[0] * row.scale,
                    row.unit.c_str());
    std::printf("  |\n");
    for (size_t at = 1; at < all.size(); at++) {
        double logs = 0;
        std::printf("| – %s |", all[at].name.c_str());
        for (const auto &figures : row.figures) {
            std::printf(" %.2f× |", figures[at] / figures[0]);
            logs += std::log(figures[at] / figures[0]);
        }
        std::printf(" **%.2f×** |\n", std::exp(logs / static_cast<double>(row.figures.size())));
    }
}

}  // namespace

int main(int count, char **arguments) {
    std::vector<Contender> all = Contenders();
    std::vector<Row> rows = {{"Index bytes", "KB", 1e-3},
                             {"Index memory", "KB", 1e-3},
                             {"Memory of the table's reader", "KB", 1e-3},
                             {"Table file", "MB", 1e-6},
                             {"Get time", "µs", 1e6},
                             {"Seek time", "µs", 1e6},
                             {"Flush time", "s", 1}};
    std::string heading = "|  |", rule = "|---|--:|";
    for (const std::filesystem::path path : std::vector(arguments + 1, arguments + count)) {
        std::cerr << path.stem().string() << std::endl;
        Measure(path, all, rows);
        heading += " " + path.stem().string() + " |";
        rule += "--:|";
    }
    std::printf("%s mean |\n%s\n", heading.c_str(), rule.c_str());
    for (const Row &row : rows) Print(row, all);
}
