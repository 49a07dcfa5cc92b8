#include "files/quantity.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/util.h"

enum {
    QUANTITY_SIZE = 96
};

enum dimension {
    NO_UNIT,
    CURRENT,
    VOLTAGE,
    POWER,
    TIME,
    FREQUENCY,
    RESISTANCE,
    CAPACITANCE,
    INTENSITY,
    TEMPERATURE,
    SHARE,
    GAIN,
    VOLTAGE_SLOPE,
};

/* Spelt as simplify() leaves them. Only units that occur around these chips are listed, so that letter case
 * does not matter: "mhz" is mega and "MA" is milli. */
static const struct unit {
    const char *spelling;
    enum dimension dimension;
    int exponent;
} units[] = {
    {"", NO_UNIT, 0},
    {"a", CURRENT, 0},
    {"ma", CURRENT, -3},
    {"ua", CURRENT, -6},
    {"na", CURRENT, -9},
    {"v", VOLTAGE, 0},
    {"mv", VOLTAGE, -3},
    {"uv", VOLTAGE, -6},
    {"w", POWER, 0},
    {"mw", POWER, -3},
    {"uw", POWER, -6},
    {"s", TIME, 0},
    {"ms", TIME, -3},
    {"us", TIME, -6},
    {"ns", TIME, -9},
    {"hz", FREQUENCY, 0},
    {"khz", FREQUENCY, 3},
    {"mhz", FREQUENCY, 6},
    {"ohm", RESISTANCE, 0},
    {"ohms", RESISTANCE, 0},
    {"kohm", RESISTANCE, 3},
    {"nf", CAPACITANCE, -9},
    {"pf", CAPACITANCE, -12},
    {"ff", CAPACITANCE, -15},
    {"cd", INTENSITY, 0},
    {"mcd", INTENSITY, -3},
    {"c", TEMPERATURE, 0},
    {"%", SHARE, 0},
    {"db", GAIN, 0},
    {"v/c", VOLTAGE_SLOPE, 0},
    {"mv/c", VOLTAGE_SLOPE, -3},
    {"mv/k", VOLTAGE_SLOPE, -3},
};

/* What a keyboard, or a copy from a datasheet, gives for one sign. */
static const struct {
    const char *typed;
    const char *plain;
} signs[] = {
    {"\u00b5", "u"},  {"\u03bc", "u"},  {"\u03a9", "ohm"}, {"\u2126", "ohm"},
    {"\u00b0C", "c"}, {"\u00b0c", "c"}, {"\u00baC", "c"},  {"\u2103", "c"},
    {"degC", "c"},    {"\u2212", "-"},  {"\u00a0", " "},   {"\u202f", " "},
};

/* To lower-case ASCII, without spaces at the ends. Returns whether it fits. */
static bool simplify(const char *text, char plain[QUANTITY_SIZE])
{
    size_t used = 0;

    while (*text && used + 4 < QUANTITY_SIZE) {
        size_t i = 0;

        while (i < ARRAY_SIZE(signs) && strncmp(text, signs[i].typed, strlen(signs[i].typed)) != 0)
            i++;
        if (i < ARRAY_SIZE(signs)) {
            used = (size_t)(stpcpy(plain + used, signs[i].plain) - plain);
            text += strlen(signs[i].typed);
        } else {
            plain[used++] = (char)tolower((uint8_t)*text++);
        }
        if (used == 1 && isspace((uint8_t)plain[0]))
            used = 0;
    }
    while (used > 0 && isspace((uint8_t)plain[used - 1]))
        used--;
    plain[used] = '\0';
    return *text == '\0';
}

static const struct unit *find_unit(const char *text)
{
    char plain[QUANTITY_SIZE];

    simplify(text, plain);
    for (size_t i = 0; i < ARRAY_SIZE(units); i++)
        if (strcmp(units[i].spelling, plain) == 0)
            return &units[i];
    return NULL;
}

/* The length of a sign and digits with at most one point, or 0. */
static size_t mantissa_length(const char *text)
{
    const size_t sign = *text == '+' || *text == '-';
    const size_t whole = strspn(text + sign, "0123456789");
    const size_t point = text[sign + whole] == '.';
    const size_t fraction = strspn(text + sign + whole + point, "0123456789");

    return whole + fraction > 0 ? sign + whole + point + fraction : 0;
}

const char *quantity_parse(const char *text, const char *unit, double *ret_number)
{
    char plain[QUANTITY_SIZE] = "";
    long exponent = 0;
    double factor = 1;

    const size_t length = simplify(text, plain) ? mantissa_length(plain) : 0;
    char *rest = plain + length;
    if (rest[0] == ',' && isdigit((uint8_t)rest[1]))
        return "has a decimal comma or a thousands separator; write a point, or nothing";
    if (length == 0)
        return "is not a number";
    if (rest[0] == 'e' && isdigit((uint8_t)rest[rest[1] == '+' || rest[1] == '-' ? 2 : 1]))
        exponent = strtol(rest + 1, &rest, 10);
    if (exponent < -999 || exponent > 999)
        return "is not a finite number";

    if (*rest) {
        const bool is_minutes = strcmp(rest + strspn(rest, " "), "min") == 0;
        const struct unit *typed = find_unit(is_minutes ? "s" : rest);
        const struct unit *wanted = find_unit(unit);

        if (!typed && (strpbrk(rest, "0123456789.") || strcmp(rest, "h") == 0))
            return "is not a decimal number";
        if (!*unit)
            return "has a unit where none belongs";
        if (!typed || !wanted || typed->dimension != wanted->dimension)
            return "has the wrong unit";
        exponent += typed->exponent - wanted->exponent;
        factor = is_minutes ? 60 : 1;
    }

    /* Moving the point in the text is exact, which multiplying is not. */
    char scaled[2 * QUANTITY_SIZE];
    snprintf(scaled, sizeof(scaled), "%.*se%ld", (int)length, plain, exponent);
    const double number = strtod(scaled, NULL) * factor;
    if (!isfinite(number))
        return "is not a finite number";
    *ret_number = number;
    return NULL;
}
