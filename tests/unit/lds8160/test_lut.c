/* The table compiler, against the simulator's engine. */
#include "fixture.h"

#include "drivers/lds8160/forecast.h"

static void load_example(struct rig *rig, const char *name)
{
    struct settings given;
    struct target target;

    read_example(name, &given);
    compile_settings(&given, &target);
    apply_image(rig, &target.image);
}

static const double appendix_1_ma[3] = {5.16, 5.37, 6.19};

static void test_appendix_1_lands_on_its_currents(void **state)
{
    struct rig *rig = *state;

    load_example(rig, "rgb-derated");
    heat_to(rig, 85);
    for (int bank = 0; bank < 3; bank++)
        assert_near(rig_fact(rig, "%c.average_ma", 'a' + bank) / appendix_1_ma[bank], 1, 0.035);
    heat_to(rig, 90);
    assert_near(rig_fact(rig, "c.average_ma"), 0, 0);
}

static void test_table_a1_1_loads_as_given_and_misses_them(void **state)
{
    static const uint8_t red[16] = {0xef, 0xff, 0xfe, 0xee, 0xff, 0xee, 0x20,
                                    0x22, 0x22, 0xdd, 0xcd, 0xbc, 0x0a};
    struct rig *rig = *state;
    uint8_t factory[48];

    for (int i = 0; i < 48; i++)
        factory[i] = rig_read(rig, 0x50 + i);
    apply_text(rig, "");
    load_example(rig, "rgb-factory");
    for (int i = 0; i < 48; i++)
        assert_int_equal(rig_read(rig, 0x50 + i), factory[i]);
    assert_memory_equal(&factory[32], red, sizeof(red));
    assert_int_equal(rig_read(rig, 0x4b), 0x32);
    assert_int_equal(rig_read(rig, 0x4a), 0x18);

    heat_to(rig, 85);
    for (int bank = 0; bank < 3; bank++)
        assert_near(rig_fact(rig, "%c.average_ma", 'a' + bank) / appendix_1_ma[bank], 0.88, 0.035);
}

static void test_a_given_table_that_passes_the_top_code_is_a_warning(void **state)
{
    struct settings given;
    struct target target;

    (void)state;
    read_example("rgb-factory", &given);
    add_settings(&given, "'c.duty_percent': 85.13");
    assert_string_equal(findings_of(&given, NULL, NULL, &target), "");
    add_settings(&given, "'c.duty_percent': 86.69");
    assert_contains(findings_of(&given, NULL, NULL, &target),
                    "warning: c.lut: exceeds 100 % duty: at 50 °C it needs 10 codes of room");
    add_settings(&given, "'compensation': 'host'");
    assert_contains(findings_of(&given, NULL, NULL, &target), "At most 85.13 % would fit");
}

/* A random task, with the test's own account of what it asks for. */
struct task {
    bool linear;
    int banks, shutdown_c;
    int codes[3];
    double light[3][4]; /* at the corners below */
    double from_c, to_c, share;
};

static const double corners[4] = {-20, 18, 62, 110};

static double light_at(const double light[4], double celsius)
{
    int i = 0;

    celsius = fmin(fmax(celsius, corners[0]), corners[3]);
    while (i < 2 && celsius > corners[i + 1])
        i++;
    return light[i] + (light[i + 1] - light[i]) * (celsius - corners[i]) / (corners[i + 1] - corners[i]);
}

static double wanted_duty(const struct task *task, int bank, double celsius)
{
    const double *light = task->light[bank];
    const double duty = datasheet_duty(task->linear, task->codes[bank]) * light_at(light, 25) /
                        light_at(light, fmin(celsius, task->from_c));
    const double progress = fmin(1, fmax(0, (celsius - task->from_c) / (task->to_c - task->from_c)));

    return duty * (1 + (task->share - 1) * progress);
}

static void random_task(struct prng *prng, double wildness, struct task *task, struct settings *given)
{
    const bool wled = prng_chance(prng, 40);

    *task = (struct task){
        .linear = wled && prng_chance(prng, 50), .banks = wled ? 1 : 3, .from_c = 500, .to_c = 501};
    task->shutdown_c = 60 + 5 * (int)prng_below(prng, 13);
    settings_init(given, lds());
    add_settings(given, "'mode': '%s', 'dimming': '%s', 'shutdown_c': %d", wled ? "wled" : "rgb",
                 task->linear ? "linear" : "logarithmic", task->shutdown_c);
    if (prng_chance(prng, 60)) {
        task->from_c = 25 + prng_below(prng, 45);
        task->to_c = task->from_c + 15 + prng_below(prng, 35);
        task->share = (20 + prng_below(prng, 80)) / 100.0;
        add_settings(given, "'derate': {'from_c': %g, 'to_c': %g, 'to_percent': %g}", task->from_c,
                     task->to_c, task->share * 100);
    }
    for (int bank = 0; bank < task->banks; bank++) {
        double *light = task->light[bank];

        task->codes[bank] = 255 - (int)(250 * pow(prng_between(prng, 0, 1), 2));
        for (int i = 0; i < 4; i++)
            light[i] = (i ? light[i - 1] : 100) * exp(prng_between(prng, -wildness, wildness / 2));
        add_settings(given,
                     "'%c': {'current_ma': 8, 'duty_percent': %.17g, "
                     "'luminosity': [[-20, %.17g], [18, %.17g], [62, %.17g], [110, %.17g]]}",
                     'a' + bank, 100 * datasheet_duty(task->linear, task->codes[bank]), light[0], light[1],
                     light[2], light[3]);
    }
}

static void assert_nearest(const struct task *task, int bank, int celsius, int code, int stride)
{
    const double wanted = wanted_duty(task, bank, celsius);
    const double error = fabs(datasheet_duty(task->linear, code) - wanted);

    for (int other = code - stride; other <= code + stride && other <= 255; other += 2 * stride)
        if (fabs(datasheet_duty(task->linear, other) - wanted) < error - 1e-9)
            fail_msg("bank %d at %d °C has code %d, but %d is nearer to %g", bank, celsius, code, other,
                     wanted);
}

static void test_compiled_tables_are_as_near_as_the_steps_allow(void **state)
{
    struct rig *rig = *state;
    struct prng prng = {.state = 4};
    int checked = 0;
    int doubled = 0;

    for (int round = 0; round < 300; round++) {
        struct task task;
        struct settings given;
        struct target target;
        struct forecast forecast;

        random_task(&prng, 0.3, &task, &given);
        const char *text = findings_of(&given, NULL, NULL, &target);
        const bool fits = text[0] == '\0';
        if (strstr(text, "error: "))
            continue;

        const double breakpoint = value_of(&target, "double_step_from_c");
        apply_image(rig, &target.image);
        lds8160_forecast(&target, &forecast);
        for (int point = 0, celsius = -35; celsius <= task.shutdown_c; point++, celsius += 5) {
            heat_to(rig, celsius);
            for (int bank = 0; bank < task.banks; bank++) {
                const int code = (int)rig_fact(rig, "%c.pwm_code", 'a' + bank);

                assert_int_equal(forecast.points[bank][point].code, code);
                if (fits)
                    assert_nearest(&task, bank, celsius, code, celsius >= breakpoint ? 2 : 1);
            }
            assert_near(rig_fact(rig, "pwm_overflow"), 0, 0);
        }
        checked += fits;
        doubled += fits && !isnan(breakpoint);
    }
    assert_true(checked > 150);
    assert_true(doubled > 30);
}

/* Returns for how many banks there was advice. */
static int follow_advice(const struct task *task, const char *text, struct settings *given)
{
    int banks = 0;

    for (int bank = 0; bank < task->banks; bank++) {
        char start[24];
        char *rest = NULL;

        snprintf(start, sizeof(start), "; %c.current_ma=", 'a' + bank);
        const char *advice = strstr(text, start);
        if (!advice)
            continue;
        const double ma = strtod(strchr(advice, '=') + 1, &rest);
        const double percent = strtod(strchr(rest, '=') + 1, NULL);
        if (ma < 25)
            assert_near(ma * percent / 100, 8 * datasheet_duty(task->linear, task->codes[bank]), 0.0626);
        add_settings(given, "'%c': {'current_ma': %g, 'duty_percent': %g}", 'a' + bank, ma, percent);
        banks++;
    }
    return banks;
}

static void test_the_advice_fits(void **state)
{
    struct prng prng = {.state = 5};
    int followed[4] = {0};

    (void)state;
    for (int round = 0; round < 6000; round++) {
        struct task task;
        struct settings given;
        struct target target;

        random_task(&prng, round % 2 ? 1 : 0.3, &task, &given);
        const char *text = findings_of(&given, NULL, NULL, &target);
        if (strstr(text, "no current and duty would fit"))
            continue;
        followed[follow_advice(&task, text, &given)]++;
        assert_string_equal(findings_of(&given, NULL, NULL, &target), "");
    }
    assert_true(followed[1] > 100 && followed[2] > 100 && followed[3] > 20);
}

static void test_dark_banks_do_not_choose_the_breakpoint(void **state)
{
    struct rig *rig = *state;

    apply_text(rig, "'a': {'current_ma': 15, 'duty_percent': 75}, 'shutdown_c': 85, "
                    "'derate': {'from_c': 55, 'to_c': 85, 'to_percent': 30}");
    heat_to(rig, 85);
    assert_near(rig_fact(rig, "a.average_ma"), 15 * 0.75 * 0.3, 0.1);
}

static void test_a_light_that_surprises_gets_a_warning(void **state)
{
    (void)state;
    assert_contains(findings("'compensation': 'chip', 'shutdown_c': 83"), "stay lit up to 85 °C");
    assert_string_equal(findings("'compensation': 'chip', 'shutdown_c': 82"), "");
    assert_contains(findings("'b': {'current_ma': 5, 'duty_percent': 0}"), "bank b stays dark");
}

static void test_what_cannot_be_met_names_the_temperature(void **state)
{
    static const char *const cases[][2] = {
        {"'b': {'current_ma': 10, 'duty_percent': 20, 'luminosity': [[60, 1], [65, 0.3]]}",
         "no current and duty would fit. Compensation \"host\" takes any slope"},
        {"'a': {'current_ma': 5, 'duty_percent': 94.5, 'luminosity': [[25, 1], [44, 0.93]]}, "
         "'derate': {'from_c': 44, 'to_c': 85, 'to_percent': 50}",
         "too little light: 44 °C needs 101.6 % duty"},
        {"'a': {'current_ma': 5, 'luminosity': [[30, 1], [32, 0.5], [35, 1]]}, 'compensation': 'host'",
         "too little light: 32 °C needs 200 % duty"},
        {"'c': {'current_ma': 15, 'luminosity': [[25, 1], [50, 0.833]]}",
         "warning: c.luminosity: too little light: 30 °C needs 103.5 % duty; c.current_ma=18 with "
         "c.duty_percent=83.57 would fit\n"},
        {"'c': {'current_ma': 25, 'luminosity': [[25, 1], [50, 0.833]]}",
         "c.current_ma=25 with c.duty_percent=83.57 would fit, at 83.6 % of the light (all of it would take "
         "29.875 mA)"},
        {"'a': {'current_ma': 5, 'duty_percent': 30, 'luminosity': [[60, 1], [65, 0.5]]}",
         "warning: a.luminosity: too little light: at 65 °C the curve is steeper than the table can hold; "},
        {"'a': {'current_ma': 5, 'luminosity': [[-10, 2], [-5, 1]]}", "too much light: at -10 °C"},
        {"'b.current_ma': 5, 'derate': {'from_c': 70, 'to_c': 75, 'to_percent': 20}",
         "error: derate: cannot be met: at 75 °C bank b"},
        {"'a.current_ma': 5, 'double_step_from_c': 120, 'derate': {'from_c': 50, 'to_c': 85, 'to_percent': "
         "30}",
         "error: derate: cannot be met: at 80 °C bank a"},
        {"'sensor.source': 'diode', 'b.current_ma': 5, 'a': {'duty_percent': 50, 'luminosity': [[25, 9], "
         "[85, 7]]}",
         "error: b.duty_percent: with sensor.source \"diode\" this bank follows table A"},
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        assert_contains(findings(cases[i][0]), cases[i][1]);
    /* Nothing is asked of a bank that is shut down, or of the chip when the host does the work. */
    assert_string_equal(
        findings("'c': {'current_ma': 9, 'luminosity': [[85, 1], [90, 0.1]]}, 'shutdown_c': 85"), "");
    assert_string_equal(findings("'b.current_ma': 5, 'derate': {'from_c': 70, 'to_c': 75, 'to_percent': 20}, "
                                 "'compensation': 'host'"),
                        "");
}

static void test_the_scale_of_a_curve_makes_no_difference(void **state)
{
    struct target percent;
    struct target fraction;

    (void)state;
    compile_text("'c.duty_percent': 60, 'c.luminosity': [[-35, 145], [25, 100], [85, 62]]", &percent);
    compile_text("'c.duty_percent': 60, 'c.luminosity': [[-35, 1.45], [25, 1], [85, 0.62]]", &fraction);
    assert_memory_equal(&percent.image, &fraction.image, sizeof(percent.image));
    assert_int_not_equal(percent.image.regs.value[0x77], 0);
    assert_true(isnan(value_of(&percent, "double_step_from_c")));
}

static void test_extreme_curves_stay_within_the_table(void **state)
{
    (void)state;
    assert_contains(findings("'a': {'current_ma': 1, 'luminosity': [[0, 1e308], [25, 1e-300], [50, 1e308]]}"),
                    "warning: a.luminosity: too much light");
    assert_contains(
        findings("'a': {'current_ma': 1, 'luminosity': [[0, 1e-300], [25, 1e308], [50, 1e-300]]}"),
        "no current and duty would fit");
}

static void test_a_power_derating_in_wled_mode_is_for_one_led(void **state)
{
    struct rig *rig = *state;

    apply_text(rig, ALL_20_MA ", 'mode': 'wled', 'a.forward_v': 3.12, 'a.vf_mv_per_c': -2, "
                              "'derate': {'from_c': 55, 'to_c': 85, 'to_mw': 30}");
    heat_to(rig, 100);
    assert_near(rig_fact(rig, "b.average_ma"), 10, 0.16);

    apply_text(rig, "'mode': 'wled', 'b': {'current_ma': 20, 'forward_v': 4.12}, 'a.vf_mv_per_c': -2, "
                    "'derate': {'from_c': 55, 'to_c': 85, 'to_mw': 40}");
    heat_to(rig, 100);
    assert_near(rig_fact(rig, "b.average_ma"), 10, 0.16);
    assert_contains(
        findings("'mode': 'wled', 'b.current_ma': 20, 'derate': {'from_c': 55, 'to_c': 85, 'to_mw': 40}"),
        "b.forward_v: is not given");
}

static void test_dimming_is_one_write(void **state)
{
    struct settings given;
    struct target target;

    load_example(*state, "rgb-derated");
    read_example("rgb-derated", &given);
    add_settings(&given, "'brightness_percent': 25, 'keep_mix': false");
    compile_settings(&given, &target);
    assert_string_equal(apply_image(*state, &target.image), "04=42");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        rig_test(test_appendix_1_lands_on_its_currents),
        rig_test(test_table_a1_1_loads_as_given_and_misses_them),
        cmocka_unit_test(test_a_given_table_that_passes_the_top_code_is_a_warning),
        rig_test(test_compiled_tables_are_as_near_as_the_steps_allow),
        cmocka_unit_test(test_the_advice_fits),
        rig_test(test_dark_banks_do_not_choose_the_breakpoint),
        cmocka_unit_test(test_a_light_that_surprises_gets_a_warning),
        cmocka_unit_test(test_what_cannot_be_met_names_the_temperature),
        cmocka_unit_test(test_the_scale_of_a_curve_makes_no_difference),
        cmocka_unit_test(test_extreme_curves_stay_within_the_table),
        rig_test(test_a_power_derating_in_wled_mode_is_for_one_led),
        rig_test(test_dimming_is_one_write),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
