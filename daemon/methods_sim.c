/* The method `sim`. It goes past the queues, since it must reach a chip whose bus is stuck. */
#include <errno.h>

#include "daemon/device.h"
#include "daemon/methods.h"
#include "files/json.h"

typedef int control_fn(struct sim_chip *chip, const char *key, const char *value, struct error *error);

/* Offers a control to one chip or all. It fails if a chip refuses its value, or none has it. */
static int offer(const struct daemon *daemon, const struct device *only, control_fn *control, const char *key,
                 struct json_object *value, struct error *error)
{
    const char *text = value ? json_object_get_string(value) : NULL;
    int result = error_set(error, ERROR_INVALID, "the config has no device to control");
    bool taken = false;

    for (size_t i = 0; i < daemon->overview.device_count; i++) {
        const struct device *device = daemon->by_name[i];

        if (only && device != only)
            continue;
        result = control(device->session.wire->sim, key, text, error);
        if (result < 0 && result != -ENOENT)
            return result;
        taken |= result == 0;
    }
    return taken ? 0 : result;
}

static int offer_all(const struct daemon *daemon, const struct device *only, control_fn *control,
                     struct json_object *controls, struct error *error)
{
    struct json_object_iter each;

    json_object_object_foreachC(controls, each) {
        const int r = offer(daemon, only, control, each.key, each.val, error);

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
    const struct daemon *daemon = context;
    struct json_object *controls = call_param(call, "controls");
    struct device *only;
    struct error error;

    if (!daemon->options->simulate) {
        call_fail(call, ERROR_INVALID,
                  "this daemon drives real hardware; `sim` needs one started with --simulate");
        return;
    }
    if (!call_optional_device(daemon, call, &only))
        return;
    if (controls && (offer_all(daemon, only, sim_chip_check_control, controls, &error) < 0 ||
                     offer_all(daemon, only, sim_chip_control, controls, &error) < 0)) {
        call_fail(call, ERROR_INVALID, "%s", error.message);
        return;
    }

    struct json_object *result = json_object_new_object();
    struct json_object *devices = json_object_new_object();
    json_object_object_add(result, "devices", devices);
    for (size_t i = 0; i < daemon->overview.device_count; i++) {
        const struct device *device = CONTAINER_OF(daemon->overview.devices[i], struct device, status);

        if (only && device != only)
            continue;
        struct json_object *facts = json_object_new_object();

        sim_chip_facts(device->session.wire->sim, add_fact, facts);
        json_object_object_add(devices, device->config.name, facts);
    }
    call_reply(call, result);
}
