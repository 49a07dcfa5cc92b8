/* Steps, such as brightness_percent+=10. */
#include "core/adjust.h"

#include "bench.h"

struct stepper {
    struct board board;
    struct settings wanted;
    char findings[1024];
};

static void start(struct stepper *stepper, const struct chip *chip, double max_ma, const char *text)
{
    stepper->board = board_default();
    stepper->board.max_current_ma = max_ma;
    settings_init(&stepper->wanted, chip);
    parse_settings(text, &stepper->wanted, NULL);
}

static int take(struct stepper *stepper, const struct settings *by)
{
    struct report report = {0};
    struct settings values;
    struct target target;

    assert_int_equal(chip_compile(&stepper->wanted, NULL, &stepper->board, &target, NULL), 0);
    const int r =
        settings_adjust(&stepper->wanted, &target.settings, NULL, by, &stepper->board, &values, &report);

    copy_text(stepper->findings, sizeof(stepper->findings), report.count > 0 ? report.findings[0].text : "");
    assert_int_equal(report.errors, r < 0);
    report_done(&report);
    if (r == 0) {
        assert_int_equal(settings_count(&values), settings_count(by));
        settings_overlay(&stepper->wanted, &values);
    }
    return r;
}

/* Returns the new value, or NAN if the step is refused. */
static double step(struct stepper *stepper, const char *name, double distance)
{
    const size_t index = (size_t)setting_find(stepper->wanted.chip, name);
    struct settings by;

    settings_init(&by, stepper->wanted.chip);
    settings_put(&by, index, distance);
    return take(stepper, &by) < 0 ? NAN : stepper->wanted.value[index];
}

static void test_small_steps_add_up_exactly(void **state)
{
    struct stepper stepper;

    (void)state;
    start(&stepper, chip_find("lds8160"), INFINITY, "a.current_ma=1");
    for (int i = 1; i <= 100; i++)
        assert_near(step(&stepper, "a.current_ma", 0.01), (100 + i) / 100.0, 0);
    assert_near(step(&stepper, "brightness_percent", -30), 70, 0);
    assert_string_equal(stepper.findings, "");
}

static void test_a_step_stops_where_it_must(void **state)
{
    static const struct {
        const char *chip, *settings, *name;
        double max_ma, by, reached;
        const char *warning;
    } cases[] = {
        {"m08889", "brightness_percent=95", "brightness_percent", INFINITY, 10, 100, "the end of its range"},
        {"m08889", "ch0.current_ma=5", "ch0.current_ma", INFINITY, -10, 0, "the end of its range"},
        {"m08889", "ch0.current_ma=350", "ch0.current_ma", 400, 100, 400, "max_current_ma of 400 mA"},
        {"m08889", "ch0.current_ma=400", "ch0.current_ma", 400, 1, 400, "max_current_ma of 400 mA"},
        {"lds8160", "b.current_ma=18", "b.current_ma", 20, 5, 20, "max_current_ma of 20 mA"},
        {"m08888", "ch0.current_ma=700 ch0.full_scale_ma=800", "ch0.current_ma", INFINITY, 200, 800,
         "above ch0.full_scale_ma"},
    };
    struct stepper stepper;

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        start(&stepper, chip_find(cases[i].chip), cases[i].max_ma, cases[i].settings);
        assert_near(step(&stepper, cases[i].name, cases[i].by), cases[i].reached, 0);
        assert_contains(stepper.findings, cases[i].warning);
    }
}

static void test_a_step_down_makes_room_for_a_step_up(void **state)
{
    struct stepper stepper;
    struct settings by;

    (void)state;
    start(&stepper, &chip_m08889, INFINITY, "parallel=true ch0.current_ma=1000 ch1.current_ma=1000");
    settings_init(&by, &chip_m08889);
    settings_put(&by, setting_find(&chip_m08889, "ch0.current_ma"), 500);
    settings_put(&by, setting_find(&chip_m08889, "ch1.current_ma"), -200);
    assert_int_equal(take(&stepper, &by), 0);
    assert_near(stepper.wanted.value[setting_find(&chip_m08889, "ch0.current_ma")], 1200, 1);
    assert_contains(stepper.findings, "more than 2 A");
}

static void test_what_cannot_take_a_step(void **state)
{
    static const char *const cases[][2] = {
        {"mode", "is a word"},
        {"standby", "is true or false"},
        {"a.lut", "is a list"},
        {"a.luminosity", "is a curve"},
        {"oscillator_trim", "a whole number"},
        {"derate.to_c", "has no value"},
    };
    struct stepper stepper;

    (void)state;
    start(&stepper, chip_find("lds8160"), INFINITY, "oscillator_trim=2");
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        assert_true(isnan(step(&stepper, cases[i][0], 0.5)));
        assert_contains(stepper.findings, cases[i][1]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_small_steps_add_up_exactly),
        cmocka_unit_test(test_a_step_stops_where_it_must),
        cmocka_unit_test(test_a_step_down_makes_room_for_a_step_up),
        cmocka_unit_test(test_what_cannot_take_a_step),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
