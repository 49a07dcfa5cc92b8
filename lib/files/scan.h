/* Private to lib/files: the scan that stands before json-c. It refuses what json-c would let through or
 * change in silence, and hands on plain JSON. */
#pragma once

#include <json.h>
#include <string.h>

#include "base/report.h"

struct scanned_key {
    const char *text; /* inside the clean text, where equal keys are spelt alike; not terminated */
    size_t length;
    size_t object; /* the same for all keys of one object */
    size_t parent; /* the index of the key that it lies under, or SIZE_MAX */
    size_t line;
    bool refused; /* the scan has reported its value, which the clean text holds as a string */
};

struct scan {
    char *clean; /* terminated */
    size_t length;
    struct scanned_key *keys;
    size_t key_count;
    bool whole; /* any errors were such that the scan could go on, so .clean can be parsed */
};

/* `lenient` takes what people write in files. Call scan_done() whatever the result. */
int scan_json(const char *text, size_t length, bool lenient, struct scan *ret_scan, struct report *report);
void scan_done(struct scan *scan);

/* A JSON file that remembers where its keys stand. */
struct document {
    struct json_object *json;
    struct scan scan;
    size_t first_finding;
    const char *outer_file;
};

/* With .scan.whole there is a tree even on failure, in which to look for further errors. Findings name the
 * file until document_close(), which is due whatever the result, and which adds "(line N)" to each whose key
 * stands in the file. */
int document_open(const char *path, struct document *ret_document, struct report *report);
void document_close(struct document *document, struct report *report);

/* The line on which a dotted key stands, or 0. */
size_t document_line(const struct document *document, const char *name);

/* Writes up to four bytes and returns how many. */
size_t utf8_encode(uint32_t codepoint, char *ret_bytes);

static inline bool is_surrogate(uint32_t unit)
{
    return unit >= 0xd800 && unit < 0xe000;
}

static inline bool join_surrogates(uint32_t high, uint32_t low, uint32_t *ret_codepoint)
{
    if (high >> 10 != 0xd800 >> 10 || low >> 10 != 0xdc00 >> 10)
        return false;
    *ret_codepoint = 0x10000 + ((high & 0x3ff) << 10 | (low & 0x3ff));
    return true;
}

static inline bool is_standard_input(const char *path)
{
    return strcmp(path, "-") == 0 || strcmp(path, "/dev/stdin") == 0;
}

/* Names the file in the findings that follow, and returns the name to put back afterwards. */
static inline const char *report_name_file(struct report *report, const char *path)
{
    const char *outer = report ? report->file : NULL;

    if (report)
        report->file = path && strcmp(path, "-") == 0 ? "standard input" : path;
    return outer;
}
