/* Brightness, derating and fades. */
#include "bench.h"

enum {
    STEPS = 20,
    LEVELS = 3 * 5,
};

#define CPC "ch0.control=cpc ch0.full_scale_ma=800 ch0.current_ma=400 ch0.target_ua=650 "
#define IPC "ch0.control=ipc ch0.current_ma=700 ch0.ipc.count=512 "
#define DERATE "derate.from_c=60 derate.to_c=100 derate.to_percent=20 "

static int setup(void **state)
{
    *state = xcalloc(1, sizeof(struct bench));
    bench_init(*state, &chip_m08889, BUS_I2C);
    return 0;
}

static int teardown(void **state)
{
    bench_done(*state);
    free(*state);
    return 0;
}

static double fact(struct bench *bench, const char *name)
{
    rig_advance_ms(&bench->rig, 50);
    return rig_fact(&bench->rig, "%s", name);
}

static void test_brightness_moves_only_codes(void **state)
{
    static const char *const base =
        "ch0.current_ma=1100 ch0.over_current_ma=1200 ch0.low_power_full_scale_ma=600 "
        "ch0.mix.ch1_ma=300 ch1.current_ma=450";
    static const char *const facts[] = {"ch0.current_ma", "ch0.low_power_ma", "ch0.mix.ch1_ma",
                                        "ch1.current_ma"};
    struct bench *bench = *state;
    double full[ARRAY_SIZE(facts)];
    char text[256];

    bench_apply(bench, base);
    const struct target undimmed = bench->target;
    for (size_t i = 0; i < ARRAY_SIZE(facts); i++)
        full[i] = fact(bench, facts[i]);
    for (int percent = 99; percent >= 0; percent--) {
        snprintf(text, sizeof(text), "%s brightness_percent=%d", base, percent);
        assert_null(strstr(bench_apply(bench, text), "wait"));
        assert_near(bench_setting(bench, "ch0.current_ma"), 1100, 0.6);
        for (size_t i = 0; i < ARRAY_SIZE(facts); i++)
            assert_near(fact(bench, facts[i]), full[i] * percent / 100, i == 0 ? 0.59 : 0.3);
        for (size_t reg = 0; reg < REGISTER_SPACE; reg++)
            if (bench->held.value[reg] != undimmed.image.regs.value[reg] && undimmed.image.mask[reg])
                assert_true((reg >= 0x10 && reg < 0x1c && reg % 4 < 2) || (reg >= 0x66 && reg <= 0x71));
    }
}

static void test_brightness_scales_the_targets_of_loops(void **state)
{
    struct bench *bench = *state;

    bench_apply(bench, CPC "brightness_percent=25");
    assert_near(fact(bench, "ch0.actual_ma"), 162.5, 0.6);
    assert_near(bench_setting(bench, "ch0.target_ua"), 650, 0.2);

    bench_apply(bench, IPC "brightness_percent=25");
    assert_near(fact(bench, "ch0.target"), 128, 0);
    assert_near(fact(bench, "ch0.current_ma"), 700, 0.4);
    bench_apply(bench, IPC "brightness_percent=0");
    assert_near(fact(bench, "lit"), 0, 0);
    assert_string_equal(rig_word(&bench->rig, "ch0.control"), "ipc");
}

static void test_limits_hold_at_any_brightness(void **state)
{
    struct bench *bench = *state;

    bench->board.max_current_ma = 400;
    bench->board.allow_raw_writes = true;
    assert_false(bench_compile(bench, "ch0.current_ma=500 brightness_percent=10"));
    assert_int_equal(bench->kind, ERROR_LIMIT);
    /* 399 mA of 800 is code 1fe, and at 45 % it is 0e6: a raw high byte of 1 fits both. */
    assert_true(
        bench_compile(bench, "ch0.current_ma=399 ch0.full_scale_ma=800 brightness_percent=45 0x18=1"));
    assert_int_equal(bench->target.image.regs.value[0x18], 1);
    /* Code 100 becomes 0e6 at 90 %, and then the raw byte makes 1e6 of it. */
    bench->board.max_current_ma = 210;
    assert_false(
        bench_compile(bench, "ch0.current_ma=200.2 ch0.full_scale_ma=800 brightness_percent=90 0x18=1"));
    assert_int_equal(bench->kind, ERROR_LIMIT);
}

static void test_derating_follows_its_line(void **state)
{
    static const double cases[][2] = {{-40, 1}, {60, 1}, {70, 0.8}, {100, 0.2}, {140, 0.2}, {NAN, 0.2}};
    struct bench *bench = *state;

    assert_true(bench_compile(bench, DERATE));
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        assert_near(bench->chip->derating(&bench->target.settings, cases[i][0]), cases[i][1], 1e-12);
    assert_true(bench_compile(bench, ""));
    assert_true(isnan(bench->chip->derating(&bench->target.settings, 70)));
}

static void test_derating_needs_a_line_and_a_temperature(void **state)
{
    static const char *const cases[][2] = {
        {"derate.from_c=60 derate.to_c=90", "derate.to_percent: is missing"},
        {"derate.from_c=60 derate.to_c=60 derate.to_percent=5", "must be above derate.from_c"},
        {DERATE "sensor.enable=false", "needs a temperature, but sensor.enable is false"},
    };
    struct bench *bench = *state;

    assert_true(bench_compile(bench, DERATE "sensor.enable=false"));
    bench->board.has_temperature = false;
    assert_true(bench_compile(bench, DERATE));
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        assert_false(bench_compile(bench, cases[i][0]));
        assert_contains(bench->findings, cases[i][1]);
    }
    bench->board.is_never_read = true;
    assert_false(bench_compile(bench, DERATE));
    assert_contains(bench->findings, "never read");
}

static void test_dark_by_names_the_setting(void **state)
{
    struct bench *bench = *state;

    assert_true(bench_compile(bench, "ch0.current_ma=9 brightness_percent=0"));
    assert_string_equal(bench->chip->dark_by(&bench->target.settings), "brightness_percent");
    assert_true(bench_compile(bench, "ch0.current_ma=9 outputs_enabled=false"));
    assert_string_equal(bench->chip->dark_by(&bench->target.settings), "outputs_enabled");
    assert_true(bench_compile(bench, "ch0.current_ma=9"));
    assert_null(bench->chip->dark_by(&bench->target.settings));
}

static void test_a_change_that_does_not_do_what_it_seems_to(void **state)
{
    static const char *const cases[][3] = {
        {CPC, "ch0.current_ma=300", "set ch0.target_ua"},
        {CPC, "ch0.current_ma=300 ch0.target_ua=500", NULL},
        {CPC, "ch1.current_ma=300", NULL},
        {CPC, "ch1.target_ua=300", "no effect until ch1.control"},
        {"", "ch1.current_ma=0.02", "0.02 mA is too small for the chip, and rounds to 0"},
        {"", "ch1.current_ma=0", NULL},
    };
    struct bench *bench = *state;

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct settings given;
        struct settings named;
        struct report report = {0};

        settings_init(&given, bench->chip);
        settings_init(&named, bench->chip);
        parse_settings(cases[i][0], &given, NULL);
        parse_settings(cases[i][1], &named, NULL);
        settings_overlay(&given, &named);
        assert_int_equal(chip_compile(&given, NULL, &bench->board, &bench->target, NULL), 0);
        chip_warn_of_change(&named, &bench->target, &report);
        assert_int_equal(report.count, cases[i][2] != NULL);
        if (cases[i][2] && report.count > 0)
            assert_contains(report.findings[0].text, cases[i][2]);
        report_done(&report);
    }
}

static const char *show(struct bench *bench, const struct image *image)
{
    bench->target.image = *image;
    const char *steps = bench_run(bench, false);
    rig_advance_ms(&bench->rig, 50);
    return steps;
}

static const char *show_step(struct bench *bench, const struct image *from, const struct image *goal,
                             double progress)
{
    struct image image = *goal;

    bench->chip->blend(&from->regs, progress, &image);
    return show(bench, &image);
}

/* Half of full lightness, L* = 50, is 18.42 % of the light. */
static void test_a_fade_is_even_in_lightness(void **state)
{
    static const char *const cases[][3] = {
        {"ch0.current_ma=1000", "", "ch0.current_ma"},
        {"ch0.current_ma=1000", "ch0.current_ma=1000 outputs_enabled=false", "ch0.current_ma"},
        {"ch0.mix.ch2_ma=1000", "", "ch0.mix.ch2_ma"},
        {CPC, CPC "brightness_percent=0", "ch0.target"},
        {IPC, IPC "brightness_percent=0", "ch0.target"},
    };
    struct bench *bench = *state;

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        bench_apply(bench, cases[i][0]);
        const struct image lit = bench->target.image;
        const double full = fact(bench, cases[i][2]);

        assert_true(bench_compile(bench, cases[i][1]));
        const struct image dark = bench->target.image;

        show_step(bench, &lit, &dark, 0.5);
        assert_near(fact(bench, cases[i][2]), 0.1842 * full, 1);
        show_step(bench, &dark, &lit, 0.5);
        assert_near(fact(bench, cases[i][2]), 0.1842 * full, 1);
    }
}

static void test_a_current_does_not_fade_down_under_longer_pulses(void **state)
{
    struct bench *bench = *state;

    bench_apply(bench, "ch0.current_ma=1500 ch0.pulse_on_us=10 ch0.pulse_off_us=90");
    const struct image pulsed = bench->target.image;
    assert_true(bench_compile(bench, "ch0.current_ma=150"));
    const struct image steady = bench->target.image;

    show_step(bench, &pulsed, &steady, 0.1);
    assert_near(fact(bench, "ch0.current_ma"), 150, 1.5);
}

/* For each channel: its current in both modes, its CPC target, and its mixing currents. */
static void measure(struct bench *bench, double ret_levels[LEVELS])
{
    struct rig *rig = &bench->rig;

    for (size_t ch = 0; ch < 3; ch++) {
        double *levels = &ret_levels[5 * ch];
        char control[16];

        snprintf(control, sizeof(control), "ch%zu.control", ch);
        const bool cpc = strcmp(rig_word(rig, control), "cpc") == 0;

        levels[0] = rig_fact(rig, "ch%zu.current_ma", ch);
        levels[1] = rig_fact(rig, "ch%zu.low_power_ma", ch);
        levels[2] = cpc && levels[0] > 0 ? rig_fact(rig, "ch%zu.target", ch) : 0;
        for (size_t i = 1; i < 3; i++)
            levels[2 + i] =
                bench->chip == &chip_m08889 ? rig_fact(rig, "ch%zu.mix.ch%zu_ma", ch, (ch + i) % 3) : 0;
    }
}

/* Where currents add up, the plan lets a frame pass between those that fall and those that rise. */
static bool currents_add_up(const struct bench *bench)
{
    return bench->chip == &chip_m08889 && (bench->held.value[0x65] || (bench->held.value[0x00] & 0x80));
}

static void assert_only_codes(const struct bench *bench, const char *steps)
{
    for (const char *at = strchr(steps, '='); at; at = strchr(at + 1, '=')) {
        const long reg = strtol(at - 2, NULL, 16);

        if (!((reg >= 0x10 && reg < 0x1c && reg % 4 < 2) || (reg >= 0x35 && reg <= 0x40) ||
              (reg >= 0x66 && reg <= 0x71)))
            fail_msg("a step writes more than codes: %s", steps);
    }
    assert_true(!strstr(steps, "wait") || currents_add_up(bench));
}

static void check_fade(struct bench *bench, const struct image *from, const struct image *goal)
{
    static const struct raw_registers no_raw;
    double ends[2][LEVELS];
    double last[LEVELS];
    double now[LEVELS];

    show(bench, goal);
    measure(bench, ends[1]);
    show(bench, from);
    measure(bench, ends[0]);
    for (int step = 0; step < STEPS; step++) {
        const char *steps = show_step(bench, from, goal, (double)step / STEPS);
        struct report report = {0};

        if (step > 0)
            assert_only_codes(bench, steps);
        bench->chip->check(&bench->held, &no_raw, &bench->board, &report);
        if (report.errors > 0)
            fail_msg("step %d: %s", step, report.findings[report.count - 1].text);
        report_done(&report);
        measure(bench, now);
        for (size_t i = 0; i < LEVELS; i++) {
            if (now[i] > fmax(ends[0][i], ends[1][i]) + 1e-6)
                fail_msg("step %d: level %zu is %g, between %g and %g", step, i, now[i], ends[0][i],
                         ends[1][i]);
            /* The low-power current has the normal one's code, so it goes the same way. */
            if (step > 0 && i % 5 != 1)
                assert_true((now[i] - last[i]) * (ends[1][i] - ends[0][i]) >= 0);
            last[i] = now[i];
        }
    }
}

static void roll(struct prng *prng, struct bench *bench, const struct settings *base,
                 struct settings *ret_given, struct image *ret_image)
{
    do {
        random_settings(prng, bench->chip, bench->board.max_current_ma, base, ret_given);
        if (prng_chance(prng, 40))
            settings_put(ret_given, setting_find(bench->chip, "brightness_percent"),
                         fmax(0, prng_between(prng, -20, 100)));
        settings_put(ret_given, setting_find(bench->chip, "outputs_enabled"), prng_chance(prng, 90));
    } while (chip_compile(ret_given, NULL, &bench->board, &bench->target, NULL) < 0);
    *ret_image = bench->target.image;
}

static void test_no_step_exceeds_both_ends_or_a_limit_or_turns_back(void **state)
{
    struct prng prng = {.state = 13};

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(both_chips); i++) {
        struct bench bench;

        bench_init(&bench, both_chips[i], BUS_I2C);
        for (int round = 0; round < 300; round++) {
            struct settings given[2];
            struct image images[2];

            bench.board.max_current_ma = prng_between(&prng, 300, 2000);
            roll(&prng, &bench, NULL, &given[0], &images[0]);
            roll(&prng, &bench, round % 2 ? &given[0] : NULL, &given[1], &images[1]);
            check_fade(&bench, &images[0], &images[1]);
        }
        bench_done(&bench);
    }
}

#define bench_test(function) cmocka_unit_test_setup_teardown(function, setup, teardown)

int main(void)
{
    const struct CMUnitTest tests[] = {
        bench_test(test_brightness_moves_only_codes),
        bench_test(test_brightness_scales_the_targets_of_loops),
        bench_test(test_limits_hold_at_any_brightness),
        bench_test(test_derating_follows_its_line),
        bench_test(test_derating_needs_a_line_and_a_temperature),
        bench_test(test_dark_by_names_the_setting),
        bench_test(test_a_change_that_does_not_do_what_it_seems_to),
        bench_test(test_a_fade_is_even_in_lightness),
        bench_test(test_a_current_does_not_fade_down_under_longer_pulses),
        cmocka_unit_test(test_no_step_exceeds_both_ends_or_a_limit_or_turns_back),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
