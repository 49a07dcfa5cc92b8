/* Private to lib/describe: short ways to build a tree. */
#pragma once

#include <json.h>

#include "core/setting.h"
#include "files/json.h"

/* These return what they added, which the parent owns. */
static inline struct json_object *put(struct json_object *object, const char *key, struct json_object *value)
{
    json_object_object_add(object, key, value);
    return value;
}

static inline struct json_object *put_object(struct json_object *object, const char *key)
{
    return put(object, key, json_object_new_object());
}

static inline struct json_object *put_array(struct json_object *object, const char *key)
{
    return put(object, key, json_object_new_array());
}

static inline struct json_object *append_object(struct json_object *array)
{
    struct json_object *object = json_object_new_object();

    json_object_array_add(array, object);
    return object;
}

static inline void put_string(struct json_object *object, const char *key, const char *text)
{
    put(object, key, json_text(text));
}

static inline void put_number(struct json_object *object, const char *key, double number)
{
    put(object, key, json_number(number));
}

/* The words or numbers of a choice or level. */
struct json_object *choices_to_json(const struct setting *setting);
