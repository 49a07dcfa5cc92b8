/* When the M08888 and M08889 latch their currents. Scale code 00 is 200 mA, 1c is 1 A, and 3f is 2 A. */
#include "fixture.h"

/* Channel 0 carries 1 A, and then its input is tied high. */
static struct rig *on_a_bench(void **state)
{
    struct rig *rig = *state;

    start(rig);
    rig_script(rig, "1a=1c 1b=00 18=03 19=ff");
    rig_control(rig, "frames", "stopped");
    rig_control(rig, "clear", NULL);
    return rig;
}

/* Channel 0's code, by the strobe and the read-back. */
static unsigned read_back(struct rig *rig)
{
    const bool is_m08889 = strcmp(rig_word(rig, "chip"), "m08889") == 0;
    const uint8_t high = is_m08889 ? 0x7e : 0x6d;

    rig_script(rig, is_m08889 ? "86=02 86=00" : "75=02 75=00");
    return (unsigned)rig_read(rig, high) << 8 | rig_read(rig, high + 1);
}

static void the_old_current_outlasts_a_disable(void **state)
{
    struct rig *rig = on_a_bench(state);

    rig_script(rig, "1a=00 19=00 01=82");
    expect_fact(rig, "ch0.flowing_ma", 0);
    assert_near(glance_at(rig).set_ma[0], 1000, 0.001);
    assert_near(glance_at(rig).most_ma[0], 0, 0);
    rig_script(rig, "01=80");
    expect_fact(rig, "ch0.flowing_ma", 1000);
    expect_fact(rig, "ch0.latched_code", 0x3ff);
    expect_fact(rig, "ch0.latched_scale", 0x1c);
}

static void a_polarity_flip_latches_its_own_channel(void **state)
{
    struct rig *rig = on_a_bench(state);

    /* A high input falls when it is inverted, and rises on the way back. */
    rig_script(rig, "01=82 1a=00 3a=10 15=80 38=20 02=01");
    expect_fact(rig, "ch0.latched_scale", 0x1c);
    rig_script(rig, "02=00 01=80");
    expect_fact(rig, "ch0.flowing_ma", 200);
    expect_fact(rig, "ch0.target", 0x10);
    expect_fact(rig, "ch1.latched_code", 0);
    expect_fact(rig, "ch1.target", 0);

    /* A low input rises when it is inverted. */
    rig_control(rig, "ch1.input", "low");
    rig_script(rig, "01=82 02=02");
    expect_fact(rig, "ch1.latched_code", 0x80);
    rig_script(rig, "15=ff 02=00 01=80");
    expect_fact(rig, "ch1.latched_code", 0x80);
    expect_fact(rig, "ch1.peak_flowing_ma", 0);

    /* With the outputs enabled, the same flip makes a flash. */
    rig_script(rig, "02=02 02=00");
    expect_fact(rig, "ch1.flowing_ma", 0);
    expect_fact(rig, "ch1.peak_flowing_ma", 2000.0 * 0xff / 1023);

    rig_script(rig, "15=10");
    rig_control(rig, "ch1.input", "high");
    expect_fact(rig, "ch1.flowing_ma", 2000.0 * 0x10 / 1023);
}

static void mixing_codes_latch_with_the_active_channel(void **state)
{
    struct rig *rig = on_a_bench(state);

    rig_control(rig, "ch1.input", "low");
    rig_script(rig, "6c=03 6d=ff 70=03 71=ff 65=05 02=01 02=00");
    expect_fact(rig, "ch0.mix.ch1_ma", 2000);
    expect_fact(rig, "ch1.mix.ch0_ma", 0);
    expect_fact(rig, "ch1.flowing_ma", 2000);
    assert_near(glance_at(rig).most_ma[1], 2000, 0.001);
}

static void the_decoder_latches_the_channel_that_it_selects(void **state)
{
    struct rig *rig = on_a_bench(state);

    /* Two high inputs select channel 0, and I1_ON alone selects channel 2. */
    rig_script(rig, "02=80 11=22 15=11 19=00 02=81");
    expect_fact(rig, "ch2.latched_code", 0x22);
    expect_fact(rig, "ch1.latched_code", 0);
    expect_fact(rig, "ch0.latched_code", 0x3ff);
    expect_fact(rig, "ch0.flowing_ma", 0);
}

static void a_stuck_latch_takes_no_edge(void **state)
{
    struct rig *rig = on_a_bench(state);

    rig_control(rig, "latch", "stuck");
    rig_script(rig, "18=01 02=01 02=00");
    rig_control(rig, "frame", NULL);
    rig_control(rig, "frames", "running");
    rig_advance_ms(rig, 100);
    assert_int_equal(read_back(rig), 0x3ff);
    rig_control(rig, "latch", "ok");
    assert_int_equal(read_back(rig), 0x1ff);

    rig_control(rig, "latch", "stuck");
    rig_control(rig, "power_cycle", NULL);
    expect_fact(rig, "ch0.latched_code", 0);
    expect_fact(rig, "ch0.latched_scale", 0x3f);
}

static void a_dead_read_back_gives_zero(void **state)
{
    struct rig *rig = on_a_bench(state);

    assert_int_equal(read_back(rig), 0x3ff);
    rig_control(rig, "read_back", "dead");
    assert_int_equal(read_back(rig), 0);
    expect_fact(rig, "ch0.flowing_ma", 1000);
}

static void edges_come_at_the_frame_rate(void **state)
{
    struct rig *rig = on_a_bench(state);

    rig_control(rig, "frames", "running");
    rig_control(rig, "frame_hz", "50");
    rig_advance_ms(rig, 5);
    rig_script(rig, "18=01");
    rig_advance_ms(rig, 14);
    assert_int_equal(read_back(rig), 0x3ff);
    assert_near(glance_at(rig).light[0], 1000, 0.001);
    rig_advance_ms(rig, 1);
    assert_near(glance_at(rig).light[0], 1000.0 * 0x1ff / 1023, 0.001);
    assert_int_equal(read_back(rig), 0x1ff);

    /* An edge counts towards the peak even if nobody looks before the next write. */
    rig_script(rig, "1a=3f 18=03");
    rig_advance_ms(rig, 20);
    rig_script(rig, "18=00");
    expect_fact(rig, "ch0.peak_ma", 2000);

    rig_control(rig, "frames", "stopped");
    rig_advance_ms(rig, 100);
    assert_int_equal(read_back(rig), 0x3ff);
}

static void a_glance_counts_what_may_be_latched(void **state)
{
    struct rig *rig = on_a_bench(state);

    rig_control(rig, "frames", "running");
    rig_script(rig, "1a=00");
    assert_near(glance_at(rig).most_ma[0], 1000, 0.001);
    assert_near(glance_at(rig).set_ma[0], 200, 0.001);
    rig_advance_ms(rig, 40);
    assert_near(glance_at(rig).most_ma[0], 200, 0.001);
    assert_int_equal(glance_at(rig).input, -1);

    /* Low power with a larger scale, and then CPC on channel 0 with a code of zero. */
    rig_script(rig, "02=40 1b=1c");
    assert_near(glance_at(rig).most_ma[0], 1000, 0.001);
    rig_script(rig, "01=82 18=00 19=00");
    rig_script(rig, strcmp(rig_word(rig, "chip"), "m08889") == 0 ? "34=41" : "34=7c");
    assert_near(glance_at(rig).set_ma[0], 200, 0.001);
    assert_near(glance_at(rig).set_ma[1], 0, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        chip_test(the_old_current_outlasts_a_disable, "m08888"),
        chip_test(the_old_current_outlasts_a_disable, "m08889"),
        chip_test(a_polarity_flip_latches_its_own_channel, "m08888"),
        chip_test(a_polarity_flip_latches_its_own_channel, "m08889"),
        chip_test(mixing_codes_latch_with_the_active_channel, "m08889"),
        chip_test(the_decoder_latches_the_channel_that_it_selects, "m08889"),
        chip_test(a_stuck_latch_takes_no_edge, "m08888"),
        chip_test(a_stuck_latch_takes_no_edge, "m08889"),
        chip_test(a_dead_read_back_gives_zero, "m08888"),
        chip_test(a_dead_read_back_gives_zero, "m08889"),
        chip_test(edges_come_at_the_frame_rate, "m08888"),
        chip_test(edges_come_at_the_frame_rate, "m08889"),
        chip_test(a_glance_counts_what_may_be_latched, "m08888"),
        chip_test(a_glance_counts_what_may_be_latched, "m08889"),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
