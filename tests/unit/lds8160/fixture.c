#include "fixture.h"

#include "dimming_tables.h"
#include "files/json.h"

const struct chip *lds(void)
{
    return chip_find("lds8160");
}

double datasheet_duty(bool linear, int code)
{
    if (code <= 0 || code >= 255)
        return code > 0;
    /* Back to whole counts of the 12-bit generator, which two decimals are enough to tell. */
    return linear ? code / 256.0 : round((100 - table_a4_1[code]) * 40.96) / 4096;
}

void add_settings(struct settings *settings, const char *format, ...)
{
    char members[4096];
    struct json_object *json = NULL;
    struct report report = {0};
    struct error error;
    va_list args;

    va_start(args, format);
    vsnprintf(members, sizeof(members), format, args);
    va_end(args);

    char *text = xasprintf("{%s}", members);
    for (char *quote = strchr(text, '\''); quote; quote = strchr(quote, '\''))
        *quote = '"';
    if (json_parse_strict(text, strlen(text), &json, &error) < 0)
        fail_msg("%s: %s", text, error.message);
    if (settings_from_json(json, settings, NULL, &report) < 0 && report_summary(&report, &error) < 0)
        fail_msg("%s", error.message);
    report_done(&report);
    json_object_put(json);
    free(text);
}

void parse_settings(struct settings *ret_settings, const char *members)
{
    settings_init(ret_settings, lds());
    add_settings(ret_settings, "%s", members);
}

void read_example(const char *name, struct settings *ret_settings)
{
    char *path = xasprintf(SOURCE_DIR "/conf/profiles/%s.json", name);
    struct profile profile;

    assert_int_equal(profile_read_file(path, lds(), &profile, NULL), 0);
    *ret_settings = profile.settings;
    free(path);
}

double value_of(const struct target *target, const char *name)
{
    const int index = setting_find(lds(), name);

    assert_true(index >= 0);
    return index >= 0 && target->settings.present[index] ? target->settings.value[index] : NAN;
}

const char *findings_of(const struct settings *given, const char *raw, const struct board *board,
                        struct target *ret_target)
{
    static char text[16384];
    const struct board open_board = board_default();
    struct raw_registers registers = {0};
    struct report report = {0};
    size_t used = 0;

    for (char *end = NULL; raw && *raw != '\0'; raw = end) {
        const uint8_t reg = (uint8_t)strtoul(raw, &end, 16);

        registers.present[reg] = true;
        registers.value[reg] = (uint8_t)strtoul(end + 1, &end, 16);
    }
    const int r = chip_compile(given, &registers, board ? board : &open_board, ret_target, &report);

    assert_int_equal(r<0, report.errors> 0);
    text[0] = '\0';
    for (size_t i = 0; i < report.count && used < sizeof(text); i++) {
        const enum error_kind kind = report.findings[i].kind;

        used += (size_t)snprintf(text + used, sizeof(text) - used, "%s: %s\n",
                                 kind == ERROR_NONE    ? "warning"
                                 : kind == ERROR_LIMIT ? "limit"
                                                       : "error",
                                 report.findings[i].text);
    }
    report_done(&report);
    return text;
}

const char *findings(const char *members)
{
    struct settings given;
    struct target target;

    parse_settings(&given, members);
    return findings_of(&given, NULL, NULL, &target);
}

void compile_settings(const struct settings *given, struct target *ret_target)
{
    const char *text = findings_of(given, NULL, NULL, ret_target);

    if (strstr(text, "error: "))
        fail_msg("%s", text);
}

void compile_text(const char *members, struct target *ret_target)
{
    struct settings given;

    parse_settings(&given, members);
    compile_settings(&given, ret_target);
}

static void read_chip(struct rig *rig, struct regs *ret_held)
{
    assert_int_equal(io_read_all(rig->io, lds(), ret_held, NULL), 0);
}

void plan_for(struct rig *rig, const struct image *image, struct plan *ret_plan)
{
    struct regs held;

    read_chip(rig, &held);
    plan_make(ret_plan, lds(), &held, image, false);
}

const char *run_plan(struct rig *rig, const struct plan *plan)
{
    static char text[PLAN_MAX_STEPS * 6 + 1];
    struct regs held = {0};
    struct error error;
    size_t used = 0;

    if (io_run_plan(rig->io, plan, true, &held, &error) < 0)
        fail_msg("%s", error.message);
    text[0] = '\0';
    for (const struct step *step = plan->steps; step < plan->steps + plan->count; step++)
        if (step->kind == STEP_WRITE || step->kind == STEP_STROBE)
            used += (size_t)snprintf(text + used, sizeof(text) - used, "%s%02x=%02x", used ? " " : "",
                                     step->reg, step->value);
    return text;
}

const char *apply_image(struct rig *rig, const struct image *image)
{
    struct plan plan;

    plan_for(rig, image, &plan);
    return run_plan(rig, &plan);
}

const char *apply_text(struct rig *rig, const char *members)
{
    struct target target;

    compile_text(members, &target);
    return apply_image(rig, &target.image);
}

const char *run_command(struct rig *rig, enum command command)
{
    struct regs held;
    struct plan plan;

    read_chip(rig, &held);
    plan_init(&plan, lds(), &held);
    assert_int_equal(lds()->command(command, &plan, NULL), 0);
    return run_plan(rig, &plan);
}

void heat_to(struct rig *rig, double celsius)
{
    rig_control_number(rig, "temperature_c", celsius);
    rig_advance_ms(rig, 2500);
}

static void put_random(struct prng *prng, struct settings *settings, size_t index)
{
    const struct setting *setting = &lds()->settings[index];
    double numbers[32];

    switch (setting->kind) {
    case SETTING_FLAG:
        settings_put(settings, index, prng_below(prng, 2));
        break;
    case SETTING_CHOICE:
        settings_put(settings, index, prng_below(prng, setting->choice_count));
        break;
    case SETTING_INTEGER:
        settings_put(settings, index, round(prng_between(prng, setting->min, setting->max)));
        break;
    case SETTING_LIST:
        for (size_t i = 0; i < 32; i++)
            numbers[i] = i == 12 ? 0 : (int)prng_below(prng, 15) - 7;
        settings_put_list(settings, index, numbers, 32);
        break;
    case SETTING_CURVE:
        for (size_t i = 0; i < 4; i++) {
            numbers[2 * i] = -40 + 50.0 * (double)i + prng_between(prng, 0, 20);
            numbers[2 * i + 1] = prng_between(prng, 0.5, 1.5);
        }
        settings_put_list(settings, index, numbers, 8);
        break;
    default:
        settings_put(settings, index, prng_between(prng, setting->min, setting->max));
    }
}

void random_settings(struct prng *prng, struct settings *ret_given, struct target *ret_target)
{
    const struct board board = board_default();

    do {
        const bool derates = prng_chance(prng, 30);
        /* Many keep the sensing parameters, so that two in a row often need no calibration. */
        const bool plain_sensing = prng_chance(prng, 70);

        settings_init(ret_given, lds());
        for (size_t i = 0; i < lds()->setting_count; i++) {
            const char *name = lds()->settings[i].name;
            const bool senses = strstr(name, "sensor.") || strstr(name, "vf_") || strstr(name, "series") ||
                                strcmp(name, "mode") == 0;
            unsigned percent = strstr(name, "current_ma") || strstr(name, "duty") ? 85 : 30;

            if (strstr(name, "derate."))
                percent = !derates ? 0 : strstr(name, "_c") ? 100 : 50;
            if (!(senses && plain_sensing) && prng_chance(prng, percent))
                put_random(prng, ret_given, i);
        }
    } while (chip_compile(ret_given, NULL, &board, ret_target, NULL) < 0);
}

int rig_setup(void **state)
{
    struct rig *rig = xcalloc(1, sizeof(*rig));

    rig_init(rig, "lds8160", BUS_I2C);
    *state = rig;
    return 0;
}

int rig_teardown(void **state)
{
    rig_done(*state);
    free(*state);
    return 0;
}
