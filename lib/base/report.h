/* All that is wrong with one input, so that a user can mend it in one go. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "base/error.h"

enum {
    REPORT_MAX_FINDINGS = 200
};

struct finding {
    enum error_kind kind; /* ERROR_NONE marks a warning */
    char *key;            /* the dotted key that it is about, or NULL */
    char *text;           /* "FILE: KEY: cause", without the parts that are unknown */
};

/* Start from {0}. Every function accepts a NULL report, and then only returns its result. */
struct report {
    const char *file; /* borrowed; named in the findings added while it is set */
    struct finding *findings;
    size_t count;
    size_t errors; /* also counts those past REPORT_MAX_FINDINGS */
};

void report_done(struct report *report);

/* Returns the negative errno that goes with the kind. */
SELDOM int report_error(struct report *report, enum error_kind kind, const char *key, const char *format, ...)
    PRINTF_LIKE(4, 5);
SELDOM void report_warning(struct report *report, const char *key, const char *format, ...) PRINTF_LIKE(3, 4);

/* Adds another report's errors, or else its warnings, but none that is there already. */
void report_merge(struct report *report, const struct report *other, bool errors);

/* The first error, with a count of the others. Returns its negative errno, or 0 if there is none. */
int report_summary(const struct report *report, struct error *ret_error);
