// The declarations that have been released. `bindings/c/run test` checks that each still stands.

#ifndef KEYLOOM_H
#define KEYLOOM_H
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
typedef enum {
    KEYLOOM_OK = 0,
    KEYLOOM_IO = 1,
    KEYLOOM_WRONG_FORMAT = 2,
    KEYLOOM_UNSUPPORTED = 3,
    KEYLOOM_DAMAGED = 4,
    KEYLOOM_WRONG_VALUE_KIND = 5,
    KEYLOOM_OUT_OF_ORDER = 6,
    KEYLOOM_LIMIT_EXCEEDED = 7,
    KEYLOOM_LOCKED = 8,
    KEYLOOM_CLOSED = 9,
    KEYLOOM_INVALID_ARGUMENT = 10,
    KEYLOOM_PANICKED = 11,
    KEYLOOM_OTHER = 12,
} keyloom_code;
typedef struct keyloom_batch keyloom_batch;
typedef struct keyloom_buffer keyloom_buffer;
typedef struct keyloom_builder keyloom_builder;
typedef struct keyloom_cache keyloom_cache;
typedef struct keyloom_cursor keyloom_cursor;
typedef struct keyloom_error keyloom_error;
typedef struct keyloom_filter keyloom_filter;
typedef struct keyloom_filter_builder keyloom_filter_builder;
typedef struct keyloom_options keyloom_options;
typedef struct keyloom_segment keyloom_segment;
typedef struct keyloom_snapshot keyloom_snapshot;
typedef struct keyloom_store keyloom_store;
typedef struct {
    const void *data;
    size_t len;
} keyloom_slice;
typedef uint32_t keyloom_kind;
typedef struct {
    keyloom_kind kind;
    uint64_t number;
    keyloom_slice bytes;
} keyloom_value;
typedef struct {
    keyloom_slice from;
    keyloom_slice to;
    bool is_open;
} keyloom_range;
typedef const char *keyloom_path;
typedef int32_t (*keyloom_writer)(void *context, keyloom_slice bytes);
typedef struct {
    bool found;
    keyloom_slice key;
    keyloom_value value;
} keyloom_entry;
typedef uint32_t keyloom_option;
#define KEYLOOM_OPTION_MEMORY 1
#define KEYLOOM_OPTION_THREADS 2
#define KEYLOOM_OPTION_SORTED 3
#define KEYLOOM_OPTION_RISING_VALUES 4
#define KEYLOOM_OPTION_MAXIMA 5
#define KEYLOOM_OPTION_COMPATIBLE 6
#define KEYLOOM_OPTION_SYNC 7
#define KEYLOOM_OPTION_CREATE 8
#define KEYLOOM_KIND_NONE 0
#define KEYLOOM_KIND_U64 1
#define KEYLOOM_KIND_BYTES 2
#ifdef __cplusplus
extern "C" {
#endif
keyloom_error *keyloom_batch_new(keyloom_batch **out);
keyloom_error *keyloom_batch_put(keyloom_batch *batch, keyloom_slice key, keyloom_value value);
keyloom_error *keyloom_batch_delete(keyloom_batch *batch, keyloom_slice key);
keyloom_error *keyloom_batch_delete_range(keyloom_batch *batch, keyloom_range range);
keyloom_error *keyloom_batch_clear(keyloom_batch *batch);
void keyloom_batch_free(keyloom_batch *batch);
keyloom_error *keyloom_builder_new(keyloom_kind kind, const keyloom_options *options,
                                   keyloom_builder **out);
keyloom_error *keyloom_builder_insert(keyloom_builder *builder, keyloom_slice key,
                                      keyloom_value value);
keyloom_error *keyloom_builder_len(const keyloom_builder *builder, uint64_t *out);
keyloom_error *keyloom_builder_estimated_size(const keyloom_builder *builder, uint64_t *out);
keyloom_error *keyloom_builder_finish(keyloom_builder *builder, keyloom_segment **out);
keyloom_error *keyloom_builder_save(keyloom_builder *builder, keyloom_path path);
keyloom_error *keyloom_builder_write(keyloom_builder *builder, keyloom_writer writer,
                                     void *context);
void keyloom_builder_free(keyloom_builder *builder);
keyloom_error *keyloom_cursor_next(keyloom_cursor *cursor, keyloom_entry *out);
keyloom_error *keyloom_cursor_prev(keyloom_cursor *cursor, keyloom_entry *out);
keyloom_error *keyloom_cursor_seek(keyloom_cursor *cursor, keyloom_slice key);
keyloom_error *keyloom_cursor_seek_after(keyloom_cursor *cursor, keyloom_slice key);
keyloom_error *keyloom_cursor_set_prefix(keyloom_cursor *cursor, keyloom_slice prefix);
keyloom_error *keyloom_cursor_set_range(keyloom_cursor *cursor, keyloom_range range);
keyloom_error *keyloom_cursor_seek_start(keyloom_cursor *cursor);
keyloom_error *keyloom_cursor_seek_end(keyloom_cursor *cursor);
void keyloom_cursor_free(keyloom_cursor *cursor);
keyloom_code keyloom_error_code(const keyloom_error *error);
const char *keyloom_error_message(const keyloom_error *error);
int32_t keyloom_error_errno(const keyloom_error *error);
void keyloom_error_free(keyloom_error *error);
keyloom_error *keyloom_filter_builder_new(uint32_t hash_bits, uint32_t key_bits,
                                          const keyloom_options *options,
                                          keyloom_filter_builder **out);
keyloom_error *keyloom_filter_builder_insert(keyloom_filter_builder *builder, keyloom_slice key);
keyloom_error *keyloom_filter_builder_finish(keyloom_filter_builder *builder, keyloom_filter **out);
void keyloom_filter_builder_free(keyloom_filter_builder *builder);
keyloom_error *keyloom_filter_open(keyloom_path path, const keyloom_options *options,
                                   keyloom_filter **out);
keyloom_error *keyloom_filter_open_at(keyloom_path path, uint64_t offset, keyloom_filter **out);
keyloom_error *keyloom_filter_from_bytes(keyloom_slice bytes, keyloom_filter **out);
keyloom_error *keyloom_filter_may_contain(const keyloom_filter *filter, keyloom_slice key,
                                          bool *out);
keyloom_error *keyloom_filter_may_contain_prefix(const keyloom_filter *filter, keyloom_slice prefix,
                                                 bool *out);
keyloom_error *keyloom_filter_may_contain_range(const keyloom_filter *filter, keyloom_range range,
                                                bool *out);
keyloom_error *keyloom_filter_save(const keyloom_filter *filter, keyloom_path path);
keyloom_error *keyloom_filter_write(const keyloom_filter *filter, keyloom_writer writer,
                                    void *context);
keyloom_error *keyloom_filter_verify(const keyloom_filter *filter);
void keyloom_filter_free(keyloom_filter *filter);
keyloom_error *keyloom_options_new(keyloom_options **out);
keyloom_error *keyloom_options_set(keyloom_options *options, keyloom_option option, uint64_t value);
keyloom_error *keyloom_options_set_temp_dir(keyloom_options *options, keyloom_path path);
keyloom_error *keyloom_options_set_cache(keyloom_options *options, const keyloom_cache *cache);
void keyloom_options_free(keyloom_options *options);
keyloom_error *keyloom_cache_new(size_t bytes, keyloom_cache **out);
void keyloom_cache_free(keyloom_cache *cache);
keyloom_error *keyloom_segment_open(keyloom_path path, const keyloom_options *options,
                                    keyloom_segment **out);
keyloom_error *keyloom_segment_open_at(keyloom_path path, uint64_t offset,
                                       const keyloom_options *options, keyloom_segment **out);
keyloom_error *keyloom_segment_from_bytes(keyloom_slice bytes, keyloom_segment **out);
keyloom_error *keyloom_segment_borrow_bytes(keyloom_slice bytes, keyloom_segment **out);
keyloom_error *keyloom_segment_len(const keyloom_segment *segment, uint64_t *out);
keyloom_error *keyloom_segment_get(const keyloom_segment *segment, keyloom_slice key,
                                   keyloom_buffer *buffer, keyloom_entry *out);
keyloom_error *keyloom_segment_kind(const keyloom_segment *segment, keyloom_kind *out);
keyloom_error *keyloom_segment_count(const keyloom_segment *segment, keyloom_range range,
                                     uint64_t *out);
keyloom_error *keyloom_segment_cursor(const keyloom_segment *segment, keyloom_cursor **out);
keyloom_error *keyloom_segment_rank(const keyloom_segment *segment, keyloom_slice key,
                                    uint64_t *out);
keyloom_error *keyloom_segment_nth(const keyloom_segment *segment, uint64_t rank,
                                   keyloom_buffer *buffer, keyloom_entry *out);
keyloom_error *keyloom_segment_save(const keyloom_segment *segment, keyloom_path path);
keyloom_error *keyloom_segment_write(const keyloom_segment *segment, keyloom_writer writer,
                                     void *context);
keyloom_error *keyloom_segment_verify(const keyloom_segment *segment);
void keyloom_segment_free(keyloom_segment *segment);
keyloom_error *keyloom_snapshot_open(keyloom_path path, const keyloom_options *options,
                                     keyloom_snapshot **out);
keyloom_error *keyloom_snapshot_get(const keyloom_snapshot *snapshot, keyloom_slice key,
                                    keyloom_buffer *buffer, keyloom_entry *out);
keyloom_error *keyloom_snapshot_kind(const keyloom_snapshot *snapshot, keyloom_kind *out);
keyloom_error *keyloom_snapshot_count(const keyloom_snapshot *snapshot, keyloom_range range,
                                      uint64_t *out);
keyloom_error *keyloom_snapshot_cursor(const keyloom_snapshot *snapshot, keyloom_cursor **out);
void keyloom_snapshot_free(keyloom_snapshot *snapshot);
keyloom_error *keyloom_store_open(keyloom_path path, keyloom_kind kind,
                                  const keyloom_options *options, keyloom_store **out);
keyloom_error *keyloom_store_put(const keyloom_store *store, keyloom_slice key,
                                 keyloom_value value);
keyloom_error *keyloom_store_delete(const keyloom_store *store, keyloom_slice key);
keyloom_error *keyloom_store_delete_range(const keyloom_store *store, keyloom_range range);
keyloom_error *keyloom_store_write(const keyloom_store *store, const keyloom_batch *batch);
keyloom_error *keyloom_store_ingest(const keyloom_store *store, const keyloom_segment *segment);
keyloom_error *keyloom_store_get(const keyloom_store *store, keyloom_slice key,
                                 keyloom_buffer *buffer, keyloom_entry *out);
keyloom_error *keyloom_store_kind(const keyloom_store *store, keyloom_kind *out);
keyloom_error *keyloom_store_count(const keyloom_store *store, keyloom_range range, uint64_t *out);
keyloom_error *keyloom_store_cursor(const keyloom_store *store, keyloom_cursor **out);
keyloom_error *keyloom_store_snapshot(const keyloom_store *store, keyloom_snapshot **out);
keyloom_error *keyloom_store_sync(const keyloom_store *store);
keyloom_error *keyloom_store_flush(const keyloom_store *store);
keyloom_error *keyloom_store_compact(const keyloom_store *store);
keyloom_error *keyloom_store_resume(const keyloom_store *store);
keyloom_error *keyloom_store_verify(const keyloom_store *store);
keyloom_error *keyloom_store_checkpoint(const keyloom_store *store, keyloom_path path);
keyloom_error *keyloom_store_close(const keyloom_store *store);
void keyloom_store_free(keyloom_store *store);
keyloom_error *keyloom_buffer_new(keyloom_buffer **out);
void keyloom_buffer_free(keyloom_buffer *buffer);
#ifdef __cplusplus
}
#endif
#endif /* KEYLOOM_H */
