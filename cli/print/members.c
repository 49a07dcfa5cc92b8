#include "cli/print/members.h"

#include <math.h>
#include <string.h>

struct json_object *member(struct json_object *object, const char *key)
{
    return json_object_object_get(object, key);
}

const char *member_text(struct json_object *object, const char *key)
{
    return text_of(member(object, key));
}

double member_number(struct json_object *object, const char *key)
{
    return number_of(member(object, key));
}

bool member_flag(struct json_object *object, const char *key)
{
    struct json_object *value = member(object, key);

    return json_object_is_type(value, json_type_boolean) && json_object_get_boolean(value);
}

bool member_is(struct json_object *object, const char *key, const char *text)
{
    return strcmp(member_text(object, key), text) == 0;
}

bool member_is_false(struct json_object *object, const char *key)
{
    return member(object, key) && !member_flag(object, key);
}

uint8_t member_byte(struct json_object *object, const char *key)
{
    return (uint8_t)json_object_get_int(member(object, key));
}

const char *text_of(struct json_object *json)
{
    return json_object_is_type(json, json_type_string) ? json_object_get_string(json) : "";
}

bool is_number(struct json_object *json)
{
    return json_object_is_type(json, json_type_int) || json_object_is_type(json, json_type_double);
}

double number_of(struct json_object *json)
{
    return is_number(json) ? json_object_get_double(json) : NAN;
}

size_t item_count(struct json_object *array)
{
    return json_object_is_type(array, json_type_array) ? json_object_array_length(array) : 0;
}

struct json_object *item(struct json_object *array, size_t index)
{
    return index < item_count(array) ? json_object_array_get_idx(array, index) : NULL;
}

bool next_entry(struct json_object *object, struct entry *entry)
{
    if (!json_object_is_type(object, json_type_object))
        return false;
    entry->position = entry->position ? entry->position->next : json_object_get_object(object)->head;
    if (!entry->position)
        return false;
    entry->key = lh_entry_k(entry->position);
    entry->value = lh_entry_v(entry->position);
    return true;
}

void put_text(struct json_object *object, const char *key, const char *text)
{
    if (text)
        json_object_object_add(object, key, json_object_new_string(text));
}
