#include "reader.h"

namespace keyloom {
namespace {

using rocksdb::IterateResult;
using rocksdb::IterBoundCheck;

// It reports no bounds: RocksDB compares its own with the separators.
class Iterator final : public rocksdb::UserDefinedIndexIterator {
  public:
    Iterator(Owned<keyloom_cursor> cursor, const BlockTable &blocks)
        : cursor_(std::move(cursor)), blocks_(blocks) {}

    void Prepare(const rocksdb::ScanOptions[], size_t) override {}

    Status SeekAndGetResult(const Slice &target, IterateResult *result,
                            const SeekContext &context) override {
        keyloom_error *error = keyloom_cursor_seek(cursor_.get(), ToC(target));
        if (error == nullptr) error = Step(true);
        block_ = entry_.value.number;
        if (error == nullptr && entry_.found && FromC(entry_.key) == target) {
            const uint64_t first = block_;
            block_ = blocks_.Reaching(first, context.target_tag);
            if (block_ > first && !blocks_.SharesSeparator(block_ - 1)) error = Step(true);
        }
        return Report(error, result);
    }

    Status SeekToFirstAndGetResult(IterateResult *result) override {
        keyloom_error *error = keyloom_cursor_seek_start(cursor_.get());
        block_ = 0;
        return Report(error != nullptr ? error : Step(true), result);
    }

    Status SeekToLastAndGetResult(IterateResult *result) override {
        keyloom_error *error = keyloom_cursor_seek_end(cursor_.get());
        block_ = blocks_.size() - 1;
        return Report(error != nullptr ? error : Step(false), result);
    }

    Status NextAndGetResult(IterateResult *result) override { return Move(true, result); }

    Status PrevAndGetResult(IterateResult *result) override { return Move(false, result); }

    BlockHandle value() override { return entry_.found ? blocks_[block_] : BlockHandle{0, 0}; }

  private:
    keyloom_error *Step(bool forward) {
        forward_ = forward;
        return (forward ? keyloom_cursor_next : keyloom_cursor_prev)(cursor_.get(), &entry_);
    }

    Status Move(bool forward, IterateResult *result) {
        keyloom_error *error = nullptr;
        if (entry_.found && !blocks_.SharesSeparator(forward ? block_ : block_ - 1)) {
            // A cursor that turns first steps over the same separator again.
            if (forward != forward_) error = Step(forward);
            if (error == nullptr) error = Step(forward);
        }
        block_ = forward ? block_ + 1 : block_ - 1;
        return Report(error, result);
    }

    Status Report(keyloom_error *error, IterateResult *result) {
        Status status = ToStatus(error);
        if (status.ok() && entry_.found &&
            (block_ >= blocks_.size() || block_ < entry_.value.number)) {
            status = Corruption("its separators do not match its table of blocks");
        }
        if (!status.ok()) entry_.found = false;
        result->key = entry_.found ? FromC(entry_.key) : Slice();
        result->bound_check_result =
            entry_.found ? IterBoundCheck::kInbound : IterBoundCheck::kUnknown;
        return status;
    }

    Owned<keyloom_cursor> cursor_;
    const BlockTable &blocks_;
    // The current block, and the cursor's last step, which was over its separator.
    uint64_t block_ = 0;
    keyloom_entry entry_{};
    bool forward_ = true;
};

}  // namespace

Status Reader::Open(Slice index) {
    memory_ = sizeof *this + index.size();
    Status status = blocks_.Open(index);
    if (status.ok()) status = Make(separators_, keyloom_segment_borrow_bytes, ToC(index));
    keyloom_kind kind = KEYLOOM_KIND_NONE;
    if (status.ok()) status = ToStatus(keyloom_segment_kind(separators_.get(), &kind));
    if (status.ok() && kind != KEYLOOM_KIND_U64)
        return Corruption("its separators have no block numbers");
    // An open segment takes about 1 KiB and two bytes a page. One of a few KiB is copied twice
    // over.
    memory_ += 1024 + (index.size() < (8 << 10) ? 2 * index.size() : index.size() / 2048);
    return status;
}

std::unique_ptr<rocksdb::UserDefinedIndexIterator> Reader::NewIterator(
    const rocksdb::ReadOptions &) {
    Owned<keyloom_cursor> cursor;
    if (!Make(cursor, keyloom_segment_cursor, separators_.get()).ok()) return nullptr;
    return std::make_unique<Iterator>(std::move(cursor), blocks_);
}

}  // namespace keyloom
