// Builds a segment, saves it, and lists the keys with a prefix.

#include <inttypes.h>
#include <keyloom.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void check(keyloom_error *error) {
    if (error) {
        fprintf(stderr, "%s\n", keyloom_error_message(error));
        keyloom_error_free(error);
        exit(1);
    }
}

static keyloom_slice text(const char *string) { return (keyloom_slice){string, strlen(string)}; }

static keyloom_value number(uint64_t value) {
    return (keyloom_value){.kind = KEYLOOM_KIND_U64, .number = value};
}

int main(void) {
    keyloom_builder *builder;
    check(keyloom_builder_new(KEYLOOM_KIND_U64, NULL, &builder));
    check(keyloom_builder_insert(builder, text("pear"), number(3)));
    check(keyloom_builder_insert(builder, text("fig"), number(7)));
    check(keyloom_builder_insert(builder, text("peach"), number(5)));
    check(keyloom_builder_save(builder, "prices.kl"));
    keyloom_builder_free(builder);

    keyloom_segment *prices;
    keyloom_cursor *cursor;
    check(keyloom_segment_open("prices.kl", NULL, &prices));
    check(keyloom_segment_cursor(prices, &cursor));
    check(keyloom_cursor_set_prefix(cursor, text("pe")));
    for (keyloom_entry entry; check(keyloom_cursor_next(cursor, &entry)), entry.found;) {
        printf("%.*s %" PRIu64 "\n", (int)entry.key.len, (const char *)entry.key.data,
               entry.value.number);
    }
    keyloom_cursor_free(cursor);
    keyloom_segment_free(prices);
    return 0;
}
