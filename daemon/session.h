/* All that happens on a bus worker for one chip: read it, plan, write what differs, and undo.
 *
 * A device has one job out at a time, so a session and its job belong to one thread at a time. Only `dark`
 * and `phase` are shared while the job runs. */
#pragma once

#include <stdatomic.h>

#include "bus/link.h"
#include "daemon/monitor/status.h"
#include "daemon/wire.h"

enum job_kind {
    JOB_POLL,    /* check a few registers, reach the goal, take a sample */
    JOB_SYNC,    /* reach the goal */
    JOB_CHANGE,  /* reach the goal, or else the fallback */
    JOB_SCAN,    /* read all that the chip holds */
    JOB_READ,    /* read registers as they are, flags included */
    JOB_COMMAND, /* run a command, then reach the goal */
};

enum job_phase {
    JOB_OPEN,
    JOB_CANCELLED, /* its caller has had an error, so it must leave no trace */
    JOB_FINISHED,
};

enum repair {
    REPAIR_NONE,
    REPAIR_RESET, /* the chip was found at its power-up values */
    REPAIR_DRIFT,
};

enum {
    JOB_ALL_REGISTERS = -1,
    JOB_MAX_WRITES = 2 * PLAN_MAX_STEPS,
};

struct job_order {
    enum job_kind kind;
    bool identify, verify;
    uint32_t spi_hz;
    size_t check_count; /* registers that a poll reads back */
    bool rescan;        /* trust nothing that is known of the chip */
    bool may_repair;    /* without it, a chip that lost its settings is at most darkened */
    bool dry_run;
    bool lighting; /* the goal is to be reached although the session is dark */
    bool tracing;
    enum command command;
    int reg;                  /* for JOB_READ */
    struct image goal;        /* as when lit; with an empty mask the chip is only watched */
    struct image fallback;    /* with an empty mask: what the chip holds at the start */
    struct settings settings; /* behind the goal, for a job that samples; no chip if there are none */
};

struct traced {
    double time;
    struct transfer transfer;
};

struct job_result {
    int code;                /* 0, or a negative errno that `error` explains */
    enum device_state state; /* STATE_OK unless the chip is left unreachable or wrong */
    struct error error;
    enum repair repair; /* what was mended */
    bool unmended;      /* the chip was reached, and still does not hold what it should */
    bool tried_repair;
    bool undo_failed;
    bool sampled;
    struct sample sample;
    struct regs regs; /* for JOB_READ */
    uint64_t bus_errors;
    size_t write_count;
    struct {
        uint8_t reg, value;
    } writes[JOB_MAX_WRITES];
    struct traced *trace; /* the receiver frees it */
    size_t trace_count;
};

struct session {
    const struct chip *chip;
    struct wire *wire;
    struct link link;
    atomic_bool dark; /* outputs must be off; a running job heeds it at its next step */
    _Atomic enum job_phase phase;
    struct job_order order;
    struct job_result result;

    bool known;         /* the chip was identified, and holds `held` */
    bool blank;         /* it cannot be read, and `held` is only a guess until it has been reset */
    bool careful;       /* this job began with a full read, so the chip may be unsteady */
    enum repair damage; /* what was found, until it is mended */
    struct regs held;
    struct image owed; /* what a chip with no goal held before a change that is not committed, nor undone */
    struct sample last_sample;
    uint64_t write_clock, written_at[REGISTER_SPACE];
    int64_t last_write_us;
    size_t next_check;
};

void session_init(struct session *session, const struct device_config *config, struct wire *wire);

/* Starts an order with what the config decides. The caller fills in the rest, and hands the session over. */
struct job_order *session_prepare(struct session *session, const struct device_config *config,
                                  enum job_kind kind);
void session_run(struct session *session);

/* After a change whose result has been accepted. */
void session_commit(struct session *session);

/* From the event loop. False if the job has finished, and its result is on the way. */
bool session_cancel(struct session *session);
