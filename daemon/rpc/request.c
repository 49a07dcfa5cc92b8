#include <stdlib.h>
#include <string.h>

#include "daemon/rpc/internal.h"
#include "files/json.h"

enum {
    TREE_BYTES_PER_VALUE = 256, /* json-c's, on average */
    SHORT_NUMBER = 15,          /* characters that any parser holds exactly */
};

static int refuse_line(struct connection *connection, int code, const struct error *error)
{
    connection_send(connection, refusal_create(code, error->kind, error->message));
    return -1;
}

/* An id is only echoed, so it may be a number that no C type holds. The parser gets a 0 in its place. */
static int parse(struct span text, struct span id, struct json_object **ret_json, struct error *error)
{
    const bool is_plain =
        id.length <= SHORT_NUMBER && !memchr(id.text, 'e', id.length) && !memchr(id.text, 'E', id.length);

    if (is_plain || !span_is_number(id))
        return json_parse_strict(text.text, text.length, ret_json, error);

    struct buffer copy = {0};
    buffer_add(&copy, text.text, text.length);
    char *place = copy.data + (id.text - text.text);
    memset(place, ' ', id.length);
    place[0] = '0';

    const int r = json_parse_strict(copy.data, copy.length, ret_json, error);
    buffer_done(&copy);
    return r;
}

static bool is_valid_id(struct span id)
{
    return (id.length > 0 && id.text[0] == '"') || span_is_number(id) ||
           (id.length == 4 && memcmp(id.text, "null", 4) == 0);
}

/* NULL for anything but a string without a NUL inside. */
static const char *string_member(struct json_object *request, const char *name)
{
    struct json_object *member = json_object_object_get(request, name);

    if (!json_object_is_type(member, json_type_string))
        return NULL;
    const char *text = json_object_get_string(member);
    return strlen(text) == (size_t)json_object_get_string_len(member) ? text : NULL;
}

static bool has_object_member(struct json_object *request)
{
    struct json_object_iter member;

    json_object_object_foreachC(request, member)
        if (json_object_is_type(member.val, json_type_object))
            return true;
    return false;
}

/* Why this is no request, or NULL. */
static const char *flaw(struct json_object *request, struct span id)
{
    struct json_object *params = NULL;

    if (!json_object_is_type(request, json_type_object))
        return "a request must be an object, such as {\"jsonrpc\": \"2.0\", \"id\": 1, \"method\": "
               "\"status\"}";

    const char *version = string_member(request, "jsonrpc");
    if (!version || strcmp(version, "2.0") != 0)
        return "\"jsonrpc\" must be the string \"2.0\"";
    if (!string_member(request, "method"))
        return "\"method\" must be a method's name, as a string";
    if (id.length > 0 && !is_valid_id(id))
        return "\"id\" must be a string, a number or null";
    if (!json_object_object_get_ex(request, "params", &params))
        /* Ignoring a misspelt "params" would turn `off` for one device into `off` for all. */
        return has_object_member(request) ? "parameters belong in \"params\"" : NULL;
    if (!json_object_is_type(params, json_type_object) && !json_object_is_type(params, json_type_array))
        return "\"params\" must be an object, or be left out";
    return NULL;
}

static void run(struct connection *connection, struct json_object *request, struct span id, size_t cost)
{
    const char *reason = flaw(request, id);

    if (reason) {
        struct call *call = call_create(connection, is_valid_id(id) ? id : SPAN("null"), 0);

        call_refuse(call, CODE_INVALID_REQUEST, ERROR_INVALID, NULL, "%s", reason);
        return;
    }

    struct call *call = call_create(connection, id, cost);
    if (call->batch && id.length > 0 && call->batch->answers.length > OUTPUT_MAX_BYTES) {
        call_fail(call, ERROR_LIMIT, "not run: the answers of this batch exceed the limit of 4 MiB");
        return;
    }

    struct json_object *params = json_object_object_get(request, "params");
    const bool by_name = json_object_is_type(params, json_type_object);
    call->params = by_name ? json_object_get(params) : NULL;
    methods_dispatch(call, string_member(request, "method"),
                     params && !by_name && json_object_array_length(params) > 0);
}

/* Parses one call and, unless `only_check`, runs it. Fails once it has refused the whole line. */
static int take_call(struct connection *connection, struct span text, struct shape shape, bool only_check)
{
    const struct span id = skim_id(text);
    struct json_object *request = NULL;
    struct error error;

    if (shape.values > CALL_MAX_VALUES) {
        error_set(&error, ERROR_LIMIT, "the request has more values than the limit of %d", CALL_MAX_VALUES);
        if (only_check || !is_valid_id(id) || parse(id, id, &request, NULL) < 0)
            return refuse_line(connection, CODE_INVALID_REQUEST, &error);
        call_refuse(call_create(connection, id, 0), CODE_INVALID_REQUEST, error.kind, NULL, "%s",
                    error.message);
    } else if (parse(text, id, &request, &error) < 0) {
        if (only_check)
            error_set(&error, error.kind, "call %zu of the batch: %s", connection->progress.next + 1,
                      error.message);
        return refuse_line(connection, CODE_PARSE_ERROR, &error);
    } else if (!only_check) {
        run(connection, request, id, text.length + shape.values * TREE_BYTES_PER_VALUE);
    }
    json_object_put(request);
    return 0;
}

/* `rest` follows the opening bracket. */
static int count_calls(struct connection *connection, struct span rest, size_t *ret_count)
{
    struct error error;
    size_t count = 0;
    bool closed = skim_mark(&rest, ']');

    while (!closed && count <= BATCH_MAX_CALLS && skim_value(&rest, NULL).length > 0) {
        count++;
        closed = skim_mark(&rest, ']');
        if (!closed && !skim_mark(&rest, ','))
            break;
    }
    if (count > BATCH_MAX_CALLS) {
        error_set(&error, ERROR_LIMIT, "the batch has more calls than the limit of %d", BATCH_MAX_CALLS);
        return refuse_line(connection, CODE_INVALID_REQUEST, &error);
    }
    if (!closed || !skim_at_end(&rest)) {
        error_set(&error, ERROR_INVALID, "the batch is not valid JSON after %zu of its calls", count);
        return refuse_line(connection, CODE_PARSE_ERROR, &error);
    }
    if (count == 0) {
        error_set(&error, ERROR_INVALID, "the batch is empty");
        return refuse_line(connection, CODE_INVALID_REQUEST, &error);
    }
    *ret_count = count;
    return 0;
}

/* A batch is walked twice, a call at a step: nothing may run unless all of it is valid JSON, and neither the
 * time nor the tree for all of it at once would be small. */
static bool continue_batch(struct connection *connection, struct span line)
{
    struct progress *progress = &connection->progress;
    struct span rest = {line.text + progress->offset, line.length - progress->offset};
    struct shape shape;

    skim_mark(&rest, progress->next == 0 ? '[' : ',');
    const struct span text = skim_value(&rest, &shape);
    const bool failed = take_call(connection, text, shape, !progress->batch) < 0;

    progress->offset = line.length - rest.length;
    if (!failed && ++progress->next < progress->count)
        return false;
    if (!failed && !progress->batch) {
        *progress = (struct progress){.count = progress->count, .batch = batch_create()};
        return false;
    }
    if (progress->batch)
        batch_release(connection, progress->batch);
    *progress = (struct progress){0};
    return true;
}

bool request_step(struct connection *connection, struct span line)
{
    struct span rest = line;
    struct shape shape;

    if (connection->progress.count > 0)
        return continue_batch(connection, line);
    if (skim_at_end(&rest))
        return true;

    skim_value(&rest, &shape);
    if (shape.depth > JSON_MAX_DEPTH) {
        struct error error;

        error_set(&error, ERROR_LIMIT, "the request is nested deeper than the limit of %d", JSON_MAX_DEPTH);
        refuse_line(connection, CODE_PARSE_ERROR, &error);
        return true;
    }

    rest = line;
    if (skim_mark(&rest, '['))
        return count_calls(connection, rest, &connection->progress.count) < 0;
    take_call(connection, line, shape, false);
    return true;
}
