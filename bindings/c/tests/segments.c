#include <errno.h>
#include <pthread.h>

#include "support.h"

enum { ROWS = 20000 };

static keyloom_builder *rows_builder(void) {
    keyloom_options *options;
    keyloom_builder *builder;
    OK(keyloom_options_new(&options));
    OK(keyloom_options_set(options, KEYLOOM_OPTION_SORTED, 1));
    OK(keyloom_options_set(options, KEYLOOM_OPTION_RISING_VALUES, 1));
    OK(keyloom_options_set(options, KEYLOOM_OPTION_MEMORY, 1000));
    OK(keyloom_options_set_temp_dir(options, "."));
    FAILS(keyloom_options_set(options, 99, 1), KEYLOOM_INVALID_ARGUMENT, "99");
    OK(keyloom_builder_new(KEYLOOM_KIND_U64, options, &builder));
    keyloom_options_free(options);
    for (int row = 0; row < ROWS; row++)
        OK(keyloom_builder_insert(builder, row_key(row), number(10 * row)));
    return builder;
}

static void *check_rows(void *segment) {
    keyloom_entry entry;
    keyloom_cursor *cursor;
    uint64_t count;
    OK(keyloom_segment_len(segment, &count));
    CHECK(count == ROWS);
    OK(keyloom_segment_cursor(segment, &cursor));
    for (int row = 0; row < ROWS; row++) {
        OK(keyloom_segment_get(segment, row_key(row), NULL, &entry));
        CHECK(entry.found && entry.value.kind == KEYLOOM_KIND_U64 &&
              entry.value.number == 10u * row);
        OK(keyloom_cursor_next(cursor, &entry));
        CHECK(is(entry.key, row_key(row).data) && entry.value.number == 10u * row);
    }
    OK(keyloom_cursor_next(cursor, &entry));
    CHECK(!entry.found && entry.key.len == 0);
    keyloom_cursor_free(cursor);
    OK(keyloom_segment_get(segment, text("rows/00000001"), NULL, &entry));
    CHECK(!entry.found);
    OK(keyloom_segment_rank(segment, text("rows/00000101"), &count));
    CHECK(count == 51);
    OK(keyloom_segment_count(segment, between("rows/00000010", "rows/00000020"), &count));
    CHECK(count == 5);
    OK(keyloom_segment_verify(segment));
    return NULL;
}

static void a_builder_refuses_an_entry_and_goes_on(void) {
    keyloom_builder *builder = rows_builder();
    keyloom_segment *segment;
    uint64_t len, estimate;
    FAILS(keyloom_builder_insert(builder, text("a"), number(1)), KEYLOOM_OUT_OF_ORDER, "\"a\"");
    FAILS(keyloom_builder_insert(builder, text("z"), bytes("1")), KEYLOOM_WRONG_VALUE_KIND, "u64");
    FAILS(keyloom_builder_insert(builder, text("z"), (keyloom_value){.kind = 7}),
          KEYLOOM_INVALID_ARGUMENT, "7");
    static char long_key[65536];
    FAILS(keyloom_builder_insert(builder, (keyloom_slice){long_key, sizeof long_key}, number(1)),
          KEYLOOM_LIMIT_EXCEEDED, "65535");
    OK(keyloom_builder_len(builder, &len));
    OK(keyloom_builder_estimated_size(builder, &estimate));
    OK(keyloom_builder_finish(builder, &segment));
    FAILS(keyloom_builder_save(builder, "again.kl"), KEYLOOM_CLOSED, "finished");
    keyloom_builder_free(builder);

    Collected file = {0};
    OK(keyloom_segment_write(segment, append, &file));
    CHECK(len == ROWS && estimate > file.len / 2 && estimate < file.len * 2);
    pthread_t other;
    CHECK(pthread_create(&other, NULL, check_rows, segment) == 0);
    check_rows(segment);
    CHECK(pthread_join(other, NULL) == 0);
    keyloom_segment_free(segment);
    free(file.data);
}

static void every_way_of_opening_gives_the_same_rows(void) {
    keyloom_builder *builder = rows_builder();
    Collected file = {0};
    OK(keyloom_builder_write(builder, append, &file));
    keyloom_builder_free(builder);
    write_file("table", 1234, file);

    keyloom_cache *cache;
    keyloom_options *cached;
    OK(keyloom_cache_new(1 << 16, &cache));
    OK(keyloom_options_new(&cached));
    OK(keyloom_options_set_cache(cached, cache));
    keyloom_cache_free(cache);
    keyloom_segment *segments[6];
    keyloom_slice content = {file.data, file.len};
    OK(keyloom_segment_from_bytes(content, &segments[0]));
    OK(keyloom_segment_borrow_bytes(content, &segments[1]));
    OK(keyloom_segment_open_at("table", 1234, NULL, &segments[2]));
    OK(keyloom_segment_open_at("table", 1234, cached, &segments[3]));
    OK(keyloom_segment_save(segments[3], "rows.kl"));
    OK(keyloom_segment_open("rows.kl", NULL, &segments[4]));
    OK(keyloom_segment_open("rows.kl", cached, &segments[5]));
    keyloom_options_free(cached);
    for (int at = 0; at < 6; at++) {
        check_rows(segments[at]);
        keyloom_segment_free(segments[at]);
    }

    keyloom_segment *damaged;
    file.data[file.len / 2] ^= 1;
    OK(keyloom_segment_borrow_bytes(content, &damaged));
    FAILS(keyloom_segment_verify(damaged), KEYLOOM_DAMAGED, "checksum");
    keyloom_segment_free(damaged);
    free(file.data);
}

static void a_cursor_outlives_its_segment_and_moves_both_ways(void) {
    keyloom_builder *builder;
    keyloom_segment *segment;
    keyloom_cursor *cursor;
    keyloom_buffer *buffer;
    keyloom_entry entry;
    keyloom_kind kind;
    uint64_t len;
    OK(keyloom_builder_new(KEYLOOM_KIND_BYTES, NULL, &builder));
    const char *keys[] = {"weft", "", "we", "warp", "we"}, *values[] = {"1", "2", "old", "", "5"};
    for (int at = 0; at < 5; at++)
        OK(keyloom_builder_insert(builder, text(keys[at]), bytes(values[at])));
    FAILS(keyloom_builder_len(builder, &len), KEYLOOM_INVALID_ARGUMENT, "SORTED");
    OK(keyloom_builder_finish(builder, &segment));
    keyloom_builder_free(builder);

    OK(keyloom_segment_kind(segment, &kind));
    OK(keyloom_buffer_new(&buffer));
    OK(keyloom_segment_get(segment, (keyloom_slice){NULL, 0}, buffer, &entry));
    CHECK(kind == KEYLOOM_KIND_BYTES && entry.found && is(entry.value.bytes, "2"));
    FAILS(keyloom_segment_get(segment, text("absent"), NULL, &entry), KEYLOOM_INVALID_ARGUMENT,
          "buffer");
    OK(keyloom_segment_nth(segment, UINT64_MAX, buffer, &entry));
    CHECK(!entry.found);
    OK(keyloom_segment_nth(segment, 2, buffer, &entry));
    OK(keyloom_segment_cursor(segment, &cursor));
    keyloom_segment_free(segment);
    CHECK(is(entry.key, "we") && is(entry.value.bytes, "5"));
    keyloom_buffer_free(buffer);

#define STEPS(move, expected)                  \
    OK(keyloom_cursor_##move(cursor, &entry)); \
    CHECK(entry.found &&is(entry.key, expected))
    OK(keyloom_cursor_seek(cursor, text("we")));
    OK(keyloom_cursor_prev(cursor, &entry));
    CHECK(is(entry.key, "warp") && entry.value.bytes.len == 0);
    STEPS(next, "warp");
    OK(keyloom_cursor_seek_after(cursor, text("we")));
    STEPS(next, "weft");
    OK(keyloom_cursor_set_prefix(cursor, text("we")));
    STEPS(next, "we");
    OK(keyloom_cursor_set_range(cursor, between("a", "weft")));
    OK(keyloom_cursor_seek_end(cursor));
    STEPS(prev, "we");
    OK(keyloom_cursor_seek_start(cursor));
    STEPS(next, "warp");
    keyloom_cursor_free(cursor);
}

static int32_t interrupted(void *context, keyloom_slice more) {
    (void)context, (void)more;
    return EINTR;
}

static void errors_name_their_cause(void) {
    keyloom_segment *segment = NULL;
    keyloom_error *error = keyloom_segment_open("absent.kl", NULL, &segment);
    CHECK(keyloom_error_errno(error) == ENOENT && segment == NULL);
    FAILS(error, KEYLOOM_IO, "absent.kl");
    FAILS(keyloom_segment_from_bytes(text("some text"), &segment), KEYLOOM_WRONG_FORMAT, "magic");
    keyloom_builder *builder = rows_builder();
    error = keyloom_builder_write(builder, interrupted, NULL);
    CHECK(keyloom_error_errno(error) == EINTR);
    FAILS(error, KEYLOOM_IO, "cannot write");
    keyloom_builder_free(builder);
}

void test_segments(void) {
    a_builder_refuses_an_entry_and_goes_on();
    every_way_of_opening_gives_the_same_rows();
    a_cursor_outlives_its_segment_and_moves_both_ways();
    errors_name_their_cause();
}
