/* The methods that go straight to a chip: its commands, its selftest and its registers. */
#include <stdlib.h>

#include "daemon/api/methods.h"
#include "files/json.h"

static void run_command(const struct api *api, struct call *call, enum command command, const char *verb,
                        void (*finish)(struct request *request))
{
    struct request *request = call_begin(api, call, REQUEST_COMMAND, verb, finish);

    if (request)
        request->command = command;
    call_submit(request);
}

void method_reset(void *context, struct call *call)
{
    run_command(context, call, call_flag(call, "soft") ? COMMAND_SOFT_RESET : COMMAND_RESET, "reset",
                answer_change);
}

void method_calibrate(void *context, struct call *call)
{
    run_command(context, call, COMMAND_CALIBRATE, "calibrate", answer_change);
}

static void answer_diagnosis(struct request *request)
{
    size_t length;

    if (answer_failure(request))
        return;
    char *text = status_diagnosis_text(&request->slot->status, &length);
    call_reply_text(request->context, text, length);
    free(text);
}

void method_diagnose(void *context, struct call *call)
{
    run_command(context, call, COMMAND_DIAGNOSE, "diagnose", answer_diagnosis);
}

static void answer_selftest(struct request *request)
{
    if (answer_failure(request))
        return;
    struct json_object *result = json_object_new_object();
    struct json_object *list = json_object_new_array();

    for (size_t i = 0; i < request->checks->count; i++) {
        const struct selftest_check *check = &request->checks->checks[i];
        struct json_object *json = json_object_new_object();

        json_object_object_add(json, "id", json_text(check->id));
        json_object_object_add(json, "verdict", json_text(selftest_verdict_name(check->verdict)));
        json_object_object_add(json, "detail", json_text(check->detail));
        json_object_array_add(list, json);
    }
    json_object_object_add(result, "checks", list);
    call_reply(request->context, result);
}

void method_selftest(void *context, struct call *call)
{
    call_submit(call_begin(context, call, REQUEST_SELFTEST, "selftest", answer_selftest));
}

static void take_register(struct request *request, struct call *call)
{
    const struct chip *chip = request->slot->config.chip;
    uint8_t reg = 0;

    if (byte_from_json(call_param(call, "register"), "register", &reg, &request->report) == 0 &&
        !chip_register(chip, reg))
        report_error(&request->report, ERROR_INVALID, "register",
                     "the %s's datasheet lists no register 0x%02x", chip->name, reg);
    request->reg = reg;
}

static void answer_registers(struct request *request)
{
    if (answer_failure(request))
        return;
    const struct chip *chip = request->slot->config.chip;
    const uint8_t *values = request->regs.value;

    if (request->reg != ALL_REGISTERS) {
        call_reply(request->context, register_to_json(chip, (uint8_t)request->reg, values[request->reg]));
        return;
    }
    struct json_object *result = json_object_new_object();
    struct json_object *list = json_object_new_array();
    for (size_t i = 0; i < chip->register_count; i++)
        json_object_array_add(
            list, register_to_json(chip, chip->registers[i].address, values[chip->registers[i].address]));
    json_object_object_add(result, "registers", list);
    call_reply(request->context, result);
}

void method_reg_read(void *context, struct call *call)
{
    struct request *request = call_begin(context, call, REQUEST_READ, "reg.read", answer_registers);

    if (request)
        take_register(request, call);
    call_submit(request);
}

void method_reg_dump(void *context, struct call *call)
{
    call_submit(call_begin(context, call, REQUEST_READ, "reg.dump", answer_registers));
}

void method_reg_write(void *context, struct call *call)
{
    struct request *request = call_begin(context, call, REQUEST_RAW, "reg.write", answer_change);
    if (!request)
        return;

    struct json_object *value = call_param(call, "value");
    struct raw_registers *raw = &request->profile.raw;
    take_register(request, call);
    raw->present[request->reg] = value != NULL;
    if (value)
        (void)byte_from_json(value, "value", &raw->value[request->reg], &request->report);
    call_submit(request);
}
