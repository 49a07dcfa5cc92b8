#include "files/members.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "files/config_keys.h"
#include "files/json.h"

struct collection {
    struct member *members;
    size_t count;
    const char *prefix;
    const char *noun;
    struct report *report;
    size_t errors;
    int result;
};

bool is_comment_key(const char *key)
{
    return strcasecmp(key, "comment") == 0 || strcasecmp(key, "description") == 0 ||
           strcasecmp(key, "$schema") == 0;
}

const char *plain_text(struct json_object *json)
{
    if (!json_object_is_type(json, json_type_string))
        return NULL;
    const char *text = json_object_get_string(json);
    return strlen(text) == (size_t)json_object_get_string_len(json) ? text : NULL;
}

const char *value_shown(struct json_object *json, char ret_text[SHOWN_SIZE])
{
    const char *line = json_line(json);

    copy_printable(ret_text, SHOWN_SIZE - 12, line);
    if (strlen(line) > strlen(ret_text))
        copy_text(ret_text + strlen(ret_text), 4, "...");
    return ret_text;
}

int refuse_value(struct report *report, const char *key, struct json_object *json, const char *cause,
                 const char *allowed)
{
    char shown[SHOWN_SIZE];

    return report_error(report, ERROR_INVALID, key, "%s %s; allowed: %s", value_shown(json, shown), cause,
                        allowed);
}

bool is_printable_text(const char *text)
{
    const size_t size = strlen(text) + 5;
    char *copy = xcalloc(size, 1);

    copy_printable(copy, size, text);
    const bool same = strcmp(copy, text) == 0;
    free(copy);
    return same;
}

static struct member *find(const struct collection *c, const char *name)
{
    for (size_t i = 0; i < c->count; i++)
        if (strcasecmp(c->members[i].name, name) == 0)
            return &c->members[i];
    return NULL;
}

bool is_in_group(const char *name, const char *group)
{
    const size_t length = strlen(group);

    return strncasecmp(name, group, length) == 0 && name[length] == '.';
}

/* The first name that lies under a group, or NULL if there is no such group. */
static const char *first_in_group(const struct collection *c, const char *group)
{
    for (size_t i = 0; i < c->count; i++)
        if (is_in_group(c->members[i].name, group))
            return c->members[i].name;
    return NULL;
}

/* The nearest name, or for an object the nearest group. A name that lacks only its group, such as warn_c
 * outside limits, beats a look-alike. The text is empty if nothing is near. */
static void suggest(const struct collection *c, const char *name, bool is_object, char *ret_text, size_t size)
{
    struct nearest nearest = {.word = name};

    ret_text[0] = '\0';
    for (size_t i = 0; i < c->count; i++) {
        const char *candidate = c->members[i].name;
        const char *first_dot = strchr(candidate, '.');
        const char *last_dot = strrchr(candidate, '.');
        const size_t before = nearest.best ? nearest.distance : SIZE_MAX;
        char offered[KEY_SIZE];

        if (first_dot && strcasecmp(first_dot + 1, name) == 0) {
            copy_text(ret_text, size, candidate);
            return;
        }
        copy_text(offered, is_object && last_dot ? (size_t)(last_dot - candidate) + 1 : sizeof(offered),
                  candidate);
        nearest_offer(&nearest, offered);
        if (nearest.close && nearest.distance < before)
            copy_text(ret_text, size, offered);
    }
}

/* The config's name for a device key or a group of them, which may be given without its group; or NULL. */
static const char *config_key_named(const char *name)
{
    const char *last = strrchr(name, '.');

    if (strcasecmp(name, "limits") == 0)
        return "limits";
    for (size_t i = KEY_I2C; i < DEVICE_KEY_COUNT; i++) {
        const char *key = config_device_keys[i].setting.name;

        if (strcasecmp(key, name) == 0 ||
            (is_in_group(key, "limits") && strcasecmp(key + strlen("limits."), last ? last + 1 : name) == 0))
            return key;
    }
    return NULL;
}

int refuse_unknown(struct report *report, const char *key, const char *name, const char *noun,
                   const char *hint)
{
    const char *in_config = config_key_named(name);

    if (in_config && !(hint && is_in_group(hint, "limits")))
        return report_error(report, ERROR_INVALID, key,
                            "unknown %s; it belongs in the config, as the device's %s", noun, in_config);
    if (hint)
        return report_error(report, ERROR_INVALID, key, "unknown %s; did you mean %s?", noun, hint);
    return report_error(report, ERROR_INVALID, key, "unknown %s", noun);
}

static void refuse_key(struct collection *c, const char *name, struct json_object *value)
{
    const struct member *member = find(c, name);
    const char *inside = first_in_group(c, name);
    char text[KEY_SIZE];
    char key[2 * KEY_SIZE];

    copy_printable(text, sizeof(text), member ? member->name : *name ? name : "\"\"");
    snprintf(key, sizeof(key), "%s%s", c->prefix, text);
    c->errors++;
    if (member) {
        c->result = report_error(c->report, ERROR_INVALID, key,
                                 "duplicate key: it is given twice, by nesting, dots or letter case");
    } else if (inside) {
        c->result = report_error(c->report, ERROR_INVALID, key,
                                 "is a group and takes no value of its own; did you mean %s?", inside);
    } else {
        suggest(c, name, json_object_is_type(value, json_type_object), text, sizeof(text));
        c->result = refuse_unknown(c->report, key, name, c->noun, text[0] ? text : NULL);
    }
}

int members_collect(struct json_object *object, struct member *members, size_t count, const char *prefix,
                    const char *noun, struct report *report)
{
    struct collection c = {
        .members = members, .count = count, .prefix = prefix, .noun = noun, .report = report};
    char name[KEY_SIZE];
    struct {
        struct json_object_iterator next, end;
        size_t name_length;
    } levels[JSON_MAX_DEPTH] = {{json_object_iter_begin(object), json_object_iter_end(object), 0}};

    /* A hint is costly, so stop where a report would drop it. */
    for (size_t depth = 1; depth > 0 && c.errors < REPORT_MAX_FINDINGS;) {
        struct json_object_iterator *next = &levels[depth - 1].next;
        const size_t length = levels[depth - 1].name_length;

        if (json_object_iter_equal(next, &levels[depth - 1].end)) {
            depth--;
            continue;
        }
        const char *key = json_object_iter_peek_name(next);
        struct json_object *value = json_object_iter_peek_value(next);
        json_object_iter_next(next);
        snprintf(name + length, sizeof(name) - length, "%s%.128s", length > 0 ? "." : "", key);

        struct member *member = find(&c, name);
        if (json_object_is_type(value, json_type_object) && first_in_group(&c, name) &&
            depth < JSON_MAX_DEPTH) {
            if (member)
                member->is_group = true;
            levels[depth].next = json_object_iter_begin(value);
            levels[depth].end = json_object_iter_end(value);
            levels[depth++].name_length = strlen(name);
        } else if (member && !member->given) {
            member->given = true;
            member->json = value;
        } else if (member || !is_comment_key(key)) {
            refuse_key(&c, name, value);
        }
    }
    return c.result;
}
