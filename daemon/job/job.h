/* All that happens on a bus worker for one chip: read it, plan, write what differs, and undo.
 *
 * A chip has one job out at a time, so this struct belongs to one thread at a time. Only its three atomics
 * are shared while the job runs. */
#pragma once

#include <stdatomic.h>

#include "bringup/selftest.h"
#include "bus/link.h"
#include "core/evidence.h"
#include "daemon/os/bus_handle.h"
#include "daemon/policy/schedule.h"

enum device_state {
    STATE_STARTING,
    STATE_OK,
    STATE_ABSENT,
    STATE_STALLED,
    STATE_WRONG_CHIP,
    STATE_FAILED,
    STATE_COUNT,
};

enum job_phase {
    JOB_OPEN,
    JOB_CANCELLED, /* its caller has had an error, so it must leave no trace */
    JOB_FINISHED,
};

enum repair {
    REPAIR_NONE,
    REPAIR_RESET, /* the chip had gone back to its power-up values */
    REPAIR_DRIFT,
};

enum {
    JOB_MAX_WRITES = 2 * PLAN_MAX_STEPS,
};

/* What a selftest goes by, and what it finds. */
struct selftest_order {
    struct device_config config;
    struct selftest checks;
};

/* What the goals of a fade's further steps are made from. */
struct course {
    const struct wanted *wanted;
    struct fade fade;
    struct heat heat;
};

struct job_order {
    enum job_kind kind;
    struct board board;
    bool verify;
    uint32_t frame_ms;
    size_t polls_per_round; /* this many polls read every register back between them */
    bool rescan, may_repair;
    bool was_unpowered;  /* the daemon has cut the chip's power since the last job */
    bool stops_at_reset; /* a chip that was reset is not restored before the policy has heard of it */
    bool heeds_trip;     /* an alarm that has shut an output off keeps the chip dark */
    bool tracing;
    struct goal goal;
    bool is_undo; /* the goal is what a watched chip held before, so no later poll will finish the work */
    const struct settings *settings; /* behind the goal, for a job that samples; or NULL */
    struct course *course;           /* JOB_SYNC, if it may follow a fade; or NULL */
    bool ends_fade;          /* the goal is a fade's last step, which counts only once the chip shows it... */
    unsigned ending_latches; /* ...on these outputs too */

    /* JOB_CHANGE */
    struct image fallback;
    bool dry_run;
    bool lighting; /* the goal is to be reached although the chip must be dark until then */
    struct register_set check_before, check_after; /* these are read unless they are written */
    bool checks_for_reset;
    unsigned probed_latches; /* a fade begins only if these outputs are shown to have edges */

    enum command command;        /* JOB_COMMAND */
    size_t first, end;           /* JOB_READ: indexes into the chip's registers */
    struct selftest_order *test; /* JOB_SELFTEST */
};

struct traced {
    double time;
    struct transfer transfer;
};

struct job_result {
    /* 0, or a negative errno that `error` explains. -ERESTART means that the job stopped because the policy
     * must hear of something first, and that its request should start again. */
    int code;
    enum device_state state; /* STATE_OK unless the chip is left unreachable or wrong */
    struct outcome outcome;
    enum repair repair; /* what was mended */
    bool undo_failed;
    bool lacks_edges;       /* of probed_latches */
    unsigned awaiting_edge; /* outputs without edges, whose higher current is therefore not in force */
    struct sample sample;
    struct alarm_sample not_latched[LATCHES_MAX];
    size_t read_end; /* JOB_READ: the index at which it gave way to the chip's other jobs */
    uint64_t bus_errors, misreads;
    size_t write_count;
    /* If the bus had to be opened, what its name leads to now. The receiver frees this, and the trace. */
    struct bus_place place;
    struct traced *trace;
    size_t trace_count;

    /* The rest is large and seldom used, so a job does not begin by filling it with zeros. */
    struct error error;
    struct error excess; /* with outcome.found_over_limit */
    struct regs regs;    /* JOB_READ, up to read_end */
    struct {
        uint8_t reg, value;
    } writes[JOB_MAX_WRITES];
};

/* Some of the codes that an output can latch. */
struct code_set {
    uint64_t bits[LATCH_CODES / 64];
};

/* What one output may have latched. witness.c explains it. */
struct latch {
    struct code_set possible, doubtful;
    double at_most_ma;
    int64_t unproven_since_us;
    uint16_t seen_code; /* at the last look */
    uint8_t top_scale;  /* the highest that a doubtful code may go with */
    bool is_proven;     /* the registers' code and scale have been shown to be in force */
    bool is_unread;     /* anything may have been latched since the last look */
    bool lacks_edges;   /* the last wait for an edge of the board's own was in vain */
    bool has_failed;    /* not even an edge of our own making had an effect */
    bool has_new_code;  /* this job has written the code */
};

/* What is known of the chip, from one job to the next. */
struct chip_memory {
    bool is_known;         /* the chip was identified, and holds `held` */
    bool has_been_read;    /* at some time, so `held` has its reserved bits */
    bool contents_unknown; /* it cannot be read, so `held` is only a guess until it has been reset */
    bool expects_reset;    /* the daemon itself has reset it, or cut its power */
    bool lacked_bus;
    bool is_unlatched;  /* the latest try to reach a goal failed for want of an edge */
    enum repair damage; /* what was found, until it is mended */
    struct regs held;
    uint32_t write_clock, written_at[REGISTER_SPACE];
    uint32_t intact_at; /* the write clock when the chip was last shown not to have been reset */
    size_t next_check;
    unsigned polls;

    struct regs last_read; /* values that a second look has confirmed, or that were written */
    struct register_set has_last_read;

    struct latch latches[LATCHES_MAX];
    int64_t frame_ends_us; /* by then all that was written and has no witness is taken to be in force */
};

struct job {
    struct task task;
    struct io io; /* for the driver's hooks */
    const struct chip *chip;
    const struct register_info *switch_register;
    struct bus_handle *handle;
    struct link link;

    _Atomic enum darkness dark; /* a running job heeds it before its next transfer */
    _Atomic enum job_phase phase;
    _Atomic enum light light;

    struct job_order order;
    struct job_result result;
    struct chip_memory memory;
    struct sample last_sample;

    /* These last only for one job. */
    struct {
        bool is_cancellable, ignores_dark, keeps_dark;
        bool knows_switch;   /* the switch register can be written before the rest has been read */
        bool switch_refused; /* it did not take the write that darkens */
        bool is_careful;     /* the job began with a full read, so the chip may be unsteady */
        bool has_lowered;    /* a current, on a board that promises its edges with frame_ms */
        bool has_made_edges;
        bool reads_twice;        /* even a value that was last confirmed */
        int64_t sampled_us;      /* when its sample was begun, which on a slow bus is long before its end */
        const struct image *lit; /* what the job is converging on */
        unsigned edgeless;       /* the outputs that an edge was awaited for in vain */
    } run;
};

/* Points the job at a chip, which it will identify and read first. It borrows the handle. */
void job_attach(struct job *job, const struct device_config *config, struct bus_handle *handle);

/* Starts an order with what the config decides. The caller fills in the rest, and submits the task. */
struct job_order *job_prepare(struct job *job, const struct device_config *config, enum job_kind kind);

/* The task's `run`. */
void job_run(struct task *task);

/* From the event loop. False if the job has finished, and its result is on the way. */
bool job_cancel(struct job *job);
