/* What the LDS8160's tests share. Settings are JSON members with ' for ": "'a.current_ma': 20". */
#pragma once

#include "support/rig.h"

#include "core/compile.h"
#include "files/profile.h"

#define ALL_20_MA "'a.current_ma': 20, 'b.current_ma': 20, 'c.current_ma': 20"

const struct chip *lds(void);

/* The figures of Table A4.1, or 1/256 a code, as a share of 1. They stop at 0 and at 1. */
double datasheet_duty(bool linear, int code);

/* These assert that the text is well formed. */
void parse_settings(struct settings *ret_settings, const char *members);
void add_settings(struct settings *settings, const char *format, ...) PRINTF_LIKE(2, 3);
void read_example(const char *name, struct settings *ret_settings);

double value_of(const struct target *target, const char *name);

/* Without limits. It must succeed. */
void compile_settings(const struct settings *given, struct target *ret_target);
void compile_text(const char *members, struct target *ret_target);

/* Every finding as a line that starts with "error: ", "limit: " or "warning: ". Lasts until the next call. A
 * NULL board has no limits; raw is a list like "00=c9", or NULL. */
const char *findings_of(const struct settings *given, const char *raw, const struct board *board,
                        struct target *ret_target);
const char *findings(const char *members);

#define assert_contains(text, part)                                                                          \
    do {                                                                                                     \
        const char *text_ = (text);                                                                          \
        if (!strstr(text_, (part)))                                                                          \
            fail_msg("no \"%s\" in: %s", (part), text_);                                                     \
    } while (0)

/* Reads the chip, and plans from what it holds. */
void plan_for(struct rig *rig, const struct image *image, struct plan *ret_plan);

/* These run a plan, and return its writes in the form of the simulator's log. */
const char *run_plan(struct rig *rig, const struct plan *plan);
const char *apply_image(struct rig *rig, const struct image *image);
const char *apply_text(struct rig *rig, const char *members);
const char *run_command(struct rig *rig, enum command command);

/* Lets the chip take a new temperature in. */
void heat_to(struct rig *rig, double celsius);

/* Any settings that compile, from every corner of the table. */
void random_settings(struct prng *prng, struct settings *ret_given, struct target *ret_target);

/* For cmocka_unit_test_setup_teardown(): *state is a rig. */
int rig_setup(void **state);
int rig_teardown(void **state);
#define rig_test(function) cmocka_unit_test_setup_teardown(function, rig_setup, rig_teardown)
