// Every pointer that is not optional, as NULL.

#include "support.h"

#define REFUSES(call) FAILS(call, KEYLOOM_INVALID_ARGUMENT, "null pointer")

static const keyloom_slice LOST = {NULL, 3};
static const keyloom_range ALL = {.is_open = true};
static const keyloom_value NOTHING = {0};

static void handles(void) {
    keyloom_slice key = text("key");
    keyloom_entry entry;
    keyloom_cursor *cursor;
    keyloom_segment *segment;
    keyloom_snapshot *snapshot;
    keyloom_filter *filter;
    keyloom_kind kind;
    uint64_t count;
    bool may;
    REFUSES(keyloom_options_set(NULL, KEYLOOM_OPTION_SYNC, 0));
    REFUSES(keyloom_options_set_temp_dir(NULL, "."));
    REFUSES(keyloom_options_set_cache(NULL, NULL));
    REFUSES(keyloom_builder_insert(NULL, key, NOTHING));
    REFUSES(keyloom_builder_len(NULL, &count));
    REFUSES(keyloom_builder_estimated_size(NULL, &count));
    REFUSES(keyloom_builder_finish(NULL, &segment));
    REFUSES(keyloom_builder_save(NULL, "out"));
    REFUSES(keyloom_builder_write(NULL, append, NULL));
    REFUSES(keyloom_segment_len(NULL, &count));
    REFUSES(keyloom_segment_rank(NULL, key, &count));
    REFUSES(keyloom_segment_nth(NULL, 0, NULL, &entry));
    REFUSES(keyloom_segment_save(NULL, "out"));
    REFUSES(keyloom_segment_write(NULL, append, NULL));
    REFUSES(keyloom_segment_verify(NULL));
#define QUERIES(type)                                       \
    REFUSES(keyloom_##type##_get(NULL, key, NULL, &entry)); \
    REFUSES(keyloom_##type##_kind(NULL, &kind));            \
    REFUSES(keyloom_##type##_count(NULL, ALL, &count));     \
    REFUSES(keyloom_##type##_cursor(NULL, &cursor))
    QUERIES(segment);
    QUERIES(store);
    QUERIES(snapshot);
    REFUSES(keyloom_cursor_next(NULL, &entry));
    REFUSES(keyloom_cursor_prev(NULL, &entry));
    REFUSES(keyloom_cursor_seek(NULL, key));
    REFUSES(keyloom_cursor_seek_after(NULL, key));
    REFUSES(keyloom_cursor_seek_start(NULL));
    REFUSES(keyloom_cursor_seek_end(NULL));
    REFUSES(keyloom_cursor_set_prefix(NULL, key));
    REFUSES(keyloom_cursor_set_range(NULL, ALL));
    REFUSES(keyloom_filter_builder_insert(NULL, key));
    REFUSES(keyloom_filter_builder_finish(NULL, &filter));
    REFUSES(keyloom_filter_may_contain(NULL, key, &may));
    REFUSES(keyloom_filter_may_contain_prefix(NULL, key, &may));
    REFUSES(keyloom_filter_may_contain_range(NULL, ALL, &may));
    REFUSES(keyloom_filter_save(NULL, "out"));
    REFUSES(keyloom_filter_write(NULL, append, NULL));
    REFUSES(keyloom_filter_verify(NULL));
    REFUSES(keyloom_batch_put(NULL, key, NOTHING));
    REFUSES(keyloom_batch_delete(NULL, key));
    REFUSES(keyloom_batch_delete_range(NULL, ALL));
    REFUSES(keyloom_batch_clear(NULL));
    REFUSES(keyloom_store_put(NULL, key, NOTHING));
    REFUSES(keyloom_store_delete(NULL, key));
    REFUSES(keyloom_store_delete_range(NULL, ALL));
    REFUSES(keyloom_store_write(NULL, NULL));
    REFUSES(keyloom_store_ingest(NULL, NULL));
    REFUSES(keyloom_store_snapshot(NULL, &snapshot));
    REFUSES(keyloom_store_sync(NULL));
    REFUSES(keyloom_store_flush(NULL));
    REFUSES(keyloom_store_compact(NULL));
    REFUSES(keyloom_store_resume(NULL));
    REFUSES(keyloom_store_verify(NULL));
    REFUSES(keyloom_store_checkpoint(NULL, "out"));
    REFUSES(keyloom_store_close(NULL));
}

static void paths_and_outputs(void) {
    keyloom_segment *segment;
    keyloom_filter *filter;
    keyloom_store *store;
    keyloom_snapshot *snapshot;
    REFUSES(keyloom_segment_open(NULL, NULL, &segment));
    REFUSES(keyloom_segment_open_at(NULL, 0, NULL, &segment));
    REFUSES(keyloom_segment_from_bytes(LOST, &segment));
    REFUSES(keyloom_segment_borrow_bytes(LOST, &segment));
    REFUSES(keyloom_filter_open(NULL, NULL, &filter));
    REFUSES(keyloom_filter_open_at(NULL, 0, &filter));
    REFUSES(keyloom_filter_from_bytes(LOST, &filter));
    REFUSES(keyloom_store_open(NULL, KEYLOOM_KIND_NONE, NULL, &store));
    REFUSES(keyloom_snapshot_open(NULL, NULL, &snapshot));
    REFUSES(keyloom_options_new(NULL));
    REFUSES(keyloom_cache_new(0, NULL));
    REFUSES(keyloom_buffer_new(NULL));
    REFUSES(keyloom_batch_new(NULL));
    REFUSES(keyloom_builder_new(KEYLOOM_KIND_NONE, NULL, NULL));
    REFUSES(keyloom_filter_builder_new(8, 0, NULL, NULL));
    REFUSES(keyloom_store_open("never made", KEYLOOM_KIND_NONE, NULL, NULL));
    FAILS(keyloom_snapshot_open("never made", NULL, &snapshot), KEYLOOM_WRONG_FORMAT, "never made");
}

static void a_refused_call_changes_nothing(void) {
    keyloom_builder *builder;
    keyloom_segment *segment;
    keyloom_cursor *cursor;
    keyloom_entry entry;
    OK(keyloom_builder_new(KEYLOOM_KIND_BYTES, NULL, &builder));
    OK(keyloom_builder_insert(builder, text("key"), bytes("value")));
    REFUSES(keyloom_builder_insert(builder, LOST, bytes("value")));
    REFUSES(keyloom_builder_insert(builder, text("key"),
                                   (keyloom_value){.kind = KEYLOOM_KIND_BYTES, .bytes = LOST}));
    FAILS(keyloom_builder_insert(builder, (keyloom_slice){"", SIZE_MAX}, bytes("")),
          KEYLOOM_INVALID_ARGUMENT, "length");
    REFUSES(keyloom_builder_finish(builder, NULL));
    REFUSES(keyloom_builder_save(builder, NULL));
    REFUSES(keyloom_builder_write(builder, NULL, NULL));
    OK(keyloom_builder_finish(builder, &segment));
    OK(keyloom_segment_cursor(segment, &cursor));
    REFUSES(keyloom_cursor_next(cursor, NULL));
    REFUSES(keyloom_cursor_set_range(cursor, (keyloom_range){.to = LOST}));
    OK(keyloom_cursor_next(cursor, &entry));
    CHECK(is(entry.value.bytes, "value"));
    keyloom_cursor_free(cursor);
    keyloom_segment_free(segment);
    keyloom_builder_free(builder);
}

void test_null_pointers(void) {
    handles();
    paths_and_outputs();
    a_refused_call_changes_nothing();
    keyloom_segment_free(NULL);
    keyloom_store_free(NULL);
    keyloom_cursor_free(NULL);
    keyloom_error_free(NULL);
    CHECK(keyloom_error_errno(NULL) == 0 && *keyloom_error_message(NULL) == 0);
}
