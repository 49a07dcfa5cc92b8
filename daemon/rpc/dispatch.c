#include <math.h>
#include <string.h>

#include "build_config.h"
#include "daemon/os/log.h"
#include "daemon/rpc/access.h"
#include "daemon/rpc/internal.h"
#include "files/json.h"

static bool is_string(struct json_object *value)
{
    return json_object_is_type(value, json_type_string) &&
           strlen(json_object_get_string(value)) == (size_t)json_object_get_string_len(value);
}

static bool is_boolean(struct json_object *value)
{
    return json_object_is_type(value, json_type_boolean);
}

/* As in JSON Schema, 7.0 is an integer. */
static bool is_integer(struct json_object *value)
{
    if (!json_object_is_type(value, json_type_int) && !json_object_is_type(value, json_type_double))
        return false;

    const double number = json_object_get_double(value);
    return number >= 0 && number < 0x1p63 && number == floor(number);
}

static bool is_object(struct json_object *value)
{
    return json_object_is_type(value, json_type_object);
}

static bool is_strings(struct json_object *value)
{
    if (!json_object_is_type(value, json_type_array))
        return false;
    for (size_t i = 0; i < json_object_array_length(value); i++)
        if (!is_string(json_object_array_get_idx(value, i)))
            return false;
    return true;
}

static const struct {
    bool (*accepts)(struct json_object *value);
    bool or_string;
    const char *words;
    const char *schema_type;
    const char *schema_rest; /* further members of its JSON Schema */
} types[] = {
    [PARAM_STRING] = {is_string, false, "a string without a NUL", "string", ""},
    [PARAM_BOOLEAN] = {is_boolean, false, "true or false", "boolean", ""},
    [PARAM_INTEGER] = {is_integer, false, "a whole number, 0 or more", "integer", ",\"minimum\":0"},
    [PARAM_OBJECT] = {is_object, false, "an object", "object", ""},
    [PARAM_STRINGS] = {is_strings, false, "an array of strings", "array", ",\"items\":{\"type\":\"string\"}"},
    [PARAM_STRING_OR_OBJECT] = {is_object, true, "a string or an object", "object", ""},
    [PARAM_STRING_OR_INTEGER] = {is_integer, true, "a string or a whole number, 0 or more", "integer",
                                 ",\"minimum\":0"},
};

static size_t param_count(const struct method *method)
{
    size_t count = 0;

    while (count < METHOD_MAX_PARAMS && method->params[count].name)
        count++;
    return count;
}

static void discover(void *context, struct call *call);

static const struct method discover_method = {
    .name = "rpc.discover",
    .summary = "This description of the protocol, as an OpenRPC document.",
    .access = ACCESS_READ,
    .handle = discover,
    .result_schema = "{\"type\":\"object\",\"required\":[\"openrpc\",\"info\",\"methods\"]}",
};

/* NULL past the last. */
static const struct method *method_at(const struct server *server, size_t index)
{
    if (index < server->method_count)
        return &server->methods[index];
    return index == server->method_count ? &discover_method : NULL;
}

/* Every optional parameter accepts null, which means the same as leaving it out. */
static void describe_schema(struct buffer *out, const struct param *param)
{
    const bool or_string = types[param->type].or_string;
    const bool is_list = or_string || !param->required;

    buffer_add_text(out, is_list ? "{\"type\":[" : "{\"type\":");
    buffer_add_text(out, or_string ? "\"string\"," : "");
    buffer_add_json_string(out, types[param->type].schema_type);
    buffer_add_text(out, param->required ? "" : ",\"null\"");
    buffer_add_text(out, is_list ? "]" : "");
    buffer_add_text(out, types[param->type].schema_rest);
    buffer_add_text(out, "}");
}

static void describe_param(struct buffer *out, const struct param *param)
{
    buffer_add_text(out, "{\"name\":");
    buffer_add_json_string(out, param->name);
    buffer_add_text(out, ",\"description\":");
    buffer_add_json_string(out, param->help ? param->help : "");
    buffer_add_text(out, param->required ? ",\"required\":true" : ",\"required\":false");
    buffer_add_text(out, ",\"schema\":");
    describe_schema(out, param);
    buffer_add_text(out, "}");
}

static void describe_method(struct buffer *out, const struct method *method)
{
    buffer_add_text(out, "{\"name\":");
    buffer_add_json_string(out, method->name);
    buffer_add_text(out, ",\"summary\":");
    buffer_add_json_string(out, method->summary ? method->summary : "");
    buffer_add_text(out, ",\"x-access\":");
    buffer_add_json_string(out, method->access == ACCESS_READ ? "read" : "operate");
    buffer_add_text(out, ",\"paramStructure\":\"by-name\",\"params\":[");
    for (size_t i = 0; i < param_count(method); i++) {
        buffer_add_text(out, i > 0 ? "," : "");
        describe_param(out, &method->params[i]);
    }
    buffer_add_text(out, "],\"result\":{\"name\":\"result\",\"schema\":");
    buffer_add_text(out, method->result_schema ? method->result_schema : "{}");
    buffer_add_text(out, "}}");
}

static void discover(void *context, struct call *call)
{
    const struct server *server = call->connection->server;
    struct buffer out = {0};

    (void)context;
    buffer_add_text(&out,
                    "{\"openrpc\":\"1.2.6\",\"info\":{\"title\":\"ledctld\",\"version\":\"" LEDCTL_VERSION
                    "\",\"description\":\"JSON-RPC 2.0 on a Unix stream socket, one JSON text a line. "
                    "See ledctl-protocol(7).\"},\"methods\":[");
    for (size_t i = 0; method_at(server, i); i++) {
        buffer_add_text(&out, i > 0 ? "," : "");
        describe_method(&out, method_at(server, i));
    }
    buffer_add_text(&out, "]}");
    call_reply_text(call, out.data, out.length);
    buffer_done(&out);
}

int methods_check(const struct method *methods, size_t count, struct error *error)
{
    for (const struct method *method = methods; method < methods + count; method++) {
        struct json_object *schema = NULL;
        const char *text = method->result_schema ? method->result_schema : "{}";

        if (method->access != ACCESS_READ && method->access != ACCESS_OPERATE)
            return error_set(error, ERROR_INVALID, "bug: the method %s does not declare who may call it",
                             method->name);
        if (strchr(text, '\n') || json_parse_strict(text, strlen(text), &schema, NULL) < 0)
            return error_set(error, ERROR_INVALID, "bug: the result schema of %s is not one line of JSON",
                             method->name);
        json_object_put(schema);
    }
    return 0;
}

/* The functions below answer the call when they return NULL or false. */

static const struct method *find_method(struct call *call, const char *name)
{
    const struct server *server = call->connection->server;
    struct nearest nearest = {.word = name};

    for (size_t i = 0; method_at(server, i); i++)
        if (strcmp(method_at(server, i)->name, name) == 0)
            return method_at(server, i);
    for (size_t i = 0; method_at(server, i); i++)
        nearest_offer(&nearest, method_at(server, i)->name);
    if (nearest.close)
        call_refuse(call, CODE_UNKNOWN_METHOD, ERROR_INVALID, NULL,
                    "unknown method \"%.64s\"; did you mean \"%s\"? rpc.discover lists them all", name,
                    nearest.close);
    else
        call_refuse(call, CODE_UNKNOWN_METHOD, ERROR_INVALID, NULL,
                    "unknown method \"%.64s\"; rpc.discover lists them all", name);
    return NULL;
}

static bool check_access(struct call *call, const struct method *method)
{
    const struct connection *connection = call->connection;

    if (method->access == ACCESS_READ || connection->is_operator)
        return true;
    log_write((struct log_entry){.topic = LOG_TOPIC_CLIENT, .priority = LOG_NOTICE, .uid = &connection->uid},
              "refused %s to a user who may only read", method->name);
    call_fail(call, ERROR_PERMISSION,
              "not permitted: %s is for root, the daemon's own user and the group " OPERATOR_GROUP
              ", and uid %lu may only read",
              method->name, (unsigned long)connection->uid);
    return false;
}

static bool check_name(struct call *call, const struct method *method, const char *name)
{
    struct nearest nearest = {.word = name};

    for (size_t i = 0; i < param_count(method); i++)
        if (strcmp(method->params[i].name, name) == 0)
            return true;
    for (size_t i = 0; i < param_count(method); i++)
        nearest_offer(&nearest, method->params[i].name);
    if (nearest.close)
        call_refuse(call, CODE_OF_KIND, ERROR_INVALID, name,
                    "%s has no parameter \"%.64s\"; did you mean \"%s\"?", method->name, name, nearest.close);
    else
        call_refuse(call, CODE_OF_KIND, ERROR_INVALID, name, "%s has no parameter \"%.64s\"; %s",
                    method->name, name,
                    nearest.best ? "rpc.discover lists those that it takes" : "it takes none");
    return false;
}

static bool check_value(struct call *call, const struct method *method, const struct param *param)
{
    struct json_object *value = call_param(call, param->name);

    if (!value && !param->required)
        return true;
    if (types[param->type].accepts(value) || (types[param->type].or_string && is_string(value)))
        return true;
    call_refuse(call, CODE_OF_KIND, ERROR_INVALID, param->name, "%s needs %s\"%s\" to be %s", method->name,
                value ? "" : "the missing parameter ", param->name, types[param->type].words);
    return false;
}

static bool check_params(struct call *call, const struct method *method)
{
    struct json_object_iter member;

    if (call->params)
        json_object_object_foreachC(call->params, member)
            if (!check_name(call, method, member.key))
                return false;
    for (size_t i = 0; i < param_count(method); i++)
        if (!check_value(call, method, &method->params[i]))
            return false;
    return true;
}

void methods_dispatch(struct call *call, const char *name, bool has_positional_params)
{
    const struct method *method = find_method(call, name);

    if (!method || !check_access(call, method))
        return;
    if (has_positional_params)
        call_fail(call, ERROR_INVALID, "parameters go by name: \"params\" must be an object, not an array");
    else if (check_params(call, method))
        method->handle(call->connection->server->context, call);
}
