/* JSON text to json-c trees and back, without the faults that json-c lets through. */
#pragma once

#include <json.h>
#include <stdbool.h>
#include <stddef.h>

#include "base/report.h"

enum {
    TEXT_MAX_BYTES = 1024 * 1024,
    JSON_MAX_DEPTH = 32,
    /* A tree takes far more memory than its text, above all for objects. A config of 1,024 devices that uses
     * every key has about 40,000 values, of which 6,000 are objects and lists. */
    FILE_MAX_VALUES = 100000,
    FILE_MAX_CONTAINERS = 20000,
};

/* Reads a file or a pipe as people save it, to UTF-8 with \n line ends and a NUL after it. The path "-"
 * means standard input, here and for every reader built on this one. The caller frees. */
int text_read_file(const char *path, char **ret_text, size_t *ret_length, struct report *report);

/* RFC 8259 in UTF-8 and nothing else, with no duplicate key: for the socket. JSON null gives a NULL tree. */
int json_parse_strict(const char *text, size_t length, struct json_object **ret_json, struct error *error);

/* A file as people save it: any usual encoding, comments, trailing commas. Errors name file and line. */
int json_read_file(const char *path, struct json_object **ret_json, struct report *report);

/* A number that prints short and reads back within a part in 1e12; NULL (null) if it is not finite. */
struct json_object *json_number(double number);

/* A string from any bytes: what is not UTF-8 becomes U+FFFD. NULL gives NULL (null). */
struct json_object *json_text(const char *text);

/* One line, without needless escapes. The text lives inside the object. */
const char *json_line(struct json_object *json);
