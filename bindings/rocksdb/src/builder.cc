#include "builder.h"

#include <rocksdb/comparator.h>

#include <cerrno>

namespace keyloom {
namespace {

constexpr size_t kMaxKeyLen = 65535;

int32_t AppendTo(void *out, keyloom_slice bytes) noexcept {
    try {
        static_cast<std::string *>(out)->append(FromC(bytes).ToStringView());
        return 0;
    } catch (const std::exception &) {
        return ENOMEM;
    }
}

}  // namespace

Builder::Builder() {
    Owned<keyloom_options> options;
    status_ = Make(options, keyloom_options_new);
    // The blocks' numbers rise evenly, and so take no room.
    for (const keyloom_option option : {KEYLOOM_OPTION_SORTED, KEYLOOM_OPTION_RISING_VALUES}) {
        if (status_.ok()) status_ = ToStatus(keyloom_options_set(options.get(), option, 1));
    }
    if (status_.ok())
        status_ = Make(separators_, keyloom_builder_new, KEYLOOM_KIND_U64, options.get());
}

Slice Builder::AddIndexEntry(const Slice &last_key, const Slice *next_key, const BlockHandle &block,
                             std::string *scratch, const IndexEntryContext &context) {
    std::string &separator = *scratch;
    separator.assign(last_key.data(), last_key.size());
    if (next_key != nullptr) {
        rocksdb::BytewiseComparator()->FindShortestSeparator(&separator, *next_key);
    } else if (separator.size() > kMaxKeyLen) {
        rocksdb::BytewiseComparator()->FindShortSuccessor(&separator);
    }

    const uint64_t number = blocks_.size();
    if (!splits_.empty() && splits_.back().block + 1 == number && separator == separator_) {
        splits_.back().shares_separator = true;
    } else if (status_.ok()) {
        const keyloom_value value = {KEYLOOM_KIND_U64, number, {}};
        status_ = ToStatus(keyloom_builder_insert(separators_.get(), ToC(separator), value));
    }
    if (next_key != nullptr && *next_key == last_key) {
        splits_.push_back({number, context.last_key_tag, false});
        separator_ = separator;
    }
    blocks_.push_back(block);
    return separator;
}

Status Builder::Finish(Slice *contents) {
    if (status_.ok() && contents_.empty()) {
        status_ = ToStatus(keyloom_builder_write(separators_.get(), AppendTo, &contents_));
        BlockTable::Write(blocks_, splits_, contents_);
    }
    *contents = contents_;
    return status_;
}

uint64_t Builder::EstimatedSize() const {
    uint64_t segment = 0;
    if (!ToStatus(keyloom_builder_estimated_size(separators_.get(), &segment)).ok())
        return contents_.size();
    return segment + 2 * blocks_.size() + 16 * splits_.size();
}

}  // namespace keyloom
