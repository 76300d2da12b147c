// The C library in the terms of C++ and RocksDB.

#ifndef KEYLOOM_ROCKSDB_LIBRARY_H
#define KEYLOOM_ROCKSDB_LIBRARY_H

#include <keyloom.h>
#include <rocksdb/slice.h>
#include <rocksdb/status.h>

#include <memory>

namespace keyloom {

using rocksdb::Slice;
using rocksdb::Status;

struct Free {
    void operator()(keyloom_error *error) const { keyloom_error_free(error); }
    void operator()(keyloom_options *options) const { keyloom_options_free(options); }
    void operator()(keyloom_builder *builder) const { keyloom_builder_free(builder); }
    void operator()(keyloom_segment *segment) const { keyloom_segment_free(segment); }
    void operator()(keyloom_cursor *cursor) const { keyloom_cursor_free(cursor); }
};

template <class Handle>
using Owned = std::unique_ptr<Handle, Free>;

inline keyloom_slice ToC(const Slice &bytes) { return {bytes.data(), bytes.size()}; }

inline Slice FromC(keyloom_slice bytes) {
    return {static_cast<const char *>(bytes.data), bytes.len};
}

inline Status Corruption(const Slice &why) { return Status::Corruption("keyloom index", why); }

// Takes over the error, if there is one.
inline Status ToStatus(keyloom_error *error) {
    if (error == nullptr) return Status::OK();
    const Owned<keyloom_error> owned(error);
    const char *message = keyloom_error_message(error);
    switch (keyloom_error_code(error)) {
        case KEYLOOM_IO:
            return Status::IOError("keyloom index", message);
        case KEYLOOM_UNSUPPORTED:
        case KEYLOOM_LIMIT_EXCEEDED:
            return Status::NotSupported("keyloom index", message);
        default:
            return Corruption(message);
    }
}

// Calls a function of the library whose last argument receives a new handle.
template <class Handle, class Function, class... Arguments>
Status Make(Owned<Handle> &owner, Function function, Arguments... arguments) {
    Handle *handle = nullptr;
    Status status = ToStatus(function(arguments..., &handle));
    owner.reset(handle);
    return status;
}

}  // namespace keyloom

#endif
