#include "support.h"

void require(bool holds, const char *what, const char *file, int line) {
    if (!holds) {
        fprintf(stderr, "%s:%d: %s\n", file, line, what);
        exit(1);
    }
}

void expect(keyloom_error *error, keyloom_code code, const char *words, const char *file,
            int line) {
    const char *message = keyloom_error_message(error);
    require(keyloom_error_code(error) == code && strstr(message, words),
            error ? message : "no error", file, line);
    keyloom_error_free(error);
}

keyloom_slice text(const char *string) { return (keyloom_slice){string, strlen(string)}; }

bool is(keyloom_slice slice, const char *string) {
    return slice.len == strlen(string) && memcmp(slice.data, string, slice.len) == 0;
}

keyloom_value number(uint64_t value) {
    return (keyloom_value){.kind = KEYLOOM_KIND_U64, .number = value};
}

keyloom_value bytes(const char *string) {
    return (keyloom_value){.kind = KEYLOOM_KIND_BYTES, .bytes = text(string)};
}

keyloom_range between(const char *from, const char *to) {
    return (keyloom_range){.from = text(from), .to = text(to)};
}

keyloom_slice row_key(int row) {
    static _Thread_local char key[32];
    snprintf(key, sizeof key, "rows/%08d", 2 * row);
    return text(key);
}

int32_t append(void *context, keyloom_slice more) {
    Collected *collected = context;
    collected->data = realloc(collected->data, collected->len + more.len + 1);
    CHECK(collected->data);
    memcpy(collected->data + collected->len, more.data, more.len);
    collected->len += more.len;
    return 0;
}

void write_file(const char *path, size_t offset, Collected content) {
    FILE *file = fopen(path, "wb");
    CHECK(file && fseek(file, (long)offset, SEEK_SET) == 0);
    CHECK(fwrite(content.data, 1, content.len, file) == content.len);
    CHECK(fputs("a footer", file) >= 0 && fclose(file) == 0);
}

int main(void) {
    test_segments();
    test_filters();
    test_stores();
    test_null_pointers();
    puts("The C tests have passed.");
    return 0;
}
