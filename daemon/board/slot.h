/* A slot is a place on a bus, with all that the daemon knows and wants of the chip there. The device's name
 * is only a label on it. A slot outlives a device that has left the config until nothing is owed to its chip.
 *
 * All of this folder runs on the event loop. Each file uses only those above it:
 *
 *   slot.c     the log, and the saved record
 *   alarms.c, show.c   alarms, state, readings and events, as users see them
 *   queue.c    the requests that wait
 *   step.c     gives the policy an event, and carries out the effects
 *   sensor.c   the temperature file;  pins.c  the GPIO lines;  profile_load.c  a profile that a request names
 *   change.c   a request that changes the wanted state
 *   result.c   takes the result of a job;  turn.c  sends the next one
 *   load.c, recall.c, devices.c, adopt.c, reload.c   the set of slots, and how it comes to match a config */
#pragma once

#include "daemon/monitor/events.h"
#include "daemon/monitor/status.h"
#include "daemon/os/line.h"
#include "daemon/os/log.h"
#include "daemon/store/saved_device.h"
#include "daemon/store/store.h"

enum {
    /* A transfer that blocks for this long makes the devices on its bus stalled. */
    STALL_US = 1000000,
    BOOT_TEXT_SIZE = 40,
    MISREADS_FOR_ALARM = 3,
};

struct slot;
struct request;
TAILQ_HEAD(request_list, request);

/* What all slots share. */
struct devices {
    struct store *store;    /* NULL for --exit-outputs, which saves nothing... */
    struct events *events;  /* ...and has no subscribers */
    struct worker *reader;  /* for the config and the profiles */
    struct wakeup *changed; /* woken when a device's state has changed, or a slot has gone */
    char boot[BOOT_TEXT_SIZE];
    char *profile_dir;

    struct overview overview; /* lists the configured slots, in the config's order */
    struct slot **by_name;    /* the same */
    LIST_HEAD(, slot) slots;  /* those, and the ones that are leaving */
    LIST_HEAD(, pin) pins;

    struct wakeup housekeeping;
    int64_t slept_us;  /* how long the machine has been suspended in all */
    int64_t paused_us; /* loop_paused_us() at the last housekeeping */
    uint64_t last_fade_id;
    bool store_was_failing; /* when the devices were last told */
    bool is_stopping;
    bool is_giving_up;   /* on the chips that are still lit, since the daemon must end */
    bool has_left_light; /* it gave up on a chip that it knew to be lit */
    bool has_failed_try; /* something that may be a lit chip answered, and could not be darkened */
};

/* What jobs have said about reaching the chip. */
struct health {
    enum device_state reached;
    char *cause;              /* why that is not STATE_OK */
    char *repair_cause;       /* why the last repair failed, or NULL */
    const char *sensor_fault; /* why the temperature file cannot be read, during the step that hears of it */
    bool is_stuck;            /* a transfer on its bus is blocking */
    bool is_unmended;
    bool state_lost;
    unsigned polls_since_excess;            /* counts down after the chip was found above its limit */
    int64_t misread_us[MISREADS_FOR_ALARM]; /* the times of the latest, newest first; 0 if there was none */
};

struct pin_use {
    struct pin *pin;
    struct slot *slot;
    LIST_ENTRY(pin_use) link;
    bool wants_power;
    bool is_told; /* the policy has heard the line's present state */
};

struct slot {
    struct devices *devices;
    LIST_ENTRY(slot) link;
    struct device_config config;
    struct policy policy;
    struct status status;
    struct health health;

    struct wakeup turn;
    int64_t paused_us; /* as much of loop_paused_us() as the policy has been told of */

    struct bus_handle *handle; /* the job moves to it between two runs */
    struct job job;
    struct wanted *job_wanted; /* behind the settings that the job reads */
    enum urgency job_urgency;
    int64_t job_since_us;
    bool job_is_sent; /* a job that is prepared may still be waiting for the record */
    bool job_is_hurried;
    bool job_is_tentative;    /* a first reading was pending when it began */
    bool job_is_early;        /* the chip was not sure to be powered yet, so its silence means nothing */
    bool was_unpowered;       /* since the last job */
    bool has_failed_to_leave; /* something answered the last try to darken it, and that failed */

    struct request_list queue;
    size_t queue_length;
    struct request *running; /* the request that the job is for, until it is answered */

    struct sensor *sensor;
    struct slot *followers, *next_follower; /* those whose temperature_source this device is */
    bool has_news_for_followers, sensor_is_due;
    struct pin_use pins[LINE_ROLES];
    struct input_record *inputs; /* for a chip that can fail over */
    struct backoff failovers;

    char key[NAME_SIZE]; /* of its record */
    bool is_nameless;    /* its name has moved to another chip */
    bool is_superseded;  /* another slot has its place, so its record counts only while darkness is owed */
    bool is_from_record; /* it was made only to darken a chip, and knows nothing else of its record */
    struct store_waiter recorded;
};

SELDOM void slot_log(const struct slot *slot, enum log_topic topic, int priority, const char *format, ...)
    PRINTF_LIKE(4, 5);

/* Takes over `more`, an object of further members, or NULL. */
SELDOM void slot_emit(const struct slot *slot, enum event_type type, const char *name,
                      struct json_object *more);

/* What the slot's record says, or would say. */
void slot_remember(const struct slot *slot, struct saved_device *ret_saved);
void slot_save(struct slot *slot, bool sync);

/* Follows a bus that is now spelt differently, or has turned out to be on another wire. */
void slot_take_bus(struct slot *slot, const struct bus_place *place);

/* What `get` and `export` show, which the caller unrefs; or NULL with an error. */
struct wanted *slot_view(const struct slot *slot, struct error *error);

struct json_object *register_to_json(const struct chip *chip, uint8_t reg, uint8_t value);

/* Appends the writes of the job that has just ended to an array, and returns that. */
struct json_object *slot_list_writes(const struct slot *slot, struct json_object *list);

/* step.c. Any job or timer that follows from the event is seen to in the slot's next turn. */
void slot_step(struct slot *slot, struct policy_event event);

/* Lets a running job know whether the outputs must be off. */
void slot_tell_job(struct slot *slot, int64_t now_us);
