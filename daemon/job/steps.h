/* Private to this folder: the steps that jobs are made of. Each returns 0 or a negative errno, and reports to
 * job->result. */
#pragma once

#include "daemon/job/job.h"

/* transfer.c: single registers. */

void transfers_attach(struct job *job, const struct device_config *config);

/* Notes that nothing is known of the chip any more, and why, and returns the code. */
SELDOM int job_lose(struct job *job, int code, const char *activity, ...) PRINTF_LIKE(3, 4);

bool job_must_be_dark(struct job *job);
bool job_is_cancelled(struct job *job);

/* Comes before each transfer. It lets a more urgent job have the bus, and darkens this chip if that has been
 * asked for meanwhile. */
int job_checkpoint(struct job *job);

/* Leaves the bus to others until a time, but still darkens this chip if that is asked for. */
void job_wait_until(struct job *job, int64_t until_us);

/* After a checkpoint, reads a register. A value that surprises counts only if a second look agrees. */
int job_read(struct job *job, const struct register_info *info, uint8_t *ret_value);

/* Each next read of a register takes a second look, whatever it finds. */
void job_distrust_reads(struct job *job);

/* With no checkpoint of their own. A write is read back, and gives -EBADMSG if the chip did not take it. */
int job_write(struct job *job, uint8_t reg, uint8_t value);
int job_strobe(struct job *job, uint8_t reg, uint8_t value);
int job_switch_off(struct job *job);

/* Tells the event loop whether what the chip is known to hold lights it. */
void job_publish_light(struct job *job);

/* latch.c: what the outputs may have latched. A set of outputs is a mask of bits. */

void latches_forget(struct job *job, bool at_power_up);

/* The registers have changed from `before` to what the chip is known to hold. */
void latches_note_change(struct job *job, const struct regs *before, bool by_this_job);
void latches_note_codes(struct job *job, unsigned outputs, const uint16_t *codes);

enum latch_test {
    LATCH_ANY, /* has a witness at all */
    LATCH_UNREAD,
    LATCH_UNPROVEN,
    LATCH_EDGELESS,      /* is unproven, and has lately had no edges */
    LATCH_NEWLY_OVERDUE, /* is about to raise its alarm for lack of edges */
    LATCH_BEHIND,        /* does not read back its register's code */
    LATCH_HAS_PASSED,    /* may have taken a code since the last look that its register no longer has */
    LATCH_CODE_HIGH,     /* may have a higher code than `regs` give it */
    LATCH_EXCEEDS,       /* may carry more current than `regs` give it */
    LATCH_DOUBTFUL,      /* reads back a code whose scale is not known */
    LATCH_AMBIGUOUS,     /* could read back the code in `regs` with another scale in force */
};

/* Those outputs with a witness that pass a test. `regs` may be NULL for what the chip holds. */
unsigned latches_that(const struct job *job, enum latch_test test, const struct regs *regs);

/* Fills in the alarms chN.not_latched, and withholds a current whose scale is in doubt. */
void latches_judge(struct job *job);

/* discover.c: finding the chip, and noticing that it has changed. */

/* Opens the bus, identifies the chip and reads it, unless it is known. Start-up, a chip that returns and a
 * chip that was reset all begin here. */
int job_get_to_know(struct job *job);

/* Whether a value has the same writable bits as the chip is known to hold. */
bool job_holds(const struct job *job, const struct register_info *info, uint8_t value);

/* These read registers back, and forget the chip if one has changed. */
int job_check_for_reset(struct job *job);
int job_check_registers(struct job *job, const struct register_set *set);

/* sample.c */

int job_take_sample(struct job *job);

/* Takes a sample now if a trip could no longer be seen once the chip holds `next`. A trip gives -ERESTART. */
int job_look_for_trip(struct job *job, const struct regs *next);

/* witness.c: showing that a current is in force. */

/* Reads the DACs of these outputs. */
int witness_look(struct job *job, unsigned outputs);

/* Reads these outputs' codes and scales back. If one has changed, it reads the whole chip and gives -EAGAIN.
 */
int witness_check_registers(struct job *job, unsigned outputs);

/* Waits for these outputs to read their codes back. It gives up on those that it returns. */
int witness_await(struct job *job, unsigned outputs);

/* The same, but where a `required` output gets no edge it darkens the chip and makes one. It returns -EAGAIN
 * if it had to darken, and fails if not even that helps. */
int witness_obtain(struct job *job, unsigned outputs, unsigned required);

/* converge.c */

/* Brings the chip to an image, darkened if it must be dark or comes to be so on the way. */
int job_converge(struct job *job, const struct image *lit);

/* Converges, and keeps account of whether that mended anything. */
int job_reach(struct job *job, const struct image *goal);

int job_command(struct job *job, enum command command);

/* Moves a code by one for each of these outputs, and returns those whose change does not read back.
 * -EAGAIN means that the chip has changed meanwhile, or that an edge had to be made. */
int job_probe_edges(struct job *job, unsigned outputs);
