#include "support.h"

static const keyloom_range ALL = {.is_open = true};

static void write_some(keyloom_store *store) {
    keyloom_batch *batch;
    OK(keyloom_batch_new(&batch));
    OK(keyloom_batch_put(batch, text("dropped"), bytes("")));
    OK(keyloom_batch_clear(batch));
    for (int row = 0; row < 100; row++) OK(keyloom_batch_put(batch, row_key(row), bytes("first")));
    OK(keyloom_batch_delete(batch, row_key(0)));
    OK(keyloom_batch_delete_range(batch, between("rows/00000100", "s")));
    OK(keyloom_store_write(store, batch));
    keyloom_batch_free(batch);
}

static void ingest_one(keyloom_store *store) {
    keyloom_builder *builder;
    keyloom_segment *segment;
    OK(keyloom_builder_new(KEYLOOM_KIND_BYTES, NULL, &builder));
    OK(keyloom_builder_insert(builder, text("taken in"), bytes("yes")));
    OK(keyloom_builder_finish(builder, &segment));
    OK(keyloom_store_ingest(store, segment));
    keyloom_segment_free(segment);
    keyloom_builder_free(builder);
}

void test_stores(void) {
    keyloom_options *options;
    keyloom_store *store, *second;
    keyloom_snapshot *before, *copy;
    keyloom_cursor *then, *now;
    keyloom_buffer *buffer;
    keyloom_entry entry;
    keyloom_kind kinds[2];
    uint64_t counts[3];
    OK(keyloom_options_new(&options));
    OK(keyloom_options_set(options, KEYLOOM_OPTION_SYNC, 0));
    OK(keyloom_store_open("index", KEYLOOM_KIND_BYTES, options, &store));
    FAILS(keyloom_store_open("index", KEYLOOM_KIND_BYTES, NULL, &second), KEYLOOM_LOCKED, "index");
    OK(keyloom_options_set(options, KEYLOOM_OPTION_CREATE, 0));
    FAILS(keyloom_store_open("absent", KEYLOOM_KIND_NONE, options, &second), KEYLOOM_WRONG_FORMAT,
          "absent");
    keyloom_options_free(options);

    write_some(store);
    OK(keyloom_store_snapshot(store, &before));
    OK(keyloom_store_put(store, row_key(1), bytes("second")));
    FAILS(keyloom_store_put(store, row_key(1), number(2)), KEYLOOM_WRONG_VALUE_KIND, "bytes");
    OK(keyloom_store_delete(store, row_key(2)));
    OK(keyloom_store_delete_range(store, between("rows/00000020", "rows/00000040")));
    ingest_one(store);
    OK(keyloom_store_sync(store));
    OK(keyloom_store_flush(store));
    OK(keyloom_store_compact(store));
    OK(keyloom_store_resume(store));
    OK(keyloom_store_verify(store));
    OK(keyloom_store_checkpoint(store, "copy"));
    OK(keyloom_snapshot_open("copy", NULL, &copy));

    OK(keyloom_snapshot_count(before, ALL, &counts[0]));
    OK(keyloom_store_count(store, ALL, &counts[1]));
    OK(keyloom_snapshot_count(copy, ALL, &counts[2]));
    CHECK(counts[0] == 49 && counts[1] == 39 && counts[2] == 39);
    OK(keyloom_store_kind(store, &kinds[0]));
    OK(keyloom_snapshot_kind(copy, &kinds[1]));
    CHECK(kinds[0] == KEYLOOM_KIND_BYTES && kinds[1] == KEYLOOM_KIND_BYTES);
    OK(keyloom_buffer_new(&buffer));
    OK(keyloom_snapshot_get(before, row_key(1), buffer, &entry));
    CHECK(is(entry.value.bytes, "first"));

    OK(keyloom_snapshot_cursor(before, &then));
    OK(keyloom_store_cursor(store, &now));
    OK(keyloom_store_close(store));
    FAILS(keyloom_store_delete(store, text("late")), KEYLOOM_CLOSED, "closed");
    keyloom_store_free(store);
    keyloom_snapshot_free(before);
    keyloom_snapshot_free(copy);
    OK(keyloom_cursor_next(then, &entry));
    CHECK(is(entry.value.bytes, "first"));
    OK(keyloom_cursor_next(now, &entry));
    CHECK(is(entry.value.bytes, "second"));
    keyloom_cursor_free(then);
    keyloom_cursor_free(now);

    FAILS(keyloom_store_open("index", KEYLOOM_KIND_U64, NULL, &store), KEYLOOM_WRONG_VALUE_KIND,
          "index");
    OK(keyloom_store_open("index", KEYLOOM_KIND_BYTES, NULL, &store));
    OK(keyloom_store_get(store, text("taken in"), buffer, &entry));
    CHECK(is(entry.value.bytes, "yes"));
    keyloom_store_free(store);
    keyloom_buffer_free(buffer);
}
