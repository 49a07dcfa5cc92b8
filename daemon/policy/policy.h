/* The policy of one chip: whether it may be lit, what it should hold, and what must happen when.
 *
 * This folder has no clock, thread, I/O or JSON. The caller reports what happens as events, with the time,
 * and carries out the effects afterwards. */
#pragma once

#include "daemon/policy/backoff.h"
#include "daemon/policy/goal.h"
#include "daemon/policy/guard.h"

/* What the chip was last seen to do. It stays so while the chip cannot be reached. */
enum light {
    LIGHT_UNKNOWN,
    LIGHT_DARK,
    LIGHT_LIT,
};

/* What the next daemon must do for the chip if this one dies, even if its config no longer has the chip. */
enum debt {
    DEBT_NONE,
    DEBT_ONE_TRY, /* it may be lit at any moment, but if it does not answer it was never there */
    DEBT_DARKNESS,
};

enum job_kind {
    JOB_NONE,
    JOB_DARKEN,   /* switch the outputs off, and nothing else */
    JOB_POLL,     /* check a few registers, reach the goal, and take a sample */
    JOB_SYNC,     /* reach the goal */
    JOB_CHANGE,   /* reach a proposed goal, or else go back to the present one */
    JOB_SCAN,     /* read all that the chip holds */
    JOB_READ,     /* read registers as they are, flags included */
    JOB_COMMAND,  /* run a command, then reach the goal */
    JOB_SELFTEST, /* check the assumptions about the chip */
};

/* What a job found out. */
struct outcome {
    enum job_kind kind;
    bool succeeded;
    bool is_known;      /* the right chip answers, and `held` is what it holds */
    bool is_wrong_chip; /* something else answers */
    bool holds_goal;    /* it holds the present goal; for a change that failed, this means it was undone */
    bool sampled;
    bool tripped;   /* an alarm has shut an output off */
    bool was_reset; /* it had lost its settings, and not because the daemon reset it or cut its power */
    bool found_over_limit, holds_over_limit;
    bool not_latched; /* more than the registers say may be in force, and no edge could be made */
    bool lacks_edge;  /* the last step of a fade is written, but an output has not taken it */
    bool unmended;    /* the chip was reached, and still does not hold what it should */
    bool tried_repair;
    bool darkened;         /* the job switched off a chip whose switch register held... */
    uint8_t switch_before; /* ...this */
    struct regs held;
    const struct goal *last_step; /* of a job that has followed a fade without a fault, or NULL */
};

enum inhibit {
    INHIBIT_CLEAR, /* or the device has no such line */
    INHIBIT_UNREAD,
    INHIBIT_ACTIVE,
    INHIBIT_FAILED, /* it cannot be read, which counts as active */
};

/* The enable line. */
struct power {
    bool is_wanted;   /* the level that the line should have */
    bool is_applied;  /* the line has that level */
    int64_t since_us; /* of the request, and then of the line's change */
    struct backoff cuts;
};

/* Who is waiting for the chip's next job. */
enum source {
    SOURCE_GOAL,
    SOURCE_POLL,
    SOURCE_REQUEST,
    SOURCE_COUNT,
};

struct policy {
    const struct device_config *config;
    struct wanted *wanted;
    struct guard guard;
    struct heat heat;
    struct fade fade;
    struct power power;
    enum inhibit inhibit;
    int64_t inhibit_expires_us;
    int64_t off_at_us; /* from `on --for`, or NEVER_US */
    bool is_leaving;   /* the device has left the config, or the daemon is stopping */

    /* What is known of the chip. */
    enum light light;
    enum debt debt;
    bool has_seen;
    struct regs seen;
    bool holds_over_limit;
    bool has_undo;    /* a change is under way, or failed, on a chip that has no image to go back to... */
    struct regs undo; /* ...so this is what it held before */

    /* The goal follows from all the above. Its generation rises whenever the chip may have to be written. */
    struct goal goal;
    uint64_t generation, tried_generation;
    bool must_prove; /* the present step has to be shown to be in force, as the last one of a fade has */
    int64_t dark_since_us;
    int64_t record_wait_ends_us; /* until then, or until the record is with the disk, no job may start */

    /* The schedule. */
    enum job_kind job; /* the one that is out */
    enum source job_source;
    bool job_is_outdated;         /* the goal's rule has changed since it began */
    int64_t due_us[SOURCE_COUNT]; /* since when each has been waiting, or NEVER_US */
    uint32_t period_ms;           /* poll_ms, or less if another device needs this one's temperature */
    int64_t next_poll_us, next_step_us;
    bool must_rescan;
    struct backoff darkenings, repairs;
    unsigned calm_polls;
};

/* What a chip's policy starts from. */
struct policy_start {
    struct wanted *wanted;
    unsigned reasons; /* the latched ones, and REASON_NO_TEMPERATURE */
    bool shut_down;   /* by host compensation */
    enum light light;
    const struct regs *undo; /* or NULL */
};

enum event_kind {
    EVENT_TIME,  /* nothing has happened but that time has passed */
    EVENT_PAUSE, /* the daemon did not run for .pause.paused_us, and the machine slept for .slept_us */
    EVENT_OFF,
    EVENT_COMMIT,    /* the chip holds a change */
    EVENT_UNDO_NOTE, /* a change is about to write to a chip that has no image to go back to */
    EVENT_DOUBT,     /* the chip may not hold the goal, as after a change that was refused too late */
    EVENT_CONFIG,    /* the config has changed, and .config.start is what the device inherits under it */
    EVENT_TEMPERATURE,
    EVENT_INHIBIT, /* the inhibit line is .line.active or not, or has .line.failed */
    EVENT_POWER,   /* the same for the enable line */
    EVENT_POLL_NOW,
    EVENT_JOB_DONE,
    EVENT_RECORDED, /* the disk has the device's record */
    EVENT_SUSPEND,
    EVENT_RESUME, /* nothing that is known of the chip can be trusted */
    EVENT_LEAVE,
};

struct policy_event {
    enum event_kind kind;
    enum light light; /* every event brings the latest word on this, even from a job that is still running */
    union {
        struct {
            bool active, failed;
        } line;
        struct {
            int64_t paused_us, slept_us;
        } pause;
        struct {
            double reading;   /* NAN if there is none */
            int64_t asked_us; /* when the try began */
            bool is_lost;     /* the device that it comes from has given up on it */
        } temperature;
        struct {
            struct wanted *wanted;
            const struct fade *fade; /* its id is 0 if the change does not fade */
            const struct image *reached;
            bool is_on;
            uint32_t for_ms;
        } commit;
        struct {
            const struct policy_start *start;
            const struct device_config *before;
        } config;
        const struct outcome *outcome;
    };
};

/* What the caller must do after a step. Jobs, the enable line and the next wake-up are not listed here: it
 * asks schedule.h for those whenever it is ready to act. */
struct effects {
    bool save;
    bool sync;             /* the record must survive a power cut */
    unsigned new_reasons;  /* for darkness */
    bool cancels_on;       /* no `on` that was asked for before now may lift what has happened */
    bool pass_temperature; /* to the devices that take theirs from this one */
    uint64_t ended_fade;   /* its id, or 0 */
    bool fade_completed;
    bool poll_tick; /* the poll period has passed, so a sensor file is due too */
    uint64_t missed_polls;
};

/* The policy borrows the config, and takes its own reference to each wanted state that it is given. Follow
 * policy_init() with a step. */
void policy_init(struct policy *policy, const struct device_config *config, const struct policy_start *start,
                 int64_t now_us);
void policy_done(struct policy *policy);

void policy_step(struct policy *policy, const struct policy_event *event, int64_t now_us,
                 struct effects *ret_effects);

/* Whether the first reading of a temperature or an inhibit line, which the light depends on, is still due. */
bool policy_is_pending(const struct policy *policy);

/* Whether somebody must still switch the chip off if the daemon lets go of it now. */
bool policy_owes_darkness(const struct policy *policy);

/* What the chip would hold now if it were lit. */
void policy_lit_registers(const struct policy *policy, struct regs *ret_regs);

/* The same at a point of its fade, and before derating and compensation, which is where a new fade begins. */
void policy_fade_origin(const struct policy *policy, const struct fade *fade, struct regs *ret_regs);

/* Refuses an `on` that the device is not ready for. */
int policy_check_on(const struct policy *policy, struct report *report);
