/* Reading the daemon's answers. json-c aborts on a tree of the wrong shape; these take any tree or NULL, and
 * treat what is missing or of another type as empty. */
#pragma once

#include <json.h>
#include <stdbool.h>
#include <stdint.h>

struct json_object *member(struct json_object *object, const char *key);
const char *member_text(struct json_object *object, const char *key);
double member_number(struct json_object *object, const char *key);
bool member_flag(struct json_object *object, const char *key);
bool member_is(struct json_object *object, const char *key, const char *text);
bool member_is_false(struct json_object *object, const char *key); /* a missing member is not false */
uint8_t member_byte(struct json_object *object, const char *key);

const char *text_of(struct json_object *json); /* "" unless it is a string */
double number_of(struct json_object *json);    /* NAN unless it is a number */
bool is_number(struct json_object *json);

size_t item_count(struct json_object *array);
struct json_object *item(struct json_object *array, size_t index);

/* for (struct entry entry = {0}; next_entry(object, &entry);) visits an object's members in order. */
struct entry {
    const char *key;
    struct json_object *value;
    struct lh_entry *position;
};
bool next_entry(struct json_object *object, struct entry *entry);

/* Adds a string member, unless text is NULL. */
void put_text(struct json_object *object, const char *key, const char *text);
