#include "bench.h"

#include "files/json.h"
#include "files/profile.h"

const struct chip *const both_chips[] = {&chip_m08888, &chip_m08889};

void bench_init(struct bench *bench, const struct chip *chip, enum bus_kind kind)
{
    *bench = (struct bench){.chip = chip, .board = board_default()};
    rig_init(&bench->rig, chip->name, kind);
    sample_init(&bench->sample);
    bench_read_all(bench);
}

void bench_done(struct bench *bench)
{
    rig_done(&bench->rig);
}

void bench_read_all(struct bench *bench)
{
    assert_int_equal(io_read_all(bench->rig.io, bench->chip, &bench->held, NULL), 0);
}

void parse_settings(const char *text, struct settings *settings, struct raw_registers *raw)
{
    struct json_object *json = json_object_new_object();
    struct report report = {0};
    char *copy = xstrdup(text);
    char *rest = NULL;

    for (char *key = strtok_r(copy, " ", &rest); key; key = strtok_r(NULL, " ", &rest)) {
        char *value = key + strcspn(key, "=");

        assert_int_equal(*value, '=');
        *value++ = '\0';
        if (key[0] == '0') {
            raw->present[strtoul(key, NULL, 16)] = true;
            raw->value[strtoul(key, NULL, 16)] = (uint8_t)strtoul(value, NULL, 16);
        } else {
            json_object_object_add(json, key, json_object_new_string(value));
        }
    }
    if (settings_from_json(json, settings, NULL, &report) < 0)
        fail_msg("%s", report.findings[0].text);
    report_done(&report);
    json_object_put(json);
    free(copy);
}

bool bench_compile(struct bench *bench, const char *text)
{
    struct settings given;
    struct raw_registers raw = {0};
    struct report report = {0};
    struct error error = {0};
    size_t length = 0;

    settings_init(&given, bench->chip);
    parse_settings(text, &given, &raw);
    const int r = chip_compile(&given, &raw, &bench->board, &bench->target, &report);

    bench->findings[0] = '\0';
    for (size_t i = 0; i < report.count && length < sizeof(bench->findings); i++)
        length += snprintf(bench->findings + length, sizeof(bench->findings) - length, "%s\n",
                           report.findings[i].text);
    report_summary(&report, &error);
    bench->kind = error.kind;
    report_done(&report);
    return r == 0;
}

const char *bench_run(struct bench *bench, bool unsettled)
{
    static char steps[PLAN_MAX_STEPS * 6 + 2];
    struct plan plan;
    struct error error;
    size_t length = 0;

    plan_make(&plan, bench->chip, &bench->held, &bench->target.image, unsettled);
    if (io_run_plan(bench->rig.io, &plan, true, &bench->held, &error) < 0)
        fail_msg("%s", error.message);
    steps[1] = '\0';
    for (size_t i = 0; i < plan.count; i++) {
        const struct step *step = &plan.steps[i];

        length += step->kind == STEP_WAIT ? snprintf(steps + length, sizeof(steps) - length, " wait")
                                          : snprintf(steps + length, sizeof(steps) - length, " %02x=%02x",
                                                     step->reg, step->value);
    }
    return steps + 1;
}

const char *bench_apply(struct bench *bench, const char *text)
{
    if (!bench_compile(bench, text))
        fail_msg("%s", bench->findings);
    rig_advance_ms(&bench->rig, 50);
    return bench_run(bench, false);
}

void bench_poll(struct bench *bench)
{
    const struct sample previous = bench->sample;

    sample_init(&bench->sample);
    bench->sample.previous = &previous;
    bench->sample.settings = &bench->target.settings;
    assert_int_equal(bench->chip->poll(bench->rig.io, &bench->held, &bench->held, &bench->sample), 0);
    bench->sample.previous = NULL;
}

double bench_setting(const struct bench *bench, const char *name)
{
    const int index = setting_find(bench->chip, name);

    return index >= 0 && bench->target.settings.present[index] ? bench->target.settings.value[index] : NAN;
}

double bench_reading(const struct bench *bench, const char *name)
{
    const int index = chip_reading(bench->chip, name);

    assert_true(index >= 0);
    return index >= 0 ? bench->sample.readings[index] : NAN;
}

struct alarm_sample bench_alarm(const struct bench *bench, const char *name)
{
    for (size_t i = 0; i < bench->chip->alarm_count; i++)
        if (strcmp(bench->chip->alarms[i].name, name) == 0)
            return bench->sample.alarms[i];
    fail_msg("the chip has no alarm %s", name);
    return (struct alarm_sample){0};
}
