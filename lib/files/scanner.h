/* Private to the scan: its state, shared by the structure (scan.c) and the tokens (token.c). */
#pragma once

#include "files/json.h"
#include "files/scan.h"

enum {
    /* The most that one byte grows in the clean text: a tab in a string becomes \u0009. */
    SCAN_GROWTH = 6
};

struct scanner {
    const char *at, *end;
    char *out;
    size_t line;
    bool lenient;
    int result;
    struct report *report;
    struct scan *scan;
    size_t key_room;
    size_t values, containers; /* how many there have been so far */
    size_t depth;
    struct {
        char closer;
        size_t start; /* in the clean text */
        size_t line;
        size_t key;             /* the latest key at this depth or above, or SIZE_MAX */
    } open[JSON_MAX_DEPTH + 1]; /* [0] stands for the top, outside all brackets */
};

/* These record an error and return false. A function that returns false has ended the scan. */
bool scanner_fail(struct scanner *s, const char *format, ...) PRINTF_LIKE(2, 3);
bool scanner_expected(struct scanner *s, const char *what);

/* Each moves past one token and adds it to the clean text. */
bool scan_string(struct scanner *s, bool is_key);
bool scan_word(struct scanner *s); /* a number, true, false or null */
