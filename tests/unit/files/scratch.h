/* A folder for each test to write files in, and checks on a report. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "base/report.h"

/* Emptied after each test. */
extern struct report report;

/* cmocka fixtures. The folder is the working directory meanwhile. */
int scratch_enter(void **state);
int scratch_leave(void **state);
#define scratch_test(function) cmocka_unit_test_setup_teardown(function, scratch_enter, scratch_leave)

/* These return the name. */
const char *write_bytes(const char *name, const void *bytes, size_t size);
/* With ' for ", to keep JSON in C readable. */
const char *write_json(const char *name, const char *format, ...) PRINTF_LIKE(2, 3);

/* The same spelling, to a tree that the caller owns. */
struct json_object *tree(const char *format, ...) PRINTF_LIKE(1, 2);

/* Fails unless the report has that many errors and the text is in one finding; then empties it. */
void expect_errors(size_t count, const char *text);
void expect_finding(const char *text);
