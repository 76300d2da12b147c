// keyloom for C: sorted byte keys in a fraction of their size. bindings/c/README.md has an example.
//
// Errors. Every function that can fail returns a keyloom_error pointer, which is NULL on success.
// Otherwise the caller owns it, and the function has written none of its outputs.
//
// Pointers. A null pointer is an error, unless its function calls it optional. A slice may be null
// if its length is 0. Every _free function ignores NULL.
//
// Ownership. The caller owns each handle that it is given, and passes it once to the _free function
// of its type. Handles can be freed in any order. A function reads its arguments only while it
// runs, unless it says otherwise.
//
// Threads. Any number may share a handle that they pass as const. A call that takes it without
// const must have it alone.
//
// This file is made from the library's source by `bindings/c/run header`.

#ifndef KEYLOOM_H
#define KEYLOOM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// The kinds of error. Later releases may add to them.
typedef enum {
    KEYLOOM_OK = 0,
    // The system refused or failed an operation.
    KEYLOOM_IO = 1,
    // The bytes are not what was asked for: a segment, a filter or a store.
    KEYLOOM_WRONG_FORMAT = 2,
    // The file needs a later release, or cannot be used in this way.
    KEYLOOM_UNSUPPORTED = 3,
    // A checksum does not match, or a file is cut short or missing.
    KEYLOOM_DAMAGED = 4,
    // A value is of another kind than the index has.
    KEYLOOM_WRONG_VALUE_KIND = 5,
    // A key for a sorted builder is not above the one before.
    KEYLOOM_OUT_OF_ORDER = 6,
    // Something is larger than a limit, such as 65,535 bytes for a key.
    KEYLOOM_LIMIT_EXCEEDED = 7,
    // Another writer has the store open.
    KEYLOOM_LOCKED = 8,
    // The store is closed, or the builder is finished.
    KEYLOOM_CLOSED = 9,
    // A null pointer, or an argument that makes no sense.
    KEYLOOM_INVALID_ARGUMENT = 10,
    // A fault in keyloom. Free the handle that the call was given.
    KEYLOOM_PANICKED = 11,
    KEYLOOM_OTHER = 12,
} keyloom_code;

// Writes that take effect together or not at all, in their order. It holds copies of them.
typedef struct keyloom_batch keyloom_batch;

// Holds the bytes of an answer until it is used again or freed.
typedef struct keyloom_buffer keyloom_buffer;

// Builds a segment in bounded memory. It is finished once, in one of three ways, and then only
// freed.
typedef struct keyloom_builder keyloom_builder;

// A bounded cache of checked blocks, for any number of segments, filters and stores.
typedef struct keyloom_cache keyloom_cache;

// Stands between two entries, and moves over them in key order. A step forwards and one back return
// the same entry. After an error, steps fail until the cursor seeks.
typedef struct keyloom_cursor keyloom_cursor;

// What went wrong.
typedef struct keyloom_error keyloom_error;

// Says whether a key, a prefix or a range may be stored. It never denies what is.
typedef struct keyloom_filter keyloom_filter;

// Builds a filter from keys in any order. It is finished once, and then only freed.
typedef struct keyloom_filter_builder keyloom_filter_builder;

// Settings for building and opening. Each function takes those that concern it, and copies them.
typedef struct keyloom_options keyloom_options;

// An immutable, sorted set of keys with their values. Damage in it is an error, never a wrong
// answer.
typedef struct keyloom_segment keyloom_segment;

// One state of a store, which later writes do not change.
typedef struct keyloom_snapshot keyloom_snapshot;

// A crash-safe directory of segments that takes writes. It has threads of its own, so a child
// process must neither use nor free one that it has inherited.
typedef struct keyloom_store keyloom_store;

// Bytes that somebody else owns.
typedef struct {
    const void *data;
    size_t len;
} keyloom_slice;

// What each key of an index has attached: one of the KEYLOOM_KIND constants.
typedef uint32_t keyloom_kind;

// A value. Only the field of its kind counts, and it owns nothing.
typedef struct {
    keyloom_kind kind;
    uint64_t number;
    keyloom_slice bytes;
} keyloom_value;

// The keys from `from`, which is included, up to `to`, which is not. An empty `from` is the start.
typedef struct {
    keyloom_slice from;
    keyloom_slice to;
    // If set, the range has no end, and `to` is not read.
    bool is_open;
} keyloom_range;

// A path that ends with a NUL byte. It is UTF-8, or on Unix any bytes.
typedef const char *keyloom_path;

// Takes the next bytes of a file, which last only for the call. Returns 0, or else an errno that
// stops the writing. It must not throw or jump out.
typedef int32_t (*keyloom_writer)(void *context, keyloom_slice bytes);

// The answer of a query. It owns nothing: each function says how long its bytes last.
typedef struct {
    // If not, the key and the value are empty.
    bool found;
    keyloom_slice key;
    keyloom_value value;
} keyloom_entry;

// The name of a setting: one of the KEYLOOM_OPTION constants. A switch is 0 or 1.
typedef uint32_t keyloom_option;

// The bytes of memory for a builder (64 MiB) or a store (128 MiB).
#define KEYLOOM_OPTION_MEMORY 1

// The threads of a build or a full compaction (1).
#define KEYLOOM_OPTION_THREADS 2

// Whether a builder's keys come in rising order, which is faster (0).
#define KEYLOOM_OPTION_SORTED 3

// Whether a builder stores numbers that rise with their keys in fewer bits (0).
#define KEYLOOM_OPTION_RISING_VALUES 4

// Whether a builder notes the highest number of each block, for `keyloom list --top` (0).
#define KEYLOOM_OPTION_MAXIMA 5

// Whether a builder writes only what the first release reads too (0).
#define KEYLOOM_OPTION_COMPATIBLE 6

// Whether a write to a store is on the disk when it returns (1).
#define KEYLOOM_OPTION_SYNC 7

// Whether a store is created if it is missing (1).
#define KEYLOOM_OPTION_CREATE 8

#define KEYLOOM_KIND_NONE 0

#define KEYLOOM_KIND_U64 1

#define KEYLOOM_KIND_BYTES 2

#ifdef __cplusplus
extern "C" {
#endif  // __cplusplus

// Makes an empty batch, which the caller owns.
keyloom_error *keyloom_batch_new(keyloom_batch **out);

// Adds a put.
keyloom_error *keyloom_batch_put(keyloom_batch *batch, keyloom_slice key, keyloom_value value);

// Adds the deletion of a key.
keyloom_error *keyloom_batch_delete(keyloom_batch *batch, keyloom_slice key);

// Adds the deletion of a range.
keyloom_error *keyloom_batch_delete_range(keyloom_batch *batch, keyloom_range range);

// Empties a batch for its next use.
keyloom_error *keyloom_batch_clear(keyloom_batch *batch);

// Frees a batch.
void keyloom_batch_free(keyloom_batch *batch);

// Makes a builder, which the caller owns. Keys can come in any order, and a repeated one keeps its
// last value, unless the optional `options` say that they are sorted.
keyloom_error *keyloom_builder_new(keyloom_kind kind, const keyloom_options *options,
                                   keyloom_builder **out);

// Adds a copy of an entry. If it is too large, out of order or of the wrong kind, the builder goes
// on without it.
keyloom_error *keyloom_builder_insert(keyloom_builder *builder, keyloom_slice key,
                                      keyloom_value value);

// Gives the number of entries so far, if they are sorted.
keyloom_error *keyloom_builder_len(const keyloom_builder *builder, uint64_t *out);

// Estimates the bytes of the segment so far, if the entries are sorted.
keyloom_error *keyloom_builder_estimated_size(const keyloom_builder *builder, uint64_t *out);

// Finishes the segment in memory. The caller owns it, and still owns the builder.
keyloom_error *keyloom_builder_finish(keyloom_builder *builder, keyloom_segment **out);

// Finishes the segment as the file at `path`, which is replaced atomically and durably.
keyloom_error *keyloom_builder_save(keyloom_builder *builder, keyloom_path path);

// Finishes the segment, and gives its bytes to `writer`, with the optional `context`.
keyloom_error *keyloom_builder_write(keyloom_builder *builder, keyloom_writer writer,
                                     void *context);

// Frees a builder, finished or not.
void keyloom_builder_free(keyloom_builder *builder);

// Steps over the next entry, if any. The cursor owns its bytes, which last until its next use.
keyloom_error *keyloom_cursor_next(keyloom_cursor *cursor, keyloom_entry *out);

// Steps back over the previous entry, if any. The cursor owns its bytes, which last until its next
// use.
keyloom_error *keyloom_cursor_prev(keyloom_cursor *cursor, keyloom_entry *out);

// Stands before the first key that is at least `key`.
keyloom_error *keyloom_cursor_seek(keyloom_cursor *cursor, keyloom_slice key);

// Stands after the last key that is at most `key`.
keyloom_error *keyloom_cursor_seek_after(keyloom_cursor *cursor, keyloom_slice key);

// Limits the cursor to the keys that start with `prefix`, and stands before them.
keyloom_error *keyloom_cursor_set_prefix(keyloom_cursor *cursor, keyloom_slice prefix);

// Limits the cursor to a range, in place of any earlier limit, and stands before it.
keyloom_error *keyloom_cursor_set_range(keyloom_cursor *cursor, keyloom_range range);

// Stands before the first key.
keyloom_error *keyloom_cursor_seek_start(keyloom_cursor *cursor);

// Stands after the last key.
keyloom_error *keyloom_cursor_seek_end(keyloom_cursor *cursor);

// Frees a cursor and the bytes of its last entry.
void keyloom_cursor_free(keyloom_cursor *cursor);

// The kind of an optional error: KEYLOOM_OK for NULL.
keyloom_code keyloom_error_code(const keyloom_error *error);

// The file, the place and the cause of an optional error, in UTF-8. The error owns the text.
const char *keyloom_error_message(const keyloom_error *error);

// The system's number for an optional error, or 0 if it has none.
int32_t keyloom_error_errno(const keyloom_error *error);

// Frees an error and its text.
void keyloom_error_free(keyloom_error *error);

// Makes a builder, which the caller owns. Each hash bit halves the absent keys that pass; key bits
// rule out ranges too. There can be 32 of each. `options` are optional.
keyloom_error *keyloom_filter_builder_new(uint32_t hash_bits, uint32_t key_bits,
                                          const keyloom_options *options,
                                          keyloom_filter_builder **out);

// Adds a copy of a key.
keyloom_error *keyloom_filter_builder_insert(keyloom_filter_builder *builder, keyloom_slice key);

// Finishes the filter in memory. The caller owns it, and still owns the builder.
keyloom_error *keyloom_filter_builder_finish(keyloom_filter_builder *builder, keyloom_filter **out);

// Frees a builder, finished or not.
void keyloom_filter_builder_free(keyloom_filter_builder *builder);

// Opens a filter's file. The caller owns the filter. It is mapped, unless the optional `options`
// have a cache.
keyloom_error *keyloom_filter_open(keyloom_path path, const keyloom_options *options,
                                   keyloom_filter **out);

// Maps the filter that starts at `offset` in a larger file. The caller owns the filter.
keyloom_error *keyloom_filter_open_at(keyloom_path path, uint64_t offset, keyloom_filter **out);

// Opens a filter in a copy of `bytes`. The caller owns the filter.
keyloom_error *keyloom_filter_from_bytes(keyloom_slice bytes, keyloom_filter **out);

// Says whether `key` may be stored.
keyloom_error *keyloom_filter_may_contain(const keyloom_filter *filter, keyloom_slice key,
                                          bool *out);

// Says whether a key that starts with `prefix` may be stored.
keyloom_error *keyloom_filter_may_contain_prefix(const keyloom_filter *filter, keyloom_slice prefix,
                                                 bool *out);

// Says whether a key in `range` may be stored.
keyloom_error *keyloom_filter_may_contain_range(const keyloom_filter *filter, keyloom_range range,
                                                bool *out);

// Replaces the file at `path` with the filter, atomically and durably.
keyloom_error *keyloom_filter_save(const keyloom_filter *filter, keyloom_path path);

// Gives the filter's bytes to `writer`, with the optional `context`.
keyloom_error *keyloom_filter_write(const keyloom_filter *filter, keyloom_writer writer,
                                    void *context);

// Checks every checksum afresh, and the whole structure.
keyloom_error *keyloom_filter_verify(const keyloom_filter *filter);

// Frees a filter.
void keyloom_filter_free(keyloom_filter *filter);

// Makes the default settings, which the caller owns.
keyloom_error *keyloom_options_new(keyloom_options **out);

// Changes a setting.
keyloom_error *keyloom_options_set(keyloom_options *options, keyloom_option option, uint64_t value);

// Says where a builder's temporary files go.
keyloom_error *keyloom_options_set_temp_dir(keyloom_options *options, keyloom_path path);

// Makes files be read through a cache, and not mapped. The caller keeps its handle of the cache.
keyloom_error *keyloom_options_set_cache(keyloom_options *options, const keyloom_cache *cache);

// Frees settings.
void keyloom_options_free(keyloom_options *options);

// Makes a cache of so many bytes, which the caller owns.
keyloom_error *keyloom_cache_new(size_t bytes, keyloom_cache **out);

// Frees a cache's handle. The cache lasts while anything uses it.
void keyloom_cache_free(keyloom_cache *cache);

// Opens a segment's file. The caller owns the segment. It is mapped, and so must not be changed
// or shortened, unless the optional `options` have a cache.
keyloom_error *keyloom_segment_open(keyloom_path path, const keyloom_options *options,
                                    keyloom_segment **out);

// The same for the segment that starts at `offset` in a larger file.
keyloom_error *keyloom_segment_open_at(keyloom_path path, uint64_t offset,
                                       const keyloom_options *options, keyloom_segment **out);

// Opens a segment in a copy of `bytes`. The caller owns the segment.
keyloom_error *keyloom_segment_from_bytes(keyloom_slice bytes, keyloom_segment **out);

// The same with no copy. The caller keeps the bytes, which must stay as they are until the segment
// and all its cursors are freed.
keyloom_error *keyloom_segment_borrow_bytes(keyloom_slice bytes, keyloom_segment **out);

// Gives the number of keys.
keyloom_error *keyloom_segment_len(const keyloom_segment *segment, uint64_t *out);

// Looks up a key. The answer's key is the caller's own, and a byte value lies in `buffer`, which
// is optional for the other kinds.
keyloom_error *keyloom_segment_get(const keyloom_segment *segment, keyloom_slice key,
                                   keyloom_buffer *buffer, keyloom_entry *out);

// Gives the kind of its values.
keyloom_error *keyloom_segment_kind(const keyloom_segment *segment, keyloom_kind *out);

// Counts the keys in a range, with no scan.
keyloom_error *keyloom_segment_count(const keyloom_segment *segment, keyloom_range range,
                                     uint64_t *out);

// Makes a cursor before the first entry. The caller owns it, and it keeps open what it reads.
keyloom_error *keyloom_segment_cursor(const keyloom_segment *segment, keyloom_cursor **out);

// Gives the number of keys below `key`, which need not be stored.
keyloom_error *keyloom_segment_rank(const keyloom_segment *segment, keyloom_slice key,
                                    uint64_t *out);

// Finds the entry with `rank` keys below it. Its bytes lie in `buffer`.
keyloom_error *keyloom_segment_nth(const keyloom_segment *segment, uint64_t rank,
                                   keyloom_buffer *buffer, keyloom_entry *out);

// Replaces the file at `path` with the segment, atomically and durably.
keyloom_error *keyloom_segment_save(const keyloom_segment *segment, keyloom_path path);

// Gives the segment's bytes to `writer`, with the optional `context`.
keyloom_error *keyloom_segment_write(const keyloom_segment *segment, keyloom_writer writer,
                                     void *context);

// Checks every checksum afresh, and the whole structure.
keyloom_error *keyloom_segment_verify(const keyloom_segment *segment);

// Frees a segment's handle. Its cursors go on working.
void keyloom_segment_free(keyloom_segment *segment);

// Reads a store as it is now, while any process may be writing it. The caller owns the snapshot.
// `options` are optional.
keyloom_error *keyloom_snapshot_open(keyloom_path path, const keyloom_options *options,
                                     keyloom_snapshot **out);

// Looks up a key. The answer's key is the caller's own, and a byte value lies in `buffer`, which
// is optional for the other kinds.
keyloom_error *keyloom_snapshot_get(const keyloom_snapshot *snapshot, keyloom_slice key,
                                    keyloom_buffer *buffer, keyloom_entry *out);

// Gives the kind of its values.
keyloom_error *keyloom_snapshot_kind(const keyloom_snapshot *snapshot, keyloom_kind *out);

// Counts the keys in a range. Unless the store is fully compacted, that scans them.
keyloom_error *keyloom_snapshot_count(const keyloom_snapshot *snapshot, keyloom_range range,
                                      uint64_t *out);

// Makes a cursor before the first entry. The caller owns it, and it keeps open what it reads.
keyloom_error *keyloom_snapshot_cursor(const keyloom_snapshot *snapshot, keyloom_cursor **out);

// Frees a snapshot's handle. Its cursors go on working.
void keyloom_snapshot_free(keyloom_snapshot *snapshot);

// Opens or creates a store with values of `kind`, as its one writer. The caller owns the store.
// `options` are optional.
keyloom_error *keyloom_store_open(keyloom_path path, keyloom_kind kind,
                                  const keyloom_options *options, keyloom_store **out);

// Stores a copy of an entry.
keyloom_error *keyloom_store_put(const keyloom_store *store, keyloom_slice key,
                                 keyloom_value value);

// Deletes a key, if it is stored.
keyloom_error *keyloom_store_delete(const keyloom_store *store, keyloom_slice key);

// Deletes every key in a range, in one small write.
keyloom_error *keyloom_store_delete_range(const keyloom_store *store, keyloom_range range);

// Applies a batch, which the caller keeps.
keyloom_error *keyloom_store_write(const keyloom_store *store, const keyloom_batch *batch);

// Copies in all entries of a segment that has no cache, in one step. The caller keeps the segment.
keyloom_error *keyloom_store_ingest(const keyloom_store *store, const keyloom_segment *segment);

// Looks up a key. The answer's key is the caller's own, and a byte value lies in `buffer`, which
// is optional for the other kinds.
keyloom_error *keyloom_store_get(const keyloom_store *store, keyloom_slice key,
                                 keyloom_buffer *buffer, keyloom_entry *out);

// Gives the kind of its values.
keyloom_error *keyloom_store_kind(const keyloom_store *store, keyloom_kind *out);

// Counts the keys in a range. Unless the store is fully compacted, that scans them.
keyloom_error *keyloom_store_count(const keyloom_store *store, keyloom_range range, uint64_t *out);

// Makes a cursor before the first entry. The caller owns it, and it keeps open what it reads.
// It sees the store as that is now.
keyloom_error *keyloom_store_cursor(const keyloom_store *store, keyloom_cursor **out);

// Takes a snapshot, which the caller owns.
keyloom_error *keyloom_store_snapshot(const keyloom_store *store, keyloom_snapshot **out);

// Waits until all writes so far are on the disk.
keyloom_error *keyloom_store_sync(const keyloom_store *store);

// Writes what is in memory as segments.
keyloom_error *keyloom_store_flush(const keyloom_store *store);

// Merges the whole store into one run of segments.
keyloom_error *keyloom_store_compact(const keyloom_store *store);

// Takes writes again after a failure, such as a full disk, whose cause is gone.
keyloom_error *keyloom_store_resume(const keyloom_store *store);

// Checks every checksum and the whole structure.
keyloom_error *keyloom_store_verify(const keyloom_store *store);

// Makes a consistent copy in a new directory.
keyloom_error *keyloom_store_checkpoint(const keyloom_store *store, keyloom_path path);

// Flushes, releases the lock, and reports any failure of the background work. The store can then
// only be read. The caller still owns it.
keyloom_error *keyloom_store_close(const keyloom_store *store);

// Frees a store. If it is not closed, this syncs its log and releases its lock, and reports
// nothing.
void keyloom_store_free(keyloom_store *store);

// Makes a buffer, which the caller owns.
keyloom_error *keyloom_buffer_new(keyloom_buffer **out);

// Frees a buffer and the bytes in it.
void keyloom_buffer_free(keyloom_buffer *buffer);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif /* KEYLOOM_H */
