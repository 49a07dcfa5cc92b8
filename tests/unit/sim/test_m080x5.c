#include "fixture.h"

#define CLEAR "85=01 85=00"

static void powers_up_as_documented(void **state)
{
    static const uint8_t map[] = {0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x20, 0x40, 0xc8,
                                  0x88, 0x00, 0x08, 0x02, 0x00, 0x00, 0x00, 0x30, 0x00,
                                  0x00, 0x00, 0x00, 0x00, 0x20, 0xc0, 0xc8, 0x03, 0x55};
    struct rig *rig = *state;

    rig_script(rig, "07=43 09=8d 16=70");
    expect_fact(rig, "reserved_changed", 0);
    rig_script(rig, "07=03 08=00 80=aa");
    expect_fact(rig, "reserved_changed", 2);
    for (size_t reg = 0; reg < sizeof(map); reg++)
        assert_int_equal(rig_read(rig, (uint8_t)reg), map[reg]);
    assert_int_equal(rig_read(rig, 0x81), 0x0b);
    assert_string_equal(rig_word(rig, "rate"), "hd");
    expect_fact(rig, "out_a", 1);
    expect_fact(rig, "out_b", 0);
}

static void only_powered_detectors_tell_the_truth(void **state)
{
    struct rig *rig = *state;

    assert_int_equal(rig_read(rig, 0x83), 0x20);
    assert_int_equal(rig_read(rig, 0x84), 0x00);
    rig_script(rig, "0d=08");
    assert_int_equal(rig_read(rig, 0x83), 0x00);
    assert_int_equal(rig_read(rig, 0x84), 0x22);
    rig_script(rig, "06=e0");
    assert_int_equal(rig_read(rig, 0x83), 0x24);
    assert_int_equal(rig_read(rig, 0x84), 0x00);
}

static void alarms_latch_until_cleared(void **state)
{
    struct rig *rig = *state;

    rig_control(rig, "glitch", "in0");
    assert_int_equal(rig_read(rig, 0x83) & 0x04, 0x04);
    assert_int_equal(rig_read(rig, 0x88) & 0x31, 0x01);
    expect_fact(rig, "dropouts", 1);
    rig_script(rig, CLEAR);
    assert_int_equal(rig_read(rig, 0x83) & 0x04, 0x00);
    assert_int_equal(rig_read(rig, 0x88) & 0x31, 0x00);

    rig_control(rig, "reference", "missing");
    rig_script(rig, "85=01");
    assert_int_equal(rig_read(rig, 0x88) & 0x31, 0x00);
    rig_script(rig, "85=00");
    assert_int_equal(rig_read(rig, 0x88) & 0x31, 0x31);
}

static void lock_follows_the_mux_and_the_rate(void **state)
{
    struct rig *rig = *state;

    rig_script(rig, "07=42");
    expect_fact(rig, "out_a", 0);
    rig_control(rig, "in2", "3g");
    assert_int_equal(rig_read(rig, 0x89) & 3, 3);
    rig_script(rig, "12=04");
    assert_int_equal(rig_read(rig, 0x89) & 3, 0);

    rig_script(rig, "12=00 " CLEAR " 07=41");
    assert_int_equal(rig_read(rig, 0x89) & 3, 2);
    assert_int_equal(rig_read(rig, 0x88) & 1, 1);
    rig_script(rig, "0c=06 0b=18");
    expect_fact(rig, "out_a", 0);
    expect_fact(rig, "out_b", 1);
    rig_script(rig, "0b=10");
    expect_fact(rig, "lit", 0);
}

static void the_m08035_bypasses_3g(void **state)
{
    struct rig *rig = *state;

    rig_control(rig, "in0", "3g");
    expect_fact(rig, "locked", 0);
    expect_fact(rig, "out_a", 1);
    rig_script(rig, "14=01");
    expect_fact(rig, "out_a", 0);
}

static void undefined_bits_are_noise(void **state)
{
    struct rig *rig = *state;
    unsigned alarms = 0;
    unsigned rate = 0;

    for (int i = 0; i < 50; i++) {
        alarms |= rig_read(rig, 0x88);
        rate |= rig_read(rig, 0x89);
    }
    assert_int_equal(alarms, 0x0e);
    assert_int_equal(rate, 0xfe);
}

static void a_signal_may_never_lock(void **state)
{
    struct rig *rig = *state;

    rig_control(rig, "in1", "no_lock");
    rig_script(rig, "07=41 " CLEAR);
    assert_int_equal(glance_at(rig).input, 1);
    assert_int_equal(rig_read(rig, 0x83) & 0x20, 0x00);
    assert_int_equal(rig_read(rig, 0x88) & 0x31, 0x01);
    assert_int_equal(rig_read(rig, 0x89) & 3, 0);
    expect_fact(rig, "out_a", 1);
    rig_script(rig, "14=01");
    expect_fact(rig, "out_a", 0);
}

static void a_new_flag_pulses_the_alarm_pin(void **state)
{
    struct rig *rig = *state;

    expect_fact(rig, "alarm_pin_edges", 0);
    rig_control(rig, "in0", "none");
    expect_fact(rig, "alarm_pin", 0);
    rig_script(rig, "09=8c");
    expect_fact(rig, "alarm_pin_edges", 2);
    rig_script(rig, CLEAR);
    expect_fact(rig, "alarm_pin_edges", 4);
    rig_control(rig, "in0", "hd");
    rig_script(rig, CLEAR);
    expect_fact(rig, "alarm_pin_edges", 4);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        chip_test(powers_up_as_documented, "m08045"),
        chip_test(only_powered_detectors_tell_the_truth, "m08045"),
        chip_test(alarms_latch_until_cleared, "m08045"),
        chip_test(lock_follows_the_mux_and_the_rate, "m08045"),
        chip_test(the_m08035_bypasses_3g, "m08035"),
        chip_test(undefined_bits_are_noise, "m08045"),
        chip_test(a_signal_may_never_lock, "m08035"),
        chip_test(a_signal_may_never_lock, "m08045"),
        chip_test(a_new_flag_pulses_the_alarm_pin, "m08045"),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
