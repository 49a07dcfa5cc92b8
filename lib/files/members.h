/* Private to lib/files: an object's members against the names that may stand there. */
#pragma once

#include <json.h>

#include "base/report.h"

enum {
    KEY_SIZE = 256,
    SHOWN_SIZE = 80,
};

struct member {
    const char *name; /* dotted; set by the caller */
    bool given;
    bool is_group;            /* it was given as an object, whose keys went to the members under its name */
    struct json_object *json; /* NULL for null too */
};

/* Fills in the members from an object whose keys may be nested or dotted, in any letter case. Refuses unknown
 * keys and duplicates, calling a name a `noun`, and skips comments. Findings' keys start with `prefix`. */
int members_collect(struct json_object *object, struct member *members, size_t count, const char *prefix,
                    const char *noun, struct report *report);

/* Whether a dotted name lies under a group, in any letter case. */
bool is_in_group(const char *name, const char *group);

/* Whether a key is one of those that are allowed anywhere, and ignored. */
bool is_comment_key(const char *key);

/* NULL unless it is a string without a NUL inside. */
const char *plain_text(struct json_object *json);

/* A value as a message shows it: short and printable. Returns ret_text. */
const char *value_shown(struct json_object *json, char ret_text[SHOWN_SIZE]);

/* Reports "VALUE cause; allowed: ...". */
int refuse_value(struct report *report, const char *key, struct json_object *json, const char *cause,
                 const char *allowed);

/* Reports that `name` is no known `noun`. For one of a device's config keys it says where that belongs;
 * otherwise it offers the hint, which may be NULL. */
int refuse_unknown(struct report *report, const char *key, const char *name, const char *noun,
                   const char *hint);

/* Whether the text is valid UTF-8 without control characters. */
bool is_printable_text(const char *text);

/* Keeps the first failure of several steps that all run. */
static inline void keep_failure(int *result, int r)
{
    if (*result == 0 && r < 0)
        *result = r;
}
