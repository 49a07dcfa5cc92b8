/* Settings to registers and back, and the rules on both. */
#include "fixture.h"

#include "dimming_tables.h"
#include "files/json.h"

static void test_every_row_of_the_dimming_tables_converts_both_ways(void **state)
{
    static const struct {
        const char *name;
        uint8_t reg;
        const double *dimming;
    } tables[] = {{"b.duty_percent", 0x06, table_a4_1}, {"brightness_percent", 0x04, table_a5_1}};

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(tables); i++) {
        for (int code = 0; code < 256; code++) {
            const double percent = 100 - tables[i].dimming[code];
            struct settings settings;
            struct target target;

            settings_init(&settings, lds());
            add_settings(&settings, "'%s': %.2f", tables[i].name, percent);
            compile_settings(&settings, &target);
            assert_int_equal(target.image.regs.value[tables[i].reg], code);
            assert_near(value_of(&target, tables[i].name), percent, 0.00501);

            lds()->decode(&target.image.regs, &settings);
            assert_near(settings.value[setting_find(lds(), tables[i].name)], percent, 0.00501);
        }
    }
}

static void test_the_datasheets_examples(void **state)
{
    static const struct {
        const char *settings;
        uint8_t reg, value;
    } examples[] = {
        {"'a.current_ma': 18", 0x00, 0x90},
        {"'c.current_ma': 15", 0x02, 0x78},
        {"'b.current_ma': 25", 0x01, 0xc8},
        {"'b.current_ma': 0.06", 0x03, 0x00},
        {"'a.current_ma': 1, 'c.current_ma': 1", 0x03, 0x33},
        {ALL_20_MA ", 'a.led2': false, 'b.led2': false, 'c.led2': false", 0x03, 0x15},
        {"'a.led2': true, 'b.led2': true, 'c.led2': true", 0x03, 0x2a},
        {"'b.duty_percent': 50", 0x06, 0xde},
        {"'b.duty_percent': 50, 'dimming': 'linear'", 0x06, 0x80},
        {"'brightness_percent': 0", 0x04, 0xff},
        {"'mode': 'wled', 'dimming': 'linear', 'standby_mode': 'low_power', 'pwm_phase': 'shifted', "
         "'compensation': 'chip'",
         0x1e, 0x43},
        {"'pwm_phase': 'shifted', 'soft_start': true", 0x1e, 0x84},
        {"'sensor.source': 'diode'", 0x1e, 0x9e},
        {"'standby': true", 0x1f, 0x40},
        {"'oscillator_trim': 5", 0x1f, 0x0d},
        {"'ramp': 'fast'", 0x19, 0x08},
        {"'ramp': 'off', 'sensor.filter': true", 0x19, 0x12},
        {"'sensor.led_offset_c': -40, 'sensor.diode_offset_c': 35", 0x49, 0x87},
        {"'shutdown_c': 85", 0x4a, 0x18},
        {"'shutdown_c': -15", 0x4a, 0x04},
        {"'double_step_from_c': 55", 0x4b, 0x32},
        {"'sensor.diode_vf_mv_per_c': -1.71", 0xa0, 0x36},
        {"'a.vf_mv_per_c': -2.26", 0xa2, 0x48},
        {"'c.vf_mv_per_c': -2.26", 0xa6, 0x48},
        {"'sensor.diode_ideality': 1.5", 0xc0, 0x60},
        {"'sensor.diode_series_ohm': 68", 0xd4, 0x04},
        {"'b.series_ohm': 10", 0xd8, 57}, /* 8192 * 10 * 8e-4 / 1.14 */
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(examples); i++) {
        struct target target;

        compile_text(examples[i].settings, &target);
        if (target.image.regs.value[examples[i].reg] != examples[i].value)
            fail_msg("%s gives 0x%02x", examples[i].settings, target.image.regs.value[examples[i].reg]);
    }
}

static void test_a_limit_binds_settings_and_raw_registers(void **state)
{
    struct board board = board_default();
    struct settings given;
    struct target target;

    (void)state;
    board.max_current_ma = 10.1;
    board.allow_raw_writes = true;
    parse_settings(&given, "'b.current_ma': 10.1");
    assert_string_equal(findings_of(&given, NULL, &board, &target), "");
    assert_near(value_of(&target, "b.current_ma"), 10, 0);
    assert_string_equal(findings_of(&given, "02=50", &board, &target), "");
    assert_contains(findings_of(&given, "02=51", &board, &target), "limit: registers.0x02: 10.125 mA");
    parse_settings(&given, "'b.current_ma': 10.11");
    assert_contains(findings_of(&given, NULL, &board, &target), "limit: b.current_ma: 10.11 mA");
}

static void test_raw_registers_meet_the_chips_rules(void **state)
{
    static const char *const refused[][2] = {
        {"00=c9", "exceeds the chip's 25 mA"},
        {"1e=a4", "bit 5"},
        {"1e=c0", "WLED mode only"},
        {"61=80", "delta of -8 at -20 °C"},
        {"76=01", "at 25 °C"},
        {"dc=ec", "\"identify\": false"},
        {"1f=10", "command bits"},
        {"19=01", "reserved or"},
        {"1d=00", "holds no setting"},
    };
    struct board board = board_default();
    struct settings given;
    struct target target;

    (void)state;
    board.allow_raw_writes = true;
    parse_settings(&given, "");
    for (size_t i = 0; i < ARRAY_SIZE(refused); i++) {
        const char *text = findings_of(&given, refused[i][0], &board, &target);

        assert_contains(text, "error: registers.0x");
        assert_contains(text, refused[i][1]);
    }
    board.identify = false;
    assert_string_equal(findings_of(&given, "dc=ec", &board, &target), "");
    assert_int_equal(target.image.mask[0xdc], 0xff);
    assert_string_equal(findings_of(&given, NULL, &board, &target), "");
    assert_int_equal(target.image.mask[0xdc], 0);
}

#define ZEROS_12 "0,0,0,0,0,0,0,0,0,0,0,0"
#define FLAT_LUT "[" ZEROS_12 ",0," ZEROS_12 ",0,0,0,0,0,0,0]"
#define DERATE "'derate': {'from_c': 50, 'to_c': 85, 'to_percent': 50}"

static void test_rules_between_settings(void **state)
{
    static const char *const cases[][2] = {
        {"'derate.from_c': 50, 'derate.to_percent': 50", "error: derate.to_c: is missing"},
        {"'derate': {'from_c': 50, 'to_c': 85}", "error: derate: needs either to_percent or to_mw"},
        {DERATE ", 'derate.to_mw': 40", "not both"},
        {"'derate': {'from_c': 60, 'to_c': 60, 'to_mw': 9}", "error: derate.to_c: 60 °C is not above"},
        {"'a.lut': " FLAT_LUT ", 'a.luminosity': [[0, 1]]", "error: a.lut: a bank takes either"},
        {"'c.lut': " FLAT_LUT ", " DERATE, "error: c.lut: a table loads as given"},
        {"'b.lut': [" ZEROS_12 ",1," ZEROS_12 ",0,0,0,0,0,0,0]", "error: b.lut: entry 13 is for 25 °C"},
        {"'dimming': 'linear', " DERATE, "error: dimming: linear compensation is for mode \"wled\""},
        {"'mode': 'wled', 'b.luminosity': [[0, 1]]", "error: b.luminosity: with mode \"wled\""},
        {"'sensor.source': 'diode', 'c.luminosity': [[0, 1]]", "error: c.luminosity: with sensor.source"},
        {"'mode': 'wled', 'b.lut': " FLAT_LUT, "warning: b.lut: is neither loaded nor used"},
        {"'sensor.source': 'diode', 'b.lut': " FLAT_LUT, "warning: b.lut: is loaded but not used"},
        {"'mode': 'wled', 'c.duty_percent': 50", "warning: c.duty_percent: has no effect"},
        {"'a': {'current_ma': 5, 'duty_percent': 5}, 'brightness_percent': 5", "leaves bank a dark"},
        {"'b': {'current_ma': 5, 'led1': false}, 'compensation': 'chip'", "warning: b.led1: is off"},
        {"'a.current_ma': 20, 'derate': {'from_c': 50, 'to_c': 85, 'to_mw': 45}", "reckons with 3.2 V"},
        {"'shutdown_c': 85", "warning: shutdown_c: may not act"},
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        assert_contains(findings(cases[i][0]), cases[i][1]);
    assert_string_equal(findings("'dimming': 'linear', " ALL_20_MA), "");
    /* That is how a remote diode is wired. */
    assert_string_equal(findings("'a': {'current_ma': 5, 'led1': false}, 'compensation': 'chip'"), "");
}

static void test_the_example_profiles_have_no_finding(void **state)
{
    static const char *const names[] = {"panel-day",   "panel-night", "panel-steady",
                                        "rgb-derated", "rgb-factory", "backlight"};

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
        struct settings given;
        struct target target;

        read_example(names[i], &given);
        assert_string_equal(findings_of(&given, NULL, NULL, &target), "");
    }
}

static void assert_compiles_to(const struct settings *settings, const struct image *image)
{
    struct target again;

    compile_settings(settings, &again);
    assert_memory_equal(&again.image, image, sizeof(*image));
}

static void through_json(const struct settings *settings, struct settings *ret_settings)
{
    struct json_object *written = settings_to_json(settings);
    struct json_object *read = NULL;
    const char *text = json_line(written);

    settings_init(ret_settings, lds());
    assert_int_equal(json_parse_strict(text, strlen(text), &read, NULL), 0);
    assert_int_equal(settings_from_json(read, ret_settings, NULL, NULL), 0);
    json_object_put(read);
    json_object_put(written);
}

static void test_every_way_back_gives_the_same_image(void **state)
{
    struct prng prng = {.state = 8160};

    (void)state;
    for (int round = 0; round < 300; round++) {
        struct settings given;
        struct settings back;
        struct target target;

        random_settings(&prng, &given, &target);
        assert_compiles_to(&target.settings, &target.image);
        through_json(&given, &back);
        assert_compiles_to(&back, &target.image);
        through_json(&target.settings, &back);
        assert_compiles_to(&back, &target.image);
        chip_decompile(lds(), &target.image.regs, &back);
        assert_compiles_to(&back, &target.image);
    }
}

static void test_decompiling_gives_the_fewest_settings(void **state)
{
    struct settings back;
    struct target target;

    (void)state;
    compile_text("'a.current_ma': 18, 'compensation': 'chip'", &target);
    chip_decompile(lds(), &target.image.regs, &back);
    assert_int_equal(settings_count(&back), 2);
    assert_near(back.value[setting_find(lds(), "a.current_ma")], 18, 0);

    /* Bypassing the ramp makes its speed moot. */
    target.image.regs.value[0x19] = 0x18;
    chip_decompile(lds(), &target.image.regs, &back);
    compile_settings(&back, &target);
    assert_int_equal(target.image.regs.value[0x19], 0x10);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_every_row_of_the_dimming_tables_converts_both_ways),
        cmocka_unit_test(test_the_datasheets_examples),
        cmocka_unit_test(test_a_limit_binds_settings_and_raw_registers),
        cmocka_unit_test(test_raw_registers_meet_the_chips_rules),
        cmocka_unit_test(test_rules_between_settings),
        cmocka_unit_test(test_the_example_profiles_have_no_finding),
        cmocka_unit_test(test_every_way_back_gives_the_same_image),
        cmocka_unit_test(test_decompiling_gives_the_fewest_settings),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
