#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/rpc/internal.h"
#include "files/json.h"

enum {
    MESSAGE_SIZE = 4 * ERROR_MESSAGE_SIZE,
};

struct call *call_create(struct connection *connection, struct span id, size_t cost)
{
    struct call *call = xcalloc(1, sizeof(*call) + id.length);

    call->connection = connection;
    call->batch = connection->progress.batch;
    call->cost = cost;
    call->id_length = id.length;
    memcpy(call->id, id.text, id.length);
    if (call->batch)
        call->batch->waiting++;
    connection->unanswered++;
    connection->request_bytes += cost;
    return call;
}

struct json_object *call_param(const struct call *call, const char *name)
{
    return call->params ? json_object_object_get(call->params, name) : NULL;
}

const char *call_string(const struct call *call, const char *name)
{
    struct json_object *value = call_param(call, name);

    return json_object_is_type(value, json_type_string) ? json_object_get_string(value) : NULL;
}

bool call_flag(const struct call *call, const char *name)
{
    struct json_object *value = call_param(call, name);

    return json_object_is_type(value, json_type_boolean) && json_object_get_boolean(value);
}

uid_t call_uid(const struct call *call)
{
    return call->connection->uid;
}

uint64_t call_client(const struct call *call)
{
    return call->connection->number;
}

struct batch *batch_create(void)
{
    struct batch *batch = xcalloc(1, sizeof(*batch));

    batch->waiting = 1;
    return batch;
}

void batch_release(struct connection *connection, struct batch *batch)
{
    if (--batch->waiting > 0)
        return;
    if (batch->answers.length > 0 && !connection->is_gone) {
        const struct span pieces[] = {{batch->answers.data, batch->answers.length}, SPAN("]\n")};

        outbox_add_line(&connection->output, connection->fd, pieces, ARRAY_SIZE(pieces));
    }
    release_holds(connection, batch->holds);
    connection->batch_bytes -= batch->answers.length;
    buffer_done(&batch->answers);
    free(batch);
}

static bool wants_answer(const struct call *call)
{
    return call->id_length > 0 && !call->connection->is_gone;
}

static void add_to_batch(struct call *call, const struct span *pieces, size_t count)
{
    struct buffer *answers = &call->batch->answers;
    const size_t before = answers->length;

    buffer_add_text(answers, before == 0 ? "[" : ",");
    for (size_t i = 0; i < count; i++)
        buffer_add(answers, pieces[i].text, pieces[i].length);
    call->connection->batch_bytes += answers->length - before;
}

static void deliver(struct call *call, struct span member, const struct span *value, size_t value_count)
{
    const struct span head[] = {SPAN("{\"jsonrpc\":\"2.0\",\"id\":"), {call->id, call->id_length}, member};
    const size_t count = ARRAY_SIZE(head) + value_count + 1;
    struct span *pieces = xrealloc(NULL, count, sizeof(*pieces));

    memcpy(pieces, head, sizeof(head));
    memcpy(pieces + ARRAY_SIZE(head), value, value_count * sizeof(*value));
    pieces[count - 1] = call->batch ? SPAN("}") : SPAN("}\n");
    if (call->batch)
        add_to_batch(call, pieces, count);
    else
        outbox_add_line(&call->connection->output, call->connection->fd, pieces, count);
    free(pieces);
}

static void finish(struct call *call, struct span member, const struct span *value, size_t value_count)
{
    struct connection *connection = call->connection;

    if (wants_answer(call))
        deliver(call, member, value, value_count);
    if (call->batch) {
        call->batch->holds += call->holds;
        batch_release(connection, call->batch);
    } else {
        release_holds(connection, call->holds);
    }
    connection->unanswered--;
    connection->request_bytes -= call->cost;
    json_object_put(call->params);
    free(call);
    connection_touch(connection);
}

void call_reply_text(struct call *call, const char *json, size_t length)
{
    call_reply_pieces(call, &(struct span){json, length}, 1);
}

void call_reply_pieces(struct call *call, const struct span *pieces, size_t count)
{
    finish(call, SPAN(",\"result\":"), pieces, count);
}

void call_reply(struct call *call, struct json_object *result)
{
    const char *text = result && wants_answer(call) ? json_line(result) : "null";

    call_reply_text(call, text, strlen(text));
    json_object_put(result);
}

/* Leaves the error and its data open for more members. */
static void begin_error(struct buffer *out, int code, enum error_kind kind, const char *key, const char *text)
{
    buffer_add_text(out, "{\"code\":");
    buffer_add_number(out, code == CODE_OF_KIND ? error_kind_rpc_code(kind) : code);
    buffer_add_text(out, ",\"message\":");
    buffer_add_json_string(out, text);
    buffer_add_text(out, ",\"data\":{\"kind\":");
    buffer_add_json_string(out, error_kind_name(kind == ERROR_NONE ? ERROR_DEVICE : kind));
    if (key) {
        buffer_add_text(out, ",\"key\":");
        buffer_add_json_string(out, key);
    }
}

static void finish_with_error(struct call *call, struct buffer *error)
{
    buffer_add_text(error, "}}");
    finish(call, SPAN(",\"error\":"), &(struct span){error->data, error->length}, 1);
    buffer_done(error);
}

struct message *refusal_create(int code, enum error_kind kind, const char *text)
{
    struct buffer line = {0};

    buffer_add_text(&line, "{\"jsonrpc\":\"2.0\",\"id\":null,\"error\":");
    begin_error(&line, code, kind, NULL, text);
    buffer_add_text(&line, "}}}\n");

    struct message *message = message_create(&(struct span){line.data, line.length}, 1);
    buffer_done(&line);
    return message;
}

PRINTF_LIKE(5, 0)
static void fail(struct call *call, int code, enum error_kind kind, const char *key, const char *format,
                 va_list args)
{
    char text[MESSAGE_SIZE];
    struct buffer error = {0};

    vsnprintf(text, sizeof(text), format, args);
    begin_error(&error, code, kind, key, text);
    finish_with_error(call, &error);
}

void call_refuse(struct call *call, int code, enum error_kind kind, const char *key, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    fail(call, code, kind, key, format, args);
    va_end(args);
}

void call_fail(struct call *call, enum error_kind kind, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    fail(call, CODE_OF_KIND, kind, NULL, format, args);
    va_end(args);
}

void call_fail_report(struct call *call, const struct report *report)
{
    const struct finding *first = NULL;
    struct buffer text = {0};
    struct buffer list = {0};
    struct buffer error = {0};
    size_t listed = 0;

    for (size_t i = 0; i < report->count; i++) {
        const struct finding *finding = &report->findings[i];

        if (finding->kind == ERROR_NONE)
            continue;
        buffer_add_text(&text, first ? "\n" : "");
        buffer_add_text(&text, finding->text);
        buffer_add_text(&list, first ? "," : ",\"errors\":[");
        buffer_add_json_string(&list, finding->text);
        first = first ? first : finding;
        listed++;
    }
    if (!first) {
        call_fail(call, ERROR_NONE, "the request failed, and the cause is unknown");
        return;
    }
    if (report->errors > listed) {
        buffer_add_text(&text, "\nand ");
        buffer_add_count(&text, report->errors - listed);
        buffer_add_text(&text, " more");
    }
    begin_error(&error, CODE_OF_KIND, first->kind, first->key, text.data);
    buffer_add(&error, list.data, list.length);
    buffer_add_text(&error, "]");
    buffer_done(&text);
    buffer_done(&list);
    finish_with_error(call, &error);
}
