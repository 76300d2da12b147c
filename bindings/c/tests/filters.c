#include "support.h"

static void check_filter(keyloom_filter *filter) {
    bool may;
    for (int row = 0; row < 5000; row++) {
        OK(keyloom_filter_may_contain(filter, row_key(row), &may));
        CHECK(may);
    }
    OK(keyloom_filter_may_contain(filter, text("rows/00000001"), &may));
    CHECK(!may);
    OK(keyloom_filter_may_contain_prefix(filter, text("rows/0000001"), &may));
    CHECK(may);
    OK(keyloom_filter_may_contain_prefix(filter, text("rows/1"), &may));
    CHECK(!may);
    OK(keyloom_filter_may_contain_range(filter, between("a", "rows/"), &may));
    CHECK(!may);
    OK(keyloom_filter_may_contain_range(filter, (keyloom_range){.from = text("a"), .is_open = true},
                                        &may));
    CHECK(may);
    OK(keyloom_filter_verify(filter));
    keyloom_filter_free(filter);
}

void test_filters(void) {
    keyloom_filter_builder *builder;
    keyloom_filter *filter;
    FAILS(keyloom_filter_builder_new(33, 0, NULL, &builder), KEYLOOM_LIMIT_EXCEEDED, "32");
    OK(keyloom_filter_builder_new(8, 4, NULL, &builder));
    for (int row = 5000; row-- > 0;) OK(keyloom_filter_builder_insert(builder, row_key(row)));
    OK(keyloom_filter_builder_finish(builder, &filter));
    FAILS(keyloom_filter_builder_insert(builder, text("late")), KEYLOOM_CLOSED, "finished");
    keyloom_filter_builder_free(builder);

    Collected file = {0};
    OK(keyloom_filter_write(filter, append, &file));
    OK(keyloom_filter_save(filter, "rows.klf"));
    write_file("filtered table", 77, file);
    check_filter(filter);
    OK(keyloom_filter_from_bytes((keyloom_slice){file.data, file.len}, &filter));
    free(file.data);
    check_filter(filter);
    OK(keyloom_filter_open("rows.klf", NULL, &filter));
    check_filter(filter);
    OK(keyloom_filter_open_at("filtered table", 77, &filter));
    check_filter(filter);

    keyloom_segment *segment;
    FAILS(keyloom_segment_open("rows.klf", NULL, &segment), KEYLOOM_WRONG_FORMAT, "range filter");
}
