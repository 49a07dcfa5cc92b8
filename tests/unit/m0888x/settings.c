/* From settings to register values, and what is refused. The values are worked out from the datasheets. */
#include "bench.h"
#include "files/profile.h"

#define BOTH NULL
#define IPC "ch0.control=ipc ch0.current_ma=500 "
#define CPC "ch0.control=cpc ch0.target_ua=200 "

struct example {
    const struct chip *chip;
    double limit_ma; /* 0: none */
    const char *settings;
    const char *expected;
};

/* Compiles each example for its chip or for both, with raw writes allowed only if it has some. */
static void each_example(const struct example *examples, size_t count,
                         void (*judge)(const struct bench *bench, const struct example *example))
{
    for (size_t i = 0; i < 2 * count; i++) {
        const struct example *example = &examples[i / 2];
        struct bench bench = {.chip = both_chips[i % 2], .board = board_default()};

        if (example->chip && example->chip != bench.chip)
            continue;
        bench.board.max_current_ma = example->limit_ma > 0 ? example->limit_ma : INFINITY;
        bench.board.allow_raw_writes = strstr(example->settings, "0x");
        bench.board.needs_sensor = true;
        bench_compile(&bench, example->settings);
        judge(&bench, example);
    }
}

static void judge_registers(const struct bench *bench, const struct example *example)
{
    char *end = NULL;

    assert_string_equal(bench->findings, "");
    for (const char *next = example->expected; *next; next = end) {
        const unsigned long reg = strtoul(next, &end, 16);

        if (bench->target.image.regs.value[reg] != strtoul(end + 1, &end, 16))
            fail_msg("%s with %s: 0x%02lx is 0x%02x, and not as in %s", bench->chip->name, example->settings,
                     reg, bench->target.image.regs.value[reg], example->expected);
    }
}

static void test_settings_give_their_registers(void **state)
{
    static const struct example examples[] = {
        {BOTH, 0, "", "18=00 19=00 1a=00 1b=00 1e=ff"},
        {BOTH, 0, "ch0.current_ma=2000 ch2.current_ma=1000",
         "18=03 19=ff 1a=3f 1b=3f 10=03 11=ff 12=1c 13=1c"},
        {BOTH, 0, "ch1.current_ma=500 ch1.full_scale_ma=2000", "14=01 15=00 16=3f 17=3f"},
        /* The nearest scale to 895 mA is 885.7, which would not hold the current. */
        {BOTH, 0, "ch0.current_ma=895 ch0.full_scale_ma=895", "1a=19"},
        /* The default scale holds the threshold, whose code follows the scale. */
        {BOTH, 0, "ch0.current_ma=500 ch0.over_current_ma=990", "1a=1c 18=02 19=00 1e=fc"},
        {BOTH, 0, "ch0.current_ma=500 ch0.over_current_ma=990 ch0.full_scale_ma=2000", "1e=7e"},
        {BOTH, 0, "ch0.current_ma=500 ch0.over_current_ma=500 ch0.full_scale_ma=2000", "19=00 1e=40"},
        /* Downward where the nearest step would pass a limit. */
        {BOTH, 0, "ch0.current_ma=1100", "18=03 19=f2 1a=20"},
        {BOTH, 1100, "ch0.current_ma=1100", "18=03 19=f1 1a=20"},
        {BOTH, 1110, CPC "ch0.full_scale_ma=1110 ch0.current_ma=1110", "1a=1f 1b=1f 19=ff"},
        {&chip_m08889, 0, "ch0.current_ma=1100 ch0.mix.ch1_ma=900", "19=f1 6c=03 6d=ef 65=01"},
        /* 200 µA in steps of 3.25 mA / 8191. */
        {BOTH, 0, CPC "ch0.full_scale_ma=600", "39=01 3a=f8 3f=01 40=f8 0a=00 54=03 48=00"},
        {BOTH, 0, CPC "ch0.full_scale_ma=600 ch0.current_ma=300", "48=08"},
        {&chip_m08888, 0, CPC "ch0.full_scale_ma=600 ch0.photodiode_input=2", "34=7e 00=00 07=8c 06=0c"},
        {&chip_m08889, 0, CPC "ch0.full_scale_ma=600", "34=41 00=10"},
        /* The worked example: the 200 µA range, 25 pF and 20 µA, which count to 375 in 500 µs. */
        {BOTH, 0, IPC "ch0.ipc.photodiode_ua=150 ch0.ipc.on_time_us=500",
         "52=01 51=00 53=01 39=01 3a=77 40=77"},
        {BOTH, 0, IPC "ch0.ipc.photodiode_ua=150 ch0.ipc.on_time_us=2000", "52=01 51=05 53=00 39=01 3a=f4"},
        {&chip_m08888, 0, IPC "ch0.ipc.count=100", "34=3c 3a=64 38=00"},
        {&chip_m08889, 0, IPC "ch0.ipc.count=100", "34=01 3a=64 38=01 36=01 3e=01 3c=01"},
        /* Timers count 40 ns, and the longest time picks the divider for all. */
        {BOTH, 0, "ch0.delay_us=40.92", "54=00 55=03 58=ff"},
        {BOTH, 0, "ch0.delay_us=40.96 ch2.delay_us=8", "54=10 55=02 58=00 56=64"},
        {BOTH, 0, "ch1.delay_us=5237.76", "54=70 55=0c 57=ff"},
        {BOTH, 0, "ch2.pulse_on_us=16 ch2.pulse_off_us=160", "54=02 5d=00 5e=64 59=30 5a=e8"},
        {&chip_m08888, 0, "pin23=clock_in timer.clock=external clock_in.frequency_mhz=1 ch0.delay_us=200",
         "02=a0 54=00 58=c8"},
        /* Headroom by current, on both sides of each boundary; under CPC by the full scale. */
        {&chip_m08889, 0, "ch2.current_ma=599 ch1.current_ma=600 ch0.current_ma=1000", "27=3f 2b=57 2f=57"},
        {&chip_m08889, 0, "ch2.current_ma=1002 ch1.current_ma=1500 ch0.current_ma=1502", "27=7f 2b=7f 2f=af"},
        {&chip_m08889, 0, CPC "ch0.full_scale_ma=1600", "2f=af"},
        /* A mixing current counts for its output's scale, headroom and detector. */
        {&chip_m08889, 0, "ch2.mix.ch0_ma=800", "65=10 6e=03 6f=ff 1a=15 2f=57 0c=76"},
        /* The M08888's Table 2-4. */
        {&chip_m08888, 0, "dcdc.enable=true",
         "00=50 01=80 05=8c 06=8c 07=8c 24=00 27=ff 28=44 2b=ff 2c=44 2f=ff 30=44 0b=50"},
        {&chip_m08888, 0, "pin23=low_power ch0.current_ma=1000 ch0.low_power_full_scale_ma=400",
         "02=40 1b=07"},
        {&chip_m08889, 0, "dcdc.over_voltage_protection=false 0x09=0x26", "62=af"},
    };

    (void)state;
    each_example(examples, ARRAY_SIZE(examples), judge_registers);
}

static void judge_refusal(const struct bench *bench, const struct example *example)
{
    assert_contains(bench->findings, example->expected);
    assert_int_equal(bench->kind, example->limit_ma > 0 ? ERROR_LIMIT : ERROR_INVALID);
}

static void test_limits_bind_settings_and_raw_registers(void **state)
{
    static const struct example examples[] = {
        {BOTH, 1200, "ch1.current_ma=1200.1",
         "ch1.current_ma: 1200.1 mA is above this device's max_current_ma"},
        {BOTH, 1200, "ch0.current_ma=1000 ch0.low_power_full_scale_ma=1400",
         "ch0.low_power_full_scale_ma: in low"},
        {BOTH, 1200, CPC "ch0.current_ma=100 ch0.full_scale_ma=1205", "CPC can drive the output to its full"},
        {BOTH, 1200, CPC "ch0.full_scale_ma=600 ch0.low_power_full_scale_ma=1300",
         "ch0.low_power_full_scale_ma"},
        {&chip_m08889, 1200, "ch0.mix.ch2_ma=1300", "ch0.mix.ch2_ma: 1300 mA is above"},
        {BOTH, 1200, "ch0.current_ma=1000 0x1a=0x3f", "ch0.current_ma: 2000.00 mA is above"},
        {BOTH, 1200, "ch0.current_ma=1000 0x1b=0x3f", "in low-power mode"},
        {BOTH, 1200, "ch2.full_scale_ma=2000 0x10=0x03", "ch2.current_ma: 1501.47 mA"},
        {&chip_m08888, 1200, "ch0.full_scale_ma=2000 0x34=0x7c", "ch0.full_scale_ma: 2000.00 mA"},
        {&chip_m08889, 1200, "ch0.full_scale_ma=2000 0x34=0x41", "ch0.full_scale_ma: 2000.00 mA"},
        {&chip_m08889, 1200, "ch1.full_scale_ma=2000 0x6c=0x03 0x65=0x01", "ch0.mix.ch1_ma: 1501.47 mA"},
    };

    (void)state;
    each_example(examples, ARRAY_SIZE(examples), judge_refusal);
}

static void test_impossible_combinations_name_their_rule(void **state)
{
    static const struct example examples[] = {
        {BOTH, 0, CPC "ch0.full_scale_ma=600 ch1.control=ipc ch1.ipc.count=9", "CPC and IPC cannot be mixed"},
        {BOTH, 0, CPC, "ch0.full_scale_ma: CPC requires it"},
        {BOTH, 0, IPC, "IPC needs ch0.ipc.photodiode_ua and ch0.ipc.on_time_us"},
        {BOTH, 0, IPC "ch0.ipc.photodiode_ua=3000 ch0.ipc.on_time_us=50000", "counts from 1 to 1023"},
        {BOTH, 0, IPC "ch0.ipc.photodiode_ua=150 ch0.ipc.on_time_us=500 ch0.ipc.range_ua=100",
         "is below the"},
        {BOTH, 0, IPC "ch0.ipc.count=9 0x39=0x04", "10 bits"},
        {BOTH, 0, IPC "ch0.ipc.count=9 ch0.ipc.comparator=false", "no pulse would end"},
        {BOTH, 0, IPC "ch0.ipc.count=9 timer.pulse_divider=4", "divider of 8 or more"},
        {BOTH, 0, IPC "ch0.ipc.count=9 0x0a=0x01", "amplifier powered"},
        {BOTH, 0, IPC "ch0.ipc.count=9 target_dac=false", "target DAC powered"},
        {BOTH, 0, "ch0.current_ma=900 ch0.full_scale_ma=800",
         "ch0.current_ma: 900 mA is above ch0.full_scale_ma"},
        {BOTH, 0, "ch0.over_current_ma=900 ch0.full_scale_ma=800", "ch0.over_current_ma: 900 mA is above"},
        {BOTH, 0, "ch0.pulse_on_us=10", "go together"},
        {BOTH, 0, "ch0.pulse_on_us=1 ch0.pulse_off_us=5000", "would round to 0"},
        {BOTH, 0, "ch0.delay_us=100 timer.delay_divider=2", "above the 81.84 µs"},
        {BOTH, 0, "ch0.dcdc.start_ua=150", "dcdc.dac_full_scale_ua"},
        {BOTH, 0, "sensor.enable=false", "must stay on"},
        {BOTH, 0, "0x08=0x60", "must stay on"},
        {BOTH, 0, "0x54=0x80", "does not define"},
        {BOTH, 0, "cpc.invert=true", "allow_raw_writes"},
        {BOTH, 0, "dcdc.invert=true", "allow_raw_writes"},
        {&chip_m08888, 0, "timer.clock=external", "pin23 must be clock_in"},
        {&chip_m08888, 0, "cpc.clock=external pin23=low_power", "pin23 must be clock_in"},
        {&chip_m08888, 0, "ch1.cpc.line_mode=true", "pin23 must be clock_in"},
        {&chip_m08888, 0, "dcdc.enable=true ch2.output.closed_loop=false", "in closed loop"},
        {&chip_m08888, 0, "dcdc.enable=true 0x24=0x04", "both powered"},
        {&chip_m08888, 0, "0x02=0x60", "does not define"},
        {&chip_m08888, 0, "0x75=0x10", "holds no setting"},
        {&chip_m08888, 0, "0x61=0x00", "must stay set"},
        {&chip_m08889, 0, "0x72=0x00", "must stay set"},
        {&chip_m08889, 0, "0x63=0x8c", "does not define"}, /* it would pass for an M08888 */
        {&chip_m08889, 0, CPC "ch0.full_scale_ma=600 ch1.mix.ch2_ma=50", "mixing needs open_loop"},
        {&chip_m08889, 0, IPC "ch0.ipc.count=9 0x65=0x01", "mixing needs open_loop"},
        {&chip_m08889, 0, IPC "ch0.ipc.count=9 0x36=0x00", "all three channels"},
        {&chip_m08889, 0, "ch1.current_ma=1500 ch1.mix.ch0_ma=300 ch1.mix.ch2_ma=210", "more than 2 A"},
        {&chip_m08889, 0, "ch1.current_ma=1500 ch1.mix.ch0_ma=400 ch0.low_power_full_scale_ma=600",
         "low-power"},
        {&chip_m08889, 0, "ch0.current_ma=1100 ch1.current_ma=1100 parallel=true", "more than 2 A"},
        {&chip_m08889, 0, "ch0.current_ma=1100 ch1.current_ma=1100 0x00=0xd0", "more than 2 A"},
        {&chip_m08889, 0, "dcdc.over_voltage_level=11", "allow_raw_writes"},
        {&chip_m08889, 0, "dcdc.over_voltage_protection=false", "allow_raw_writes"},
        {&chip_m08889, 0, "dcdc.under_voltage_protection=false", "allow_raw_writes"},
        {&chip_m08889, 0, "dcdc.positive_limiter=false", "allow_raw_writes"},
        {&chip_m08889, 0, "dcdc.negative_limiter=false", "allow_raw_writes"},
    };

    (void)state;
    each_example(examples, ARRAY_SIZE(examples), judge_refusal);
}

static void judge_warning(const struct bench *bench, const struct example *example)
{
    assert_contains(bench->findings, example->expected);
    assert_int_equal(bench->kind, ERROR_NONE);
}

static void test_doubtful_settings_get_a_warning(void **state)
{
    static const struct example examples[] = {
        {BOTH, 0, "ch0.current_ma=300 ch0.low_power_full_scale_ma=600", "raises the current"},
        {BOTH, 0, "ch0.current_ma=300 ch0.over_current_ma=250", "raises ch0.over_current"},
        {BOTH, 0, "ch0.control=cpc ch0.full_scale_ma=600", "target of 0"},
        {&chip_m08888, 0, "ch0.current_ma=600 ch0.low_power_full_scale_ma=200", "only if this is low_power"},
        {&chip_m08888, 0, "0x0b=0x00", "prescribes 0x50"},
        {&chip_m08889, 0, "0x22=0x00", "prescribes 0x40"},
        {&chip_m08889, 0, "ch0.current_ma=1200 ch0.dcdc.headroom_mv=100", "less than the 150 mV"},
        {&chip_m08889, 0, "ch0.current_ma=1200 ch0.detector.threshold_mv=200", "not below the headroom"},
    };

    (void)state;
    each_example(examples, ARRAY_SIZE(examples), judge_warning);
}

static void test_results_report_what_was_reached(void **state)
{
    struct bench bench = {.chip = &chip_m08889, .board = board_default()};

    (void)state;
    assert_true(bench_compile(&bench, "ch0.current_ma=900 ch1.delay_us=100.1"));
    assert_near(bench_setting(&bench, "ch0.current_ma"), 899.99, 1e-9);
    assert_near(bench_setting(&bench, "ch0.full_scale_ma"), 914.29, 1e-9);
    assert_near(bench_setting(&bench, "ch0.low_power_full_scale_ma"), 914.29, 1e-9);
    assert_near(bench_setting(&bench, "ch1.delay_us"), 100.16, 1e-9);
    assert_true(isnan(bench_setting(&bench, "ch0.over_current_ma")));
}

static void test_example_profiles_are_clean(void **state)
{
    static const char *const names[] = {"cinema", "cinema-eco", "cinema-bright", "laser-cpc", "laser-ipc"};

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
        char *path = xasprintf("%s/conf/profiles/%s.json", SOURCE_DIR, names[i]);
        struct board board = board_default();
        struct report report = {0};
        struct profile profile;
        struct target target;

        assert_int_equal(profile_read_file(path, NULL, &profile, &report), 0);
        board.max_current_ma = profile.settings.chip == &chip_m08888 ? 1000 : 1200;
        assert_int_equal(chip_compile(&profile.settings, NULL, &board, &target, &report), 0);
        assert_int_equal(report.count, 0);
        free(path);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_settings_give_their_registers),
        cmocka_unit_test(test_limits_bind_settings_and_raw_registers),
        cmocka_unit_test(test_impossible_combinations_name_their_rule),
        cmocka_unit_test(test_doubtful_settings_get_a_warning),
        cmocka_unit_test(test_results_report_what_was_reached),
        cmocka_unit_test(test_example_profiles_are_clean),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
