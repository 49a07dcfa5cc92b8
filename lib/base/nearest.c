/* Hints for names that are wrong. A dotted name is compared part by part, because a long common ending would
 * otherwise make "red.current_ma" look like the setting of any bank. */
#include <ctype.h>
#include <string.h>

#include "base/util.h"

enum {
    COMPARED_LENGTH = 64,
    SHORTEST_MISSPELT = 3, /* in a shorter part, one wrong letter makes another word */
    SHORTEST_TWICE_MISSPELT = 6,
};

/* What each kind of difference adds to the distance. */
enum {
    COST_SYNONYM = 50,
    COST_LETTER = 100,
    COST_MISSING_PART = 150,
    COST_FAR = 10000, /* and above: not close */
};

/* Words that people use for a part of one of our names. The colours are those of the LDS8160's banks. */
static const struct {
    const char *word, *meaning;
} synonyms[] = {
    {"red", "c"},
    {"r", "c"},
    {"green", "b"},
    {"g", "b"},
    {"blue", "a"},
    {"intensity", "brightness_percent"},
    {"pwm", "duty_percent"},
    {"bus", "i2c"},
};

struct span {
    const char *text;
    size_t length;
};

static struct span whole(const char *text)
{
    return (struct span){text, strnlen(text, COMPARED_LENGTH)};
}

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

static struct span first_part(const char *name)
{
    return (struct span){name, smaller(strcspn(name, "."), COMPARED_LENGTH)};
}

/* NULL after the last part. */
static const char *later_parts(const char *name)
{
    const char *dot = strchr(name, '.');

    return dot ? dot + 1 : NULL;
}

static bool starts_with(struct span text, struct span start)
{
    return text.length >= start.length && strncasecmp(text.text, start.text, start.length) == 0;
}

static bool is_same(struct span a, struct span b)
{
    return a.length == b.length && starts_with(a, b);
}

/* Edit distance without regard to case, in which two swapped letters count once. */
static size_t edit_distance(struct span a, struct span b)
{
    uint8_t table[COMPARED_LENGTH + 1][COMPARED_LENGTH + 1] = {{0}};

    for (size_t i = 0; i <= a.length; i++) {
        for (size_t j = 0; j <= b.length; j++) {
            size_t cost = i + j;

            if (i > 0 && j > 0) {
                const bool differs = tolower((uint8_t)a.text[i - 1]) != tolower((uint8_t)b.text[j - 1]);

                cost = smaller(table[i - 1][j], table[i][j - 1]) + 1;
                cost = smaller(cost, (size_t)table[i - 1][j - 1] + differs);
                if (i > 1 && j > 1 && a.text[i - 1] == b.text[j - 2] && a.text[i - 2] == b.text[j - 1])
                    cost = smaller(cost, (size_t)table[i - 2][j - 2] + 1);
            }
            table[i][j] = (uint8_t)cost;
        }
    }
    return table[a.length][b.length];
}

/* "ch3" is no misspelling of "ch0": it names a channel that does not exist. */
static bool is_another_number(struct span typed, struct span valid)
{
    const size_t last = typed.length - 1;

    return typed.length == valid.length && isdigit((uint8_t)typed.text[last]) &&
           isdigit((uint8_t)valid.text[last]) && strncasecmp(typed.text, valid.text, last) == 0;
}

static size_t part_distance(struct span typed, struct span valid)
{
    if (is_same(typed, valid))
        return 0;
    for (size_t i = 0; i < ARRAY_SIZE(synonyms); i++)
        if (is_same(typed, whole(synonyms[i].word)) && is_same(valid, whole(synonyms[i].meaning)))
            return COST_SYNONYM;

    const size_t longer = typed.length > valid.length ? typed.length : valid.length;
    const bool is_short = typed.length < SHORTEST_TWICE_MISSPELT;
    if (typed.length < 2 || longer < SHORTEST_MISSPELT || (is_short && is_another_number(typed, valid)))
        return COST_FAR;
    /* A name that only lacks its ending, such as a unit, is about as near as one wrong letter. */
    if (typed.length >= SHORTEST_MISSPELT && starts_with(valid, typed))
        return COST_LETTER + valid.length - typed.length;

    const size_t edits = edit_distance(typed, valid);
    return edits <= (is_short ? 1U : 2U) ? COST_LETTER * edits : COST_FAR;
}

/* Each typed part must be close to a valid part, in the same order. Valid parts may be left out. */
static size_t parts_distance(const char *typed, const char *valid)
{
    size_t distance = 0;

    for (; valid; valid = later_parts(valid)) {
        const size_t part = typed ? part_distance(first_part(typed), first_part(valid)) : COST_FAR;

        if (part < COST_FAR)
            typed = later_parts(typed);
        distance += part < COST_FAR ? part : COST_MISSING_PART;
    }
    return typed ? COST_FAR : distance;
}

static size_t count_dots(const char *name)
{
    size_t count = 0;

    while ((name = later_parts(name)))
        count++;
    return count;
}

static size_t name_distance(const char *typed, const char *valid)
{
    const size_t distance = parts_distance(typed, valid);
    const size_t edits = edit_distance(whole(typed), whole(valid));

    /* The one wrong letter may be the dot itself, as in "derate_from_c". */
    if (edits == 1 && count_dots(typed) != count_dots(valid))
        return COST_LETTER;
    return distance < COST_FAR ? distance : COST_FAR + COST_LETTER * edits;
}

void nearest_offer(struct nearest *nearest, const char *candidate)
{
    const size_t distance = name_distance(nearest->word, candidate);

    if (!nearest->best || distance < nearest->distance) {
        nearest->best = candidate;
        nearest->close = distance < COST_FAR ? candidate : NULL;
        nearest->distance = distance;
    }
}
