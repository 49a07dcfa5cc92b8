/* A chip's settings: the table that describes them, and a set of values for them. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/report.h"

struct chip;
struct settings;

enum setting_kind {
    SETTING_FLAG,    /* true or false, held as 1 or 0 */
    SETTING_CHOICE,  /* one of the words in .choices, held as its index there */
    SETTING_LEVEL,   /* exactly one of the numbers in .choices, held as that number */
    SETTING_INTEGER, /* a whole number in min..max */
    SETTING_NUMBER,  /* a quantity in min..max, rounded to what the chip can do */
    SETTING_LIST,    /* min_items..max_items whole numbers, each in min..max */
    SETTING_CURVE,   /* min_items..max_items pairs [°C, value], held flat as x0, y0, x1, y1...; °C lies in
                        min..max and strictly rises, and each value is above zero */
};

struct choice {
    const char *word; /* SETTING_CHOICE */
    double number;    /* SETTING_LEVEL */
    uint16_t code;    /* what goes into the bits */
};

struct bits {
    uint8_t reg;
    uint8_t shift;
    uint8_t width; /* 0: no bits */
};

/* A code in the registers: its low bits, and its high bits if it spans two registers. */
struct field {
    struct bits low;
    struct bits high;
};

struct setting {
    const char *name; /* dotted, lower case, ending in its unit */
    const char *help; /* one sentence */
    double min, max;
    const struct choice *choices;
    size_t choice_count;
    size_t min_items, max_items;
    enum setting_kind kind;
    uint8_t list_slot; /* lists and curves: which of struct settings' lists holds it */

    /* The default is .fallback, held as the kind says, unless .derived is set. That text tells users what
     * the default follows ("the main scale") or that there is none ("none"); the encode hook works it out.
     * Lists and curves always have .derived. */
    double fallback;
    const char *derived;

    /* Where the code lies. Unless .custom is set the core rounds, encodes and decodes it: a flag is 1 for
     * true (0 if .inverted), a choice or level is its code, and a number is .offset + code * .step (a step
     * of 0 means 1), with the code in two's complement if .is_signed. A number with a step and no bits is
     * only rounded. With .custom the hooks do all that, and .field and .step only inform the reference. */
    double offset, step;
    struct field field;
    bool inverted, is_signed, custom;

    /* A fade moves it gradually, or it only makes room for a setting that does. */
    bool fades;
    /* It is a percentage by which the core dims the finished image, through the chip's dim hook. The limits
     * are checked before that, so they hold at any brightness. */
    bool dims;

    /* Optional: warns if naming this setting in a change does not do what it seems to. `named` holds what
     * the change names, and `result` the compiled settings. */
    void (*warn_of_change)(const struct settings *named, const struct settings *result, size_t index,
                           struct report *report);
};

enum {
    SETTINGS_MAX = 224,
    SETTINGS_MAX_LISTS = 6,
    LIST_MAX_NUMBERS = 128,
};

struct number_list {
    size_t count; /* of numbers: twice the points of a curve */
    double numbers[LIST_MAX_NUMBERS];
};

/* Values for some or all of a chip's settings, indexed like its table. A plain struct: copy it freely. */
struct settings {
    const struct chip *chip;
    bool present[SETTINGS_MAX];
    double value[SETTINGS_MAX];
    struct number_list lists[SETTINGS_MAX_LISTS];
};

/* The index of a setting, whatever the letter case, or -ENOENT. */
int setting_find(const struct chip *chip, const char *name);

/* The unit that a name's ending stands for, as printed ("mA", "°C", "%"), or "". */
const char *unit_of_name(const char *name);

/* What a setting accepts, in words: "0 to 25 mA", "one of off, chip, host". */
void setting_allowed(const struct setting *setting, char *ret_text, size_t size);

/* The level that a number names, or NULL. */
const struct choice *setting_level(const struct setting *setting, double value);

void settings_init(struct settings *settings, const struct chip *chip);

/* These store without checking. */
void settings_put(struct settings *settings, size_t index, double value);
void settings_put_list(struct settings *settings, size_t index, const double *numbers, size_t count);
void settings_put_default(struct settings *settings, size_t index, double value); /* only if absent */
void settings_remove(struct settings *settings, size_t index);

/* The list or curve at an index; empty if it is absent. */
const struct number_list *settings_list(const struct settings *settings, size_t index);

/* Copies one setting, or its absence. */
void settings_copy_one(struct settings *to, const struct settings *from, size_t index);

/* Lays every setting that is present in top over base. */
void settings_overlay(struct settings *base, const struct settings *top);

/* Whether a setting is absent from both, or has the same value in both. */
bool settings_same(const struct settings *a, const struct settings *b, size_t index);
size_t settings_count(const struct settings *settings);

/* Holds one present setting, or all, against the table's range, choices, length and order. */
int settings_check_one(const struct settings *settings, size_t index, struct report *report);
int settings_check(const struct settings *settings, struct report *report);
