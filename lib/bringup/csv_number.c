/* Numbers as spreadsheets and people write them, in any locale. */
#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bringup/csv.h"

enum {
    NUMBER_SIZE = 64,
    GROUP_DIGITS = 3,
};

#define DIGITS "0123456789"

/* The minus sign and the en dash; the no-break, narrow and thin spaces; the typographic apostrophe. */
static const char *const minuses[] = {"-", "\u2212", "\u2013", NULL};
static const char *const spaces[] = {" ", "\u00a0", "\u202f", "\u2009", NULL};
static const char *const apostrophes[] = {"'", "\u2019", NULL};

/* The length of whichever word the text begins with, or 0. */
static size_t match(const char *text, const char *const *words)
{
    for (; *words; words++)
        if (strncmp(text, *words, strlen(*words)) == 0)
            return strlen(*words);
    return 0;
}

static bool is_mark(char c)
{
    return c == '.' || c == ',';
}

static const char *skip_sign(const char *text)
{
    return text + (*text == '+' ? 1 : match(text, minuses));
}

bool csv_begins_as_number(const char *cell)
{
    const char *at = skip_sign(cell);

    return isdigit((uint8_t)at[is_mark(*at)]);
}

/* The names are translated, but all except "not available" end in ! or ?. A row of # is a number that did not
 * fit its column. */
bool csv_is_error(const char *cell)
{
    static const char *const openings[] = {"#N/A", "#NV", "#N/D", "#N/B", "Err:", NULL};
    const size_t length = strlen(cell);

    return match(cell, openings) ||
           (length > 2 && cell[0] == '#' && (strchr("!?", cell[length - 1]) || strspn(cell, "#") == length));
}

/* The length of a thousands separator at `at`, or 0. A point or comma counts only if another one follows. */
static size_t group_separator(const char *at, char *group_mark)
{
    const size_t length = is_mark(*at) ? 1 : match(at, spaces) + match(at, apostrophes);

    if (length == 0 || strspn(at + length, DIGITS) != GROUP_DIGITS)
        return 0;
    if (!is_mark(*at))
        return length;
    if (*group_mark ? *at != *group_mark : !is_mark(at[1 + GROUP_DIGITS]))
        return 0;
    *group_mark = *at;
    return 1;
}

static const char *copy_digits(const char *at, char **out)
{
    while (isdigit((uint8_t)*at))
        *(*out)++ = *at++;
    return at;
}

bool csv_number(const char *cell, struct csv_number *ret_number)
{
    struct csv_number number = {0};
    char plain[NUMBER_SIZE];
    char *out = plain;

    if (!csv_begins_as_number(cell) || strlen(cell) >= sizeof(plain))
        return false;
    if (match(cell, minuses))
        *out++ = '-';

    const char *start = skip_sign(cell);
    const char *at = copy_digits(start, &out);
    const char *first_end = at;
    const bool can_group = at > start && at - start <= GROUP_DIGITS && *start != '0';
    for (size_t length; can_group && (length = group_separator(at, &number.group_mark)) > 0;)
        at = copy_digits(at + length, &out);

    if (is_mark(*at) && *at != number.group_mark && (isdigit((uint8_t)at[1]) || (*at == '.' && !at[1]))) {
        number.mark = *at;
        number.is_unclear = can_group && at == first_end && strspn(at + 1, DIGITS) == GROUP_DIGITS;
        *out++ = '.';
        at = copy_digits(at + 1, &out);
    }
    if (tolower((uint8_t)*at) == 'e' && isdigit((uint8_t)at[at[1] == '-' || at[1] == '+' ? 2 : 1])) {
        number.is_unclear = false;
        *out++ = *at++;
        *out++ = *at++;
        at = copy_digits(at, &out);
    }
    *out = '\0';

    number.value = strtod(plain, NULL);
    number.unit = at + match(at, spaces);
    if (!isfinite(number.value) || strpbrk(number.unit, DIGITS ",;\t") || *number.unit == '.')
        return false;
    *ret_number = number;
    return true;
}
