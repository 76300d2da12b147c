// What the tests share. They run in an empty directory of their own.

#ifndef SUPPORT_H
#define SUPPORT_H

#include <keyloom.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void require(bool holds, const char *what, const char *file, int line);
void expect(keyloom_error *error, keyloom_code code, const char *words, const char *file, int line);

#define CHECK(condition) require(condition, #condition, __FILE__, __LINE__)
#define OK(call) expect(call, KEYLOOM_OK, "", __FILE__, __LINE__)
// The message has to contain `words`.
#define FAILS(call, code, words) expect(call, code, words, __FILE__, __LINE__)

keyloom_slice text(const char *string);
bool is(keyloom_slice slice, const char *string);
keyloom_value number(uint64_t value);
keyloom_value bytes(const char *string);
keyloom_range between(const char *from, const char *to);

// Key number `row`, which lasts until the thread's next call. The keys rise with their numbers.
keyloom_slice row_key(int row);

// Bytes that grow, as the context of `append`.
typedef struct {
    char *data;
    size_t len;
} Collected;

int32_t append(void *collected, keyloom_slice more);
void write_file(const char *path, size_t offset, Collected content);

void test_segments(void);
void test_filters(void);
void test_stores(void);
void test_null_pointers(void);

#endif
