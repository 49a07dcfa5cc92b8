/* Identification, polls and failover, on the simulated chip. */
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bench.h"

enum condition {
    UNWATCHED,
    GOOD,
    GLITCHED,
    ACTIVE,
};

static enum condition condition_of(const struct bench *bench, const char *name)
{
    const struct alarm_sample alarm = bench_alarm(bench, name);

    assert_true(alarm.watched >= alarm.seen && alarm.seen >= alarm.active);
    return alarm.watched + alarm.seen + alarm.active;
}

static int open_bench(void **state)
{
    *state = xcalloc(1, sizeof(struct bench));
    bench_open(*state, BUS_I2C);
    return 0;
}

static int close_bench(void **state)
{
    rig_done(&((struct bench *)*state)->rig);
    free(*state);
    return 0;
}

static void start(struct bench *bench, const char *settings)
{
    bench_apply(bench, settings);
    (void)bench_poll(bench);
}

/* The input that the driver wants to move to after the latest sample, or -1. */
static int judge(struct bench *bench)
{
    const struct input_context context = {.settings = &bench->target.settings, .poll_ms = 10};
    struct input_move move;

    return chip_m08045.judge_inputs(&context, &bench->sample, &bench->record, &move) ? (int)move.value : -1;
}

static int failover_after_poll(struct bench *bench)
{
    (void)bench_poll(bench);
    return judge(bench);
}

static void identify_reads_only(void **state)
{
    struct bench *bench = *state;
    char seen[128];

    assert_int_equal(chip_m08035.identify(bench->rig.io, seen, sizeof(seen)), 0);
    rig_control(&bench->rig, "chip", "lds8160");
    assert_int_equal(chip_m08035.identify(bench->rig.io, seen, sizeof(seen)), -EMEDIUMTYPE);
    assert_non_null(strstr(seen, "in 0x81"));
    rig_control(&bench->rig, "unplug", NULL);
    assert_int_equal(chip_m08035.identify(bench->rig.io, seen, sizeof(seen)), -ENXIO);
    assert_true(rig_fact(&bench->rig, "writes") == 0);
}

static void a_quiet_poll_writes_nothing_and_reads_the_rate(void **state)
{
    static const char *const rates[] = {"sd", "hd", "3g"};
    const struct reading_info *rate = &chip_m08045.readings[chip_reading(&chip_m08045, "rate")];
    struct bench *bench = *state;

    for (size_t i = 0; i < ARRAY_SIZE(rates); i++) {
        rig_control(&bench->rig, "in0", rates[i]);
        (void)bench_poll(bench);
        assert_int_equal(bench_poll(bench), 0);
        assert_true(bench_reading(bench, "locked") == 1 && bench_reading(bench, "revision") == 4);
        assert_string_equal(rate->words[(size_t)bench_reading(bench, "rate")], rates[i]);
    }
}

static void a_loss_between_two_polls_is_seen_once(void **state)
{
    static const char *const inputs[] = {"in0", "in1", "in2", "in3"};
    static const char *const alarms[] = {"in0.signal_lost", "in1.signal_lost", "in2.signal_lost",
                                         "in3.signal_lost"};
    struct bench *bench = *state;

    rig_control(&bench->rig, "in2", "sd");
    rig_control(&bench->rig, "in3", "sd");
    start(bench, "'power_all_inputs': true");
    for (size_t lost = 0; lost < ARRAY_SIZE(inputs); lost++) {
        rig_control(&bench->rig, "glitch", inputs[lost]);
        assert_int_equal(bench_poll(bench), 2);
        for (size_t i = 0; i < ARRAY_SIZE(inputs); i++) {
            assert_int_equal(condition_of(bench, alarms[i]), i == lost ? GLITCHED : GOOD);
            assert_int_equal(bench_alarm(bench, alarms[i]).minor, i != 0);
        }
        assert_int_equal(bench_poll(bench), 0);
        assert_int_equal(condition_of(bench, alarms[lost]), GOOD);
    }
}

static void a_lasting_loss_stays_active(void **state)
{
    struct bench *bench = *state;

    start(bench, "");
    rig_control(&bench->rig, "in0", "none");
    for (int i = 0; i < 2; i++) {
        assert_int_equal(bench_poll(bench), 2);
        assert_int_equal(condition_of(bench, "in0.signal_lost"), ACTIVE);
        assert_int_equal(condition_of(bench, "lock_lost"), ACTIVE);
        assert_true(bench_reading(bench, "locked") == 0 && isnan(bench_reading(bench, "rate")));
    }
}

static void reference_faults_are_told_apart(void **state)
{
    struct bench *bench = *state;

    start(bench, "");
    rig_control(&bench->rig, "reference", "unlocked");
    (void)bench_poll(bench);
    assert_int_equal(condition_of(bench, "reference_unlocked"), ACTIVE);
    assert_int_equal(condition_of(bench, "reference_missing"), GOOD);
    rig_control(&bench->rig, "reference", "missing");
    (void)bench_poll(bench);
    assert_int_equal(condition_of(bench, "reference_missing"), ACTIVE);
    assert_false(bench_alarm(bench, "reference_missing").minor);
    start(bench, "'bypass': true");
    assert_true(bench_alarm(bench, "reference_missing").minor);
}

static void what_is_powered_down_is_neither_good_nor_lost(void **state)
{
    static const struct {
        const char *settings, *watched;
    } cases[] = {
        {"", "1000111"},
        {"'input': 1", "0100111"},
        {"'power_all_inputs': true", "1111111"},
        {"'failover': [0, 1]", "1100111"},
        {"'failover': [0, 3], 'input': 1", "1101111"},
        {"'los.detect': false", "0000111"},
        {"'bypass': true", "1000011"},
        {"'bypass': true, 'reclocker_power_down': true", "1000000"},
        {"'power_down': true, 'failover': [0, 1]", "0000000"},
    };
    static const char *const names[] = {"in0.signal_lost",   "in1.signal_lost", "in2.signal_lost",
                                        "in3.signal_lost",   "lock_lost",       "reference_missing",
                                        "reference_unlocked"};
    struct bench *bench = *state;

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        start(bench, cases[i].settings);
        for (size_t k = 0; k < ARRAY_SIZE(names); k++)
            assert_int_equal(condition_of(bench, names[k]) != UNWATCHED, cases[i].watched[k] == '1');
    }
    assert_true(isnan(bench_reading(bench, "locked")));
}

static void only_listed_inputs_cost_a_clear(void **state)
{
    struct bench *bench = *state;

    start(bench, "'failover': [0, 1]");
    assert_int_equal(bench_poll(bench), 0);
    start(bench, "'failover': [0, 1, 2]");
    assert_int_equal(bench_poll(bench), 2);
    assert_int_equal(condition_of(bench, "in2.signal_lost"), ACTIVE);
    assert_true(bench_alarm(bench, "in2.signal_lost").minor);
}

static void stale_latches_do_not_count(void **state)
{
    struct bench *bench = *state;

    /* From before the first poll. */
    rig_control(&bench->rig, "glitch", "in0");
    start(bench, "");
    assert_int_equal(condition_of(bench, "in0.signal_lost"), GOOD);
    assert_int_equal(condition_of(bench, "lock_lost"), GOOD);

    /* From selecting an input that was powered down. */
    start(bench, "'input': 1");
    assert_int_equal(condition_of(bench, "in1.signal_lost"), GOOD);
    assert_int_equal(condition_of(bench, "lock_lost"), GOOD);

    /* From the time when an input was outside the list. A loss on a watched one still counts. */
    start(bench, "'failover': [1, 0]");
    rig_control(&bench->rig, "in2", "hd");
    rig_control(&bench->rig, "glitch", "in0");
    start(bench, "'failover': [1, 0, 2]");
    assert_int_equal(condition_of(bench, "in2.signal_lost"), GOOD);
    assert_int_equal(condition_of(bench, "in0.signal_lost"), GLITCHED);
}

static void a_clear_that_fails_does_not_stay_set(void **state)
{
    struct bench *bench = *state;
    struct sample sample;

    start(bench, "");
    rig_control(&bench->rig, "glitch", "in0");
    rig_control(&bench->rig, "fail_lands", "true");
    rig_control(&bench->rig, "fail_after", "6");
    rig_control(&bench->rig, "fail", "3");
    sample_init(&sample);
    assert_int_equal(chip_m08045.poll(bench->rig.io, &bench->held, &bench->held, &sample), -EIO);
    assert_int_equal(sim_chip_peek(bench->rig.chip, 0x85), 0);
}

/* Passes transfers on to the chip, but one read gives 0. */
struct damaging_io {
    struct io io;
    struct io *chip;
    int reads_before;
};

static int damaging_read(struct io *io, uint8_t reg, uint8_t *ret_value)
{
    struct damaging_io *damaging = (struct damaging_io *)io;
    const int r = damaging->chip->read(damaging->chip, reg, ret_value);

    if (damaging->reads_before-- == 0)
        *ret_value = 0;
    return r;
}

static int damaging_write(struct io *io, uint8_t reg, uint8_t value)
{
    struct io *chip = ((struct damaging_io *)io)->chip;

    return chip->write(chip, reg, value);
}

static void one_damaged_read_loses_no_latch(void **state)
{
    struct bench *bench = *state;

    rig_control(&bench->rig, "in2", "sd");
    start(bench, "'failover': [0, 1, 2]");
    for (int read = 0; read < 6; read++) {
        struct damaging_io damaging = {{.read = damaging_read, .write = damaging_write}, bench->rig.io, read};

        rig_control(&bench->rig, "glitch", "in0");
        rig_control(&bench->rig, "glitch", "in2");
        sample_init(&bench->sample);
        assert_int_equal(chip_m08045.poll(&damaging.io, &bench->held, &bench->held, &bench->sample), 0);
        assert_int_equal(condition_of(bench, "in0.signal_lost"), GLITCHED);
        assert_int_equal(condition_of(bench, "in2.signal_lost"), GLITCHED);
        assert_int_equal(condition_of(bench, "lock_lost"), GLITCHED);
    }
}

static void a_quiet_poll_takes_six_reads(void **state)
{
    struct bench *bench = *state;

    start(bench, "'failover': [0, 1]");
    rig_control(&bench->rig, "clear", NULL);
    assert_int_equal(bench_poll(bench), 0);
    assert_true(rig_fact(&bench->rig, "reads") == 6);
}

static void only_a_watched_input_can_be_unstable(void **state)
{
    struct bench *bench = *state;

    start(bench, "'failover': [0, 1]");
    for (int i = 0; i < 5; i++) {
        rig_control(&bench->rig, "glitch", "in1");
        assert_int_equal(failover_after_poll(bench), -1);
    }
    assert_int_equal(condition_of(bench, "in0.unstable"), GOOD);
    assert_int_equal(condition_of(bench, "in1.unstable"), ACTIVE);
    assert_int_equal(condition_of(bench, "in2.unstable"), UNWATCHED);
    bench_apply(bench, "");
    assert_int_equal(failover_after_poll(bench), -1);
    assert_int_equal(condition_of(bench, "in1.unstable"), UNWATCHED);
}

static void a_clear_keeps_odd_reserved_bits(void **state)
{
    struct bench *bench = *state;

    rig_control(&bench->rig, "poke", "0x85:0xa1");
    assert_int_equal(io_read_all(bench->rig.io, &chip_m08045, &bench->held, NULL), 0);
    assert_int_equal(bench_poll(bench), 2);
    assert_int_equal(sim_chip_peek(bench->rig.chip, 0x85), 0xa0);
}

static void failover_takes_the_first_listed_input_with_signal(void **state)
{
    struct bench *bench = *state;

    rig_control(&bench->rig, "in3", "sd");
    start(bench, "'failover': [0, 2, 3, 1]");
    assert_int_equal(failover_after_poll(bench), -1);
    rig_control(&bench->rig, "glitch", "in0");
    assert_int_equal(failover_after_poll(bench), -1);
    rig_control(&bench->rig, "in0", "none");
    assert_int_equal(failover_after_poll(bench), 3);

    /* The sample from before the move does not move it again, and input 0's return does not move it back. */
    bench_apply(bench, "'failover': [0, 2, 3, 1], 'input': 2");
    assert_int_equal(judge(bench), -1);
    bench_apply(bench, "'failover': [0, 2, 3, 1], 'input': 3");
    rig_control(&bench->rig, "in0", "3g");
    assert_int_equal(failover_after_poll(bench), -1);
    rig_control(&bench->rig, "in3", "none");
    assert_int_equal(failover_after_poll(bench), 0);
}

static void failover_stays_without_a_listed_signal(void **state)
{
    struct bench *bench = *state;

    rig_control(&bench->rig, "in0", "none");
    start(bench, "'failover': [0, 2]");
    assert_int_equal(failover_after_poll(bench), -1);
    start(bench, "'power_all_inputs': true");
    assert_int_equal(failover_after_poll(bench), -1);
}

#define BENCH_TEST(test) cmocka_unit_test_setup_teardown(test, open_bench, close_bench)

int main(void)
{
    const struct CMUnitTest tests[] = {
        BENCH_TEST(identify_reads_only),
        BENCH_TEST(a_quiet_poll_writes_nothing_and_reads_the_rate),
        BENCH_TEST(a_loss_between_two_polls_is_seen_once),
        BENCH_TEST(a_lasting_loss_stays_active),
        BENCH_TEST(reference_faults_are_told_apart),
        BENCH_TEST(what_is_powered_down_is_neither_good_nor_lost),
        BENCH_TEST(only_listed_inputs_cost_a_clear),
        BENCH_TEST(stale_latches_do_not_count),
        BENCH_TEST(a_clear_that_fails_does_not_stay_set),
        BENCH_TEST(one_damaged_read_loses_no_latch),
        BENCH_TEST(a_quiet_poll_takes_six_reads),
        BENCH_TEST(only_a_watched_input_can_be_unstable),
        BENCH_TEST(a_clear_keeps_odd_reserved_bits),
        BENCH_TEST(failover_takes_the_first_listed_input_with_signal),
        BENCH_TEST(failover_stays_without_a_listed_signal),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
