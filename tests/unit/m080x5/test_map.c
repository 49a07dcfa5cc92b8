/* The driver against the datasheet's register map. */
#include <stdio.h>
#include <string.h>

#include "bench.h"

static const struct {
    uint8_t reg, mask;
    const char *reason;
} left_out[] = {
    {0x0e, 0x08, "the datasheet calls 1 not supported, so it is always 0"},
};

/* A chip that holds whatever the test says. */
struct plain_chip {
    struct io io;
    struct regs regs;
    uint8_t *written; /* bits ever written as 1, by register */
};

static int plain_read(struct io *io, uint8_t reg, uint8_t *ret_value)
{
    *ret_value = ((struct plain_chip *)io)->regs.value[reg];
    return 0;
}

static int plain_write(struct io *io, uint8_t reg, uint8_t value)
{
    ((struct plain_chip *)io)->written[reg] |= value;
    return 0;
}

static void observe(struct plain_chip *plain, const struct regs *held, char *ret_text, size_t size)
{
    char seen[128];
    struct sample sample;
    size_t used = snprintf(ret_text, size, "%d", chip_m08045.identify(&plain->io, seen, sizeof(seen)));

    sample_init(&sample);
    assert_int_equal(chip_m08045.poll(&plain->io, held, held, &sample), 0);
    for (size_t i = 0; i < chip_m08045.reading_count; i++)
        used += snprintf(ret_text + used, size - used, " %g", sample.readings[i]);
    for (size_t i = 0; i < chip_m08045.alarm_count; i++)
        used += snprintf(ret_text + used, size - used, " %d", sample.alarms[i].active);
}

/* The bits whose flipping changes an identification, a reading or an alarm, and those that a poll writes. */
static void reach_by_polling(uint8_t *reached)
{
    const struct regs held = compiled(&chip_m08045, "'power_all_inputs': true").image.regs;
    struct plain_chip plain = {{plain_read, plain_write}, held, reached};
    char before[256];
    char after[256];

    plain.regs.value[0x89] = 0x03;
    observe(&plain, &held, before, sizeof(before));
    for (size_t bit = 0; bit < (size_t)REGISTER_SPACE * 8; bit++) {
        plain.regs.value[bit / 8] ^= 1 << bit % 8;
        observe(&plain, &held, after, sizeof(after));
        reached[bit / 8] |= strcmp(before, after) != 0 ? 1 << bit % 8 : 0;
        plain.regs.value[bit / 8] ^= 1 << bit % 8;
    }
}

static void reach_by_settings(uint8_t *reached)
{
    const struct regs defaults = compiled(&chip_m08045, "").image.regs;
    const struct board board = board_default();
    struct prng prng = {1};

    for (int round = 0; round < 200; round++) {
        const struct settings given = random_settings(&prng);
        struct target target;

        assert_int_equal(chip_compile(&given, NULL, &board, &target, NULL), 0);
        for (size_t reg = 0; reg < REGISTER_SPACE; reg++)
            reached[reg] |= target.image.regs.value[reg] ^ defaults.value[reg];
    }
}

static void reach_by_commands(uint8_t *reached)
{
    const struct target target = compiled(&chip_m08045, "");
    const struct settings other = settings_of(&chip_m08045, "'input': 1");
    uint8_t first[M080X5_EEPROM_SIZE];
    uint8_t second[M080X5_EEPROM_SIZE];
    struct plan plan;

    plan_init(&plan, &chip_m08045, &target.image.regs);
    for (enum command command = 0; command < COMMAND_COUNT; command++)
        (void)chip_m08045.command(command, &plan, NULL);
    for (size_t i = 0; i < plan.count; i++) {
        const struct step *step = &plan.steps[i];

        /* The master reset is one code of a whole register. */
        if (step->kind == STEP_STROBE)
            reached[step->reg] |= step->reg == 0x80 && step->value == 0xaa ? 0xff : step->value;
    }
    assert_int_equal(m080x5_eeprom(&target.settings, NULL, first, NULL), 0);
    assert_int_equal(m080x5_eeprom(&other, NULL, second, NULL), 0);
    reached[0x1a] |= first[0x1a] != second[0x1a] ? 0xff : 0;
}

static void every_documented_field_is_reached_and_no_other_bit(void **state)
{
    uint8_t reached[REGISTER_SPACE] = {0};
    uint8_t expected[REGISTER_SPACE] = {0};

    (void)state;
    reach_by_settings(reached);
    reach_by_polling(reached);
    reach_by_commands(reached);
    for (size_t i = 0; i < datasheet_rows; i++)
        expected[datasheet_map[i].address] = documented_bits(&datasheet_map[i]);
    for (size_t i = 0; i < ARRAY_SIZE(left_out); i++)
        expected[left_out[i].reg] &= ~left_out[i].mask;
    for (size_t reg = 0; reg < REGISTER_SPACE; reg++)
        if (reached[reg] != expected[reg])
            fail_msg("0x%02zx: the driver reaches 0x%02x, the datasheet has 0x%02x", reg, reached[reg],
                     expected[reg]);
}

static void the_register_table_is_the_datasheets(void **state)
{
    const struct regs defaults = compiled(&chip_m08035, "").image.regs;

    (void)state;
    assert_int_equal(chip_m08035.register_count, datasheet_rows);
    for (size_t i = 0; i < datasheet_rows; i++) {
        const struct register_info *info = &chip_m08035.registers[i];

        assert_int_equal(info->address, datasheet_map[i].address);
        assert_int_equal(info->reset, datasheet_map[i].reset);
        assert_int_equal(info->writable & ~documented_bits(&datasheet_map[i]), 0);
        assert_int_equal(defaults.value[info->address], datasheet_map[i].reset);
    }
    assert_int_equal(chip_m08035.address_count, 41);
    for (size_t i = 0; i < chip_m08035.address_count; i++)
        assert_int_equal(chip_m08035.addresses[i], 0x20 + i);
}

/* Section 5.1: each setting's values, and the whole register that each gives. */
static void each_value_gives_its_code(void **state)
{
    static const struct {
        const char *key, *values;
        uint8_t reg, codes[8];
    } cases[] = {
        {"in0.equalizer", "off small medium large", 0x00, {0x00, 0x10, 0x20, 0x30}},
        {"in1.equalizer", "off small medium large", 0x01, {0x00, 0x04, 0x08, 0x0c}},
        {"in2.equalizer", "off small medium large", 0x02, {0x00, 0x04, 0x08, 0x0c}},
        {"in3.equalizer", "off small medium large", 0x03, {0x00, 0x04, 0x08, 0x0c}},
        {"in0.invert", "true", 0x04, {0x04}},
        {"in1.invert", "true", 0x04, {0x20}},
        {"in2.invert", "true", 0x05, {0x02}},
        {"in3.invert", "true", 0x05, {0x20}},
        {"los.threshold_mv", "70 80 90 100 110 120 130", 0x06, {0x00, 0x20, 0x40, 0x60, 0x80, 0xa0, 0xc0}},
        {"los.detect", "false", 0x06, {0xe0}},
        {"los.force", "true", 0x06, {0x30}},
        {"los.squelch", "false", 0x06, {0x28}},
        {"los.squelch_level", "high low", 0x06, {0x20, 0x24}},
        {"input", "0 1 2 3", 0x07, {0x40, 0x41, 0x42, 0x43}},
        {"out_a.swing_mv", "0 600 800 1200", 0x09, {0x80, 0x84, 0x88, 0x8c}},
        {"out_a.deemphasis_db", "0 2 4 6", 0x09, {0x88, 0x89, 0x8a, 0x8b}},
        {"out_b.deemphasis_db", "0 2 4 6", 0x0a, {0x00, 0x10, 0x20, 0x30}},
        {"out_a.mute", "true", 0x0b, {0x18}},
        {"out_b.swing_mv", "0 600 800 1200", 0x0b, {0x00, 0x04, 0x08, 0x0c}},
        {"out_b.mode", "off data", 0x0c, {0x02, 0x06}},
        {"power_all_inputs", "true", 0x0d, {0x08}},
        {"offset_correction", "false", 0x0d, {0x02}},
        {"power_down", "true", 0x0d, {0x01}},
        {"alarm_pin.pulse_ns", "140 180 200 300 450 800 1500 2800", 0x0e, {0, 1, 2, 3, 4, 5, 6, 7}},
        {"eeprom_slaves", "1 2", 0x0f, {0x01, 0x02}},
        {"rate", "auto sd hd 3g", 0x12, {0x00, 0x04, 0x08, 0x0c}},
        {"bypass", "true", 0x12, {0x02}},
        {"reclocker_power_down", "true", 0x12, {0x01}},
        {"auto_bypass", "false", 0x14, {0x01}},
        {"loop_bandwidth", "0.5 1 4 2 3 1.5 0.875", 0x16, {0x10, 0x20, 0x30, 0x40, 0x50, 0x60, 0x70}},
        {"sd_pin.unlocked", "hd sd", 0x18, {0xc8, 0xe8}},
        {"lol_mask", "true", 0x96, {0x40}},
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        const uint8_t *code = cases[i].codes;

        for (const char *value = cases[i].values; *value; value += strspn(value, " ")) {
            const int length = (int)strcspn(value, " ");
            struct regs expected;
            char json[96];

            chip_reset_values(&chip_m08045, &expected);
            expected.value[cases[i].reg] = *code++;
            snprintf(json, sizeof(json), "'%s': '%.*s'", cases[i].key, length, value);
            const struct target target = compiled(&chip_m08045, json);
            if (memcmp(&target.image.regs, &expected, sizeof(expected)) != 0)
                fail_msg("%s gives 0x%02x", json, target.image.regs.value[cases[i].reg]);
            value += length;
        }
    }
}

static void the_clock_output_enables_output_b(void **state)
{
    const struct regs regs = compiled(&chip_m08045, "'out_b.mode': 'clock'").image.regs;

    (void)state;
    assert_int_equal(regs.value[0x06], 0x21);
    assert_int_equal(regs.value[0x0c], 0x06);
}

static void resolved_and_decompiled_settings_give_the_same_image(void **state)
{
    const struct board board = board_default();
    struct prng prng = {2};

    (void)state;
    for (int round = 0; round < 300; round++) {
        const struct settings given = random_settings(&prng);
        struct settings decompiled;
        struct target first;
        struct target again;

        assert_int_equal(chip_compile(&given, NULL, &board, &first, NULL), 0);
        assert_int_equal(chip_compile(&first.settings, NULL, &board, &again, NULL), 0);
        assert_memory_equal(&again.image, &first.image, sizeof(first.image));
        chip_decompile(&chip_m08045, &first.image.regs, &decompiled);
        assert_int_equal(chip_compile(&decompiled, NULL, &board, &again, NULL), 0);
        assert_memory_equal(&again.image, &first.image, sizeof(first.image));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_documented_field_is_reached_and_no_other_bit),
        cmocka_unit_test(the_register_table_is_the_datasheets),
        cmocka_unit_test(each_value_gives_its_code),
        cmocka_unit_test(the_clock_output_enables_output_b),
        cmocka_unit_test(resolved_and_decompiled_settings_give_the_same_image),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
