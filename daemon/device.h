/* One device on the event loop: its wanted state, what is known of it, and the work that waits for it.
 *
 *   device.c   its life, and which job goes to the bus next
 *   health.c   state, readings, alarms and repairs, from the results of jobs
 *   heat.c     temperature, its limits and host compensation
 *   pin.c      the alarm pin
 *   request.c  the queue of what clients ask for
 *   change.c   a request that changes the wanted state */
#pragma once

#include "daemon/daemon.h"
#include "daemon/record.h"
#include "daemon/session.h"

struct request;
TAILQ_HEAD(request_list, request);

/* The daemon's own alarms follow the chip's in the status. */
enum own_alarm {
    ALARM_WARNING,
    ALARM_TRIP,
    ALARM_SOURCE_LOST,
    OWN_ALARM_COUNT,
};

struct health {
    enum device_state reached; /* what the last job said of the chip */
    struct error cause;
    bool stuck;      /* a transfer on its bus is blocking */
    bool over_limit; /* its profile is broken, and it holds a current above the limit */
    unsigned streak; /* repairs with no calm between them */
    unsigned calm_polls;
    int64_t next_repair_us;
    bool unmended;
    struct error repair_cause;
    unsigned failed_failovers;
    int64_t next_failover_us;
};

struct sensor;

struct heat {
    double reading; /* the latest; NAN if there was none */
    double celsius; /* that, with the offset */
    double steady;  /* the latest good one, until the source counts as lost */
    unsigned misses;
    bool tried;
    bool held; /* outputs are held off until a cool reading is back */
    struct thermal thermal;
    struct sensor *sensor;
    struct device *followers, *next_follower; /* whose temperature_source this device is */
};

struct pin;
struct profile_load;

struct device {
    struct status status;
    struct daemon *daemon;
    struct device_config config;
    struct wanted *wanted;
    enum latch latch;
    bool dark; /* latched, or held off for a while */
    struct health health;
    struct heat heat;
    struct pin *pin;

    struct session session;
    struct task task;
    bool job_out;
    int64_t job_since_us;
    struct image sent_goal;
    struct regs seen; /* what the chip held after the last job */
    bool has_seen;
    struct wanted *view; /* for readers of a chip that is only watched: `seen`, decoded */

    uint32_t period_ms; /* poll_ms, or less if a device that takes its temperature from this one needs that */
    int64_t next_poll_us;
    bool poll_due, sync_due, rescan_due;
    bool polled_last; /* so that slow polls and requests take turns */

    struct request_list queue;
    size_t queue_length;
    struct request *running; /* the request that the job is for, until it is answered */
    struct profile_load *loading;

    bool retired;
    LIST_ENTRY(device) retiring;
};

/* Takes `wanted` over. It does nothing until device_advance(). */
struct device *device_create(struct daemon *daemon, const struct device_config *config,
                             const char *bus_identity, struct wanted *wanted, enum latch latch);

/* For the same chip in the same place. Takes `wanted` over. */
void device_reconfigure(struct device *device, const struct device_config *config, struct wanted *wanted);

enum farewell {
    FAREWELL_KEEP,
    FAREWELL_DARKEN,
    FAREWELL_HAND_OVER, /* another device has the chip now */
};

/* Refuses what is queued, and frees the device when its last job is back. */
void device_retire(struct device *device, enum farewell farewell);

/* Hands the next job to the bus, if there is one and none is out. */
void device_advance(struct device *device);

/* Sends the job that device_order() began. The order holds the present goal. */
struct job_order *device_order(struct device *device, enum job_kind kind);
void device_submit(struct device *device, bool urgent);

/* `due`: the poll period has passed. `now_us` is monotonic. */
void device_tick(struct device *device, bool due, int64_t now_us);
void device_poll_now(struct device *device);

/* The image of a wanted state at the present temperature, as when lit. */
void device_goal(const struct device *device, const struct wanted *wanted, struct image *ret_image);

/* What the chip would hold if it were lit. */
void device_lit_registers(const struct device *device, struct regs *ret_regs);

/* Takes `wanted` over. The caller saves it. */
void device_set_wanted(struct device *device, struct wanted *wanted);

/* Works out the output from the latch and the holds, and notes whether the chip must be written. */
void device_refresh(struct device *device);

void device_save(struct device *device, bool sync);
void device_trip(struct device *device, enum latch latch, const char *cause);

/* What `get` and `export` show, or NULL with an error. */
const struct wanted *device_view(struct device *device, struct error *error);

void device_log(const struct device *device, enum log_topic topic, int priority, const char *format, ...)
    PRINTF_LIKE(4, 5);

/* health.c */
void health_init(struct device *device);
void health_take_result(struct device *device);
void health_set_stuck(struct device *device, bool stuck);
void health_refresh(struct device *device);
void health_clear_alarms(struct device *device);
void health_show_temperature(struct device *device);
bool health_alarm_is_active(const struct device *device, enum own_alarm alarm);
void health_set_alarm(struct device *device, enum own_alarm alarm, bool watched, bool active,
                      const char *detail);

/* heat.c */
void heat_configure(struct device *device, const struct device_config *before); /* NULL at first */
void heat_release(struct device *device);
void heat_tick(struct device *device, bool due, int64_t now_us);
void heat_take_sample(struct device *device, const struct sample *sample); /* NULL if the poll failed */
void heat_catch_up(struct device *source);    /* passes its reading to followers that have had none */
void heat_judge_again(struct device *device); /* holds the latest reading against a new config */
void heat_track(struct device *device);
void heat_refresh_alarms(struct device *device);
bool heat_is_ready(const struct device *device);
int heat_check_on(const struct device *device, struct report *report);

/* pin.c */
struct pin *pin_create(struct device *device);
void pin_destroy(struct pin *pin);
void pin_tick(struct pin *pin, int64_t now_us);
