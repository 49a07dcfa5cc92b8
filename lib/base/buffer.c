#include "base/buffer.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    FIRST_CAPACITY = 256
};

void buffer_done(struct buffer *buffer)
{
    free(buffer->block);
    *buffer = (struct buffer){0};
}

void buffer_consume(struct buffer *buffer, size_t length)
{
    if (length >= buffer->length) {
        buffer_done(buffer);
        return;
    }
    buffer->data += length;
    buffer->length -= length;

    /* A short rest must not keep a large block alive. */
    if (buffer->capacity > FIRST_CAPACITY && buffer->length < buffer->capacity / 8) {
        struct buffer rest = {0};

        buffer_add(&rest, buffer->data, buffer->length);
        buffer_done(buffer);
        *buffer = rest;
    }
}

static void make_room(struct buffer *buffer, size_t more)
{
    const size_t needed = buffer->length + more + 1;

    if (buffer->block && (size_t)(buffer->data - buffer->block) + needed <= buffer->capacity)
        return;
    if (buffer->block && buffer->data != buffer->block)
        memmove(buffer->block, buffer->data, buffer->length);
    buffer->capacity = needed < FIRST_CAPACITY / 2 ? FIRST_CAPACITY : 2 * needed;
    buffer->block = xrealloc(buffer->block, buffer->capacity, 1);
    buffer->data = buffer->block;
}

void buffer_add(struct buffer *buffer, const void *bytes, size_t length)
{
    if (length == 0)
        return;
    make_room(buffer, length);
    memcpy(buffer->data + buffer->length, bytes, length);
    buffer->length += length;
    buffer->data[buffer->length] = '\0';
}

char *buffer_take(struct buffer *buffer, size_t *ret_length)
{
    if (ret_length)
        *ret_length = buffer->length;
    if (!buffer->block)
        return xstrdup("");
    if (buffer->data != buffer->block)
        memmove(buffer->block, buffer->data, buffer->length + 1);

    char *text = buffer->block;
    *buffer = (struct buffer){0};
    return text;
}

void buffer_add_text(struct buffer *buffer, const char *text)
{
    buffer_add(buffer, text, strlen(text));
}

void buffer_add_count(struct buffer *buffer, uint64_t count)
{
    char digits[20];
    size_t start = sizeof(digits);

    do {
        digits[--start] = (char)('0' + count % 10);
        count /= 10;
    } while (count > 0);
    buffer_add(buffer, digits + start, sizeof(digits) - start);
}

void buffer_add_number(struct buffer *buffer, double number)
{
    char text[32];

    snprintf(text, sizeof(text), "%.13g", number == 0 ? 0 : number); /* never "-0" */
    buffer_add_text(buffer, text);
}

static void add_escape(struct buffer *buffer, uint8_t byte)
{
    char escape[8] = {'\\', (char)(byte == '\n' ? 'n' : byte)};

    if (byte >= 0x80)
        snprintf(escape, sizeof(escape), "\\ufffd");
    else if (byte < 0x20 && byte != '\n')
        snprintf(escape, sizeof(escape), "\\u%04x", byte);
    buffer_add_text(buffer, escape);
}

void buffer_add_json_string(struct buffer *buffer, const char *text)
{
    if (!text) {
        buffer_add_text(buffer, "null");
        return;
    }

    const char *end = text + strlen(text);
    const char *plain = text;
    buffer_add(buffer, "\"", 1);
    while (text < end) {
        uint32_t codepoint = (uint8_t)*text;
        const size_t length = codepoint < 0x80 ? 1 : utf8_decode(text, (size_t)(end - text), &codepoint);

        if (length > 0 && codepoint >= 0x20 && codepoint != '"' && codepoint != '\\') {
            text += length;
            continue;
        }
        buffer_add(buffer, plain, (size_t)(text - plain));
        add_escape(buffer, (uint8_t)*text);
        plain = ++text;
    }
    buffer_add(buffer, plain, (size_t)(end - plain));
    buffer_add(buffer, "\"", 1);
}
