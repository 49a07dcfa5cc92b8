/* What is refused, by setting and by raw register alike, and the EEPROM image. */
#include <errno.h>
#include <string.h>

#include "bench.h"

struct rule_case {
    const struct chip *chip;
    const char *settings;
    uint8_t raw_reg, raw_value; /* none if the register is 0 */
    const char *words;
};

static void assert_says(const struct report *report, bool is_error, const char *words)
{
    for (size_t i = 0; i < report->count; i++)
        if ((report->findings[i].kind != ERROR_NONE) == is_error && strstr(report->findings[i].text, words))
            return;
    fail_msg("nothing says \"%s\"", words);
}

static void check_cases(const struct rule_case *cases, size_t count, bool is_error)
{
    struct board board = board_default();

    board.allow_raw_writes = true;
    for (size_t i = 0; i < count; i++) {
        const struct settings given = settings_of(cases[i].chip, cases[i].settings);
        struct raw_registers raw = {0};
        struct report report = {0};
        struct target target;

        raw.present[cases[i].raw_reg] = cases[i].raw_reg != 0;
        raw.value[cases[i].raw_reg] = cases[i].raw_value;
        const int r = chip_compile(&given, &raw, &board, &target, &report);
        assert_says(&report, is_error, cases[i].words);
        assert_int_equal(r, is_error ? -EINVAL : 0);
        report_done(&report);
    }
}

static void impossible_combinations_name_their_rule(void **state)
{
    static const struct rule_case cases[] = {
        {&chip_m08035, "'rate': '3g'", 0, 0, "rate: the M08035 has no 3G"},
        {&chip_m08035, "", 0x12, 0x0c, "registers.0x12: the M08035 has no 3G"},
        {&chip_m08035, "", 0x16, 0x00, "registers.0x16: loop bandwidth code 0"},
        {&chip_m08045, "", 0x16, 0x00, "registers.0x16: loop bandwidth code 0"},
        {&chip_m08045, "", 0x0e, 0x08, "registers.0x0e: bit 3 must be 0"},
        {&chip_m08045, "", 0x85, 0x01, "registers.0x85: these bits are commands"},
        {&chip_m08045, "", 0x85, 0x02, "registers.0x85: these bits are commands"},
        {&chip_m08045, "", 0x80, 0xaa, "holds no setting"},
        {&chip_m08045, "", 0x08, 0x00, "holds no setting"},
        {&chip_m08045, "", 0x09, 0x08, "reserved"},
        {&chip_m08045, "'failover': [1, 0, 1]", 0, 0, "input 1 is listed more than once"},
        {&chip_m08045, "'failover': [0, 1], 'power_all_inputs': false", 0, 0, "needs power_all_inputs"},
        {&chip_m08045, "'failover': [0, 1], 'los.detect': false", 0, 0, "needs los.detect"},
        {&chip_m08045, "'failover': [0, 1], 'los.force': true", 0, 0, "needs los.force"},
        {&chip_m08045, "'failover': [0, 1]", 0x0d, 0x00, "needs power_all_inputs"},
        {&chip_m08045, "'failover': [0, 1]", 0x06, 0xe0, "needs los.detect"},
        {&chip_m08045, "'failover': [0, 1]", 0x07, 0x41, "set input instead"},
    };

    (void)state;
    check_cases(cases, ARRAY_SIZE(cases), true);
}

static void pitfalls_are_warned_of(void **state)
{
    static const struct rule_case cases[] = {
        {&chip_m08035, "'out_a.swing_mv': 1200", 0, 0, "out_a.swing_mv: 1200 mV needs"},
        {&chip_m08045, "", 0x0b, 0x0c, "out_b.swing_mv: 1200 mV needs"},
        {&chip_m08045, "'los.force': true", 0, 0, "every input counts as lost"},
        {&chip_m08045, "'reclocker_power_down': true", 0, 0, "unless bypass is true"},
        {&chip_m08045, "'reclocker_power_down': true, 'out_b.mode': 'clock'", 0, 0, "recovers no clock"},
        {&chip_m08045, "'failover_return_s': 5", 0, 0, "failover_return_s: the input is never moved"},
        {&chip_m08045, "'failover': [0, 1], 'failover_on': 'lock', 'bypass': true", 0, 0,
         "only a loss of signal counts"},
    };

    (void)state;
    check_cases(cases, ARRAY_SIZE(cases), false);
}

static void failover_sets_the_defaults_that_it_needs(void **state)
{
    static const struct {
        const char *settings;
        uint8_t mux, global;
    } cases[] = {
        {"'failover': [2, 1]", 0x42, 0x08},
        {"'failover': [2, 1], 'input': 3", 0x43, 0x08},
        {"'failover': []", 0x40, 0x00},
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        const struct regs regs = compiled(&chip_m08035, cases[i].settings).image.regs;

        assert_int_equal(regs.value[0x07], cases[i].mux);
        assert_int_equal(regs.value[0x0d], cases[i].global);
    }
}

static void dark_by_names_what_stops_both_outputs(void **state)
{
    static const struct {
        const char *settings, *name;
    } cases[] = {
        {"", "nothing"},
        {"'power_down': true, 'out_b.mode': 'data'", "power_down"},
        {"'out_a.mute': true", "out_a.mute"},
        {"'out_a.mute': true, 'out_b.mode': 'data'", "nothing"},
        {"'out_a.mute': true, 'out_b.mode': 'data', 'out_b.swing_mv': 0", "out_a.mute"},
        {"'out_a.swing_mv': 0", "out_a.swing_mv"},
        {"'out_a.swing_mv': 0, 'out_b.mode': 'clock'", "nothing"},
        {"'los.force': true, 'out_b.mode': 'data'", "los.force"},
        {"'los.force': true, 'los.squelch': false", "nothing"},
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        const struct target target = compiled(&chip_m08035, cases[i].settings);
        const char *name = chip_m08035.dark_by(&target.settings);

        assert_string_equal(name ? name : "nothing", cases[i].name);
    }
}

static void the_eeprom_holds_the_registers_and_sums_to_2e(void **state)
{
    const struct settings defaults = settings_of(&chip_m08045, "");
    const struct board board = board_default();
    uint8_t bytes[M080X5_EEPROM_SIZE];
    struct prng prng = {3};

    (void)state;
    assert_int_equal(m080x5_eeprom(&defaults, NULL, bytes, NULL), 0);
    for (size_t reg = 0; reg <= 0x19; reg++)
        assert_int_equal(bytes[reg], datasheet_map[reg].reset);
    assert_int_equal(bytes[0x1a], 0x99);

    for (int round = 0; round < 200; round++) {
        struct settings given = random_settings(&prng);
        struct target target;
        uint8_t sum = 0;

        settings_remove(&given, setting_find(&chip_m08045, "eeprom_slaves"));
        assert_int_equal(chip_compile(&given, NULL, &board, &target, NULL), 0);
        assert_int_equal(m080x5_eeprom(&given, NULL, bytes, NULL), 0);
        assert_memory_equal(bytes, target.image.regs.value, 0x1a);
        for (size_t reg = 0; reg <= 0x1a; reg++)
            sum += bytes[reg];
        assert_int_equal(sum, 0x2e);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(impossible_combinations_name_their_rule),
        cmocka_unit_test(pitfalls_are_warned_of),
        cmocka_unit_test(failover_sets_the_defaults_that_it_needs),
        cmocka_unit_test(dark_by_names_what_stops_both_outputs),
        cmocka_unit_test(the_eeprom_holds_the_registers_and_sums_to_2e),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
