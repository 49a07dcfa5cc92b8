#include "scratch.h"

#include <ftw.h>
#include <json.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct report report;

int scratch_enter(void **state)
{
    char *folder = xasprintf("%s/ledctl-files-XXXXXX", P_tmpdir);

    *state = folder;
    return mkdtemp(folder) ? chdir(folder) : -1;
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *place)
{
    (void)status;
    (void)type;
    (void)place;
    return remove(path);
}

int scratch_leave(void **state)
{
    const int r = chdir("/") == 0 ? nftw(*state, remove_entry, 8, FTW_DEPTH | FTW_PHYS) : -1;

    report_done(&report);
    free(*state);
    return r;
}

const char *write_bytes(const char *name, const void *bytes, size_t size)
{
    FILE *file = fopen(name, "w");

    assert_non_null(file);
    assert_int_equal(fwrite(bytes, 1, size, file), size);
    assert_int_equal(fclose(file), 0);
    return name;
}

PRINTF_LIKE(1, 0)
static char *requote(const char *format, va_list args)
{
    char *text = NULL;

    assert_true(vasprintf(&text, format, args) >= 0);
    for (char *c = strchr(text, '\''); c; c = strchr(c, '\''))
        *c = '"';
    return text;
}

const char *write_json(const char *name, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    char *text = requote(format, args);
    va_end(args);
    write_bytes(name, text, strlen(text));
    free(text);
    return name;
}

struct json_object *tree(const char *format, ...)
{
    enum json_tokener_error status;
    va_list args;

    va_start(args, format);
    char *text = requote(format, args);
    va_end(args);
    struct json_object *json = json_tokener_parse_verbose(text, &status);
    free(text);
    assert_int_equal(status, json_tokener_success);
    return json;
}

static void show_report(void)
{
    for (size_t i = 0; i < report.count; i++)
        print_error("  %s\n", report.findings[i].text);
}

void expect_finding(const char *text)
{
    for (size_t i = 0; i < report.count; i++)
        if (strstr(report.findings[i].text, text))
            return;
    show_report();
    fail_msg("no finding has: %s", text);
}

void expect_errors(size_t count, const char *text)
{
    if (report.errors != count) {
        show_report();
        fail_msg("%zu errors, not %zu, where expecting: %s", report.errors, count, text ? text : "none");
    }
    if (text)
        expect_finding(text);
    report_done(&report);
}
