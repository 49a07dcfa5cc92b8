/* One device's record in the saved state. ledctld(8) describes the format. */
#pragma once

#include <json.h>

#include "daemon/policy/policy.h"

/* All of a record but the intent. */
struct saved_device {
    const struct chip *chip;
    enum bus_kind bus_kind;
    char bus[CONFIG_TEXT_SIZE]; /* empty in some records of format 1, which then have no place */
    uint8_t address;
    char former_name[NAME_SIZE]; /* set once its name has moved to another chip */

    unsigned reasons; /* the latched ones, and REASON_NO_TEMPERATURE */
    bool is_timed;    /* it is lit by `on --for` */
    bool shut_down;   /* by host compensation */
    bool state_lost;  /* earlier state could not be read, and nobody has changed the device since */
    bool has_lit;     /* it is dark, and would hold `lit` otherwise, whatever becomes of its profile */
    struct regs lit;

    /* These two hold only until a reboot. */
    enum debt debt;
    bool has_undo;
    struct regs undo;
};

/* `config` says how to reach the chip if darkness is owed. */
struct json_object *saved_device_to_json(const struct saved_device *saved, const struct intent *intent,
                                         const struct device_config *config, const char *boot);

/* A named profile is not loaded into the intent. Either result may be NULL. */
int saved_device_from_json(struct json_object *json, const char *boot, struct saved_device *ret_saved,
                           struct intent *ret_intent, struct report *report);

/* What a record tells the next daemon about the chip's light. */
enum light saved_device_light(const struct saved_device *saved);

/* The config of a record that owes darkness, which is enough to reach its chip. */
int saved_device_config(struct json_object *json, const char *name, struct device_config *ret_config);

/* The name of the record's profile if the config may not name it, or NULL. */
const char *saved_device_own_profile(struct json_object *json);

/* These give a changed copy of a record. */
struct json_object *saved_device_without_debt(struct json_object *json);
struct json_object *saved_device_without_name(struct json_object *json, const char *former_name);
