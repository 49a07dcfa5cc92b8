/* The exact steps of start-up and of typical changes. */
#include "bench.h"

#define CINEMA "ch0.current_ma=900 ch1.current_ma=1100 ch2.current_ma=450"
#define CPC "ch0.control=cpc ch0.target_ua=400 "

/* The 900, 1100 and 450 mA are codes 1007, 1010 and 1007 at scales 25, 32 and 9. */
static void test_m08889_starts_by_table_3_1(void **state)
{
    struct bench bench;

    (void)state;
    bench_init(&bench, &chip_m08889, BUS_I2C);
    assert_string_equal(bench_apply(&bench, CINEMA),
                        "00=50 01=80 03=80 05=7f 06=7f 07=7f 08=22 "
                        "0c=66 0d=36 " /* our detectors */
                        "12=09 13=09 16=20 17=20 1a=19 1b=19 11=ef 10=03 15=f2 14=03 19=ef 18=03 "
                        "1f=a0 20=03 22=40 "
                        "23=80 " /* our over-temperature protection */
                        "24=20 27=3f 28=44 2b=7f 2c=44 2f=57 30=44 "
                        "61=15 62=2f 63=8f 64=5f 72=01 61=95");
    assert_near(rig_fact(&bench.rig, "ch1.current_ma"), 1100, 0.55);
    assert_near(rig_fact(&bench.rig, "startup_violations"), 0, 0);

    bench_read_all(&bench);
    assert_string_equal(bench_run(&bench, true), "");
    bench_done(&bench);
}

static void test_m08889_start_up_resumes_from_any_step(void **state)
{
    (void)state;
    for (size_t done = 0; done < 38; done++) {
        struct bench bench;
        struct plan plan;

        bench_init(&bench, &chip_m08889, BUS_I2C);
        assert_true(bench_compile(&bench, CINEMA));
        plan_make(&plan, bench.chip, &bench.held, &bench.target.image, false);
        assert_int_equal(plan.count, 38);
        plan.count = done;
        assert_int_equal(io_run_plan(bench.rig.io, &plan, true, &bench.held, NULL), 0);
        bench_run(&bench, true);
        assert_contains(rig_word(&bench.rig, "write_log"), "61=15 62=2f 63=8f 64=5f 72=01 61=95");
        assert_near(rig_fact(&bench.rig, "writes"), 38, 0);
        bench_done(&bench);
    }
}

static void test_m08889_converter_found_on_before_the_start(void **state)
{
    struct bench bench;

    (void)state;
    bench_init(&bench, &chip_m08889, BUS_I2C);
    rig_script(&bench.rig, "61=95");
    bench_read_all(&bench);

    const char *steps = bench_apply(&bench, CINEMA);
    assert_memory_equal(steps, "61=15", 5);
    assert_string_equal(strstr(steps, "72="), "72=01 61=95");
    bench_done(&bench);
}

static void test_m08888_starts_last_on_either_bus(void **state)
{
    (void)state;
    for (int spi = 0; spi < 2; spi++) {
        struct bench bench;

        bench_init(&bench, &chip_m08888, spi ? BUS_SPI : BUS_I2C);
        assert_string_equal(
            bench_apply(&bench, "ch1.current_ma=1000"),
            "05=0c 06=0c 07=0c 08=20 0b=50 0c=01 12=00 13=00 16=1c 17=1c 1a=00 1b=00 15=ff 14=03 "
            "80=00 61=01");
        assert_near(rig_fact(&bench.rig, "ch1.current_ma"), 1000, 0.01);
        bench_done(&bench);
    }
}

static void test_dark_comes_first_and_light_last(void **state)
{
    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(both_chips); i++) {
        struct bench bench;

        bench_init(&bench, both_chips[i], BUS_I2C);
        assert_true(bench_compile(&bench, CINEMA));
        chip_darken(bench.chip, &bench.target.image);
        assert_memory_equal(bench_run(&bench, false), i ? "01=82" : "01=02", 5);
        assert_near(rig_fact(&bench.rig, "ch1.peak_ma"), 0, 0);
        assert_string_equal(bench_apply(&bench, CINEMA), i ? "01=80" : "01=00");

        chip_darken(bench.chip, &bench.target.image);
        assert_string_equal(bench_run(&bench, true), i ? "01=82" : "01=02");
        assert_string_equal(strstr(bench_apply(&bench, "ch0.current_ma=100"), "wait"),
                            i ? "wait 01=80" : "wait 01=00");
        bench_done(&bench);
    }
}

static const struct {
    const struct chip *chip;
    const char *both, *from, *to, *steps;
} changes[] = {
    /* At 1000 mA of full scale, 249.3 mA is 0x0ff and 250.2 mA is 0x100. */
    {&chip_m08889, "ch0.full_scale_ma=1000", "ch0.current_ma=249.3", "ch0.current_ma=250.2", "19=00 18=01"},
    {&chip_m08889, "ch0.full_scale_ma=1000", "ch0.current_ma=250.2", "ch0.current_ma=249.3", "18=00 19=ff"},
    {&chip_m08889, "", "ch0.current_ma=900", "ch0.current_ma=910", "19=fa"},
    {&chip_m08889, "", "", "tia.rf_kohm=20", "09=27"},
    /* Headroom rises first and falls last, and the low-power scale waits for a code that falls. */
    {&chip_m08889, "", "ch0.current_ma=1000", "ch0.current_ma=1100", "2f=7f 19=f2 wait 1a=20 1b=20"},
    {&chip_m08889, "", "ch0.current_ma=1100", "ch0.current_ma=1000", "1a=1c 1b=1c 19=ff 2f=57"},
    {&chip_m08888, "", "ch0.current_ma=1000", "ch0.current_ma=1100", "19=f2 1a=20 1b=20"},
    {&chip_m08888, "pin23=low_power", "ch0.current_ma=1000", "ch0.current_ma=1100", "19=f2 wait 1a=20 1b=20"},
    /* So do thresholds, which must not fall under a code that is still latched. */
    {&chip_m08888, "ch0.full_scale_ma=1000", "ch0.current_ma=100 ch0.over_current_ma=120",
     "ch0.current_ma=200 ch0.over_current_ma=220", "1e=38 19=cd"},
    {&chip_m08888, "ch0.full_scale_ma=1000", "ch0.current_ma=200 ch0.over_current_ma=220",
     "ch0.current_ma=100 ch0.over_current_ma=120", "19=66 wait 1e=1e"},
    /* A detector is on only while its output has a current. */
    {&chip_m08888, "", "", "ch2.current_ma=40", "11=cd 0d=30"},
    {&chip_m08888, "", "ch2.current_ma=40", "", "0d=31 11=00"},
    /* One mixing current gives way before another comes. */
    {&chip_m08889, "ch1.current_ma=100 ch2.current_ma=100", "ch0.mix.ch1_ma=40", "ch0.mix.ch2_ma=40",
     "65=00 6d=00 wait 69=cd 65=02"},
    /* The loop's parts are powered before it runs, and all of it happens in the dark. */
    {&chip_m08889, "ch0.full_scale_ma=200 ch0.detector.enable=on", "", "ch0.control=cpc",
     "01=82 00=10 0a=00 54=03 34=41 wait 01=80"},
    {&chip_m08889, "ch0.full_scale_ma=200 ch0.detector.enable=on", "ch0.control=cpc", "",
     "01=82 34=40 00=50 0a=01 54=00 wait 01=80"},
    {&chip_m08888, CPC, "ch0.full_scale_ma=600", "ch0.full_scale_ma=800", "01=02 1a=15 1b=15 wait 01=00"},
    {&chip_m08888, CPC "ch0.full_scale_ma=600 ch0.low_power_target_ua=0", "ch0.target_ua=101.2",
     "ch0.target_ua=101.6", "3a=00 39=01"},
    {&chip_m08888, "", "", "ch1.invert=true", "01=02 02=02 wait 01=00"},
    {&chip_m08889, "", "", "rgb_decoder=true", "01=82 02=80 wait 01=80"},
    /* Between their two bytes these would be zero, which ends no pulse. */
    {&chip_m08889, "ch0.control=ipc ch0.ipc.low_power_count=9", "ch0.ipc.count=255", "ch0.ipc.count=256",
     "01=82 3a=00 39=01 wait 01=80"},
    {&chip_m08889, "ch0.pulse_off_us=40", "ch0.pulse_on_us=10.24", "ch0.pulse_on_us=10.2",
     "01=82 5d=00 60=ff wait 01=80"},
    {&chip_m08889, "ch0.pulse_off_us=40", "ch0.pulse_on_us=10", "ch0.pulse_on_us=8", "60=c8"},
};

static void test_changes_take_their_steps(void **state)
{
    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(changes); i++) {
        struct bench bench;
        char text[256];

        bench_init(&bench, changes[i].chip, BUS_I2C);
        snprintf(text, sizeof(text), "%s %s", changes[i].both, changes[i].from);
        bench_apply(&bench, text);
        snprintf(text, sizeof(text), "%s %s", changes[i].both, changes[i].to);
        assert_string_equal(bench_apply(&bench, text), changes[i].steps);
        bench_done(&bench);
    }
}

static void test_a_second_change_waits_for_the_first(void **state)
{
    struct bench bench;

    (void)state;
    bench_init(&bench, &chip_m08889, BUS_I2C);
    bench_apply(&bench, "ch0.current_ma=200");
    assert_string_equal(bench_apply(&bench, "ch0.current_ma=160"), "19=32");
    assert_true(bench_compile(&bench, "ch0.current_ma=160 ch0.low_power_full_scale_ma=400"));
    assert_string_equal(bench_run(&bench, true), "wait 1b=07");
    assert_true(bench_compile(&bench, "ch0.current_ma=170 ch0.low_power_full_scale_ma=400"));
    assert_string_equal(bench_run(&bench, true), "19=66");
    bench_done(&bench);
}

/* Whatever someone left in the registers, the plan arrives, and a dark chip stays dark to its last step. */
static void test_any_foreign_setup_is_replaced(void **state)
{
    struct prng prng = {.state = 5};

    (void)state;
    for (int round = 0; round < 600; round++) {
        struct bench bench = {.chip = both_chips[round % 2], .board = board_default()};
        struct plan plan;
        struct regs to;

        for (size_t reg = 0; reg < REGISTER_SPACE; reg++)
            bench.held.value[reg] = prng_below(&prng, 256);
        assert_true(bench_compile(&bench, round % 4 < 2 ? CINEMA : CPC "ch0.full_scale_ma=600"));
        image_merge(&bench.target.image, &bench.held, &to);
        plan_make(&plan, bench.chip, &bench.held, &bench.target.image, false);
        assert_memory_equal(&plan.regs, &to, sizeof(to));

        bool dark = bench.held.value[0x01] & 0x02;
        for (size_t i = 0; i + 1 < plan.count; i++) {
            if (plan.steps[i].kind != STEP_WRITE || plan.steps[i].reg != 0x01)
                continue;
            assert_true(!dark || (plan.steps[i].value & 0x02));
            dark = plan.steps[i].value & 0x02;
        }
    }
}

static void test_commands(void **state)
{
    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(both_chips); i++) {
        struct bench bench;
        struct plan plan;
        struct error error;

        bench_init(&bench, both_chips[i], BUS_I2C);
        bench_apply(&bench, CINEMA);
        rig_control(&bench.rig, "clear", NULL);
        plan_init(&plan, bench.chip, &bench.held);
        assert_true(bench.chip->command(COMMAND_CALIBRATE, &plan, &error) < 0);
        assert_contains(error.message, "temperature_offset_c");
        assert_int_equal(bench.chip->command(COMMAND_DIAGNOSE, &plan, &error), 0);
        assert_int_equal(bench.chip->command(COMMAND_RESET, &plan, &error), 0);
        assert_int_equal(io_run_plan(bench.rig.io, &plan, true, &bench.held, NULL), 0);
        assert_string_equal(rig_word(&bench.rig, "write_log"), i ? "73=aa" : "62=aa");
        assert_near(rig_fact(&bench.rig, "lit"), 0, 0);
        bench_done(&bench);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_m08889_starts_by_table_3_1),
        cmocka_unit_test(test_m08889_start_up_resumes_from_any_step),
        cmocka_unit_test(test_m08889_converter_found_on_before_the_start),
        cmocka_unit_test(test_m08888_starts_last_on_either_bus),
        cmocka_unit_test(test_dark_comes_first_and_light_last),
        cmocka_unit_test(test_changes_take_their_steps),
        cmocka_unit_test(test_a_second_change_waits_for_the_first),
        cmocka_unit_test(test_any_foreign_setup_is_replaced),
        cmocka_unit_test(test_commands),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
