/* Bytes that are added at the end and taken from the front. An empty buffer holds no memory. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "base/util.h"

/* Start from {0}. */
struct buffer {
    char *data; /* the first byte; a NUL follows the last */
    size_t length;
    char *block;
    size_t capacity;
};

void buffer_done(struct buffer *buffer);
void buffer_consume(struct buffer *buffer, size_t length);

/* Empties the buffer into a string, which the caller frees. */
char *buffer_take(struct buffer *buffer, size_t *ret_length);

void buffer_add(struct buffer *buffer, const void *bytes, size_t length);
void buffer_add_text(struct buffer *buffer, const char *text);
void buffer_add_count(struct buffer *buffer, uint64_t count);

/* As JSON and Prometheus both read it. The number must be finite. */
void buffer_add_number(struct buffer *buffer, double number);

/* A JSON string from any bytes: what is not UTF-8 becomes U+FFFD. NULL gives null. */
void buffer_add_json_string(struct buffer *buffer, const char *text);
