/* What a chip is: tables, and hooks for what a table cannot say. Hooks keep no state of their own, and all
 * but identify and poll are pure functions. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/report.h"
#include "core/image.h"
#include "core/io.h"
#include "core/plan.h"
#include "core/setting.h"

struct register_info {
    uint8_t address;
    const char *name;
    uint8_t reset;      /* the power-up value */
    uint8_t writable;   /* bits that hold what was written, and that a setting, a prescribed value or a raw
                           write may change: no flag, strobe or reserved bit. 0 for a status register. */
    uint8_t transient;  /* flags and self-clearing bits, which count as 0 in what the chip holds */
    bool reset_unknown; /* the datasheet gives no power-up value, and .reset is a guess */
};

enum reading_kind {
    READING_NUMBER,
    READING_FLAG,
    READING_WORD, /* the value is an index into .words */
};

struct reading_info {
    const char *name; /* dotted, ending in its unit; a chip's own sensor is "temperature_c" */
    const char *help;
    enum reading_kind kind;
    const char *const *words; /* ends with NULL */
};

struct alarm_info {
    const char *name;
    const char *help;
};

enum {
    READINGS_MAX = 16,
    ALARMS_MAX = 24,
    LATCHES_MAX = 3,
};

struct alarm_sample {
    bool watched; /* false: the chip cannot tell at present, so the alarm is not listed */
    bool seen;    /* it held at some time since the last poll */
    bool active;  /* it holds now */
    bool minor;   /* it does not affect the output, as with a lost standby input */
};

/* One poll's result, indexed like the chip's tables. It starts with every reading NAN (null) and no alarm
 * watched. */
struct sample {
    double readings[READINGS_MAX];
    struct alarm_sample alarms[ALARMS_MAX];
    /* An alarm has shut an output off, and clearing it could relight that output. The poll hook leaves such
     * an alarm latched until `held` shows the outputs disabled; the daemon trips the device. */
    bool trip;

    /* The codes that the output DACs read back, for a chip whose currents wait for an edge. */
    bool has_latched_codes;
    uint16_t latched_codes[LATCHES_MAX];

    /* What the caller knows that the registers do not say. Each is borrowed for the call, and may be NULL. */
    const struct settings *settings; /* as compiled; a reclocker watches only the inputs that they use */
    const struct sample *previous;   /* the last poll's, or a blank one if the chip was found or reset since:
                                        a reclocker's latch means nothing until it has been watched */
};

/* What the config says about a chip's place on the board. board_default() fills in "nothing known". */
struct board {
    double max_current_ma; /* for each output; INFINITY without a limit */
    bool allow_raw_writes;
    bool identify;
    bool is_never_read;   /* identify and verify are both off, so there is no poll */
    bool needs_sensor;    /* a limit or another device relies on the chip's own temperature sensor */
    bool has_temperature; /* the device has a temperature_source, or may have one (no config at hand) */
};

/* The temperature as host compensation sees it. It starts as {0}, which means lost. */
struct thermal {
    bool known;
    bool shut_down;
    double celsius; /* after hysteresis */
};

enum command {
    COMMAND_RESET, /* afterwards the caller reads the chip again and restores the wanted state */
    COMMAND_SOFT_RESET,
    COMMAND_CALIBRATE,
    COMMAND_DIAGNOSE, /* afterwards the caller polls */
    COMMAND_COUNT,
};

/* What a driver remembers of its inputs from one poll to the next. Only the driver looks inside. The caller
 * zeroes it at first, and again when the chip has been lost or reset. */
struct input_record {
    int64_t words[96];
};

/* What the hook judge_inputs needs to know besides the sample. */
struct input_context {
    const struct settings *settings; /* as compiled; NULL for a chip that is only watched */
    int64_t now_us;                  /* when the sample was taken, on a monotonic clock */
    uint32_t poll_ms;
    bool chosen_by_user; /* the present input comes from `set`, and not from the profile or a failover */
};

/* A change of one setting that a driver asks for. */
struct input_move {
    size_t setting;
    double value;
    char why[160]; /* a sentence for the event and the log, without a full stop */
};

struct evidence;

struct chip {
    const char *name; /* as in a config */
    const char *title;
    bool is_light; /* `off` without a device means these */

    const uint8_t *addresses; /* 7-bit, rising */
    size_t address_count;
    uint32_t spi_max_hz; /* 0: no 4-wire interface */

    const struct setting *settings;
    size_t setting_count;
    const struct register_info *registers; /* every documented register, by rising address */
    size_t register_count;
    const struct reading_info *readings;
    size_t reading_count;
    const struct alarm_info *alarms;
    size_t alarm_count;
    double sensor_top_c; /* the most that its own "temperature_c" can read */
    /* The settings' registers that say what a poll's readings mean. Another program may run a chip that is
     * only watched, so there each poll reads these too. */
    const uint8_t *context;
    size_t context_count;

    /* Settings to bits. On entry `settings` holds what the user gave (`given`) and every fixed default, all
     * in range, with the core's own numbers rounded; `image` holds the power-up values and an empty mask.
     * The hook applies the rules between fields, works out derived defaults, replaces each custom setting
     * by the value reached, and puts their bits and the prescribed ones. Afterwards the core rounds and
     * puts every present setting that is not custom. Errors and warnings go to the report, which is never
     * NULL. Encoding the resulting settings again must give the same image. */
    void (*encode)(struct settings *settings, const struct settings *given, const struct board *board,
                   struct image *image, struct report *report);

    /* Holds the final registers, raw ones included, against the limits and the chip's rules. `raw` tells
     * which came in hex. Passing max_current_ma is ERROR_LIMIT, the rest ERROR_INVALID. */
    void (*check)(const struct regs *regs, const struct raw_registers *raw, const struct board *board,
                  struct report *report);

    /* Holds the final registers against settings that have no bits of their own. Optional. */
    void (*check_settings)(const struct regs *regs, const struct settings *settings, struct report *report);

    /* Bits to settings, after the core has decoded those that are not custom. The hook adds the custom
     * ones and removes those that do not apply, so that encode gives these registers back where settings
     * can. Optional. */
    void (*decode)(const struct regs *regs, struct settings *settings);

    /* Whether the chip has been through its start-up sequence. Optional, for chips that have one. */
    bool (*is_started)(const struct regs *regs);

    /* The bits, all in one register, that hold every output off. They win over settings and raw registers. */
    struct {
        uint8_t reg, mask, value;
    } dark;

    /* Adds steps until plan->regs equals `to`. It starts from any content at all: power-up values, a
     * foreign setup, or a plan that broke off at any step. So it sees from the registers alone whether
     * start-up or calibration is due, and orders its steps so that a plan that broke off still shows that.
     * If `to` is dark, the first steps make the chip dark; if the chip is dark, it stays so until the last.
     * With `unsettled`, registers were written less than a frame ago, and some may not act yet. */
    void (*plan)(struct plan *plan, const struct regs *to, bool unsettled);

    /* Adds a command's steps, which never light a dark chip. Fails with a reason if this chip lacks the
     * command or cannot run it at present. */
    int (*command)(enum command command, struct plan *plan, struct error *error);

    /* Reads, and never writes. Returns 0; a transfer's negative errno; or -EMEDIUMTYPE if something else
     * answers, with what seems to be there in ret_seen ("an M08888", "something that holds 0xff in 0xdc").
     * On SPI the caller has ruled out a missing chip, by id_register reading all zeros or all ones. */
    int (*identify)(struct io *io, char *ret_seen, size_t size);
    uint8_t id_register;

    /* Fills the sample. `held` is what the chip holds; `wanted` is what it would hold if it were not off or
     * tripped. Writes nothing but a read-back strobe and, if an alarm is latched, its clearing. */
    int (*poll)(struct io *io, const struct regs *held, const struct regs *wanted, struct sample *sample);

    /* Optional: whether a change would keep the next poll from seeing a trip, so that one must come first. */
    bool (*hides_trip)(const struct regs *from, const struct regs *to);

    /* Host compensation, optional. `track` takes a reading (NAN if the source is lost) into the thermal
     * state; `compensate` then changes the image to suit it, and never raises a current. */
    bool (*follows_temperature)(const struct settings *settings);
    void (*track)(const struct settings *settings, double celsius, struct thermal *thermal);
    void (*compensate)(const struct settings *settings, const struct thermal *thermal, struct image *image);
    size_t shutdown_alarm; /* the index of the alarm that stands for a shutdown by host compensation too */

    /* The next three work on images, so that they also serve a chip that was taken as it was found. Every
     * light has dim and blend.
     *
     * dim scales the light of all outputs by `share`, from 0 to 1. It moves only codes (currents, targets or
     * duties), so that it needs no darkness and no wait, and it never raises one.
     *
     * blend makes one step of a fade, evenly in perceived light. `from` is what the chip held at the start,
     * and *image is the goal, which it replaces by the image at `progress`, from 0 up to but not including 1.
     * What cannot fade has the goal's value from the start, except
     * that the LDS8160's tables, and a switch that darkens, wait for the end. What the fade needs room in,
     * such as a scale or a threshold, is the same at every step and holds both ends. So the way from one step
     * to the next changes only codes. No output of any step is above both ends, in any mode.
     *
     * fades tells whether blend moves a setting gradually, or it has no effect on the light by itself. */
    void (*dim)(struct image *image, double share);
    void (*blend)(const struct regs *from, double progress, struct image *image);
    bool (*fades)(size_t setting);

    /* Optional: the share of the light, from 0 to 1, that the daemon's derating leaves at a temperature, or
     * while there is none (NAN). The result is NAN if these settings ask for no such derating. */
    double (*derating)(const struct settings *settings, double celsius);

    /* Optional: the name of the setting that keeps every output dark, such as "standby", or NULL. */
    const char *(*dark_by)(const struct settings *settings);

    /* How to check on the chip what the daemon believes of it; see core/evidence.h. */
    const struct evidence *evidence;

    /* Optional, and called with each sample. It brings the record up to date, and adds to the sample the
     * alarms that depend on the past. It returns whether the chip should move to another input. The caller
     * may be unable to make that move; the samples that follow show whether it did. */
    bool (*judge_inputs)(const struct input_context *context, struct sample *sample,
                         struct input_record *record, struct input_move *ret_move);
    size_t input_setting; /* the index of the setting that such a move changes */
};

/* Every supported chip; ends with NULL. */
extern const struct chip *const chips[];

/* By name, whatever the letter case; NULL if there is none. */
const struct chip *chip_find(const char *name);

/* NULL for an address that the datasheet does not list. */
const struct register_info *chip_register(const struct chip *chip, uint8_t address);

/* Whether a command leaves the registers at their power-up values. */
bool command_wipes(const struct chip *chip, enum command command);

/* Puts the bits that hold every output off. */
void chip_darken(const struct chip *chip, struct image *image);

void chip_reset_values(const struct chip *chip, struct regs *ret_regs);

/* The index of a reading, or -ENOENT. */
int chip_reading(const struct chip *chip, const char *name);

void sample_init(struct sample *sample);

/* No limit, no raw writes, identified, and a temperature source taken on trust. */
struct board board_default(void);
bool board_same(const struct board *a, const struct board *b);
