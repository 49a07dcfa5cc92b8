/* A device's entry in the state file. ledctld(8) describes the format. */
#pragma once

#include <json.h>

#include "daemon/wanted.h"

/* Why the outputs are off until `on`. */
enum latch {
    LATCH_NONE,
    LATCH_OFF,
    LATCH_TOO_HOT,
    LATCH_ALARM,
};

struct json_object *record_to_json(const struct device_config *config, const struct wanted *wanted,
                                   enum latch latch);

/* The latch that any of these records holds on this chip, under whatever name. */
enum latch records_latch_at(struct json_object *records, const struct device_config *config);

/* The name of the profile that was applied in place of the config's, or NULL. */
const char *record_applied_name(struct json_object *json);

/* The result is not compiled, and a named profile is not loaded. The caller frees it. */
int record_from_json(struct json_object *json, struct wanted **ret_wanted, enum latch *ret_latch,
                     struct report *report);
