/* The method `sim`. It goes past the queues, since it must reach a chip whose bus is stuck. */
#include <errno.h>
#include <string.h>

#include "daemon/api/methods.h"
#include "files/json.h"

typedef int control_fn(struct sim_chip *chip, const char *key, const char *value, struct error *error);

/* Each simulated chip has an inhibit pin of its own, so a line that several devices name is set on each. */
static bool shares_line(const struct slot *a, const struct slot *b, const char *control)
{
    char key_a[CONFIG_TEXT_SIZE];
    char key_b[CONFIG_TEXT_SIZE];

    gpio_line_key(a->config.inhibit_line.line, key_a, sizeof(key_a));
    gpio_line_key(b->config.inhibit_line.line, key_b, sizeof(key_b));
    return strncmp(control, "inhibit", strlen("inhibit")) == 0 && key_a[0] && strcmp(key_a, key_b) == 0;
}

/* Offers a control to one chip or all. It fails if a chip refuses its value, or none has it. */
static int offer(const struct devices *devices, const struct slot *only, control_fn *control, const char *key,
                 struct json_object *value, struct error *error)
{
    const char *text = value ? json_object_get_string(value) : NULL;
    int result = error_set(error, ERROR_INVALID, "the config has no device to control");
    bool taken = false;

    for (size_t i = 0; i < devices->overview.device_count; i++) {
        const struct slot *slot = devices->by_name[i];

        if (only && slot != only && !shares_line(slot, only, key))
            continue;
        result = control(slot->handle->sim, key, text, error);
        if (result < 0 && result != -ENOENT)
            return result;
        taken |= result == 0;
    }
    return taken ? 0 : result;
}

static int offer_all(const struct devices *devices, const struct slot *only, control_fn *control,
                     struct json_object *controls, struct error *error)
{
    struct json_object_iter each;

    json_object_object_foreachC(controls, each) {
        const int r = offer(devices, only, control, each.key, each.val, error);

        if (r < 0)
            return r;
    }
    return 0;
}

static void add_fact(void *context, const char *name, double number, const char *word)
{
    json_object_object_add(context, name, word ? json_text(word) : json_number(number));
}

void method_sim(void *context, struct call *call)
{
    const struct api *api = context;
    struct json_object *controls = call_param(call, "controls");
    struct slot *only;
    struct error error;

    if (!api->devices->overview.simulated) {
        call_fail(call, ERROR_INVALID,
                  "this daemon drives real hardware; `sim` needs one started with --simulate");
        return;
    }
    if (!call_optional_slot(api, call, &only))
        return;
    if (controls && (offer_all(api->devices, only, sim_chip_check_control, controls, &error) < 0 ||
                     offer_all(api->devices, only, sim_chip_control, controls, &error) < 0)) {
        call_fail(call, ERROR_INVALID, "%s", error.message);
        return;
    }
    lines_check_simulated();

    struct json_object *result = json_object_new_object();
    struct json_object *devices = json_object_new_object();
    json_object_object_add(result, "devices", devices);
    for (size_t i = 0; i < api->devices->overview.device_count; i++) {
        const struct slot *slot = CONTAINER_OF(api->devices->overview.devices[i], struct slot, status);

        if (only && slot != only)
            continue;
        struct json_object *facts = json_object_new_object();

        sim_chip_facts(slot->handle->sim, add_fact, facts);
        json_object_object_add(devices, slot->config.name, facts);
    }
    call_reply(call, result);
}
