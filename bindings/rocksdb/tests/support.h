// What the tests and the benchmark share. They run in an empty directory of their own.

#ifndef KEYLOOM_ROCKSDB_SUPPORT_H
#define KEYLOOM_ROCKSDB_SUPPORT_H

#include <keyloom_rocksdb.h>
#include <rocksdb/db.h>
#include <rocksdb/table.h>

#include <cstdlib>
#include <iostream>
#include <random>
#include <source_location>
#include <string>

using namespace rocksdb;

inline void Check(bool holds, const std::string &what = "",
                  std::source_location where = std::source_location::current()) {
    if (!holds) {
        std::cerr << where.file_name() << ':' << where.line() << ": failed. " << what << std::endl;
        std::_Exit(1);
    }
}

inline void Ok(const Status &status, std::source_location where = std::source_location::current()) {
    if (!status.ok()) Check(false, status.ToString(), where);
}

// Options under which all reads go through `index`, if there is one.
inline Options WithIndex(std::shared_ptr<UserDefinedIndexFactory> index,
                         BlockBasedTableOptions table = {}) {
    table.use_udi_as_primary_index = index != nullptr;
    table.user_defined_index_factory = std::move(index);
    Options options;
    options.create_if_missing = true;
    options.table_factory.reset(NewBlockBasedTableFactory(table));
    return options;
}

void TestWorkloads(uint64_t seed);
void TestIndexAlone(uint64_t seed);
void TestRefusals();

#endif
