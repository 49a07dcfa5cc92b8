/* Identification and polling. */
#include <errno.h>
#include <math.h>
#include <stdio.h>

#include "drivers/m080x5/internal.h"

static const char *const rate_words[] = {"sd", "hd", "3g", NULL};

const struct reading_info m080x5_readings[READ_COUNT] = {
    [READ_LOCKED] = {"locked", "Whether the reclocker is locked to the selected input.",
                     .kind = READING_FLAG},
    [READ_RATE] = {"rate", "The video rate, while locked.", READING_WORD, rate_words},
    [READ_INPUT] = {"input", "The selected input.", .kind = READING_NUMBER},
    [READ_REVISION] = {"revision", "The chip's revision.", .kind = READING_NUMBER},
    [READ_EEPROM_CHECKSUM] =
        {"eeprom_checksum",
         "The sum that the chip found over what it loaded from an EEPROM; 46 (0x2e) is good.",
         .kind = READING_NUMBER},
};

#define SIGNAL_LOST(n)                                                                                       \
    [ALARM_SIGNAL_LOST + (n)] = {"in" #n ".signal_lost",                                                     \
                                 "Input " #n                                                                 \
                                 " is under los.threshold_mv; only a warning unless it is selected."}

#define UNSTABLE(n)                                                                                          \
    [ALARM_UNSTABLE + (n)] = {"in" #n ".unstable", "Five or more polls saw input " #n                        \
                                                   " drop out within 10 s; only a warning unless it is "     \
                                                   "selected, and cleared after 10 s without a dropout."}

const struct alarm_info m080x5_alarms[ALARM_COUNT] = {
    SIGNAL_LOST(0),
    SIGNAL_LOST(1),
    SIGNAL_LOST(2),
    SIGNAL_LOST(3),
    [ALARM_LOCK_LOST] = {"lock_lost",
                         "The reclocker cannot lock to the selected input; not watched in bypass."},
    [ALARM_REFERENCE_MISSING] = {"reference_missing", "The 27 MHz reference clock is missing."},
    [ALARM_REFERENCE_UNLOCKED] = {"reference_unlocked",
                                  "The PLL is not locked to the 27 MHz reference clock."},
    UNSTABLE(0),
    UNSTABLE(1),
    UNSTABLE(2),
    UNSTABLE(3),
};

static const struct {
    uint8_t reg, mask;
} latches[LATCH_COUNT] = {
    [ALARM_SIGNAL_LOST + 0] = {REG_LOS_STATUS_0, 0x04},
    [ALARM_SIGNAL_LOST + 1] = {REG_LOS_STATUS_0, 0x20},
    [ALARM_SIGNAL_LOST + 2] = {REG_LOS_STATUS_1, 0x02},
    [ALARM_SIGNAL_LOST + 3] = {REG_LOS_STATUS_1, 0x20},
    [ALARM_LOCK_LOST] = {REG_ALARMS, ALARMS_LOCK_LOST},
    [ALARM_REFERENCE_MISSING] = {REG_ALARMS, ALARMS_NO_REFERENCE},
    [ALARM_REFERENCE_UNLOCKED] = {REG_ALARMS, ALARMS_REFERENCE_UNLOCKED},
};

int m080x5_identify(struct io *io, char *ret_seen, size_t size)
{
    uint8_t id;
    const int r = io->read(io, REG_ID, &id);

    if (r < 0)
        return r;
    if (id == CHIP_ID)
        return 0;
    snprintf(ret_seen, size, "something that holds 0x%02x in 0x%02x, where a reclocker has 0x%02x", id,
             REG_ID, CHIP_ID);
    return -EMEDIUMTYPE;
}

/* Failover powers all four inputs, but those outside its list are likely to have no cable. */
static bool is_standby(const struct settings *settings, size_t input)
{
    const struct number_list *list = settings ? settings_list(settings, SET_FAILOVER) : NULL;

    if (!list || list->count == 0)
        return true;
    for (size_t i = 0; i < list->count; i++)
        if ((size_t)list->numbers[i] == input)
            return true;
    return false;
}

static bool is_reclocker_powered(const struct regs *held)
{
    return !any_set(held, REG_GLOBAL, GLOBAL_POWER_DOWN) &&
           !any_set(held, REG_RECLOCKER, RECLOCKER_POWER_DOWN);
}

static void choose_watched(const struct regs *held, struct sample *sample)
{
    const bool detects =
        !any_set(held, REG_GLOBAL, GLOBAL_POWER_DOWN) && !all_set(held, REG_LOS, LOS_THRESHOLD);
    const bool all_powered = any_set(held, REG_GLOBAL, GLOBAL_ALL_INPUTS);
    const bool bypassed = any_set(held, REG_RECLOCKER, RECLOCKER_BYPASS);

    for (size_t input = 0; input < INPUT_COUNT; input++) {
        struct alarm_sample *alarm = &sample->alarms[ALARM_SIGNAL_LOST + input];

        alarm->minor = input != selected_input(held);
        alarm->watched = detects && (!alarm->minor || (all_powered && is_standby(sample->settings, input)));
    }
    sample->alarms[ALARM_LOCK_LOST].watched = is_reclocker_powered(held) && !bypassed;
    for (size_t i = ALARM_REFERENCE_MISSING; i <= ALARM_REFERENCE_UNLOCKED; i++) {
        sample->alarms[i].watched = is_reclocker_powered(held);
        sample->alarms[i].minor = bypassed;
    }
}

static int read_registers(struct io *io, const uint8_t *list, size_t count, struct regs *status)
{
    int r = 0;

    for (size_t i = 0; r == 0 && i < count; i++)
        r = io->read(io, list[i], &status->value[list[i]]);
    return r;
}

static int read_latches(struct io *io, struct regs *status)
{
    static const uint8_t list[] = {REG_LOS_STATUS_0, REG_LOS_STATUS_1, REG_ALARMS};

    return read_registers(io, list, ARRAY_SIZE(list), status);
}

/* Clearing wipes every latch, also one that a damaged read has hidden. So this looks once more first, and
 * adds what it finds to `past`. */
static int reread_latches(struct io *io, struct regs *past)
{
    struct regs again = {0};
    const int r = read_latches(io, &again);

    for (size_t i = 0; r == 0 && i < LATCH_COUNT; i++)
        past->value[latches[i].reg] |= again.value[latches[i].reg];
    return r;
}

static int clear_latches(struct io *io, const struct regs *held)
{
    const uint8_t idle = held->value[REG_CLEAR] & (uint8_t) ~(CLEAR_SOFT_RESET | CLEAR_ALARMS);
    const int raised = io->write(io, REG_CLEAR, idle | CLEAR_ALARMS);
    /* A write that failed may still have landed, and while the bit is set no alarm latches. */
    const int lowered = io->write(io, REG_CLEAR, idle);

    return raised < 0 ? raised : lowered;
}

static bool is_latched(const struct regs *status, const struct sample *sample, size_t alarm)
{
    return sample->alarms[alarm].watched && any_set(status, latches[alarm].reg, latches[alarm].mask);
}

/* A latch that nobody watched may have been set long ago, or by powering its input up. And a change of
 * input always costs the lock for a moment. */
static bool is_stale(const struct sample *sample, size_t alarm)
{
    const struct sample *previous = sample->previous;

    if (!previous)
        return false;
    return !previous->alarms[alarm].watched ||
           (alarm == ALARM_LOCK_LOST && previous->readings[READ_INPUT] != sample->readings[READ_INPUT]);
}

static void fill_sample(const struct regs *held, const struct regs *past, const struct regs *now,
                        struct sample *sample)
{
    const unsigned rate = now->value[REG_RATE] & RATE_DETECTED;
    /* The rate register does not latch and has no mask bit, so it has the last word. */
    const bool locked = rate != 0 && !is_latched(now, sample, ALARM_LOCK_LOST);

    sample->readings[READ_INPUT] = (double)selected_input(held);
    sample->readings[READ_REVISION] = now->value[REG_REVISION];
    sample->readings[READ_EEPROM_CHECKSUM] = now->value[REG_CHECKSUM_RESULT];
    if (is_reclocker_powered(held)) {
        sample->readings[READ_LOCKED] = locked;
        sample->readings[READ_RATE] = locked ? (double)(rate - 1) : NAN;
    }
    for (size_t i = 0; i < LATCH_COUNT; i++) {
        struct alarm_sample *alarm = &sample->alarms[i];

        alarm->active = i == ALARM_LOCK_LOST ? alarm->watched && !locked : is_latched(now, sample, i);
        alarm->seen = alarm->active || (is_latched(past, sample, i) && !is_stale(sample, i));
    }
}

int m080x5_poll(struct io *io, const struct regs *held, const struct regs *wanted, struct sample *sample)
{
    static const uint8_t readings[] = {REG_RATE, REG_REVISION, REG_CHECKSUM_RESULT};
    struct regs past = {0};
    bool must_clear = any_set(held, REG_CLEAR, CLEAR_ALARMS);

    (void)wanted;
    choose_watched(held, sample);
    int r = read_latches(io, &past);
    for (size_t i = 0; i < LATCH_COUNT; i++)
        must_clear = must_clear || is_latched(&past, sample, i);
    if (r == 0 && must_clear)
        r = reread_latches(io, &past);

    /* What is latched again straight after the clearing still holds. */
    struct regs now = past;
    if (r == 0 && must_clear)
        r = clear_latches(io, held);
    if (r == 0 && must_clear)
        r = read_latches(io, &now);
    if (r == 0)
        r = read_registers(io, readings, ARRAY_SIZE(readings), &now);
    if (r == 0)
        fill_sample(held, &past, &now, sample);
    return r;
}
