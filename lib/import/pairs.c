/* Lists like "1E=8A 00=A0": register and value, both in hex. */
#include <ctype.h>
#include <string.h>

#include "import/capture.h"

struct number {
    int value;   /* -1 if it is no byte in hex */
    bool marked; /* by 0x or h */
};

static const char separators[] = " \t,;";

static const char *read_number(const char *text, struct number *ret_number)
{
    size_t length = 0;

    text += strspn(text, " \t");
    while (isalnum((unsigned char)text[length]))
        length++;
    const size_t prefix = strncasecmp(text, "0x", 2) == 0 ? 2 : 0;
    const size_t suffix = length > prefix && tolower((unsigned char)text[length - 1]) == 'h' ? 1 : 0;
    const size_t digits = length - prefix - suffix;

    ret_number->value = digits == 1 || digits == 2 ? hex_digits(text + prefix, digits) : -1;
    ret_number->marked = prefix + suffix > 0;
    return text + length;
}

/* The text after "REGISTER=", or NULL. */
static const char *read_register(const char *text, struct number *ret_number)
{
    text = read_number(text, ret_number);
    text += strspn(text, " \t");
    return ret_number->value >= 0 && *text == '=' ? text + 1 : NULL;
}

static bool is_end(const char *text)
{
    return *text == '\0' || *text == '#' || strncmp(text, "//", 2) == 0;
}

/* The text after a pair, or NULL after an error. */
static const char *read_pair(struct capture *capture, const char *text)
{
    struct number reg;
    struct number value;
    const char *end = read_register(text, &reg);

    if (end)
        end = read_number(end, &value);
    if (!end || value.value < 0 || !(is_end(end) || strchr(separators, *end))) {
        /* Before any write, this is more likely a line of some program than a typing mistake. */
        capture_error(
            capture, "\"%.20s\" is not a register and its value, each one byte in hex, as in 1E=8A%s", text,
            capture_has_registers(capture) ? "" : "; if this file is a program, " KERNEL_TRACE_ADVICE);
        return NULL;
    }
    if (reg.marked && !value.marked && value.value > 9 && value.value / 16 <= 9 && value.value % 16 <= 9) {
        capture_error(capture, "the value in \"%.*s\" could be hex or decimal; write it in hex, with 0x",
                      (int)(end - text), text);
        return NULL;
    }
    capture_add(capture, (struct entry){.kind = ENTRY_WRITE,
                                        .place = NOWHERE,
                                        .reg = (uint8_t)reg.value,
                                        .mask = 0xff,
                                        .value = (uint8_t)value.value});
    return end;
}

bool pairs_read_line(struct capture *capture, const char *line, bool in_script)
{
    const size_t label = strcspn(line, ":=#");
    struct number reg;

    /* A list may have a bullet and a label, as in "- start-up: 1E=8A". */
    line += line[label] == ':' && !in_script ? label + 1 : strspn(line, "-*");
    line += strspn(line, separators);
    /* In a script, A0=36 sets a variable. */
    if (!read_register(line, &reg) || (in_script && !isdigit((unsigned char)line[0])))
        return false;
    while (line && !is_end(line)) {
        line = read_pair(capture, line);
        if (line)
            line += strspn(line, separators);
    }
    return true;
}
