#include "files/config.h"

#include <arpa/inet.h>
#include <libgen.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "files/config_reader.h"
#include "files/scan.h"

/* A config that comes through a pipe or a descriptor has no folder, so the working one stands in. */
static char *folder_of(const char *path)
{
    struct stat status;
    const bool is_stream = is_standard_input(path) || strncmp(path, "/dev/fd/", 8) == 0 ||
                           (stat(path, &status) == 0 && !S_ISREG(status.st_mode));
    char *copy = xstrdup(is_stream ? "." : path);
    const char *given = dirname(copy);
    char *folder = realpath(given, NULL);

    if (!folder)
        folder = xstrdup(given);
    free(copy);
    return folder;
}

static bool is_listen_address(const char *text)
{
    const char *colon = strrchr(text, ':');
    char host[CONFIG_TEXT_SIZE];
    struct in6_addr address;
    char *end = NULL;

    if (!colon || colon == text || colon[1] < '0' || colon[1] > '9')
        return false;
    const unsigned long port = strtoul(colon + 1, &end, 10);
    const bool is_v6 = text[0] == '[' && colon[-1] == ']';
    snprintf(host, sizeof(host), "%.*s", (int)(colon - text) - (is_v6 ? 2 : 0), text + is_v6);
    return *end == '\0' && port >= 1 && port <= UINT16_MAX &&
           inet_pton(is_v6 ? AF_INET6 : AF_INET, host, &address) == 1;
}

static const char *name_fault(const char *name)
{
    if (name[0] == '\0')
        return "a device's name cannot be empty";
    if (strlen(name) >= NAME_SIZE)
        return "a device's name is limited to 127 bytes";
    if (!is_printable_text(name))
        return "a device's name cannot hold control characters";
    if (name[0] == '-')
        return "a device's name cannot start with \"-\", which marks an option";
    return NULL;
}

static int read_device(struct section *s, const char *name, struct json_object *json, uint32_t poll_ms,
                       struct config *config)
{
    const char *fault = name_fault(name);
    char shown[NAME_SIZE];
    char key[KEY_SIZE];

    copy_printable(shown, fault ? SHOWN_SIZE : sizeof(shown), name);
    snprintf(key, sizeof(key), "devices.%s", name[0] ? shown : "\"\"");
    if (fault)
        return report_error(s->report, ERROR_INVALID, key, "%s", fault);

    struct device_config *device = &config->devices[config->device_count];
    device->poll_ms = poll_ms;
    const int result = device_from_json(s, name, json, device);
    /* What is not even an object gets no name, and takes no part in the rules between devices. */
    config->device_count += device->name[0] != '\0';
    return result;
}

/* An object is a device, even under the name "comment". */
static bool is_remark(const struct json_object_iter *entry)
{
    return is_comment_key(entry->key) && !json_object_is_type(entry->val, json_type_object);
}

static void read_devices(struct section *s, uint32_t poll_ms, struct config *config)
{
    struct json_object *json = s->members[TOP_DEVICES].json;
    struct json_object_iter entry;
    char shown[SHOWN_SIZE];
    size_t count = 0;

    if (!json_object_is_type(json, json_type_object)) {
        section_refuse(s, TOP_DEVICES, "%s%s; allowed: {\"NAME\": {\"chip\": ..., ...}, ...}, or {}",
                       json ? value_shown(json, shown) : "", json ? " is not an object" : "missing");
        return;
    }
    json_object_object_foreachC(json, entry)
        count += !is_remark(&entry);
    if (count > CONFIG_MAX_DEVICES) {
        section_refuse(s, TOP_DEVICES, "%zu devices are more than the limit of %d", count,
                       CONFIG_MAX_DEVICES);
        return;
    }

    config->devices = xcalloc(count, sizeof(*config->devices));
    json_object_object_foreachC(json, entry) {
        if (!is_remark(&entry))
            keep_failure(&s->result, read_device(s, entry.key, entry.val, poll_ms, config));
    }
    keep_failure(&s->result, devices_relate(config, s->report));
    keep_failure(&s->result, devices_check_lines(config, s->report));
}

int config_from_json(struct json_object *json, const char *path, bool is_strict, struct config *ret_config,
                     struct report *report)
{
    *ret_config = (struct config){0};
    if (!json_object_is_type(json, json_type_object))
        return refuse_value(report, NULL, json, "is not a config", "{\"devices\": {...}}");

    char *folder = folder_of(path);
    struct section s = {.keys = config_top_keys, .folder = folder, .is_strict = is_strict, .report = report};
    section_collect(&s, json, TOP_KEY_COUNT);

    const char *profile_dir = section_text(&s, TOP_PROFILE_DIR, PATH_MAX);
    if (profile_dir || !section_has(&s, TOP_PROFILE_DIR))
        ret_config->profile_dir = section_absolute_path(&s, profile_dir ? profile_dir : "profiles");

    const char *listen = section_text(&s, TOP_METRICS_LISTEN, CONFIG_TEXT_SIZE);
    if (listen && is_listen_address(listen))
        ret_config->metrics_listen = xstrdup(listen);
    else if (listen)
        section_refuse(
            &s, TOP_METRICS_LISTEN,
            "\"%s\" is no address; allowed: a numeric HOST:PORT, such as 127.0.0.1:9788 or [::1]:9788",
            listen);

    const double poll_ms = section_scalar(&s, TOP_POLL_MS);
    read_devices(&s, isnan(poll_ms) ? 0 : (uint32_t)poll_ms, ret_config);
    free(folder);
    return s.result;
}

int config_read_file(const char *path, struct config *ret_config, struct report *report)
{
    struct config config = {0};
    struct document document;

    int result = document_open(path, &document, report);
    if (document.scan.whole)
        keep_failure(&result, config_from_json(document.json, path, false, &config, report));
    document_close(&document, report);
    if (result < 0)
        config_done(&config);
    *ret_config = config;
    return result;
}

void config_done(struct config *config)
{
    if (!config)
        return;
    free(config->profile_dir);
    free(config->metrics_listen);
    free(config->devices);
    *config = (struct config){0};
}
