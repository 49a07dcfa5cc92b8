/* Imports a text, and checks the profile and the findings. */
#pragma once

#include "import/import.h"
#include "support/rig.h"

#define SET "i2cset -y 1 0x21 "
#define INPUT_2 "{\"input\":2}"
#define INPUT_2_HD "{\"input\":2,\"rate\":\"hd\"}"

struct outcome {
    int result;
    struct profile profile;
    char findings[32768]; /* a line each */
};

/* A text for an M08045. */
struct text_case {
    const char *text, *settings, *words;
};

struct outcome run(const char *chip, const char *text, const struct import_filter *filter);
struct outcome run_file(const char *chip, const char *path);
/* With NULL settings it must fail. With NULL words it must find nothing to say. */
void assert_outcome(const struct outcome *outcome, const char *label, const char *settings,
                    const char *words);
void check_cases(const struct text_case *cases, size_t count);
