/* Which job a chip gets next: darkening first, and then whichever of its goal, its poll and its requests has
 * been waiting longest. claim.h makes the same choice among the chips of one bus. */
#pragma once

#include "daemon/policy/policy.h"

struct next_job {
    enum source source; /* SOURCE_COUNT if nothing may start now */
    enum job_kind kind; /* JOB_NONE for SOURCE_REQUEST, since the request decides that */
    enum urgency urgency;
};

/* What a job needs from the policy, besides the goal. */
struct job_terms {
    bool rescan;       /* trust nothing that is known of the chip */
    bool may_repair;   /* without it, a chip that lost its settings is at most darkened */
    bool follows_fade; /* it may go on to make the next steps, until any event calls it back */
};

/* Tells the policy whether a request is ready to start. */
void schedule_note_request(struct policy *policy, bool is_waiting, int64_t now_us);

struct next_job schedule_next(const struct policy *policy, int64_t now_us);

/* A job goes to the bus. It ends with EVENT_JOB_DONE. */
struct job_terms schedule_start(struct policy *policy, enum source source, enum job_kind kind,
                                int64_t now_us);

/* When the policy next needs EVENT_TIME. */
int64_t schedule_step_us(const struct policy *policy);

/* That, or the earlier time at which one of the questions here may have a new answer. */
int64_t schedule_wake_us(const struct policy *policy, int64_t now_us);

/* Whether the record of a change of darkness is still on its way to the disk, which the bus waits for. */
bool schedule_awaits_record(const struct policy *policy, int64_t now_us);

/* What a running job must do about the outputs. */
enum darkness {
    DARKNESS_NONE,
    /* Lit outputs are left alone, and dark ones stay dark. A record is on its way to the disk, a reading is
     * pending, or the job's goal is out of date. */
    DARKNESS_KEEP,
    DARKNESS_NOW, /* switch them off before the next transfer */
};

enum darkness schedule_darkness(const struct policy *policy, int64_t now_us);

/* Whether a device that is leaving needs no further job. */
bool schedule_has_left(const struct policy *policy, int64_t now_us);

/* Whether repairs keep being needed, so that they are being paced. */
bool schedule_paces_repairs(const struct policy *policy);
bool schedule_paces_next_repair(const struct policy *policy);

/* The rest is for policy_step(). */
void schedule_want(struct policy *policy, enum source source, int64_t now_us);
void schedule_tick(struct policy *policy, int64_t now_us, struct effects *effects);
void schedule_take_outcome(struct policy *policy, const struct outcome *outcome, int64_t now_us);
