#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "files/scanner.h"

bool scanner_fail(struct scanner *s, const char *format, ...)
{
    char raw[ERROR_MESSAGE_SIZE];
    char cause[ERROR_MESSAGE_SIZE];
    va_list args;

    va_start(args, format);
    vsnprintf(raw, sizeof(raw), format, args);
    va_end(args);
    copy_printable(cause, sizeof(cause), raw);
    if (s->lenient)
        s->result = report_error(s->report, ERROR_INVALID, NULL, "line %zu: %s", s->line, cause);
    else
        s->result = report_error(s->report, ERROR_INVALID, NULL, "%s", cause);
    return false;
}

bool scanner_expected(struct scanner *s, const char *what)
{
    uint32_t c = 0;
    const int length = (int)utf8_decode(s->at, (size_t)(s->end - s->at), &c);

    if (s->at == s->end && s->depth > 0 && s->lenient)
        return scanner_fail(s, "the file is cut off: the %c of line %zu is never closed",
                            s->scan->clean[s->open[s->depth].start], s->open[s->depth].line);
    if (s->at == s->end)
        return scanner_fail(s, "the text is cut off: expected %s", what);
    if (c == '\'' || (c >= 0x2018 && c <= 0x201e))
        return scanner_fail(s, "expected %s, found %.*s; JSON takes only straight double quotes (\")", what,
                            length, s->at);
    if (c < ' ')
        return scanner_fail(s, "expected %s, found the byte 0x%02x", what, (uint8_t)*s->at);
    return scanner_fail(s, "expected %s, found '%.*s'", what, length, s->at);
}

static bool is_at(const struct scanner *s, char c)
{
    return s->at < s->end && *s->at == c;
}

static bool starts_with(const struct scanner *s, const char *text)
{
    return (size_t)(s->end - s->at) >= strlen(text) && memcmp(s->at, text, strlen(text)) == 0;
}

static bool skip_block_comment(struct scanner *s)
{
    const char *close = memmem(s->at + 2, (size_t)(s->end - s->at) - 2, "*/", 2);

    if (!close)
        return scanner_fail(s, "the file is cut off: this comment is never closed");
    for (; s->at < close + 2; s->at++)
        s->line += *s->at == '\n';
    return true;
}

static bool skip_space(struct scanner *s)
{
    while (s->at < s->end) {
        if (*s->at == ' ' || *s->at == '\t' || *s->at == '\r' || *s->at == '\n') {
            s->line += *s->at++ == '\n';
            continue;
        }
        if (!s->lenient)
            break;
        if (starts_with(s, "\xc2\xa0")) {
            /* A no-break space, as text copied from a web page is indented with. */
            s->at += 2;
        } else if (starts_with(s, "//") || *s->at == '#') {
            while (s->at < s->end && *s->at != '\n')
                s->at++;
        } else if (starts_with(s, "/*")) {
            if (!skip_block_comment(s))
                return false;
        } else {
            break;
        }
    }
    return true;
}

/* Takes a key and its colon. */
static bool scan_key(struct scanner *s)
{
    struct scan *scan = s->scan;
    const char *text = s->out + 1;

    if (!is_at(s, '"'))
        return scanner_expected(s, "a key in double quotes");
    if (!scan_string(s, true))
        return false;
    if (scan->key_count == s->key_room) {
        s->key_room = s->key_room ? 2 * s->key_room : 16;
        scan->keys = xrealloc(scan->keys, s->key_room, sizeof(*scan->keys));
    }
    s->open[s->depth].key = scan->key_count;
    scan->keys[scan->key_count++] = (struct scanned_key){
        .text = text,
        .length = (size_t)(s->out - 1 - text),
        .object = s->open[s->depth].start,
        .parent = s->open[s->depth - 1].key,
        .line = s->line,
    };
    if (!skip_space(s))
        return false;
    if (!is_at(s, ':'))
        return scanner_expected(s, "':' after the key");
    *s->out++ = *s->at++;
    return skip_space(s);
}

/* Takes a plain value, or an opening bracket. */
static bool scan_value(struct scanner *s)
{
    if (s->lenient && ++s->values > FILE_MAX_VALUES)
        return scanner_fail(s, "the file has more than the limit of %d values", FILE_MAX_VALUES);
    if (is_at(s, '"'))
        return scan_string(s, false);
    if (!is_at(s, '{') && !is_at(s, '['))
        return scan_word(s);
    if (s->depth == JSON_MAX_DEPTH)
        return scanner_fail(s, "nested deeper than the limit of %d", JSON_MAX_DEPTH);
    if (s->lenient && ++s->containers > FILE_MAX_CONTAINERS)
        return scanner_fail(s, "the file has more than the limit of %d objects and lists",
                            FILE_MAX_CONTAINERS);

    s->depth++;
    s->open[s->depth].closer = *s->at == '{' ? '}' : ']';
    s->open[s->depth].start = (size_t)(s->out - s->scan->clean);
    s->open[s->depth].line = s->line;
    s->open[s->depth].key = s->open[s->depth - 1].key;
    *s->out++ = *s->at++;
    return true;
}

/* Takes a closing bracket, or the next member of the innermost object or array. */
static bool scan_member(struct scanner *s)
{
    const char closer = s->open[s->depth].closer;
    const bool is_first = s->out == s->scan->clean + s->open[s->depth].start + 1;

    if (!skip_space(s))
        return false;
    const bool has_comma = !is_first && is_at(s, ',');
    s->at += has_comma;
    if (!skip_space(s))
        return false;

    if (is_at(s, closer)) {
        if (has_comma && !s->lenient)
            return scanner_fail(s, "a comma before '%c'", closer);
        *s->out++ = *s->at++;
        s->depth--;
        return true;
    }
    if (!is_first && !has_comma) {
        if (!s->lenient || closer != '}' || !is_at(s, '"'))
            return scanner_expected(s, closer == '}' ? "',' or '}'" : "',' or ']'");
        scanner_fail(s, "a comma is missing before this key");
    }
    if (!is_first)
        *s->out++ = ',';
    return (closer != '}' || scan_key(s)) && scan_value(s);
}

static bool scan_text(struct scanner *s)
{
    if (!skip_space(s))
        return false;
    if (s->at == s->end)
        return scanner_fail(s, "the %s is empty", s->lenient ? "file" : "text");
    if (!scan_value(s))
        return false;
    while (s->depth > 0)
        if (!scan_member(s))
            return false;
    if (skip_space(s) && s->at < s->end)
        scanner_fail(s, "text after the end of the JSON value");
    return true;
}

static int compare_spelling(const struct scanned_key *a, const struct scanned_key *b)
{
    if (a->object != b->object)
        return a->object < b->object ? -1 : 1;
    if (a->length != b->length)
        return a->length < b->length ? -1 : 1;
    return memcmp(a->text, b->text, a->length);
}

static int compare_keys(const void *left, const void *right)
{
    const struct scanned_key *a = left;
    const struct scanned_key *b = right;
    const int order = compare_spelling(a, b);

    return order != 0 ? order : (a->line > b->line) - (a->line < b->line);
}

static void find_duplicates(struct scanner *s)
{
    const size_t count = s->scan->key_count;

    if (count < 2)
        return;
    struct scanned_key *keys = xrealloc(NULL, count, sizeof(*keys));
    memcpy(keys, s->scan->keys, count * sizeof(*keys));
    qsort(keys, count, sizeof(*keys), compare_keys);

    for (size_t i = 1; i < count && (s->lenient || s->result == 0); i++) {
        const int shown = keys[i].length < 100 ? (int)keys[i].length : 100;

        if (compare_spelling(&keys[i - 1], &keys[i]) != 0)
            continue;
        s->line = keys[i].line;
        if (s->lenient)
            scanner_fail(s, "duplicate key \"%.*s\", given before in line %zu", shown, keys[i].text,
                         keys[i - 1].line);
        else
            scanner_fail(s, "duplicate key \"%.*s\"", shown, keys[i].text);
    }
    free(keys);
}

int scan_json(const char *text, size_t length, bool lenient, struct scan *ret_scan, struct report *report)
{
    *ret_scan = (struct scan){.clean = xrealloc(NULL, length + 1, SCAN_GROWTH)};

    struct scanner s = {
        .at = text,
        .end = text + length,
        .out = ret_scan->clean,
        .line = 1,
        .lenient = lenient,
        .report = report,
        .scan = ret_scan,
        .open[0].key = SIZE_MAX,
    };

    ret_scan->whole = scan_text(&s);
    *s.out = '\0';
    ret_scan->length = (size_t)(s.out - ret_scan->clean);
    find_duplicates(&s);
    return s.result;
}

void scan_done(struct scan *scan)
{
    free(scan->clean);
    free(scan->keys);
    *scan = (struct scan){0};
}
