/* Private to lib/files: one value, from JSON or from text as typed, by its row in a table. These check the
 * kind and leave the range to the caller. */
#pragma once

#include <json.h>

#include "core/setting.h"

/* Whether it is the word, whatever the letter case and the spaces around it. */
bool is_word(struct json_object *json, const char *word);

/* A flag, choice, level or number, held as the setting's kind says. */
int scalar_from_json(struct json_object *json, const struct setting *setting, const char *key,
                     double *ret_value, struct report *report);

int list_from_json(struct json_object *json, const struct setting *setting, struct number_list *ret_list,
                   struct report *report);

/* Reports "VALUE cause; allowed: ...". */
int refuse_for_setting(struct report *report, const char *key, struct json_object *json, const char *cause,
                       const struct setting *setting);
