/* The kernel's i2c and smbus trace events, as tracefs, trace-cmd and perf print them:
 *
 *     init-412 [001] ..... 20.1: smbus_write: i2c-1 a=021 f=0000 c=7 BYTE_DATA l=1 [42]
 *     init-412 [001] ..... 20.1: i2c_write: i2c-1 #0 a=021 f=0000 l=2 [07-42]
 *     init-412 [001] ..... 20.2: i2c_result: i2c-1 n=1 ret=1
 *     init-412 [001] ..... 20.2: smbus_result: i2c-1 a=021 f=0000 c=7 BYTE_DATA wr res=0
 *
 * One write can appear several times: as an SMBus call, as the I2C message that emulates it, and again on the
 * parent bus of a multiplexer that the kernel drives. It is captured once, on the bus that was asked for. */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "import/capture.h"

enum {
    MAX_SHOWN = 64, /* the kernel prints no more bytes of a message */
    MAX_OPEN = 256,
    TASK_SIZE = 48,
    FLAG_TEN_BIT = 0x0010,
    FLAG_NO_START = 0x4000,
};

enum outcome {
    OUTCOME_UNKNOWN,
    OUTCOME_SENT,
    OUTCOME_FAILED,
};

struct message {
    size_t line;
    char task[TASK_SIZE];
    long bus, address;
    long index; /* within its transfer */
    bool is_smbus;
    uint8_t bytes[2 * MAX_SHOWN];
    size_t length;
    bool is_cut;     /* it had more bytes than the kernel prints */
    bool then_reads; /* the next message of its transfer is a read */
    bool is_passed;  /* of an SMBus call: a later I2C message on its bus cannot be its emulation */
    size_t outer;    /* one more than the index of the message that this one repeats, or 0 */
    enum outcome outcome;
    size_t result_line;
};

struct reader {
    struct capture *capture;
    struct message *messages;
    size_t count, capacity;
    size_t open[MAX_OPEN]; /* those that wait for a result, oldest first */
    size_t open_count;
};

struct event {
    const struct event_type *type;
    const char *line, *name, *fields;
    long bus;
};

struct event_type {
    const char *name;
    bool is_smbus;
    bool (*read)(struct reader *reader, const struct event *event); /* false if the line is damaged */
};

static bool read_field(const struct event *event, const char *key, int base, long *ret_value)
{
    const char *at = strstr(event->fields, key);
    char *end;

    if (!at)
        return false;
    at += strlen(key);
    *ret_value = strtol(at, &end, base);
    return end > at && (*end == '\0' || isblank((unsigned char)*end));
}

/* Appends the bytes of "l=2 [07-42]". */
static bool read_bytes(const struct event *event, struct message *message)
{
    const char *at = strchr(event->fields, '[');
    long length;

    if (!at || !read_field(event, " l=", 10, &length) || length < 0)
        return false;
    for (long i = 0; i < length && i < MAX_SHOWN; i++, at += 3) {
        const int byte = *at == (i == 0 ? '[' : '-') ? hex_digits(at + 1, 2) : -1;

        if (byte < 0)
            return false;
        if (message->is_cut || message->length == sizeof(message->bytes))
            message->is_cut = true;
        else
            message->bytes[message->length++] = (uint8_t)byte;
    }
    message->is_cut = message->is_cut || length > MAX_SHOWN;
    return at[length == 0] == ']';
}

static bool is_part_of(const struct message *message, const struct event *event)
{
    return message->bus == event->bus && message->is_smbus == event->type->is_smbus;
}

/* The latest message of the event's transfer, or NULL. */
static struct message *latest(struct reader *reader, const struct event *event)
{
    for (size_t i = reader->open_count; i-- > 0;)
        if (is_part_of(&reader->messages[reader->open[i]], event))
            return &reader->messages[reader->open[i]];
    return NULL;
}

/* A bus carries one transfer at a time, so the start of one also ends the one before. */
static void end_transfer(struct reader *reader, const struct event *event)
{
    size_t kept = 0;

    for (size_t i = 0; i < reader->open_count; i++)
        if (!is_part_of(&reader->messages[reader->open[i]], event))
            reader->open[kept++] = reader->open[i];
    reader->open_count = kept;
}

static size_t find_outer(struct reader *reader, const struct message *message)
{
    for (size_t i = reader->open_count; i-- > 0;) {
        struct message *outer = &reader->messages[reader->open[i]];
        const bool emulates = outer->bus == message->bus && outer->is_smbus && !outer->is_passed;
        const bool forwards =
            outer->bus != message->bus && outer->task[0] && strcmp(outer->task, message->task) == 0;

        outer->is_passed = outer->is_passed || emulates;
        /* The emulation may add a checksum. */
        if ((emulates || forwards) && outer->address == message->address &&
            outer->length <= message->length && memcmp(outer->bytes, message->bytes, outer->length) == 0)
            return reader->open[i] + 1;
    }
    return 0;
}

static void add_message(struct reader *reader, const struct event *event, struct message *message)
{
    const size_t before = (size_t)(event->name - event->line);
    const size_t task = strcspn(event->line, memchr(event->line, '[', before) ? "[" : " ");

    snprintf(message->task, sizeof(message->task), "%.*s", (int)(task < before ? task : 0), event->line);
    message->line = reader->capture->line;
    message->bus = event->bus;
    message->is_smbus = event->type->is_smbus;
    message->outer = find_outer(reader, message);
    if (reader->count == reader->capacity) {
        reader->capacity = reader->capacity * 2 + 64;
        reader->messages = xrealloc(reader->messages, reader->capacity, sizeof(*message));
    }
    if (reader->open_count == MAX_OPEN)
        memmove(reader->open, reader->open + 1, --reader->open_count * sizeof(reader->open[0]));
    reader->open[reader->open_count++] = reader->count;
    reader->messages[reader->count++] = *message;
}

static bool read_write(struct reader *reader, const struct event *event)
{
    struct message message = {0};
    long command = 0;
    long flags;

    if (!read_field(event, " a=", 16, &message.address) || !read_field(event, " f=", 16, &flags) ||
        !(event->type->is_smbus ? read_field(event, " c=", 16, &command)
                                : read_field(event, " #", 10, &message.index)) ||
        command < 0 || command > 0xff)
        return false;
    if (message.index == 0)
        end_transfer(reader, event);

    struct message *previous = latest(reader, event);
    if (previous && (flags & FLAG_NO_START))
        return read_bytes(event, previous);
    if (event->type->is_smbus && !strstr(event->fields, " QUICK"))
        message.bytes[message.length++] = (uint8_t)command;
    if (!read_bytes(event, &message))
        return false;
    /* The event shows a block's length first. An I2C block does not send it, and an SMBus block does. */
    if (strstr(event->fields, " I2C_BLOCK_DATA") && message.length > 1)
        memmove(message.bytes + 1, message.bytes + 2, --message.length - 1);
    if (message.length > 0 && message.address >= 0 && message.address <= 0x7f && !(flags & FLAG_TEN_BIT))
        add_message(reader, event, &message);
    return true;
}

static bool read_read(struct reader *reader, const struct event *event)
{
    struct message *previous = latest(reader, event);
    long index = 0;

    if (!event->type->is_smbus && !read_field(event, " #", 10, &index))
        return false;
    if (index == 0)
        end_transfer(reader, event);
    else if (previous && previous->index == index - 1)
        previous->then_reads = true;
    return true;
}

/* An I2C transfer returns the number of messages that were sent, and an SMBus call 0. */
static bool read_result(struct reader *reader, const struct event *event)
{
    long result;

    if (!read_field(event, event->type->is_smbus ? " res=" : " ret=", 10, &result))
        return false;
    for (size_t i = 0; i < reader->open_count; i++) {
        struct message *message = &reader->messages[reader->open[i]];
        struct message *outer = message->outer > 0 ? &reader->messages[message->outer - 1] : NULL;

        if (!is_part_of(message, event))
            continue;
        message->outcome =
            (message->is_smbus ? result >= 0 : result > message->index) ? OUTCOME_SENT : OUTCOME_FAILED;
        message->result_line = reader->capture->line;
        if (outer && outer->bus == message->bus) {
            outer->outcome = message->outcome;
            outer->result_line = message->result_line;
        }
    }
    end_transfer(reader, event);
    return true;
}

static bool find_event(const char *line, struct event *ret_event)
{
    static const struct event_type types[] = {
        {"i2c_write:", false, read_write},   {"i2c_read:", false, read_read},
        {"i2c_result:", false, read_result}, {"smbus_write:", true, read_write},
        {"smbus_read:", true, read_read},    {"smbus_result:", true, read_result},
    };

    for (size_t i = 0; i < ARRAY_SIZE(types); i++) {
        const char *name = strstr(line, types[i].name);
        const char *rest = name ? name + strlen(types[i].name) : "";
        char *fields;

        rest += strspn(rest, " \t");
        if (!name || strncmp(rest, "i2c-", 4) != 0 || !isdigit((unsigned char)rest[4]))
            continue;
        const long bus = strtol(rest + 4, &fields, 10);
        *ret_event = (struct event){&types[i], line, name, fields, bus};
        return true;
    }
    return false;
}

bool events_recognize(const char *text)
{
    char *copy = xstrdup(text);
    char *rest = copy;
    bool found = strncmp(text, "# tracer: ", strlen("# tracer: ")) == 0;
    struct event event;

    /* A script may quote an event in a comment. */
    for (const char *line; !found && (line = take_line(&rest));)
        found = line[strspn(line, " \t")] != '#' && find_event(line, &event);
    free(copy);
    return found;
}

static bool shows_loss(const char *line)
{
    static const char counts[] = "entries-in-buffer/entries-written:";
    const char *at = strstr(line, counts);
    char *end;

    if (!at)
        return strstr(line, "CPU:") && (strstr(line, " EVENTS]") || strstr(line, "EVENTS DROPPED]"));
    const long kept = strtol(at + strlen(counts), &end, 10);
    return *end == '/' && kept < strtol(end + 1, NULL, 10);
}

static void read_line(struct reader *reader, const char *line)
{
    struct event event;

    if (shows_loss(line))
        capture_error(reader->capture, "the kernel lost events here, so writes may be missing; raise "
                                       "buffer_size_kb in /sys/kernel/tracing, and trace again");
    else if (line[0] == '#')
        return;
    else if (find_event(line, &event) ? !event.type->read(reader, &event)
                                      : strstr(line, "i2c_write:") || strstr(line, "smbus_write:"))
        capture_error(reader->capture, "this trace event is cut off or damaged");
    else if (strstr(line, "i2cset -") || strstr(line, "i2ctransfer -"))
        capture_warning(reader->capture,
                        "left out: in a text with kernel events, only the events count and not this command");
}

static void capture_messages(const struct reader *reader)
{
    struct capture *capture = reader->capture;
    bool is_told = false;

    for (size_t i = 0; i < reader->count; i++) {
        const struct message *message = &reader->messages[i];
        const struct message *outer = message->outer > 0 ? &reader->messages[message->outer - 1] : NULL;
        char bus[BUS_NAME_SIZE];

        /* Only its later result shows that a transfer on another bus was still going on. */
        if (outer && (outer->bus == message->bus || outer->outcome != OUTCOME_UNKNOWN))
            continue;
        capture->line = message->line;
        if (message->outcome == OUTCOME_FAILED) {
            if (message->length > 1 || (is_mux_address(message->address) && !message->then_reads))
                capture_warning(capture, "left out: line %zu shows that this transfer to 0x%02lx failed",
                                message->result_line, message->address);
            continue;
        }
        if (message->outcome == OUTCOME_UNKNOWN && message->length > 1 && !is_told) {
            capture_warning(capture,
                            "the trace shows no result for this write; it is taken to have succeeded, "
                            "as is any later write without a result");
            is_told = true;
        }
        if (message->is_cut)
            capture_warning(
                capture,
                "left out: the end of this write to 0x%02lx, because the kernel prints only %d bytes",
                message->address, MAX_SHOWN);
        snprintf(bus, sizeof(bus), "%ld", message->bus);
        if (message->length > 1 || !message->then_reads || is_mux_address(message->address))
            capture_message(capture, capture_place(capture, bus, "", (uint8_t)message->address),
                            message->bytes, message->length, message->then_reads);
    }
}

void events_read(struct capture *capture, char *text)
{
    struct reader reader = {.capture = capture};

    for (const char *line; (line = take_line(&text));) {
        capture->line++;
        read_line(&reader, line + strspn(line, " \t"));
    }
    capture_messages(&reader);
    free(reader.messages);
}
