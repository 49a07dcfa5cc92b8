/* A projector driver on the simulator, set up from text such as "ch0.current_ma=900 0x09=0x26". */
#pragma once

#include "core/compile.h"
#include "support/rig.h"

struct bench {
    struct rig rig;
    const struct chip *chip;
    struct board board;
    struct regs held;
    struct target target; /* the last that was compiled */
    struct sample sample; /* the last poll's */
    char findings[4096];  /* the last compilation's errors and warnings */
    enum error_kind kind; /* of its first error */
};

extern const struct chip chip_m08888, chip_m08889;
extern const struct chip *const both_chips[2];

void bench_init(struct bench *bench, const struct chip *chip, enum bus_kind kind);
void bench_done(struct bench *bench);
void bench_read_all(struct bench *bench);

/* Lays text over settings and raw registers. Every name and value must be valid. */
void parse_settings(const char *text, struct settings *settings, struct raw_registers *raw);

/* Returns whether the text compiles, to bench->target. */
bool bench_compile(struct bench *bench, const char *text);

/* Takes the chip to bench->target, and returns the writes and waits: "19=00 wait 18=01". */
const char *bench_run(struct bench *bench, bool unsettled);

/* Both, for text that must compile, on a chip that has had a frame since the last change. */
const char *bench_apply(struct bench *bench, const char *text);

void bench_poll(struct bench *bench);
double bench_setting(const struct bench *bench, const char *name);
double bench_reading(const struct bench *bench, const char *name);
struct alarm_sample bench_alarm(const struct bench *bench, const char *name);

/* Settings that may break a rule, but mostly do not. `base` is NULL, or settings to stay close to. */
void random_settings(struct prng *prng, const struct chip *chip, double max_ma, const struct settings *base,
                     struct settings *ret_settings);

/* Any value that the table allows. */
double random_value(struct prng *prng, const struct setting *setting);

#define assert_contains(text, part)                                                                          \
    do {                                                                                                     \
        const char *text_ = (text);                                                                          \
        if (!strstr(text_, (part)))                                                                          \
            fail_msg("\"%s\" is not in \"%s\"", (part), text_);                                              \
    } while (0)
