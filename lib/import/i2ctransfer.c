/* The messages of an i2ctransfer command, such as "w2@0x21 0x07 0x42 r1", read as that program reads them. */
#include <stdlib.h>
#include <string.h>

#include "import/tools.h"

enum {
    MAX_LENGTH = 8192, /* the kernel's limit for one message */
};

struct parser {
    struct capture *capture;
    const struct operands *operands;
    size_t at;
    long address; /* the latest one, or -1 */
};

/* Reads "w2@0x21", "r1" or "r?". */
static bool read_header(struct parser *parser, long *ret_length)
{
    const char *word = parser->operands->list[parser->at++];
    const char *end = word;

    *ret_length = 0;
    if (strncmp(word, "r?", 2) == 0) {
        end = word + 2;
    } else if (word[0] == 'r' || word[0] == 'w') {
        char *after;

        *ret_length = strtol(word + 1, &after, 0);
        end = after;
    }
    if (end <= word + 1 || (*end != '\0' && *end != '@') || *ret_length < 0 || *ret_length > MAX_LENGTH) {
        capture_error(
            parser->capture,
            "i2ctransfer expects a message such as w2@0x21 or r1, not \"%.40s\"; the number after w "
            "counts the register and its values",
            word);
        return false;
    }
    if (*end == '@')
        return tool_read_number(parser->capture, "i2ctransfer", end + 1, "address", 0x7f, &parser->address);
    if (parser->address < 0)
        capture_error(parser->capture, "the first message of i2ctransfer needs an address, as in %.20s@0x21",
                      word);
    return parser->address >= 0;
}

/* A byte with a suffix fills the rest of its message. */
static uint8_t next_in_series(uint8_t byte, char suffix)
{
    const uint8_t mixed = (uint8_t)((byte ^ 27) + 13);

    if (suffix == 'p')
        return (uint8_t)(mixed << 1 | mixed >> 7);
    return (uint8_t)(byte + (suffix == '+') - (suffix == '-'));
}

static bool read_bytes(struct parser *parser, uint8_t *bytes, size_t length)
{
    for (size_t used = 0; used < length;) {
        char text[WORDS_TEXT_SIZE];
        char suffix = '\0';
        long value;

        if (parser->at == parser->operands->count) {
            capture_error(parser->capture,
                          "this message of i2ctransfer announces %zu bytes, but has only %zu", length, used);
            return false;
        }
        copy_text(text, sizeof(text), parser->operands->list[parser->at++]);
        const size_t size = strlen(text);
        if (size > 1 && strchr("=+-p", text[size - 1])) {
            suffix = text[size - 1];
            text[size - 1] = '\0';
        }
        if (!tool_read_number(parser->capture, "i2ctransfer", text, "byte", 0xff, &value))
            return false;
        for (bytes[used++] = (uint8_t)value; suffix && used < length; used++)
            bytes[used] = next_in_series(bytes[used - 1], suffix);
    }
    return true;
}

void i2ctransfer_read(struct capture *capture, struct operands *operands)
{
    struct parser parser = {.capture = capture, .operands = operands, .at = 1, .address = -1};
    uint8_t bytes[MAX_LENGTH];

    if (operands->count < 2)
        capture_error(capture, "i2ctransfer needs a bus and a message; this line is cut off");
    while (parser.at < operands->count) {
        const bool writes = operands->list[parser.at][0] == 'w';
        long length;

        if (!read_header(&parser, &length) || (writes && !read_bytes(&parser, bytes, (size_t)length)))
            return;
        if (writes)
            capture_message(capture, tool_place(capture, operands->list[0], parser.address), bytes,
                            (size_t)length,
                            parser.at < operands->count && operands->list[parser.at][0] == 'r');
    }
}
