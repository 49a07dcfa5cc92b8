/* Host compensation. */
#include "fixture.h"

#define HOST                                                                                                 \
    "'compensation': 'host', 'shutdown_c': 85, 'derate': {'from_c': 60, 'to_c': 90, 'to_percent': 70}, "     \
    "'c': {'current_ma': 20, 'duty_percent': 60.13, 'luminosity': [[-20, 1.45], [25, 1], [75, 0.6]]}, "      \
    "'a.current_ma': 20"

/* What HOST asks of bank C. */
static double wanted_gain(double celsius)
{
    const double held = fmin(fmax(celsius, -20), 60);
    const double light = held < 25 ? 1 - 0.01 * (held - 25) : 1 - 0.008 * (held - 25);

    return (1 - 0.01 * fmax(0, celsius - 60)) / light;
}

struct host {
    struct target target;
    struct thermal thermal;
    struct image image;
};

static void take_reading(struct host *host, double celsius)
{
    host->image = host->target.image;
    lds()->track(&host->target.settings, celsius, &host->thermal);
    lds()->compensate(&host->target.settings, &host->thermal, &host->image);
}

static int code_of(const struct host *host, int bank)
{
    return host->image.regs.value[0x05 + bank] - host->image.regs.value[0x04];
}

static void assert_nearest(bool linear, int code, double duty)
{
    for (int other = 0; other < 256; other++)
        if (fabs(datasheet_duty(linear, other) - duty) < fabs(datasheet_duty(linear, code) - duty) - 1e-9)
            fail_msg("code %d is nearer to %g than %d is", other, duty, code);
}

static void test_the_nearest_code_at_any_temperature_and_brightness(void **state)
{
    struct prng prng = {.state = 6};

    (void)state;
    for (int round = 0; round < 1000; round++) {
        const int dimming = round % 2 ? (int)prng_below(&prng, 256) : 0;
        const double celsius = prng_between(&prng, -50, 85);
        struct host host = {0};
        struct settings given;

        parse_settings(&given, HOST);
        add_settings(&given, "'brightness_percent': %.17g", 100 * datasheet_duty(false, 255 - dimming));
        add_settings(&given, "'keep_mix': false");
        compile_settings(&given, &host.target);
        take_reading(&host, celsius);
        assert_nearest(false, code_of(&host, 2), datasheet_duty(false, 229 - dimming) * wanted_gain(celsius));

        add_settings(&given, "'keep_mix': true");
        compile_settings(&given, &host.target);
        host.thermal = (struct thermal){0};
        take_reading(&host, 25);

        const int code = code_of(&host, 2);
        assert_nearest(false, code, datasheet_duty(false, 229) * datasheet_duty(false, 255 - dimming));
        host.thermal = (struct thermal){0};
        take_reading(&host, celsius);
        assert_nearest(false, code_of(&host, 2), datasheet_duty(false, code) * wanted_gain(celsius));
        assert_true(host.image.regs.value[0x1e] & 0x04);
        assert_int_equal(host.image.regs.value[0x02], 0xa0);
    }
}

static void test_linear_wled_uses_bank_a_alone(void **state)
{
    struct rig *rig = *state;
    struct host host = {0};

    compile_text(ALL_20_MA
                 ", 'compensation': 'host', 'mode': 'wled', 'dimming': 'linear', 'a.duty_percent': 50, "
                 "'a.luminosity': [[25, 1], [75, 0.5]], 'shutdown_c': 75",
                 &host.target);
    take_reading(&host, 25);
    apply_image(rig, &host.image);
    take_reading(&host, 45);
    assert_string_equal(apply_image(rig, &host.image), "05=a0");
    assert_near(rig_fact(rig, "c.average_ma"), 12.5, 1e-9);
}

static void test_a_given_table_is_interpolated(void **state)
{
    /* Table A1.1's red column from code 244, with double steps from 55 °C. */
    static const double cases[][2] = {{-60, 226},  {25, 244}, {27.5, 245}, {50, 254},
                                      {52.5, 251}, {85, 198}, {NAN, 198}};
    struct settings given;
    struct host host = {0};

    (void)state;
    read_example("rgb-factory", &given);
    add_settings(&given, "'compensation': 'host'");
    compile_settings(&given, &host.target);
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        take_reading(&host, cases[i][0]);
        assert_int_equal(code_of(&host, 2), cases[i][1]);
    }
}

static void test_noise_within_the_hysteresis_changes_nothing(void **state)
{
    struct prng prng = {.state = 7};
    struct host host = {0};

    (void)state;
    compile_text(HOST, &host.target);
    for (int celsius = 0; celsius < 80; celsius += 2) {
        take_reading(&host, celsius);

        const struct image settled = host.image;
        assert_nearest(false, code_of(&host, 2), datasheet_duty(false, 229) * wanted_gain(celsius));
        for (int i = 0; i < 20; i++) {
            take_reading(&host, celsius + prng_between(&prng, -0.5, 0.5));
            assert_memory_equal(&host.image, &settled, sizeof(settled));
        }
        take_reading(&host, celsius + 0.51);
        assert_near(host.thermal.celsius, celsius + 0.51, 0);
    }
}

static void test_shutdown_is_at_once_and_outlasts_a_lost_source(void **state)
{
    static const struct {
        double celsius;
        bool lit;
    } readings[] = {{85, true},    {85.01, false}, {84.6, false}, {NAN, false},
                    {84.9, false}, {84.4, true},   {NAN, true},   {INFINITY, true}};
    struct rig *rig = *state;
    struct host host = {0};

    compile_text(HOST, &host.target);
    for (size_t i = 0; i < ARRAY_SIZE(readings); i++) {
        take_reading(&host, readings[i].celsius);
        apply_image(rig, &host.image);
        assert_int_equal(rig_fact(rig, "a.average_ma") + rig_fact(rig, "c.average_ma") > 0, readings[i].lit);
    }

    take_reading(&host, 70);
    compile_text("'compensation': 'host', 'shutdown_c': 60, 'a.current_ma': 20", &host.target);
    host.image = host.target.image;
    lds()->compensate(&host.target.settings, &host.thermal, &host.image);
    assert_int_equal(code_of(&host, 0), 0);
}

static void test_a_lost_source_holds_each_banks_lowest_level(void **state)
{
    struct host host = {0};

    (void)state;
    compile_text(HOST ", 'b.luminosity': [[0, 1], [10, 4], [20, 1]]", &host.target);
    take_reading(&host, 40);
    take_reading(&host, NAN);
    assert_nearest(false, code_of(&host, 0), 0.75);          /* derated, at shutdown_c and not beyond */
    assert_nearest(false, code_of(&host, 1), 0.25);          /* in the middle of its curve */
    assert_nearest(false, code_of(&host, 2), 0.6013 / 1.45); /* at the cold end */
    take_reading(&host, 40.2);
    assert_near(host.thermal.celsius, 40.2, 0);
}

static void test_the_demo_profile_holds_the_simulated_leds_steady(void **state)
{
    struct rig *rig = *state;
    struct settings given;
    struct host host = {0};
    double at_25[3];

    read_example("panel-steady", &given);
    compile_settings(&given, &host.target);
    for (int celsius = 25; celsius <= 85; celsius++) {
        heat_to(rig, celsius);
        take_reading(&host, celsius);
        apply_image(rig, &host.image);
        for (int bank = 0; bank < 3; bank++) {
            const double light = rig_fact(rig, "%c.light_percent", 'a' + bank);

            if (celsius == 25)
                at_25[bank] = light;
            assert_near(light / at_25[bank], 1, 0.013);
        }
    }
}

static void test_it_needs_a_temperature_source(void **state)
{
    struct board board = board_default();
    struct settings given;
    struct target target;

    (void)state;
    compile_text(HOST, &target);
    assert_true(lds()->follows_temperature(&target.settings));
    board.has_temperature = false;
    parse_settings(&given, HOST);
    assert_contains(findings_of(&given, NULL, &board, &target),
                    "error: compensation: \"host\" needs a temperature_source");
    add_settings(&given, "'compensation': 'chip'");
    assert_string_equal(findings_of(&given, NULL, &board, &target), "");
    assert_false(lds()->follows_temperature(&target.settings));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_the_nearest_code_at_any_temperature_and_brightness),
        rig_test(test_linear_wled_uses_bank_a_alone),
        cmocka_unit_test(test_a_given_table_is_interpolated),
        cmocka_unit_test(test_noise_within_the_hysteresis_changes_nothing),
        rig_test(test_shutdown_is_at_once_and_outlasts_a_lost_source),
        cmocka_unit_test(test_a_lost_source_holds_each_banks_lowest_level),
        rig_test(test_the_demo_profile_holds_the_simulated_leds_steady),
        cmocka_unit_test(test_it_needs_a_temperature_source),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
