#include "cli/parse/duration.h"

#include <stdlib.h>
#include <string.h>

#include "base/util.h"

bool duration_parse(const char *text, double *ret_ms)
{
    static const struct {
        const char *name;
        int ms;
    } units[] = {{"ms", 1}, {"s", SECOND_MS}, {"min", MINUTE_MS}, {"h", HOUR_MS}};
    const size_t digits = strspn(text, "0123456789.");
    const char *unit = text + digits + (text[digits] == ' ');
    char *end = NULL;
    const double number = strtod(text, &end);

    if (digits == 0 || end != text + digits)
        return false;
    for (size_t i = 0; i < ARRAY_SIZE(units); i++) {
        if (strcasecmp(unit, units[i].name) == 0 || (number == 0 && !unit[0])) {
            *ret_ms = number * units[i].ms;
            return true;
        }
    }
    return false;
}
