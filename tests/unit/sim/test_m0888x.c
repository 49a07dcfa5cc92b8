/* Scale code 1c is 1 A, and 3f is 2 A. */
#include "fixture.h"

static void m08888_resets_and_locks(void **state)
{
    struct rig *rig = *state;

    rig_script(rig, "12=1c 63=00 62=55");
    assert_int_equal(rig_read(rig, 0x12), 0x1c);
    assert_int_equal(rig_read(rig, 0x63), 0x0c);
    rig_script(rig, "62=aa");
    assert_int_equal(rig_read(rig, 0x12), 0x3f);
    assert_int_equal(rig_read(rig, 0x34), 0x7f);

    rig_script(rig, "75=10 75=00 62=aa");
    assert_int_equal(rig_read(rig, 0x63), 0x00);
    rig_control(rig, "power_cycle", NULL);
    expect_fact(rig, "registers_locked", 0);
}

static void m08889_wants_its_start_up_order(void **state)
{
    struct rig *rig = *state;

    assert_int_equal(rig_read(rig, 0x74), 0x3c);
    rig_script(rig, TABLE_3_1 " 19=ff");
    expect_fact(rig, "lit", 0);
    rig_script(rig, "72=01");
    expect_fact(rig, "started", 0);
    rig_script(rig, "61=95");
    expect_fact(rig, "started", 1);
    expect_fact(rig, "startup_violations", 0);

    rig_script(rig, "73=aa " TABLE_3_1 " 61=95 72=01");
    expect_fact(rig, "startup_violations", 1);
    rig_script(rig, "73=aa 72=01");
    expect_fact(rig, "startup_violations", 2);
}

static void channels_are_stored_backwards(void **state)
{
    struct rig *rig = *state;

    start(rig);
    rig_script(rig, "12=00 10=03 11=ff 16=1c 14=03 15=ff 18=03 19=ff");
    expect_fact(rig, "ch2.current_ma", 200);
    expect_fact(rig, "ch1.current_ma", 1000);
    expect_fact(rig, "ch0.current_ma", 2000);
    rig_script(rig, "01=82");
    expect_fact(rig, "lit", 0);
}

static void an_edge_can_fall_between_two_writes(void **state)
{
    struct rig *rig = *state;

    start(rig);
    rig_script(rig, "19=ff 18=01 19=00");
    expect_fact(rig, "ch0.current_ma", 2000.0 * 0x100 / 1023);
    expect_fact(rig, "ch0.peak_ma", 2000.0 * 0x1ff / 1023);

    rig_control(rig, "frames", "stopped");
    rig_control(rig, "clear", NULL);
    rig_script(rig, "18=03 18=00 19=10");
    rig_advance_ms(rig, 1000);
    expect_fact(rig, "ch0.current_ma", 2000.0 * 0x100 / 1023);
    rig_control(rig, "frame", NULL);
    expect_fact(rig, "ch0.current_ma", 2000.0 * 0x10 / 1023);
    expect_fact(rig, "ch0.peak_ma", 2000.0 * 0x100 / 1023);
}

/* From 1 A at the top code to 2 A at a third of it, with the code lowered first. */
static double peak_of_rescaling(struct rig *rig, unsigned wait_ms)
{
    rig_script(rig, "1a=1c 1b=1c 18=03 19=ff");
    rig_control(rig, "clear", NULL);
    rig_script(rig, "18=01 19=55 1a=3f");
    rig_advance_ms(rig, wait_ms);
    rig_script(rig, "1b=3f");
    return rig_fact(rig, "ch0.peak_ma");
}

static void m08889_low_power_scale_acts_at_once(void **state)
{
    struct rig *rig = *state;

    start(rig);
    assert_near(peak_of_rescaling(rig, 0), 2000, 0.001);
    assert_near(peak_of_rescaling(rig, 50), 1000, 0.001);
    rig_script(rig, "1b=00");
    expect_fact(rig, "ch0.actual_ma", 2000.0 / 3);
    rig_control(rig, "lp_mode", "true");
    expect_fact(rig, "ch0.actual_ma", 200.0 / 3);
}

static void m08888_low_power_needs_its_pin(void **state)
{
    struct rig *rig = *state;

    start(rig);
    rig_script(rig, "1a=00 18=03 19=ff");
    expect_fact(rig, "ch0.peak_ma", 200);
    rig_script(rig, "02=40");
    expect_fact(rig, "ch0.low_power_ma", 2000);
    assert_near(peak_of_rescaling(rig, 0), 1000, 0.001);
}

static void mixing_uses_each_output_s_scale(void **state)
{
    static const struct {
        const char *script, *fact;
        double ma;
    } cases[] = {
        {"6c=03 6d=ff 65=01", "ch0.mix.ch1_ma", 1000}, {"68=03 69=ff 65=02", "ch0.mix.ch2_ma", 200},
        {"70=03 71=ff 65=04", "ch1.mix.ch0_ma", 2000}, {"66=03 67=ff 65=08", "ch1.mix.ch2_ma", 200},
        {"6e=03 6f=ff 65=10", "ch2.mix.ch0_ma", 2000}, {"6a=03 6b=ff 65=20", "ch2.mix.ch1_ma", 1000},
    };
    struct rig *rig = *state;

    start(rig);
    rig_script(rig, "16=1c 12=00");
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        rig_script(rig, cases[i].script);
        for (size_t j = 0; j < ARRAY_SIZE(cases); j++)
            assert_near(rig_fact(rig, "%s", cases[j].fact), i == j ? cases[j].ma : 0, 0.001);
    }

    /* 65 acts at once, on a code that may not have fallen yet. */
    rig_script(rig, "65=00");
    rig_control(rig, "clear", NULL);
    rig_script(rig, "70=00 65=04");
    expect_fact(rig, "ch0.peak_ma", 2000);
}

static void cpc_counts_as_full_scale(void **state)
{
    struct rig *rig = *state;

    start(rig);
    /* A target of 0x4ec is 500 µA. */
    rig_script(rig, "1a=1c 39=04 3a=ec 34=7c");
    assert_string_equal(rig_word(rig, "ch0.control"), "cpc");
    expect_fact(rig, "loop_violations", 1);
    expect_fact(rig, "live_switches", 1);
    expect_fact(rig, "ch0.actual_ma", 1000);
    expect_fact(rig, "ch0.peak_ma", 2000);

    rig_script(rig, "00=00 0a=00");
    expect_fact(rig, "ch0.current_ma", 1000);
    assert_near(rig_fact(rig, "ch0.actual_ma"), 500, 1);
    rig_control(rig, "photodiode", "dark");
    expect_fact(rig, "ch0.actual_ma", 1000);
}

static void ipc_needs_all_three_targets(void **state)
{
    struct rig *rig = *state;

    start(rig);
    rig_script(rig, "01=82 00=10 0a=00 19=ff 3a=80 34=01 01=80");
    assert_string_equal(rig_word(rig, "ch0.control"), "open_loop");
    rig_script(rig, "36=01 38=01");
    assert_string_equal(rig_word(rig, "ch0.control"), "ipc");
    expect_fact(rig, "ch0.current_ma", 2000.0 * 255 / 1023);
    expect_fact(rig, "loop_violations", 0);
    expect_fact(rig, "live_switches", 0);
    rig_control(rig, "photodiode", "overload");
    assert_int_equal(rig_read(rig, 0x83) & 0x80, 0x80);
}

static void an_inverted_input_lights_an_idle_output(void **state)
{
    struct rig *rig = *state;

    start(rig);
    rig_script(rig, "14=03 15=ff");
    expect_fact(rig, "ch1.idle_ma", 0);
    rig_script(rig, "02=02");
    expect_fact(rig, "ch1.idle_ma", 2000);
    expect_fact(rig, "live_switches", 1);
}

static void m08888_alarms_need_a_detector_and_no_mask(void **state)
{
    struct rig *rig = *state;

    start(rig);
    rig_control(rig, "ch2", "open");
    rig_script(rig, "80=00");
    assert_int_equal(rig_read(rig, 0x72), 0x00);
    rig_script(rig, "80=ff 0d=30");
    assert_int_equal(rig_read(rig, 0x72), 0x00);
    rig_script(rig, "80=00");
    rig_control(rig, "ch2", "ok");
    assert_int_equal(rig_read(rig, 0x72), 0x04);
    rig_script(rig, "75=01 75=00");
    assert_int_equal(rig_read(rig, 0x72), 0x00);
}

static void clearing_an_alarm_relights_the_output(void **state)
{
    struct rig *rig = *state;

    start(rig);
    rig_script(rig, "01=88 1d=20 15=83");
    assert_int_equal(rig_read(rig, 0x82), 0x00);
    rig_script(rig, "15=84");
    assert_int_equal(rig_read(rig, 0x82), 0x40);
    expect_fact(rig, "lit", 0);

    rig_control(rig, "clear", NULL);
    rig_script(rig, "86=01 86=00");
    assert_int_equal(rig_read(rig, 0x82), 0x40);
    expect_fact(rig, "ch1.peak_ma", 2000.0 * 0x84 / 1023);

    assert_int_equal(rig_read(rig, 0x83), 0x08);
    rig_control(rig, "dcdc", "over_voltage");
    assert_int_equal(rig_read(rig, 0x83), 0x58);
}

static void readings_need_their_sensor_and_strobe(void **state)
{
    struct rig *rig = *state;

    rig_control(rig, "temperature_c", "90");
    assert_int_equal(rig_read(rig, 0x75), 0);
    start(rig);
    assert_int_equal(rig_read(rig, 0x75), 200);

    rig_script(rig, "10=02 11=34 19=56");
    assert_int_equal(rig_read(rig, 0x77), 0x00);
    rig_script(rig, "86=02");
    assert_int_equal(rig_read(rig, 0x76), 0x02);
    assert_int_equal(rig_read(rig, 0x77), 0x34);
    assert_int_equal(rig_read(rig, 0x7f), 0x56);
}

static void the_sensor_can_be_noisy_or_dead(void **state)
{
    struct rig *rig = *state;

    start(rig);
    rig_control(rig, "sensor_noise", "3");
    rig_advance_ms(rig, 99);
    assert_int_equal(rig_read(rig, 0x75), 103);
    rig_advance_ms(rig, 1);
    assert_int_equal(rig_read(rig, 0x75), 103);
    rig_advance_ms(rig, 200);
    assert_int_equal(rig_read(rig, 0x75), 97);
    assert_int_equal(rig_read(rig, 0x75), 97);
    rig_advance_ms(rig, 200);
    assert_int_equal(rig_read(rig, 0x75), 103);
    rig_control(rig, "sensor", "dead");
    assert_int_equal(rig_read(rig, 0x75), 0);
}

static void pin_23_shows_the_alarm(void **state)
{
    struct rig *rig = *state;

    /* Status mode, with channel 0's detector on but masked. */
    start(rig);
    rig_script(rig, "00=48 0c=10");
    rig_control(rig, "ch0", "open");
    expect_fact(rig, "alarm_pin", 0);
    rig_script(rig, "80=00");
    expect_fact(rig, "alarm_pin", 1);
    rig_script(rig, "02=40");
    expect_fact(rig, "alarm_pin", 0);
    rig_control(rig, "ch0", "ok");
    rig_script(rig, "02=00");
    expect_fact(rig, "alarm_pin_edges", 2);

    /* A shut-off ends an over-current at once. */
    rig_script(rig, "01=08 1d=20 15=84");
    expect_fact(rig, "alarm_pin", 0);
    expect_fact(rig, "alarm_pin_edges", 4);

    /* Interrupt mode gives a pulse when the alarm comes, and another when it goes. */
    rig_script(rig, "00=40");
    rig_control(rig, "ch2", "over_current");
    expect_fact(rig, "alarm_pin", 0);
    expect_fact(rig, "alarm_pin_edges", 6);
    rig_control(rig, "ch2", "ok");
    expect_fact(rig, "alarm_pin_edges", 8);
}

static void the_m08889_has_no_alarm_pin(void **state)
{
    struct rig *rig = *state;

    start(rig);
    rig_control(rig, "ch2", "over_current");
    assert_int_equal(rig_read(rig, 0x82), 0x80);
    expect_fact(rig, "alarm_pin_edges", 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        chip_test(m08888_resets_and_locks, "m08888"),
        chip_test(m08889_wants_its_start_up_order, "m08889"),
        chip_test(channels_are_stored_backwards, "m08888"),
        chip_test(channels_are_stored_backwards, "m08889"),
        chip_test(an_edge_can_fall_between_two_writes, "m08888"),
        chip_test(an_edge_can_fall_between_two_writes, "m08889"),
        chip_test(m08889_low_power_scale_acts_at_once, "m08889"),
        chip_test(m08888_low_power_needs_its_pin, "m08888"),
        chip_test(mixing_uses_each_output_s_scale, "m08889"),
        chip_test(cpc_counts_as_full_scale, "m08888"),
        chip_test(ipc_needs_all_three_targets, "m08889"),
        chip_test(an_inverted_input_lights_an_idle_output, "m08888"),
        chip_test(m08888_alarms_need_a_detector_and_no_mask, "m08888"),
        chip_test(clearing_an_alarm_relights_the_output, "m08889"),
        chip_test(readings_need_their_sensor_and_strobe, "m08889"),
        chip_test(the_sensor_can_be_noisy_or_dead, "m08889"),
        chip_test(pin_23_shows_the_alarm, "m08888"),
        chip_test(the_m08889_has_no_alarm_pin, "m08889"),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
