#include "files/json.h"

#include <limits.h>
#include <math.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "files/scanner.h"

enum {
    /* A tokener's buffer never shrinks, so one that has read more is not kept. */
    SPARE_MAX_BYTES = 16 * 1024
};

/* Whichever thread finds it here uses it; another makes its own meanwhile. */
static _Atomic(struct json_tokener *) spare_tokener;

static int build_tree(const struct scan *scan, struct json_object **ret_json, struct report *report)
{
    struct json_tokener *tokener = atomic_exchange(&spare_tokener, NULL);

    /* json-c counts a plain value as a level. Its strict mode stays off: the scan has done that work, and in
     * json-c 0.18 that mode refuses all text that is not ASCII. */
    if (!tokener)
        tokener = json_tokener_new_ex(JSON_MAX_DEPTH + 1);
    if (!tokener)
        return report_error(report, ERROR_INVALID, NULL, "out of memory");

    struct json_object *json = json_tokener_parse_ex(tokener, scan->clean, (int)scan->length + 1);
    const enum json_tokener_error status = json_tokener_get_error(tokener);

    json_tokener_reset(tokener);
    if (scan->length <= SPARE_MAX_BYTES)
        tokener = atomic_exchange(&spare_tokener, tokener);
    if (tokener)
        json_tokener_free(tokener);
    if (status != json_tokener_success)
        return report_error(report, ERROR_INVALID, NULL, "%s", json_tokener_error_desc(status));
    *ret_json = json;
    return 0;
}

int json_parse_strict(const char *text, size_t length, struct json_object **ret_json, struct error *error)
{
    struct report report = {0};
    struct scan scan;

    if (length >= INT_MAX / SCAN_GROWTH)
        return error_set(error, ERROR_INVALID, "the text is too long");

    int r = scan_json(text, length, false, &scan, &report);
    if (r == 0)
        r = build_tree(&scan, ret_json, &report);
    if (r < 0)
        report_summary(&report, error);
    scan_done(&scan);
    report_done(&report);
    return r;
}

int document_open(const char *path, struct document *ret_document, struct report *report)
{
    char *text = NULL;
    size_t length = 0;

    *ret_document = (struct document){
        .first_finding = report ? report->count : 0,
        .outer_file = report_name_file(report, path),
    };
    int r = text_read_file(path, &text, &length, report);
    if (r < 0)
        return r;

    r = scan_json(text, length, true, &ret_document->scan, report);
    if (ret_document->scan.whole) {
        const int built = build_tree(&ret_document->scan, &ret_document->json, report);

        ret_document->scan.whole = built == 0;
        r = r < 0 ? r : built;
    }
    free(text);
    return r;
}

/* Whether the key and those above it spell a dotted name. Findings name a setting without "settings". */
static bool is_named(const struct scan *scan, const struct scanned_key *key, const char *name, size_t length)
{
    while (key->length <= length && strncasecmp(name + length - key->length, key->text, key->length) == 0) {
        const struct scanned_key *parent = key->parent == SIZE_MAX ? NULL : &scan->keys[key->parent];

        length -= key->length;
        if (length == 0)
            return !parent || (parent->parent == SIZE_MAX && strncasecmp(parent->text, "settings\"", 9) == 0);
        if (!parent || name[--length] != '.')
            break;
        key = parent;
    }
    return false;
}

/* From the end, so that a duplicate is shown where it is repeated. */
static const struct scanned_key *find_key(const struct scan *scan, const char *name)
{
    const size_t length = name ? strlen(name) : 0;

    for (size_t i = scan->key_count; length > 0 && i-- > 0;)
        if (is_named(scan, &scan->keys[i], name, length))
            return &scan->keys[i];
    return NULL;
}

size_t document_line(const struct document *document, const char *name)
{
    const struct scanned_key *key = find_key(&document->scan, name);

    return key ? key->line : 0;
}

static void locate_findings(const struct document *document, struct report *report)
{
    size_t kept = document->first_finding;

    for (size_t i = kept; i < report->count; i++) {
        struct finding finding = report->findings[i];
        const struct scanned_key *key = find_key(&document->scan, finding.key);

        /* A value that the scan has refused needs no second verdict. */
        if (key && key->refused && finding.kind != ERROR_NONE && strstr(finding.text, "; allowed: ")) {
            free(finding.key);
            free(finding.text);
            report->errors--;
            continue;
        }
        if (key) {
            finding.text = xasprintf("%s (line %zu)", finding.text, key->line);
            free(report->findings[i].text);
        }
        report->findings[kept++] = finding;
    }
    report->count = kept;
}

void document_close(struct document *document, struct report *report)
{
    if (report)
        locate_findings(document, report);
    report_name_file(report, document->outer_file);
    json_object_put(document->json);
    scan_done(&document->scan);
}

int json_read_file(const char *path, struct json_object **ret_json, struct report *report)
{
    struct document document;
    const int r = document_open(path, &document, report);

    if (r == 0)
        *ret_json = json_object_get(document.json);
    document_close(&document, report);
    return r;
}

struct json_object *json_number(double number)
{
    char text[32];

    if (!isfinite(number))
        return NULL;
    if (fabs(number) < 1e15 && number == (double)(int64_t)number)
        return json_object_new_int64((int64_t)number);
    snprintf(text, sizeof(text), "%.13g", number);
    return json_object_new_double_s(number, text);
}

struct json_object *json_text(const char *text)
{
    if (!text)
        return NULL;

    char *valid = xrealloc(NULL, strlen(text) + 1, 3);
    size_t used = 0;
    for (size_t left = strlen(text); left > 0;) {
        uint32_t codepoint = 0xfffd;
        const size_t length = utf8_decode(text, left, &codepoint);

        used += utf8_encode(codepoint, valid + used);
        text += length > 0 ? length : 1;
        left -= length > 0 ? length : 1;
    }

    struct json_object *json = json_object_new_string_len(valid, (int)used);
    free(valid);
    return json;
}

const char *json_line(struct json_object *json)
{
    return json_object_to_json_string_ext(json, JSON_C_TO_STRING_PLAIN | JSON_C_TO_STRING_NOSLASHESCAPE);
}
