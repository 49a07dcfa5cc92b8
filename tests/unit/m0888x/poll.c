/* Identification, readings and alarms. */
#include "bench.h"

#include <errno.h>

#define TWO_CHANNELS "ch0.current_ma=900 ch1.current_ma=1100 "

/* What the driver of `expected` makes of a chip that someone has written to: NULL if it is its own. */
static const char *seen_by(const struct chip *expected, const char *model, const char *script)
{
    static char seen[128];
    struct rig rig;

    rig_init(&rig, model, BUS_I2C);
    rig_script(&rig, script);
    rig_control(&rig, "clear", NULL);

    const int r = expected->identify(rig.io, seen, sizeof(seen));
    assert_true(r == 0 || r == -EMEDIUMTYPE);
    assert_near(rig_fact(&rig, "writes"), 0, 0);
    rig_done(&rig);
    return r == 0 ? NULL : seen;
}

static void test_each_driver_knows_its_chip_and_names_the_other(void **state)
{
    static const struct {
        int chip;
        const char *script;
    } cases[] = {
        {0, ""}, {0, "80=00 61=01"}, {0, "74=3c"}, {1, ""}, {1, "62=2f 63=8f 72=01"}, {1, "62=2f 63=8c"},
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        const struct chip *there = both_chips[cases[i].chip];

        assert_null(seen_by(there, there->name, cases[i].script));
        assert_string_equal(seen_by(both_chips[!cases[i].chip], there->name, cases[i].script),
                            cases[i].chip ? "an M08889" : "an M08888");
    }
}

static void test_a_chip_that_fits_both_is_refused(void **state)
{
    (void)state;
    assert_contains(seen_by(&chip_m08888, "m08889", "63=0c"), "an M08889");
    assert_contains(seen_by(&chip_m08889, "m08889", "63=0c"), "both IDs");
    assert_contains(seen_by(&chip_m08889, "m08045", ""), "in 0x74");
    assert_contains(seen_by(&chip_m08888, "m08045", ""), "in 0x63");
}

static int run_with(void **state, const struct chip *chip)
{
    struct bench *bench = xcalloc(1, sizeof(*bench));

    bench_init(bench, chip, BUS_I2C);
    *state = bench;
    return 0;
}

static int m08888(void **state)
{
    return run_with(state, &chip_m08888);
}

static int m08889(void **state)
{
    return run_with(state, &chip_m08889);
}

static int finish(void **state)
{
    bench_done(*state);
    free(*state);
    return 0;
}

static void poll_later(struct bench *bench)
{
    rig_advance_ms(&bench->rig, 250);
    bench_poll(bench);
}

static void test_a_quiet_poll(void **state)
{
    struct bench *bench = *state;

    bench_apply(bench, TWO_CHANNELS);
    rig_control(&bench->rig, "temperature_c", "61");
    poll_later(bench);
    rig_control(&bench->rig, "clear", NULL);
    poll_later(bench);
    assert_string_equal(rig_word(&bench->rig, "write_log"),
                        bench->chip == &chip_m08889 ? "86=02 86=00" : "75=02 75=00");
    assert_near(rig_fact(&bench->rig, "reads"), 9, 0);
    assert_near(bench_reading(bench, "temperature_c"), 61, 0.33);
    assert_near(bench_reading(bench, "ch0.current_ma"), 900, 0.45);
    assert_near(bench_reading(bench, "ch1.current_ma"), 1100, 0.55);
    assert_near(bench_reading(bench, "ch2.current_ma"), 0, 0);
    assert_true(bench_alarm(bench, "ch1.open_or_short").watched);
    assert_false(bench_alarm(bench, "ch2.open_or_short").watched);
    for (size_t i = 0; i < bench->chip->alarm_count; i++)
        assert_false(bench->sample.alarms[i].seen);
}

static void test_what_cannot_be_read_is_null(void **state)
{
    struct bench *bench = *state;

    bench_poll(bench);
    for (size_t i = 0; i < bench->chip->reading_count; i++)
        assert_true(isnan(bench->sample.readings[i]));
    assert_near(rig_fact(&bench->rig, "writes"), 0, 0);

    bench_apply(bench, TWO_CHANNELS "sensor.enable=false outputs_enabled=false");
    poll_later(bench);
    assert_true(isnan(bench_reading(bench, "temperature_c")));
    assert_true(isnan(bench_reading(bench, "ch0.dcdc.dac_ua")));
    assert_near(bench_reading(bench, "ch0.current_ma"), 0, 0);
}

static void test_every_failed_transfer_fails_the_poll(void **state)
{
    struct bench *bench = *state;

    bench_apply(bench, TWO_CHANNELS);
    rig_control(&bench->rig, "ch0", "open");
    for (int good = 0; good < 13; good++) {
        rig_advance_ms(&bench->rig, 250);
        rig_control_number(&bench->rig, "fail", LINK_TRIES);
        rig_control_number(&bench->rig, "fail_after", good);
        sample_init(&bench->sample);
        assert_true(bench->chip->poll(bench->rig.io, &bench->held, &bench->held, &bench->sample) < 0);
    }
    /* The last one left the clearing bit set. */
    bench_poll(bench);
    poll_later(bench);
    assert_true(bench_alarm(bench, "ch0.open_or_short").active);
}

static void test_a_lasting_fault_is_one_raise_and_one_clear(void **state)
{
    struct bench *bench = *state;

    bench_apply(bench, TWO_CHANNELS);
    rig_control(&bench->rig, "ch1", "open");
    rig_advance_ms(&bench->rig, 50);
    /* No frame lies between these polls. */
    for (int i = 0; i < 5; i++) {
        bench_poll(bench);
        assert_true(bench_alarm(bench, "ch1.open_or_short").active);
        assert_false(bench_alarm(bench, "ch0.open_or_short").seen);
        assert_false(bench->sample.trip);
    }
    rig_control(&bench->rig, "ch1", "ok");
    poll_later(bench);
    poll_later(bench);
    assert_false(bench_alarm(bench, "ch1.open_or_short").seen);
}

/* A detector that sees its fault only at a pulse, which comes 17 ms after each clearing. */
struct slow_detector {
    struct io io;
    int since_clearing_ms;
};

static int slow_read(struct io *io, uint8_t reg, uint8_t *ret_value)
{
    *ret_value = reg == 0x83 && ((struct slow_detector *)io)->since_clearing_ms >= 17;
    return 0;
}

static int slow_write(struct io *io, uint8_t reg, uint8_t value)
{
    if (reg == 0x86 && (value & 0x01))
        ((struct slow_detector *)io)->since_clearing_ms = 0;
    return 0;
}

static void slow_wait(struct io *io, uint16_t ms)
{
    ((struct slow_detector *)io)->since_clearing_ms += ms;
}

static void test_a_fault_that_shows_only_at_pulses_does_not_flap(void **state)
{
    struct bench *bench = *state;
    static struct slow_detector detector = {{slow_read, slow_write, slow_wait}, 17};

    bench_apply(bench, TWO_CHANNELS);
    bench->rig.io = &detector.io;
    for (int i = 0; i < 5; i++) {
        bench_poll(bench);
        assert_true(bench_alarm(bench, "ch0.open_or_short").active);
        assert_int_equal(detector.since_clearing_ms, 0);
    }
}

static void test_a_fault_between_two_polls_is_seen(void **state)
{
    struct bench *bench = *state;

    bench_apply(bench, TWO_CHANNELS);
    rig_control(&bench->rig, "ch0", "short");
    rig_advance_ms(&bench->rig, 50);
    rig_control(&bench->rig, "ch0", "ok");
    poll_later(bench);
    assert_true(bench_alarm(bench, "ch0.open_or_short").seen);
    poll_later(bench);
    assert_false(bench_alarm(bench, "ch0.open_or_short").seen);
}

static void test_shut_off_stays_latched_until_the_chip_is_dark(void **state)
{
    struct bench *bench = *state;

    bench_apply(bench, TWO_CHANNELS "shut_off_on_alarm=true ch0.over_current_ma=800");
    rig_control(&bench->rig, "clear", NULL);
    for (int i = 0; i < 2; i++) {
        poll_later(bench);
        assert_true(bench->sample.trip);
        assert_true(bench_alarm(bench, "ch0.over_current").active);
    }
    assert_null(strstr(rig_word(&bench->rig, "write_log"), "=01"));

    chip_darken(bench->chip, &bench->target.image);
    bench_run(bench, false);
    for (int i = 0; i < 3; i++) {
        poll_later(bench);
        assert_false(bench->sample.trip);
        assert_true(bench_alarm(bench, "ch0.over_current").active);
    }

    bench_apply(bench, TWO_CHANNELS "shut_off_on_alarm=true ch0.over_current_ma=950");
    poll_later(bench);
    assert_false(bench->sample.trip);
    assert_false(bench_alarm(bench, "ch0.over_current").active);
    assert_near(rig_fact(&bench->rig, "ch0.current_ma"), 900, 0.5);
}

static void test_a_fault_mended_in_the_dark_does_not_trip_again(void **state)
{
    struct bench *bench = *state;

    bench_apply(bench, TWO_CHANNELS "shut_off_on_alarm=true");
    rig_control(&bench->rig, "ch0", "open");
    poll_later(bench);
    assert_true(bench->sample.trip);
    chip_darken(bench->chip, &bench->target.image);
    bench_run(bench, false);

    bench_apply(bench, TWO_CHANNELS "shut_off_on_alarm=true");
    poll_later(bench);
    assert_true(bench->sample.trip);
    chip_darken(bench->chip, &bench->target.image);
    bench_run(bench, false);

    rig_control(&bench->rig, "ch0", "ok");
    bench_apply(bench, TWO_CHANNELS "shut_off_on_alarm=true");
    poll_later(bench);
    assert_false(bench->sample.trip);
}

static void test_converter_alarms(void **state)
{
    static const char *const faults[][2] = {{"over_voltage", "dcdc.over_voltage"},
                                            {"over_current", "dcdc.over_current"},
                                            {"negative_current", "dcdc.reverse_current"}};
    struct bench *bench = *state;

    bench_apply(bench, TWO_CHANNELS);
    for (size_t fault = 0; fault < ARRAY_SIZE(faults); fault++) {
        rig_control(&bench->rig, "dcdc", faults[fault][0]);
        poll_later(bench);
        for (size_t i = 0; i < ARRAY_SIZE(faults); i++)
            assert_int_equal(bench_alarm(bench, faults[i][1]).active, i == fault);
        rig_control(&bench->rig, "dcdc", "ok");
        poll_later(bench);
        poll_later(bench);
    }
}

#define ON(chip, test)                                                                                       \
    {                                                                                                        \
#test "_" #chip, test, chip, finish, NULL                                                            \
    }
#define ON_BOTH(test) ON(m08888, test), ON(m08889, test)

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_each_driver_knows_its_chip_and_names_the_other),
        cmocka_unit_test(test_a_chip_that_fits_both_is_refused),
        ON_BOTH(test_a_quiet_poll),
        ON_BOTH(test_what_cannot_be_read_is_null),
        ON_BOTH(test_every_failed_transfer_fails_the_poll),
        ON_BOTH(test_a_lasting_fault_is_one_raise_and_one_clear),
        ON(m08889, test_a_fault_that_shows_only_at_pulses_does_not_flap),
        ON_BOTH(test_a_fault_between_two_polls_is_seen),
        ON_BOTH(test_shut_off_stays_latched_until_the_chip_is_dark),
        ON_BOTH(test_a_fault_mended_in_the_dark_does_not_trip_again),
        ON(m08889, test_converter_alarms),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
