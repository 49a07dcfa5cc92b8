#include "daemon/monitor/events.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/buffer.h"
#include "daemon/os/clock.h"
#include "daemon/rpc/rpc.h"
#include "files/json.h"

enum {
    KEPT_MAX = 1024,
    KEPT_MAX_BYTES = 256 * 1024,
};

static const char *const type_names[] = {
    [EVENT_ALARM_RAISED] = "alarm_raised", [EVENT_ALARM_CLEARED] = "alarm_cleared", [EVENT_STATE] = "state",
    [EVENT_CHANGED] = "changed",           [EVENT_REPAIRED] = "repaired",
};

struct events {
    struct server *server;
    char *run;
    uint64_t first, last; /* sequence numbers; none is kept while first > last */
    size_t bytes;
    char *texts[KEPT_MAX]; /* by sequence number, wrapping round; each begins with a comma */
};

struct events *events_create(struct server *server, const char *run)
{
    struct events *events = xcalloc(1, sizeof(*events));

    events->server = server;
    events->run = xstrdup(run);
    events->first = 1;
    return events;
}

static void forget_oldest(struct events *events)
{
    char **text = &events->texts[events->first++ % KEPT_MAX];

    events->bytes -= strlen(*text);
    free(*text);
    *text = NULL;
}

void events_destroy(struct events *events)
{
    if (!events)
        return;
    for (size_t i = 0; i < KEPT_MAX; i++)
        free(events->texts[i]);
    free(events->run);
    free(events);
}

static void keep(struct events *events, const struct buffer *text)
{
    while (events->first <= events->last &&
           (events->last - events->first + 1 >= KEPT_MAX || events->bytes + text->length > KEPT_MAX_BYTES))
        forget_oldest(events);
    events->texts[++events->last % KEPT_MAX] = xstrdup(text->data);
    events->bytes += text->length;
}

void events_emit(struct events *events, enum event_type type, const char *device, const char *name,
                 struct json_object *more)
{
    struct buffer out = {0};
    char time[48];

    snprintf(time, sizeof(time), ",\"time\":%.6f", clock_unix_seconds());
    buffer_add_text(&out, ",{\"run\":");
    buffer_add_json_string(&out, events->run);
    buffer_add_text(&out, ",\"seq\":");
    buffer_add_count(&out, events->last + 1);
    buffer_add_text(&out, time);
    buffer_add_text(&out, ",\"device\":");
    buffer_add_json_string(&out, device);
    buffer_add_text(&out, ",\"type\":");
    buffer_add_json_string(&out, type_names[type]);
    buffer_add_text(&out, ",\"name\":");
    buffer_add_json_string(&out, name);
    if (more && json_object_object_length(more) > 0) {
        buffer_add_text(&out, ",");
        buffer_add_text(&out, json_line(more) + 1); /* without its opening brace */
    } else {
        buffer_add_text(&out, "}");
    }
    json_object_put(more);

    keep(events, &out);
    server_publish_text(events->server, TOPIC_EVENT, device, out.data + 1);
    buffer_done(&out);
}

uint64_t events_last(const struct events *events)
{
    return events->last;
}

void events_answer(const struct events *events, struct call *call)
{
    const char *run = call_string(call, "run");
    const uint64_t since = json_object_get_uint64(call_param(call, "since"));
    /* A number that has not been reached can only be from an earlier run. */
    const bool is_other_run = (run && strcmp(run, events->run) != 0) || since > events->last;
    const bool missed = is_other_run || since + 1 < events->first;
    const uint64_t start = missed ? events->first : since + 1;
    /* The answer is given in pieces, since a copy of the ring would set the daemon's peak of memory. */
    struct span *pieces = xcalloc((size_t)(events->last + 3 - start), sizeof(*pieces));
    struct buffer head = {0};
    size_t count = 0;

    buffer_add_text(&head, "{\"run\":");
    buffer_add_json_string(&head, events->run);
    buffer_add_text(&head, ",\"events\":[");
    pieces[count++] = (struct span){head.data, head.length};
    for (uint64_t seq = start; seq <= events->last; seq++) {
        const char *text = events->texts[seq % KEPT_MAX] + (seq == start);

        pieces[count++] = (struct span){text, strlen(text)};
    }
    pieces[count++] = missed ? SPAN("],\"missed\":true}") : SPAN("],\"missed\":false}");
    call_reply_pieces(call, pieces, count);
    buffer_done(&head);
    free(pieces);
}

bool events_are_traced(const struct events *events, const char *device)
{
    return server_has_subscriber(events->server, TOPIC_TRACE, device);
}

void events_trace(struct events *events, const struct device_config *device, const struct traced *traced)
{
    const struct transfer *transfer = &traced->transfer;
    const struct register_info *info = chip_register(device->chip, transfer->reg);
    const bool has_value = transfer->is_write || transfer->result == 0;
    struct json_object *json = json_object_new_object();
    char time[32];

    snprintf(time, sizeof(time), "%.6f", traced->time);
    json_object_object_add(json, "time", json_object_new_double_s(traced->time, time));
    json_object_object_add(json, "device", json_text(device->name));
    json_object_object_add(json, "op", json_text(transfer->is_write ? "write" : "read"));
    json_object_object_add(json, "register", json_object_new_int(transfer->reg));
    json_object_object_add(json, "value", has_value ? json_object_new_int(transfer->value) : NULL);
    json_object_object_add(json, "name", json_text(info ? info->name : NULL));
    if (transfer->result < 0)
        json_object_object_add(json, "error", json_text(errno_text(transfer->result)));
    server_publish(events->server, TOPIC_TRACE, device->name, json);
    json_object_put(json);
}
