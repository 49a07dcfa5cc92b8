#include "bench.h"

#include <json.h>
#include <stdlib.h>
#include <string.h>

#include "files/json.h"
#include "files/profile.h"

const struct map_row datasheet_map[] = {
    {0x00, 0x00, "..ee...."}, {0x01, 0x00, "....ee.."}, {0x02, 0x00, "....ee.."}, {0x03, 0x00, "....ee.."},
    {0x04, 0x00, "..p..q.."}, {0x05, 0x00, "..p...q."}, {0x06, 0x20, "lllfns.c"}, {0x07, 0x40, "......ii"},
    {0x08, 0xc8, "........"}, {0x09, 0x88, "....lldd"}, {0x0a, 0x00, "..dd...."}, {0x0b, 0x08, "...mll.."},
    {0x0c, 0x02, ".....e.."}, {0x0d, 0x00, "....f.op"}, {0x0e, 0x00, "....mwww"}, {0x0f, 0x00, "..nnnnnn"},
    {0x10, 0x30, "........"}, {0x11, 0x00, "........"}, {0x12, 0x00, "....rrbp"}, {0x13, 0x00, "........"},
    {0x14, 0x00, ".......d"}, {0x15, 0x00, "........"}, {0x16, 0x20, ".bbb...."}, {0x17, 0xc0, "........"},
    {0x18, 0xc8, "..s....."}, {0x19, 0x03, "........"}, {0x1a, 0x55, "cccccccc"}, {0x80, 0x00, "rrrrrrrr"},
    {0x81, 0x0b, "iiiiiiii"}, {0x82, 0x04, "rrrrrrrr"}, {0x83, 0x00, "..l..m.."}, {0x84, 0x00, "..l...m."},
    {0x85, 0x00, "......sc"}, {0x87, 0x00, "cccccccc"}, {0x88, 0x00, "..nr...l"}, {0x89, 0x00, "......rr"},
    {0x96, 0x00, ".m......"},
};
const size_t datasheet_rows = ARRAY_SIZE(datasheet_map);

uint8_t documented_bits(const struct map_row *row)
{
    uint8_t mask = 0;

    for (size_t i = 0; i < 8; i++)
        mask |= row->bits[i] != '.' ? 0x80 >> i : 0;
    return mask;
}

struct settings settings_of(const struct chip *chip, const char *json)
{
    char *text = xasprintf("{%s}", json);
    struct json_object *object = json_tokener_parse(text);
    struct settings settings;

    assert_non_null(object);
    settings_init(&settings, chip);
    if (settings_from_json(object, &settings, NULL, NULL) < 0)
        fail_msg("not settings: %s", text);
    json_object_put(object);
    free(text);
    return settings;
}

struct target compiled(const struct chip *chip, const char *json)
{
    const struct settings given = settings_of(chip, json);
    const struct board board = board_default();
    struct target target;

    assert_int_equal(chip_compile(&given, NULL, &board, &target, NULL), 0);
    return target;
}

static void put_random(struct settings *settings, size_t index, struct prng *prng)
{
    const struct setting *setting = &settings->chip->settings[index];
    const uint32_t n = prng_below(prng, 1U << 20);
    const double inputs[] = {n % 4, (n + 1) % 4, (n + 3) % 4, (n + 2) % 4};

    if (setting->kind == SETTING_LIST)
        settings_put_list(settings, index, inputs, n / 4 % 5);
    else if (setting->kind == SETTING_CHOICE)
        settings_put(settings, index, n % (uint32_t)setting->choice_count);
    else if (setting->kind == SETTING_LEVEL)
        settings_put(settings, index, setting->choices[n % setting->choice_count].number);
    else
        settings_put(settings, index, n % (setting->kind == SETTING_FLAG ? 2 : (uint32_t)setting->max + 1));
}

struct settings random_settings(struct prng *prng)
{
    const struct board board = board_default();
    struct settings settings;
    struct target target;

    do {
        settings_init(&settings, &chip_m08045);
        for (size_t i = 0; i < chip_m08045.setting_count; i++)
            if (prng_chance(prng, 50))
                put_random(&settings, i, prng);
    } while (chip_compile(&settings, NULL, &board, &target, NULL) < 0);
    return settings;
}

void bench_open(struct bench *bench, enum bus_kind kind)
{
    rig_init(&bench->rig, "m08045", kind);
    rig_control(&bench->rig, "in0", "3g");
    rig_control(&bench->rig, "in1", "hd");
    rig_control(&bench->rig, "in2", "none");
    rig_control(&bench->rig, "in3", "none");
    sample_init(&bench->sample);
    bench->record = (struct input_record){0};
    assert_int_equal(io_read_all(bench->rig.io, &chip_m08045, &bench->held, NULL), 0);
    bench_apply(bench, "");
}

void bench_apply(struct bench *bench, const char *json)
{
    struct plan plan;

    bench->target = compiled(&chip_m08045, json);
    plan_make(&plan, &chip_m08045, &bench->held, &bench->target.image, false);
    assert_int_equal(io_run_plan(bench->rig.io, &plan, true, &bench->held, NULL), 0);
}

int bench_poll(struct bench *bench)
{
    const struct sample previous = bench->sample;
    const double writes = rig_fact(&bench->rig, "writes");

    rig_advance_ms(&bench->rig, 10);
    sample_init(&bench->sample);
    bench->sample.settings = &bench->target.settings;
    bench->sample.previous = &previous;
    assert_int_equal(chip_m08045.poll(bench->rig.io, &bench->held, &bench->held, &bench->sample), 0);
    bench->sample.previous = NULL;
    return (int)(rig_fact(&bench->rig, "writes") - writes);
}

size_t alarm_index(const char *name)
{
    size_t i = 0;

    while (i < chip_m08045.alarm_count && strcmp(chip_m08045.alarms[i].name, name) != 0)
        i++;
    assert_true(i < chip_m08045.alarm_count);
    return i;
}

struct alarm_sample bench_alarm(const struct bench *bench, const char *name)
{
    return bench->sample.alarms[alarm_index(name)];
}

double bench_reading(const struct bench *bench, const char *name)
{
    const int index = chip_reading(&chip_m08045, name);

    assert_true(index >= 0);
    return bench->sample.readings[index];
}
