#include "base/report.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void report_done(struct report *report)
{
    if (!report)
        return;
    for (size_t i = 0; i < report->count; i++) {
        free(report->findings[i].key);
        free(report->findings[i].text);
    }
    free(report->findings);
    *report = (struct report){0};
}

/* Takes the text over. Warnings may fill the list, but the first error always gets in. */
static void append(struct report *report, enum error_kind kind, const char *key, char *text)
{
    const bool first_error = kind != ERROR_NONE && report->errors++ == 0;

    if (report->count >= REPORT_MAX_FINDINGS && !first_error) {
        free(text);
        return;
    }
    report->findings = xrealloc(report->findings, report->count + 1, sizeof(*report->findings));
    report->findings[report->count++] = (struct finding){kind, key ? xstrdup(key) : NULL, text};
}

PRINTF_LIKE(4, 0)
static void add(struct report *report, enum error_kind kind, const char *key, const char *format,
                va_list args)
{
    char cause[2 * ERROR_MESSAGE_SIZE];
    char name[256];

    if (!report)
        return;
    vsnprintf(cause, sizeof(cause), format, args);
    copy_text(cause, sizeof(cause), cause);
    copy_text(name, sizeof(name), key ? key : "");
    append(report, kind, key ? name : NULL,
           xasprintf("%s%s%s%s%s", report->file ? report->file : "", report->file ? ": " : "", name,
                     key ? ": " : "", cause));
}

int report_error(struct report *report, enum error_kind kind, const char *key, const char *format, ...)
{
    va_list args;

    /* A finding of no kind is a warning, and a failure must never pass for one. */
    kind = kind == ERROR_NONE ? ERROR_DEVICE : kind;
    va_start(args, format);
    add(report, kind, key, format, args);
    va_end(args);
    return error_set(NULL, kind, "%s", format);
}

void report_warning(struct report *report, const char *key, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    add(report, ERROR_NONE, key, format, args);
    va_end(args);
}

static bool has_text(const struct report *report, const char *text)
{
    for (size_t i = 0; i < report->count; i++)
        if (strcmp(report->findings[i].text, text) == 0)
            return true;
    return false;
}

void report_merge(struct report *report, const struct report *other, bool errors)
{
    for (size_t i = 0; report && i < other->count; i++) {
        const struct finding *finding = &other->findings[i];

        if ((finding->kind != ERROR_NONE) == errors && !has_text(report, finding->text))
            append(report, finding->kind, finding->key, xstrdup(finding->text));
    }
}

int report_summary(const struct report *report, struct error *ret_error)
{
    for (size_t i = 0; report && i < report->count; i++) {
        const struct finding *finding = &report->findings[i];

        if (finding->kind == ERROR_NONE)
            continue;
        if (report->errors == 1)
            return error_set(ret_error, finding->kind, "%s", finding->text);
        return error_set(ret_error, finding->kind, "%s (and %zu more)", finding->text, report->errors - 1);
    }
    return 0;
}
