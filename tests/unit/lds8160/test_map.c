/* The datasheet's register map, field by field, against what the driver reaches; identity and alarms. */
#include "fixture.h"

#include <errno.h>

enum reach {
    BY_SETTING,
    BY_COMMAND,
    BY_ALARM,
    LEFT_OUT,
};

static const struct documented {
    uint8_t first, last, mask;
    enum reach reach;
    const char *what;
} map[] = {
    {0x00, 0x02, 0xff, BY_SETTING, "currents"},
    {0x03, 0x03, 0x3f, BY_SETTING, "channel enables"},
    {0x03, 0x03, 0x80, BY_ALARM, "over-temperature flag"},
    {0x04, 0x04, 0xff, BY_SETTING, "global dimming"},
    {0x05, 0x07, 0xff, BY_SETTING, "duties"},
    {0x19, 0x19, 0xc5, LEFT_OUT, "test modes: for the factory only"},
    {0x19, 0x19, 0x20, BY_COMMAND, "diagnostics request"},
    {0x19, 0x19, 0x1a, BY_SETTING, "ramp bypass, fast ramp, ADC filter"},
    {0x1c, 0x1d, 0x3f, BY_ALARM, "shorts and faults"},
    {0x1e, 0x1e, 0x20, LEFT_OUT, "for the factory only, and to be left 0"},
    {0x1e, 0x1e, 0xdf, BY_SETTING, "configuration"},
    {0x1f, 0x1f, 0xb0, BY_COMMAND, "reset, temperature request, calibration"},
    {0x1f, 0x1f, 0x4f, BY_SETTING, "standby, oscillator trim"},
    {0x49, 0x49, 0xff, BY_SETTING, "temperature offsets"},
    {0x4a, 0x4a, 0x1f, BY_SETTING, "shutdown temperature"},
    {0x4b, 0x4b, 0x3f, BY_SETTING, "breakpoint"},
    {0x50, 0x55, 0xff, BY_SETTING, "table A, cold"},
    {0x56, 0x56, 0x0f, LEFT_OUT, "table A at 25 °C: must be 0"},
    {0x56, 0x56, 0xf0, BY_SETTING, "table A at 30 °C"},
    {0x57, 0x65, 0xff, BY_SETTING, "table A, hot, and B, cold"},
    {0x66, 0x66, 0x0f, LEFT_OUT, "table B at 25 °C: must be 0"},
    {0x66, 0x66, 0xf0, BY_SETTING, "table B at 30 °C"},
    {0x67, 0x75, 0xff, BY_SETTING, "table B, hot, and C, cold"},
    {0x76, 0x76, 0x0f, LEFT_OUT, "table C at 25 °C: must be 0"},
    {0x76, 0x76, 0xf0, BY_SETTING, "table C at 30 °C"},
    {0x77, 0x7f, 0xff, BY_SETTING, "table C, hot"},
    {0xa0, 0xa0, 0xff, BY_SETTING, "diode coefficient"},
    {0xa2, 0xa2, 0xff, BY_SETTING, "LED A coefficient"},
    {0xa4, 0xa4, 0xff, BY_SETTING, "LED B coefficient"},
    {0xa6, 0xa6, 0xff, BY_SETTING, "LED C coefficient"},
    {0xc0, 0xc0, 0xff, BY_SETTING, "diode ideality"},
    {0xd0, 0xd0, 0x1f, BY_SETTING, "LED junction offset"},
    {0xd2, 0xd2, 0x1f, BY_SETTING, "diode junction offset"},
    {0xd4, 0xd4, 0xff, BY_SETTING, "diode resistance"},
    {0xd6, 0xd6, 0xff, BY_SETTING, "LED A resistance"},
    {0xd8, 0xd8, 0xff, BY_SETTING, "LED B resistance"},
    {0xda, 0xda, 0xff, BY_SETTING, "LED C resistance"},
    {0xdc, 0xdc, 0xff, LEFT_OUT, "T-code offset: a factory value, and all that the chip is recognised by"},
};

static void bits_that_settings_move(struct regs *moved)
{
    struct prng prng = {.state = 1};
    struct target plain;

    compile_text("", &plain);
    for (int round = 0; round < 500; round++) {
        struct settings given;
        struct target target;

        random_settings(&prng, &given, &target);
        for (size_t reg = 0; reg < REGISTER_SPACE; reg++)
            moved->value[reg] |= target.image.regs.value[reg] ^ plain.image.regs.value[reg];
    }
}

static void bits_that_commands_strobe(struct regs *strobed)
{
    for (int command = 0; command < COMMAND_COUNT; command++) {
        struct plan plan;

        plan_init(&plan, lds(), &(struct regs){0});
        if (lds()->command(command, &plan, NULL) < 0)
            continue;
        for (size_t i = 0; i < plan.count; i++)
            if (plan.steps[i].kind == STEP_STROBE)
                strobed->value[plan.steps[i].reg] |= plan.steps[i].value;
    }
}

struct memory {
    struct io io;
    struct regs regs;
};

static int read_memory(struct io *io, uint8_t reg, uint8_t *ret_value)
{
    *ret_value = ((struct memory *)io)->regs.value[reg];
    return 0;
}

static uint32_t active_alarms(struct io *io, uint8_t enables)
{
    const struct regs wanted = {.value[0x03] = enables};
    struct sample sample;
    uint32_t active = 0;

    sample_init(&sample);
    assert_int_equal(lds()->poll(io, &wanted, &wanted, &sample), 0);
    for (size_t i = 0; i < lds()->alarm_count; i++)
        active |= (uint32_t)sample.alarms[i].active << i;
    return active;
}

static void bits_that_alarms_follow(struct regs *followed)
{
    struct memory memory = {.io.read = read_memory, .regs.value[0x1d] = 0x3f};
    const uint32_t before = active_alarms(&memory.io, 0x3f);

    for (size_t reg = 0; reg < REGISTER_SPACE; reg++) {
        for (unsigned bit = 1; bit < 0x100; bit <<= 1) {
            memory.regs.value[reg] ^= bit;
            if (active_alarms(&memory.io, 0x3f) != before)
                followed->value[reg] |= bit;
            memory.regs.value[reg] ^= bit;
        }
    }
}

static void test_every_documented_field_is_reached_and_no_other_bit(void **state)
{
    struct regs reached[LEFT_OUT] = {0};
    struct regs documented[LEFT_OUT + 1] = {0};

    (void)state;
    bits_that_settings_move(&reached[BY_SETTING]);
    bits_that_commands_strobe(&reached[BY_COMMAND]);
    bits_that_alarms_follow(&reached[BY_ALARM]);
    for (const struct documented *field = map; field < map + ARRAY_SIZE(map); field++) {
        for (size_t reg = field->first; reg <= field->last; reg++) {
            documented[field->reach].value[reg] |= field->mask;
            if (field->reach != LEFT_OUT && (field->mask & ~reached[field->reach].value[reg]))
                fail_msg("nothing reaches 0x%02zx: %s", reg, field->what);
        }
    }
    assert_memory_equal(reached, documented, sizeof(reached));
    for (size_t reg = 0; reg < REGISTER_SPACE; reg++) {
        uint8_t bits = 0;

        for (size_t reach = 0; reach <= LEFT_OUT; reach++)
            bits |= documented[reach].value[reg];
        assert_int_equal(chip_register(lds(), reg) != NULL, bits != 0);
    }
}

static void test_power_up_values_agree_with_the_simulator(void **state)
{
    struct rig *rig = *state;

    for (size_t i = 0; i < lds()->register_count; i++) {
        const struct register_info *info = &lds()->registers[i];

        if (!info->reset_unknown && rig_read(rig, info->address) != info->reset)
            fail_msg("%s powers up as 0x%02x", info->name, rig_read(rig, info->address));
    }
}

static void test_identify_only_reads(void **state)
{
    struct rig *rig = *state;
    char seen[96];

    assert_int_equal(lds()->identify(rig->io, seen, sizeof(seen)), 0);
    rig_control(rig, "poke", "0xdc:0xff");
    assert_int_equal(lds()->identify(rig->io, seen, sizeof(seen)), -EMEDIUMTYPE);
    assert_contains(seen, "0xff in 0xdc");
    rig_control(rig, "unplug", NULL);
    assert_int_equal(lds()->identify(rig->io, seen, sizeof(seen)), -ENXIO);
    assert_near(rig_fact(rig, "writes"), 0, 0);
}

/* The names of the alarms that are watched, or of those that are active. */
static const char *poll_names(struct rig *rig, uint8_t enables, bool only_active)
{
    static char names[512];
    const struct regs wanted = {.value[0x03] = enables};
    struct sample sample;
    size_t used = 0;

    sample_init(&sample);
    rig_control(rig, "clear", NULL);
    assert_int_equal(lds()->poll(rig->io, &(struct regs){0}, &wanted, &sample), 0);
    assert_true(rig_fact(rig, "reads") <= 3);
    assert_near(rig_fact(rig, "writes"), 0, 0);
    names[0] = '\0';
    for (size_t i = 0; i < lds()->alarm_count; i++)
        if (only_active ? sample.alarms[i].active : sample.alarms[i].watched)
            used += (size_t)snprintf(names + used, sizeof(names) - used, "%s ", lds()->alarms[i].name);
    return names;
}

static void test_alarms(void **state)
{
    struct rig *rig = *state;

    apply_text(rig, ALL_20_MA ", 'compensation': 'chip', 'shutdown_c': 85");
    assert_string_equal(poll_names(rig, 0x08, false),
                        "over_temperature b2.short_to_ground b2.open_or_short ");
    rig_control(rig, "a2", "open");
    rig_control(rig, "b1", "short_to_ground");
    rig_control(rig, "c2", "short_to_vin");
    assert_string_equal(poll_names(rig, 0x3f, true), "");
    run_command(rig, COMMAND_DIAGNOSE);
    assert_string_equal(poll_names(rig, 0x3f, true), "a2.open_or_short b1.short_to_ground c2.open_or_short ");
    assert_string_equal(poll_names(rig, 0x11, true), "");
    heat_to(rig, 95);
    assert_string_equal(poll_names(rig, 0x11, true), "over_temperature ");
    run_command(rig, COMMAND_RESET);
    assert_contains(poll_names(rig, 0x3f, true), "a2.open_or_short b1.short_to_ground");
}

static void test_a_poll_that_fails_watches_nothing(void **state)
{
    struct rig *rig = *state;
    const struct regs wanted = {.value[0x03] = 0x3f};
    struct sample sample;

    sample_init(&sample);
    rig_control(rig, "unplug", NULL);
    assert_int_equal(lds()->poll(rig->io, &wanted, &wanted, &sample), -ENXIO);
    assert_false(sample.alarms[0].watched);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_every_documented_field_is_reached_and_no_other_bit),
        rig_test(test_power_up_values_agree_with_the_simulator),
        rig_test(test_identify_only_reads),
        rig_test(test_alarms),
        rig_test(test_a_poll_that_fails_watches_nothing),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
