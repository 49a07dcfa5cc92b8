#include "fixture.h"

static void powers_up_as_documented(void **state)
{
    struct rig *rig = *state;

    rig_script(rig, "00=a0 03=3f 1e=8a 70=00 1f=80");
    assert_int_equal(rig_read(rig, 0x00), 0x00);
    assert_int_equal(rig_read(rig, 0x03), 0x00);
    assert_int_equal(rig_read(rig, 0x1e), 0x84);
    assert_int_equal(rig_read(rig, 0x1f), 0x00);
    assert_int_equal(rig_read(rig, 0x4a), 0x1c);
    assert_int_equal(rig_read(rig, 0xdc), 0xed);
    /* Table A1.1: red at -30 and -35 °C, green at 40 and 35, blue at 90 and 85. */
    assert_int_equal(rig_read(rig, 0x70), 0xef);
    assert_int_equal(rig_read(rig, 0x67), 0x10);
    assert_int_equal(rig_read(rig, 0x5c), 0x0a);
    expect_fact(rig, "resets", 1);

    rig_script(rig, "1e=a4 08=01");
    expect_fact(rig, "reserved_changed", 1);
    expect_fact(rig, "stray_writes", 1);
}

static void dims_by_table_a4_1(void **state)
{
    /* Both ends of each straight piece. */
    static const double dimming[][2] = {
        {0x00, 100},   {0x01, 99.98}, {0x1f, 99.24}, {0x20, 99.19}, {0x5f, 96.12}, {0x60, 96.02},
        {0x7f, 92.99}, {0x80, 92.80}, {0x9f, 86.74}, {0xa0, 86.35}, {0xbf, 74.24}, {0xc0, 73.46},
        {0xdf, 49.24}, {0xe0, 47.68}, {0xfe, 0.81},  {0xff, 0},
    };
    struct rig *rig = *state;

    rig_script(rig, "01=a0 03=04");
    for (size_t i = 0; i < ARRAY_SIZE(dimming); i++) {
        rig_write(rig, 0x06, (uint8_t)dimming[i][0]);
        expect_fact(rig, "b.duty_percent", 100 - dimming[i][1]);
    }
    rig_script(rig, "04=21");
    expect_fact(rig, "b.duty_percent", 100 - 50.02);
    expect_fact(rig, "b.current_ma", 20);
    expect_fact(rig, "b.average_ma", 9.995);

    /* WLED and linear: bank A's generator serves all. */
    rig_script(rig, "1e=47 04=10 05=90");
    expect_fact(rig, "b.duty_percent", 50);
    rig_script(rig, "1f=40");
    expect_fact(rig, "lit", 0);
    expect_fact(rig, "b.peak_ma", 20);
}

static void expect_codes(struct rig *rig, double celsius, int a, int b, int c)
{
    rig_control_number(rig, "temperature_c", celsius);
    expect_fact(rig, "a.pwm_code", a);
    expect_fact(rig, "b.pwm_code", b);
    expect_fact(rig, "c.pwm_code", c);
}

static void engine_sums_the_tables(void **state)
{
    struct rig *rig = *state;

    rig_script(rig, "05=f0 06=f0 07=f0 4a=18 4b=32");
    expect_codes(rig, 50, 240, 240, 240);
    rig_script(rig, "1e=80");
    expect_codes(rig, 25, 240, 240, 240);
    expect_codes(rig, 54, 240, 242, 250);
    expect_codes(rig, 55, 234, 236, 244);
    expect_codes(rig, 85, 184, 186, 194);
    assert_int_equal(rig_read(rig, 0x03), 0x00);
    expect_codes(rig, 86, 0, 0, 0);
    assert_int_equal(rig_read(rig, 0x03), 0x80);
    expect_codes(rig, -50, 240, 235, 222);

    rig_script(rig, "4b=12");
    expect_codes(rig, 85, 212, 214, 222);
    /* An offset of -40 °C for the LEDs, and of +5 °C for the silicon diode, which uses table A. */
    rig_script(rig, "49=81");
    expect_codes(rig, 90, 240, 242, 250);
    rig_script(rig, "1e=90");
    expect_codes(rig, 50, 237, 237, 237);

    rig_script(rig, "1e=80 49=00 07=fa");
    expect_fact(rig, "pwm_overflow", 1);
    rig_script(rig, "04=ff");
    expect_codes(rig, 50, 0, 0, 0);
}

static void light_falls_with_heat(void **state)
{
    struct rig *rig = *state;

    rig_script(rig, "00=c8 01=c8 02=64 03=15 05=ff 06=ff 07=ff");
    rig_control(rig, "temperature_c", "67.5");
    expect_fact(rig, "a.light_percent", 100);
    expect_fact(rig, "b.light_percent", (96.15 + 90) / 2);
    expect_fact(rig, "c.light_percent", (83.3 + 62) / 2 / 2);

    /* Above 150 °C the die shuts down, until it is restarted. */
    rig_control(rig, "temperature_c", "151");
    rig_control(rig, "temperature_c", "25");
    expect_fact(rig, "lit", 0);
    rig_script(rig, "1f=80 00=01 03=01 05=ff");
    expect_fact(rig, "lit", 1);
}

static void calibration_takes_16_ms(void **state)
{
    struct rig *rig = *state;

    rig_script(rig, "00=a0 05=ff 1f=10");
    rig_advance_ms(rig, 15);
    assert_int_equal(rig_read(rig, 0x1f), 0x10);
    rig_advance_ms(rig, 1);
    assert_int_equal(rig_read(rig, 0x1f), 0x00);
    expect_fact(rig, "calibrated", 1);
    expect_fact(rig, "calibrations_lit", 0);

    rig_script(rig, "1f=10 03=01 03=03");
    expect_fact(rig, "calibrations", 2);
    expect_fact(rig, "calibrations_lit", 1);

    rig_script(rig, "1f=50");
    rig_advance_ms(rig, 100);
    assert_int_equal(rig_read(rig, 0x1f), 0x50);
}

static void faults_show_only_after_a_diagnosis(void **state)
{
    struct rig *rig = *state;

    rig_control(rig, "a2", "open");
    rig_control(rig, "c1", "short_to_ground");
    assert_int_equal(rig_read(rig, 0x1d), 0x00);
    rig_script(rig, "19=20");
    assert_int_equal(rig_read(rig, 0x1c), 0x10);
    assert_int_equal(rig_read(rig, 0x1d), 0x12);

    rig_control(rig, "c1", "short_to_vin");
    expect_fact(rig, "lit", 1);
    rig_control(rig, "power_cycle", NULL);
    assert_int_equal(rig_read(rig, 0x1c), 0x00);
    assert_int_equal(rig_read(rig, 0x1d), 0x12);
}

static void wled_mode_needs_equal_tables(void **state)
{
    struct rig *rig = *state;

    rig_script(rig, "1e=80");
    expect_fact(rig, "wled_tables_differ", 0);
    rig_script(rig, "1e=04");
    expect_fact(rig, "wled_tables_differ", 0);
    rig_script(rig, "1e=00");
    for (uint8_t reg = 0x60; reg <= 0x7f; reg++)
        rig_write(rig, reg, rig_read(rig, 0x50 + reg % 16));
    expect_fact(rig, "wled_tables_differ", 0);
    rig_script(rig, "7f=01");
    expect_fact(rig, "wled_tables_differ", 1);
}

static void calibrate(struct rig *rig, const char *script_before, int needless)
{
    rig_script(rig, script_before);
    rig_script(rig, "1f=10");
    rig_advance_ms(rig, 16);
    expect_fact(rig, "calibrations_needless", needless);
}

static void a_calibration_lasts_until_a_reset(void **state)
{
    struct rig *rig = *state;

    calibrate(rig, "1e=80", 0);
    calibrate(rig, "a0=36", 0);
    calibrate(rig, "1e=90", 0);
    rig_script(rig, "1e=94");
    rig_advance_ms(rig, 60000);
    expect_fact(rig, "calibrated", 1);
    calibrate(rig, "1e=90 a0=36 00=a0 50=00", 1);
    rig_script(rig, "1f=80");
    expect_fact(rig, "calibrated", 0);
    calibrate(rig, "1e=80", 1);
}

static void a_glance_shows_each_bank(void **state)
{
    struct rig *rig = *state;

    /* 20 mA at half duty, 10 mA at no duty, and 5 mA that is not enabled. */
    rig_script(rig, "1e=c4 00=a0 01=50 02=28 05=80 07=ff 03=0f");
    const struct sim_glance glance = glance_at(rig);
    assert_true(glance.lit && glance.powered);
    assert_memory_equal(glance.set_ma, ((const double[]){20, 10, 5}), sizeof(glance.set_ma));
    assert_memory_equal(glance.most_ma, ((const double[]){20, 0, 0}), sizeof(glance.most_ma));
    assert_memory_equal(glance.light, ((const double[]){10, 0, 0}), sizeof(glance.light));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        chip_test(powers_up_as_documented, "lds8160"),
        chip_test(dims_by_table_a4_1, "lds8160"),
        chip_test(engine_sums_the_tables, "lds8160"),
        chip_test(light_falls_with_heat, "lds8160"),
        chip_test(calibration_takes_16_ms, "lds8160"),
        chip_test(faults_show_only_after_a_diagnosis, "lds8160"),
        chip_test(wled_mode_needs_equal_tables, "lds8160"),
        chip_test(a_calibration_lasts_until_a_reset, "lds8160"),
        chip_test(a_glance_shows_each_bank, "lds8160"),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
