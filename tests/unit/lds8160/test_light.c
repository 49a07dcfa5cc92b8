/* Brightness that keeps the colour, and fades. */
#include "fixture.h"

enum {
    STEPS = 40,
};

static double average_ma(struct rig *rig, int bank)
{
    return rig_fact(rig, "%c.average_ma", 'a' + bank);
}

static void compile_example(const char *name, double percent, struct target *ret_target)
{
    struct settings given;

    read_example(name, &given);
    add_settings(&given, "'brightness_percent': %g", percent);
    assert_string_equal(findings_of(&given, NULL, NULL, ret_target), "");
}

static void show_example(struct rig *rig, const char *name, double percent, double celsius, double ret_ma[3])
{
    struct target target;

    compile_example(name, percent, &target);
    lds()->compensate(&target.settings, &(struct thermal){.known = true, .celsius = celsius}, &target.image);
    apply_image(rig, &target.image);
    heat_to(rig, celsius);
    for (int bank = 0; bank < 3; bank++)
        ret_ma[bank] = average_ma(rig, bank);
}

static void test_the_shipped_profiles_keep_their_mix(void **state)
{
    static const char *const names[] = {"panel-day", "panel-night", "panel-steady", "rgb-derated"};

    for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
        double full[3];
        double ma[3];

        show_example(*state, names[i], 100, 25, full);
        for (int tenths = 20; tenths < 1000; tenths += tenths < 100 ? 1 : 5) {
            const double tolerance = tenths < 50 ? 0.05 : 0.025;

            show_example(*state, names[i], tenths / 10.0, 25, ma);
            const double total = (ma[0] + ma[1] + ma[2]) / (full[0] + full[1] + full[2]);
            for (int bank = 0; bank < 3; bank++) {
                assert_near(ma[bank] / full[bank] / (tenths / 1000.0), 1, tolerance);
                assert_near(ma[bank] / full[bank] / total, 1, tolerance);
            }
        }
    }
}

/* The currents at 85 °C are those of the datasheet's Appendix 1, for 15 mA at 25 °C. */
static void test_compiled_tables_follow_the_dimmed_duties(void **state)
{
    static const double hot_ma[] = {5.16, 5.37, 6.19};

    for (int percent = 5; percent < 100; percent++) {
        double cool[3];
        double warm[3];
        double hot[3];

        show_example(*state, "rgb-derated", percent, 25, cool);
        show_example(*state, "rgb-derated", percent, 50, warm);
        show_example(*state, "rgb-derated", percent, 85, hot);
        assert_near(warm[2] / cool[2] * 0.833, 1, 0.03);
        for (int bank = 0; bank < 3; bank++)
            assert_near(hot[bank] / cool[bank] / (hot_ma[bank] / 15), 1, 0.035);
    }
}

#define UNEQUAL "'a.current_ma': 10, 'c.current_ma': 10, 'c.duty_percent': 61.7"

static void test_warnings_about_the_mix(void **state)
{
    struct settings given;
    struct target target;

    (void)state;
    assert_contains(findings(UNEQUAL ", 'brightness_percent': 2"),
                    "brightness_percent: shifts the colour mix");
    assert_string_equal(findings(UNEQUAL ", 'brightness_percent': 50"), "");
    assert_string_equal(findings(UNEQUAL ", 'brightness_percent': 2, 'keep_mix': false"), "");
    assert_string_equal(findings(UNEQUAL ", 'brightness_percent': 2, 'compensation': 'host'"), "");
    assert_contains(findings(UNEQUAL ", 'brightness_percent': 0.015, 'keep_mix': true"),
                    "leaves bank c dark");

    read_example("rgb-factory", &given);
    add_settings(&given, "'keep_mix': true, 'brightness_percent': 50");
    assert_contains(findings_of(&given, NULL, NULL, &target), "warning: c.lut: stays as it is given");
    assert_int_equal(target.image.regs.value[0x77], 0x22);
}

static void test_no_table_lights_a_brightness_of_zero(void **state)
{
    struct settings given;
    struct target target;

    read_example("rgb-factory", &given);
    add_settings(&given, "'keep_mix': true, 'brightness_percent': 0");
    compile_settings(&given, &target);
    apply_image(*state, &target.image);
    heat_to(*state, 50);
    assert_near(rig_fact(*state, "lit"), 0, 0);
}

static void test_dark_by_names_the_setting(void **state)
{
    static const char *const cases[][2] = {
        {ALL_20_MA ", 'standby': true", "standby"},
        {ALL_20_MA ", 'brightness_percent': 0", "brightness_percent"},
        {"'b': {'current_ma': 5, 'duty_percent': 5}, 'brightness_percent': 5", "brightness_percent"},
        {"'b': {'current_ma': 5, 'duty_percent': 0}", "b.duty_percent"},
        {ALL_20_MA ", 'b.duty_percent': 0", "nothing"},
    };
    struct target target;

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        compile_text(cases[i][0], &target);

        const char *name = lds()->dark_by(&target.settings);
        assert_string_equal(name ? name : "nothing", cases[i][1]);
    }
    settings_init(&target.settings, lds());
    assert_null(lds()->dark_by(&target.settings));
}

static const char *show_step(struct rig *rig, const struct image *from, const struct image *goal,
                             double progress)
{
    struct image image = *goal;

    lds()->blend(&from->regs, progress, &image);
    return apply_image(rig, &image);
}

/* Half of full lightness, L* = 50, is 18.42 % of the light. */
static void test_a_fade_is_even_in_lightness(void **state)
{
    static const char *const dark_ends[] = {"'b.current_ma': 0", "'b.duty_percent': 0", "'standby': true",
                                            "'brightness_percent': 0", "'b.led1': false, 'b.led2': false"};
    struct target lit;
    struct target dark;

    compile_text("'b.current_ma': 20", &lit);
    for (size_t i = 0; i < ARRAY_SIZE(dark_ends); i++) {
        struct settings given;

        parse_settings(&given, "'b.current_ma': 20");
        add_settings(&given, "%s", dark_ends[i]);
        compile_settings(&given, &dark);
        show_step(*state, &lit.image, &dark.image, 0.5);
        assert_near(average_ma(*state, 1), 3.684, 0.07);
        show_step(*state, &dark.image, &lit.image, 0.5);
        assert_near(average_ma(*state, 1), 3.684, 0.07);
    }
}

static void test_a_fade_from_darkness_keeps_the_mix(void **state)
{
    struct target target;

    compile_example("panel-day", 100, &target);
    struct image dark = target.image;
    lds()->dim(&dark, 0);
    apply_image(*state, &dark);
    assert_near(rig_fact(*state, "lit"), 0, 0);
    show_step(*state, &dark, &target.image, 0.25);
    assert_near(average_ma(*state, 0) / average_ma(*state, 1), 63.3 / 94.5, 0.02);
}

static void test_a_fade_moves_what_was_changed(void **state)
{
    struct target from;
    struct target goal;

    compile_text(UNEQUAL, &from);
    apply_image(*state, &from.image);
    compile_text(UNEQUAL ", 'brightness_percent': 0", &goal);
    assert_string_equal(show_step(*state, &from.image, &goal.image, 0.5), "04=53");

    compile_example("rgb-derated", 100, &from);
    compile_example("rgb-derated", 10, &goal);
    for (int way = 0; way < 2; way++) {
        apply_image(*state, way ? &goal.image : &from.image);
        const char *writes =
            show_step(*state, way ? &goal.image : &from.image, way ? &from.image : &goal.image, 0.5);
        assert_int_equal(strlen(writes), strlen("05=xx 06=xx 07=xx"));
    }
}

static void test_a_power_derating_holds_while_the_current_fades(void **state)
{
    struct settings given;
    struct target from;
    struct target goal;

    parse_settings(&given,
                   "'compensation': 'host', 'c': {'current_ma': 20, 'forward_v': 2, 'vf_mv_per_c': 0}, "
                   "'derate': {'from_c': 50, 'to_c': 85, 'to_mw': 10}");
    compile_settings(&given, &from);
    add_settings(&given, "'c.current_ma': 2");
    compile_settings(&given, &goal);
    lds()->blend(&from.image.regs, 0.1, &goal.image);
    lds()->compensate(&goal.settings, &(struct thermal){.known = true, .celsius = 85}, &goal.image);
    apply_image(*state, &goal.image);
    assert_near(average_ma(*state, 2), 5, 0.08);
}

struct ends {
    double average_ma[2][3];
    double pulse_ma[3];
    bool overflows;
};

static void measure_end(struct rig *rig, const struct image *image, int end, struct ends *ends)
{
    apply_image(rig, image);
    for (int bank = 0; bank < 3; bank++) {
        ends->average_ma[end][bank] = average_ma(rig, bank);
        ends->pulse_ma[bank] = fmax(ends->pulse_ma[bank], image->regs.value[bank] * 0.125);
    }
    ends->overflows |= rig_fact(rig, "pwm_overflow") != 0;
}

static void check_fade(struct rig *rig, const struct image *from, const struct image *goal)
{
    struct ends ends = {0};
    double last[3] = {0};
    int way[3] = {0};

    measure_end(rig, goal, 1, &ends);
    measure_end(rig, from, 0, &ends);
    for (int step = 0; step < STEPS; step++) {
        const unsigned waited_ms = rig->waited_ms;
        const char *writes = show_step(rig, from, goal, (double)step / STEPS);

        for (size_t at = 0; step > 0 && at < strlen(writes); at += strlen("rr=vv "))
            if (strtol(writes + at, NULL, 16) > 0x07 || strtol(writes + at, NULL, 16) == 0x03)
                fail_msg("step %d writes more than codes: %s", step, writes);
        assert_true(step == 0 || rig->waited_ms == waited_ms);
        assert_true(ends.overflows || rig_fact(rig, "pwm_overflow") == 0);
        for (int bank = 0; bank < 3; bank++) {
            const double ma = average_ma(rig, bank);
            const int moved = step == 0 ? 0 : (ma > last[bank]) - (ma < last[bank]);

            if (ma > fmax(ends.average_ma[0][bank], ends.average_ma[1][bank]) + 1e-9)
                fail_msg("step %d gives bank %d %g mA, between %g and %g", step, bank, ma,
                         ends.average_ma[0][bank], ends.average_ma[1][bank]);
            assert_true(rig_fact(rig, "%c.current_ma", 'a' + bank) <= ends.pulse_ma[bank]);
            assert_true(moved * way[bank] >= 0);
            way[bank] = moved != 0 ? moved : way[bank];
            last[bank] = ma;
        }
    }
}

/* Changes what fades, and now and then a mode. Returns whether the result compiles. */
static bool vary(struct prng *prng, struct settings *given, struct target *ret_target)
{
    const struct board board = board_default();

    for (int bank = 'a'; bank <= 'c'; bank++) {
        if (prng_chance(prng, 30))
            add_settings(given, "'%c.current_ma': %g", bank, fmax(0, prng_between(prng, -5, 25)));
        if (prng_chance(prng, 30))
            add_settings(given, "'%c.duty_percent': %g", bank, fmax(0, prng_between(prng, -10, 100)));
        if (prng_chance(prng, 10))
            add_settings(given, "'%c.led1': %s", bank, prng_chance(prng, 50) ? "true" : "false");
    }
    if (prng_chance(prng, 60))
        add_settings(given, "'brightness_percent': %g", fmax(0, prng_between(prng, -10, 100)));
    if (prng_chance(prng, 20))
        add_settings(given, "'keep_mix': %s", prng_chance(prng, 50) ? "true" : "false");
    if (prng_chance(prng, 10))
        add_settings(given, "'dimming': '%s'", prng_chance(prng, 50) ? "linear" : "logarithmic");
    if (prng_chance(prng, 10))
        add_settings(given, "'mode': '%s'", prng_chance(prng, 50) ? "rgb" : "wled");
    add_settings(given, "'standby': %s", prng_chance(prng, 10) ? "true" : "false");
    return chip_compile(given, NULL, &board, ret_target, NULL) == 0;
}

static void test_no_step_exceeds_both_ends_or_turns_back(void **state)
{
    struct prng prng = {.state = 13};
    struct rig *rig = *state;

    for (int round = 0; round < 1000; round++) {
        struct settings given;
        struct target from;
        struct target goal;

        random_settings(&prng, &given, &from);
        if (round % 3 == 0)
            read_example(round % 2 ? "rgb-derated" : "backlight", &given);
        if (!vary(&prng, &given, &from) || !vary(&prng, &given, &goal))
            continue;
        heat_to(rig, prng_between(&prng, -35, 100));
        check_fade(rig, &from.image, &goal.image);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        rig_test(test_the_shipped_profiles_keep_their_mix),
        rig_test(test_compiled_tables_follow_the_dimmed_duties),
        cmocka_unit_test(test_warnings_about_the_mix),
        rig_test(test_no_table_lights_a_brightness_of_zero),
        cmocka_unit_test(test_dark_by_names_the_setting),
        rig_test(test_a_fade_is_even_in_lightness),
        rig_test(test_a_fade_from_darkness_keeps_the_mix),
        rig_test(test_a_fade_moves_what_was_changed),
        rig_test(test_a_power_derating_holds_while_the_current_fades),
        rig_test(test_no_step_exceeds_both_ends_or_turns_back),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
