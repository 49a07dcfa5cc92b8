/* Walks the two register tables as the datasheets give them. A field counts as reached only when the driver
 * is seen to reach it: a setting moves each of its bits, or a poll notices each. */
#include "bench.h"

enum reach {
    SETTING,
    POLLED,
    PRESCRIBED, /* has one value, that every image gives it */
    STROBED,    /* by a poll or a command */
    IDENTITY,
    LEFT_OUT,
};

struct row {
    const struct chip *chip; /* NULL: both */
    const char *name;        /* with the reason, if it is left out */
    uint8_t reg;
    uint8_t mask;
    enum reach reach;
};

// clang-format off
#define SET(chip, name, reg, mask) {chip, name, reg, mask, SETTING}
#define SET3(chip, name, reg, stride, mask) \
    SET(chip, name "2", reg, mask), SET(chip, name "1", (reg) + (stride), mask), SET(chip, name "0", (reg) + 2 * (stride), mask)
#define POLL3(chip, name, reg, mask) \
    {chip, name "2", reg, mask, POLLED}, {chip, name "1", (reg) + 4, mask, POLLED}, {chip, name "0", (reg) + 8, mask, POLLED}
#define ALL NULL
#define M88 &chip_m08888
#define M89 &chip_m08889

static const struct row rows[] = {
    SET(ALL, "parallel", 0x00, 0x80), SET(ALL, "pd_targetDAC", 0x00, 0x40), SET(ALL, "regref_mpg", 0x00, 0x20),
    SET(ALL, "selfcal_hr", 0x00, 0x10), SET(M88, "alarm_ctrl", 0x00, 0x0f),
    SET(M88, "regref_blank", 0x01, 0x80), {M89, "always 1", 0x01, 0x80, PRESCRIBED},
    SET(ALL, "regref_edge", 0x01, 0x40), SET(ALL, "seq", 0x01, 0x20), SET(ALL, "alarm_dis", 0x01, 0x08),
    SET(ALL, "disable", 0x01, 0x02),
    SET(M88, "timer_clk", 0x02, 0x80), SET(M88, "pin23_def", 0x02, 0x60), SET(M89, "RGB_decoder", 0x02, 0x80),
    SET(ALL, "cpc_pol", 0x02, 0x10), SET(ALL, "regref_pol", 0x02, 0x08), SET(ALL, "Ix_ON_pol", 0x02, 0x07),
    SET(M88, "clk_delay", 0x03, 0xf0), SET(M88, "clkdiv", 0x03, 0x06), SET(M88, "duty_en", 0x03, 0x01),
    {M89, "speed-up", 0x03, 0xff, PRESCRIBED},
    SET3(M88, "feedONOff_iout", 0x05, 1, 0x80), SET3(M88, "feedBias_iout", 0x05, 1, 0x60),
    SET3(M88, "BiasOnOff_iout", 0x05, 1, 0x04), SET3(M88, "pd_iout", 0x05, 1, 0x03),
    {M89, "out_ctrl2", 0x05, 0xff, PRESCRIBED}, {M89, "out_ctrl1", 0x06, 0xff, PRESCRIBED},
    {M89, "out_ctrl0", 0x07, 0xff, PRESCRIBED},
    {M88, "temptest_sel: a factory test of the sensor", 0x08, 0x80, LEFT_OUT},
    SET(ALL, "pd_temp", 0x08, 0x40), SET(ALL, "temp_cal", 0x08, 0x3c), SET(ALL, "temp_gain", 0x08, 0x03),
    SET(ALL, "cpd_comp", 0x09, 0x80), SET(ALL, "cf_ctrl", 0x09, 0x40), SET(ALL, "cz_ctrl", 0x09, 0x30),
    SET(ALL, "rz_ctrl", 0x09, 0x0c), SET(ALL, "rf_ctrl", 0x09, 0x03),
    SET(ALL, "Cpd_comp", 0x0a, 0x60), SET(ALL, "pd_fe", 0x0a, 0x01), {M88, "bg_set", 0x0b, 0xf0, PRESCRIBED},
    SET(ALL, "led_alarm_rc1, 0", 0x0c, 0x88), SET(ALL, "led_alarm_thres1, 0", 0x0c, 0x66),
    SET(ALL, "en_ledalarm1, 0", 0x0c, 0x11), SET(ALL, "turnon_alarm_delay", 0x0d, 0x30),
    SET(ALL, "led_alarm_rc2", 0x0d, 0x08), SET(ALL, "led_alarm_thres2", 0x0d, 0x06), SET(ALL, "en_ledalarm2", 0x0d, 0x01),
    SET3(ALL, "iout_msb", 0x10, 4, 0x03), SET3(ALL, "iout_lsb", 0x11, 4, 0xff), SET3(ALL, "iout_scale", 0x12, 4, 0x3f),
    SET3(ALL, "iout_scale_LP", 0x13, 4, 0x3f), SET3(ALL, "alarm_th", 0x1c, 1, 0xff),
    SET(M89, "dcdc_overvoltage", 0x1f, 0xf0), SET(M89, "dcdc_mode", 0x20, 0x18), SET(M89, "driver strength", 0x20, 0x07),
    {M89, "converter setup", 0x22, 0xff, PRESCRIBED},
    SET(M89, "overtemp", 0x23, 0x80), SET(M89, "low_ioutx", 0x23, 0x04), SET(M89, "power down", 0x23, 0x03),
    SET(ALL, "extr_ctrl", 0x24, 0x80), SET(ALL, "regref_res", 0x24, 0x60), SET(ALL, "regref_mode", 0x24, 0x10),
    SET(M88, "pd_dac", 0x24, 0x08), SET(M88, "pd_digapc", 0x24, 0x04), {M89, "as in 0x20", 0x24, 0x0c, PRESCRIBED},
    SET(ALL, "idac_current", 0x24, 0x02), SET(ALL, "dig_RC", 0x24, 0x01),
    SET3(ALL, "regref_dac_MSB", 0x25, 4, 0x01), SET3(ALL, "regref_dac", 0x26, 4, 0xff),
    SET3(ALL, "headroom", 0x27, 4, 0xf8), SET3(ALL, "regref_dec", 0x27, 4, 0x07), SET3(ALL, "update_rate", 0x28, 4, 0xe0),
    SET3(ALL, "regrefDAC_init", 0x28, 4, 0x0c), SET3(ALL, "regref_wait", 0x28, 4, 0x03),
    SET3(ALL, "alarm_idac", 0x31, 1, 0xff),
    SET(M88, "apc_clk", 0x34, 0x80), SET(ALL, "loop_select", 0x34, 0x40), SET(M88, "apc_ch", 0x34, 0x3f),
    SET(M89, "apc_en", 0x34, 0x07),
    SET3(ALL, "target_msb", 0x35, 2, 0x1f), SET3(ALL, "target_lsb", 0x36, 2, 0xff),
    SET3(ALL, "target_msb_LP", 0x3b, 2, 0x1f), SET3(ALL, "target_lsb_LP", 0x3c, 2, 0xff),
    SET3(ALL, "Tck_init", 0x41, 3, 0xc0), SET3(ALL, "Tck_mid", 0x41, 3, 0x30), SET3(ALL, "Tck_min", 0x41, 3, 0x0c),
    SET3(ALL, "Tck_div", 0x41, 3, 0x03), SET3(ALL, "Step_init", 0x42, 3, 0xc0), SET3(ALL, "Step_mid", 0x42, 3, 0x10),
    {ALL, "Step_mid2[1]: its codes are reserved", 0x42, 0x20, PRESCRIBED},
    {ALL, "Step_mid1[1]: its codes are reserved", 0x45, 0x20, PRESCRIBED},
    {ALL, "Step_mid0[1]: its codes are reserved", 0x48, 0x20, PRESCRIBED},
    SET3(ALL, "iturnon", 0x42, 3, 0x0c), SET3(ALL, "ck_div", 0x42, 3, 0x03), SET3(ALL, "Dec", 0x43, 3, 0xe0),
    SET3(M88, "line_mode", 0x43, 3, 0x08), SET3(ALL, "cpc_wait", 0x43, 3, 0x06), SET3(ALL, "apc_freeze", 0x43, 3, 0x01),
    {M88, "pfet_test: a factory test of the mirror", 0x4a, 0x80, LEFT_OUT},
    SET(ALL, "mirror ratio", 0x4a, 0x20), SET(ALL, "source_sink", 0x4a, 0x10), SET(ALL, "pd_precharge", 0x4a, 0x0e),
    SET(ALL, "pre_chrg", 0x4a, 0x01),
    SET3(ALL, "pd_comp", 0x4b, 3, 0x40), SET(ALL, "hs_sel1", 0x4e, 0x20), SET(ALL, "hs_sel0", 0x51, 0x20),
    SET3(ALL, "pd_ihelp", 0x4b, 3, 0x10), SET3(ALL, "cap_sel", 0x4b, 3, 0x0f), SET3(ALL, "ipd_sel", 0x4c, 3, 0x1f),
    SET3(ALL, "ich_sel", 0x4d, 3, 0x1f),
    SET(ALL, "clk_div_pwm", 0x54, 0x70), SET(ALL, "clk_div_mpg", 0x54, 0x07),
    {ALL, "clk_div[3]: its codes are not defined", 0x54, 0x88, PRESCRIBED},
    SET(ALL, "pwm_msb", 0x55, 0x3f), SET3(ALL, "pwm", 0x56, 1, 0xff), SET(ALL, "mpg_off_msb", 0x59, 0x3f),
    SET3(ALL, "mpg_off", 0x5a, 1, 0xff), SET(ALL, "mpg_on_msb", 0x5d, 0x3f), SET3(ALL, "mpg_on", 0x5e, 1, 0xff),

    {M88, "start_op", 0x61, 0x01, PRESCRIBED}, {M88, "soft_reset", 0x62, 0xaa, STROBED},
    {M88, "chip_id", 0x63, 0x0f, IDENTITY}, {M88, "revision: every one is driven alike", 0x63, 0xf0, LEFT_OUT},
    {M88, "temp", 0x64, 0xff, POLLED}, POLL3(M88, "rb_iout_msb", 0x65, 0x03), POLL3(M88, "rb_iout_lsb", 0x66, 0xff),
    POLL3(M88, "rb_regrefdac_MSB", 0x67, 0x01), POLL3(M88, "rb_regrefdac", 0x68, 0xff),
    {M88, "alarm", 0x71, 0xe0, POLLED}, {M88, "alarm_IDAC", 0x71, 0x1c, POLLED},
    {M88, "IPC_overshoot", 0x72, 0x80, POLLED}, {M88, "alarm_iout", 0x72, 0x07, POLLED},
    {M88, "reg_spl_dis: it locks every register", 0x75, 0x10, LEFT_OUT},
    {M88, "strb_iout", 0x75, 0x02, STROBED}, {M88, "clear_alarm", 0x75, 0x01, STROBED},
    SET(M88, "alarm_iout_mask", 0x80, 0x87), {M88, "mask of no alarm", 0x80, 0x78, PRESCRIBED},

    SET(M89, "en_dcdc", 0x61, 0x80), SET(M89, "pd_I_limit_minus", 0x61, 0x40), SET(M89, "I_limit_minus", 0x61, 0x3f),
    SET(M89, "OV protection", 0x62, 0x80), SET(M89, "pd_I_limit_plus", 0x62, 0x40), SET(M89, "I_limit_plus", 0x62, 0x3f),
    SET(M89, "fb_int", 0x63, 0x80), SET(M89, "UV protection", 0x63, 0x40), SET(M89, "dcdc_clk", 0x63, 0x3f),
    SET(M89, "dc_ref", 0x64, 0x80), SET(M89, "rf_sel", 0x64, 0x40), SET(M89, "dcdc_clk_div", 0x64, 0x30),
    SET(M89, "dcdc_iout", 0x64, 0x0f), SET(M89, "cm_iout", 0x65, 0x3f),
    SET3(M89, "iout_cm_msb, higher channel ", 0x66, 4, 0x03), SET3(M89, "iout_cm_lsb, higher channel ", 0x67, 4, 0xff),
    SET3(M89, "iout_cm_msb, lower channel ", 0x68, 4, 0x03), SET3(M89, "iout_cm_lsb, lower channel ", 0x69, 4, 0xff),
    {M89, "start_op", 0x72, 0x01, PRESCRIBED}, {M89, "soft_reset", 0x73, 0xaa, STROBED},
    {M89, "chip_id", 0x74, 0x3f, IDENTITY}, {M89, "revision: every one is driven alike", 0x74, 0xc0, LEFT_OUT},
    {M89, "temp", 0x75, 0xff, POLLED}, POLL3(M89, "rb_iout_msb", 0x76, 0x03), POLL3(M89, "rb_iout_lsb", 0x77, 0xff),
    POLL3(M89, "rb_regrefdac_MSB", 0x78, 0x01), POLL3(M89, "rb_regrefdac", 0x79, 0xff),
    {M89, "cpc_alarm", 0x82, 0xe0, POLLED}, {M89, "regref_alarm", 0x82, 0x1c, POLLED},
    {M89, "ipc_overshoot", 0x83, 0x80, POLLED}, {M89, "overvoltage", 0x83, 0x40, POLLED},
    {M89, "I_alarm_neg", 0x83, 0x20, POLLED}, {M89, "I_alarm_pos", 0x83, 0x10, POLLED},
    {M89, "buck_boost_mon", 0x83, 0x08, POLLED}, {M89, "alarm_iout", 0x83, 0x07, POLLED},
    {M89, "strb_iout", 0x86, 0x02, STROBED}, {M89, "clear_alarm", 0x86, 0x01, STROBED},
};
// clang-format on

/* Registers with no chip behind them. */
struct memory {
    struct io io;
    struct regs regs;
    struct regs written; /* every bit that a write has set */
};

static int memory_read(struct io *io, uint8_t reg, uint8_t *ret_value)
{
    *ret_value = ((struct memory *)io)->regs.value[reg];
    return 0;
}

static int memory_write(struct io *io, uint8_t reg, uint8_t value)
{
    ((struct memory *)io)->written.value[reg] |= value;
    return 0;
}

/* The bits that some settings make 1 and others 0. */
static struct regs bits_that_settings_move(const struct chip *chip)
{
    struct prng prng = {.state = 6};
    struct board board = board_default();
    struct regs ones = {0};
    struct regs zeros = {0};

    board.allow_raw_writes = true;
    for (size_t round = 0; round < 40 * chip->setting_count; round++) {
        const size_t index = round % chip->setting_count;
        struct settings given;
        struct target target;

        random_settings(&prng, chip, 2000, NULL, &given);
        if (chip == &chip_m08888 && prng_chance(&prng, 50))
            parse_settings("pin23=clock_in", &given, NULL);
        settings_put(&given, index, random_value(&prng, &chip->settings[index]));
        if (chip_compile(&given, NULL, &board, &target, NULL) < 0)
            continue;
        for (size_t reg = 0; reg < REGISTER_SPACE; reg++) {
            ones.value[reg] |= target.image.regs.value[reg] & target.image.mask[reg];
            zeros.value[reg] |= ~target.image.regs.value[reg] & target.image.mask[reg];
        }
    }
    for (size_t reg = 0; reg < REGISTER_SPACE; reg++)
        ones.value[reg] &= zeros.value[reg];
    return ones;
}

static bool same_sample(const struct sample *a, const struct sample *b)
{
    for (size_t i = 0; i < READINGS_MAX; i++)
        if (a->readings[i] != b->readings[i] && !(isnan(a->readings[i]) && isnan(b->readings[i])))
            return false;
    for (size_t i = 0; i < ALARMS_MAX; i++)
        if (a->alarms[i].active != b->alarms[i].active)
            return false;
    return true;
}

/* Flips each bit of a row in turn, and returns those that change a poll or the identification. */
static uint8_t bits_noticed(struct bench *bench, struct memory *memory, const struct row *row)
{
    uint8_t noticed = 0;
    char seen[128];

    sample_init(&bench->sample);
    bench_poll(bench);
    const struct sample quiet = bench->sample;
    for (unsigned bit = 1; bit <= row->mask; bit <<= 1) {
        memory->regs.value[row->reg] ^= bit & row->mask;
        sample_init(&bench->sample);
        bench_poll(bench);
        if (row->reach == IDENTITY ? bench->chip->identify(&memory->io, seen, sizeof(seen)) < 0
                                   : !same_sample(&quiet, &bench->sample))
            noticed |= bit;
        memory->regs.value[row->reg] ^= bit & row->mask;
    }
    return noticed;
}

static void walk(const struct chip *chip)
{
    struct bench bench = {.chip = chip, .board = board_default()};
    struct memory memory = {.io = {memory_read, memory_write, NULL}};
    const struct regs moved = bits_that_settings_move(chip);
    struct regs listed = {0};
    struct plan plan;

    assert_true(bench_compile(&bench, "ch0.current_ma=99 ch1.current_ma=99 ch2.current_ma=99 ch0.control=ipc "
                                      "ch0.ipc.count=9 dcdc.enable=true dcdc.read_back=true "
                                      "ch0.dcdc.alarm_ua=9 ch1.dcdc.alarm_ua=9 ch2.dcdc.alarm_ua=9"));
    bench.held = memory.regs = bench.target.image.regs;
    bench.rig.io = &memory.io;
    plan_init(&plan, chip, &bench.held);
    assert_int_equal(chip->command(COMMAND_RESET, &plan, NULL), 0);
    assert_int_equal(io_run_plan(&memory.io, &plan, false, &bench.held, NULL), 0);

    for (const struct row *row = rows; row < rows + ARRAY_SIZE(rows); row++) {
        if (row->chip && row->chip != chip)
            continue;
        const struct register_info *info = chip_register(chip, row->reg);
        const uint8_t reached = row->reach == SETTING ? moved.value[row->reg]
                                : row->reach == PRESCRIBED
                                    ? bench.target.image.mask[row->reg] & ~moved.value[row->reg]
                                : row->reach == STROBED  ? memory.written.value[row->reg]
                                : row->reach == LEFT_OUT ? ~(info->writable | memory.written.value[row->reg])
                                                         : bits_noticed(&bench, &memory, row);

        assert_non_null(info);
        if (row->mask & ~reached)
            fail_msg("%s: nothing reaches the bits 0x%02x of %s in 0x%02x", chip->name, row->mask & ~reached,
                     row->name, row->reg);
        if (row->reach == SETTING || row->reach == PRESCRIBED)
            listed.value[row->reg] |= row->mask;
    }

    /* And the other way: the driver writes no bit that the datasheet reserves. */
    for (size_t i = 0; i < chip->register_count; i++) {
        assert_true(i == 0 || chip->registers[i].address > chip->registers[i - 1].address);
        assert_int_equal(chip->registers[i].writable, listed.value[chip->registers[i].address]);
    }
}

static void test_m08888_map(void **state)
{
    (void)state;
    walk(&chip_m08888);
}

static void test_m08889_map(void **state)
{
    (void)state;
    walk(&chip_m08889);
}

static void test_power_up_values_match_the_simulator(void **state)
{
    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(both_chips); i++) {
        struct bench bench;
        struct regs expected;

        bench_init(&bench, both_chips[i], BUS_I2C);
        chip_reset_values(bench.chip, &expected);
        assert_memory_equal(&bench.held, &expected, sizeof(expected));
        bench_done(&bench);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_m08888_map),
        cmocka_unit_test(test_m08889_map),
        cmocka_unit_test(test_power_up_values_match_the_simulator),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
