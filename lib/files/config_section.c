#include <assert.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "files/config_reader.h"
#include "files/value.h"

static_assert((int)TOP_KEY_COUNT <= (int)DEVICE_KEY_COUNT, "a section holds either table");

void section_collect(struct section *section, struct json_object *object, size_t count)
{
    for (size_t i = 0; i < count; i++)
        section->members[i] = (struct member){.name = section->keys[i].setting.name};
    keep_failure(&section->result,
                 members_collect(object, section->members, count, section->prefix, "key", section->report));
}

bool section_has(const struct section *section, size_t index)
{
    return section->members[index].json != NULL;
}

const char *section_key(struct section *section, size_t index)
{
    snprintf(section->key, sizeof(section->key), "%s%s", section->prefix, section->members[index].name);
    return section->key;
}

void section_refuse(struct section *section, size_t index, const char *format, ...)
{
    char cause[ERROR_MESSAGE_SIZE];
    va_list args;

    va_start(args, format);
    vsnprintf(cause, sizeof(cause), format, args);
    va_end(args);
    keep_failure(&section->result,
                 report_error(section->report, ERROR_INVALID, section_key(section, index), "%s", cause));
}

double section_scalar(struct section *section, size_t index)
{
    const struct setting *setting = &section->keys[index].setting;
    struct json_object *json = section->members[index].json;
    double value = NAN;

    if (!json)
        return setting->derived ? NAN : setting->fallback;

    const char *key = section_key(section, index);
    const bool has_range = setting->kind == SETTING_NUMBER || setting->kind == SETTING_INTEGER;
    int r = scalar_from_json(json, setting, key, &value, section->report);
    if (r == 0 && has_range && (value < setting->min || value > setting->max))
        r = refuse_for_setting(section->report, key, json, "is out of range", setting);
    if (r == 0 && setting->kind == SETTING_INTEGER && value != floor(value))
        r = refuse_for_setting(section->report, key, json, "is not whole", setting);
    keep_failure(&section->result, r);
    return r < 0 ? NAN : value;
}

const char *section_text(struct section *section, size_t index, size_t size)
{
    struct json_object *json = section->members[index].json;
    const char *text = plain_text(json);
    char shown[SHOWN_SIZE];

    if (!json)
        return NULL;
    if (!json_object_is_type(json, json_type_string))
        section_refuse(section, index, "%s is not text; it needs double quotes", value_shown(json, shown));
    else if (!text || !is_printable_text(text))
        section_refuse(section, index, "%s holds a control character", value_shown(json, shown));
    else if (text[0] == '\0')
        section_refuse(section, index, "is empty; give a value, or leave the key out");
    else if (strlen(text) >= size)
        section_refuse(section, index, "%s is longer than the limit of %zu bytes", value_shown(json, shown),
                       size - 1);
    else
        return text;
    return NULL;
}

char *section_absolute_path(const struct section *section, const char *path)
{
    while (path[0] == '.' && path[1] == '/')
        path += 1 + strspn(path + 1, "/");
    if (path[0] == '/')
        return xstrdup(path);
    if (path[0] == '\0' || strcmp(path, ".") == 0)
        return xstrdup(section->folder);
    return xasprintf("%s/%s", strcmp(section->folder, "/") == 0 ? "" : section->folder, path);
}

bool is_digits(const char *text)
{
    return text[0] != '\0' && text[strspn(text, "0123456789")] == '\0';
}

const char *text_after(const char *text, const char *prefix)
{
    return strncasecmp(text, prefix, strlen(prefix)) == 0 ? text + strlen(prefix) : NULL;
}
