/* The M08888: three outputs, three photodiode inputs, control of an external converter, and one pin with
 * three roles. */
#include "drivers/m0888x/light.h"

#define DCDC_DEFAULT(value, text) .derived = (text)
#define HEADROOM_DEFAULT "310 mV with dcdc.enable, else 0"
#define TIMER_MAX_US 100000 /* with a slow external clock; 5237.76 µs with the internal one */
#define SENSOR_GAIN_DEFAULT 0
#define SERIES_RESISTOR_DEFAULT 0

enum own_channel_setting {
    OWN_INPUT,
    OWN_LINE_MODE,
    OWN_MASKED,
    OWN_CLOSED_LOOP,
    OWN_BIAS,
    OWN_LOW_CURRENT,
    OWN_IDLE,
    OWN_SETTINGS,
};

enum {
    SET_CLOCK_DELAY = M08888_OWN,
    SET_CLOCK_DUTY,
    SET_CPC_CLOCK,
    SET_PIN23,
    SET_ALARM_PIN_MODE,
    SET_ALARM_PIN_PULSE,
    SET_DCDC_BLANKING,
    SET_OVERSHOOT_MASKED,
    SET_OWN_CHANNELS,
};

#define OWN(ch, setting) (SET_OWN_CHANNELS + (size_t)(ch)*OWN_SETTINGS + (setting))

enum {
    DCDC_COMPARATOR_OFF = 0x04
};

// clang-format off
static const struct choice clocks[] = {WORD("internal", 0), WORD("external", 1)};
static const struct choice clock_dividers[] = {LEVEL(1, 0), LEVEL(2, 1), LEVEL(3, 3), LEVEL(4, 2)};
static const struct choice pin23_roles[] = {WORD("alarm", 0), WORD("clock_in", 1), WORD("low_power", 2)};
static const struct choice alarm_pin_modes[] = {WORD("interrupt", 0), WORD("status", 1)};
static const struct choice alarm_pulses[] = {
    LEVEL(20, 0), LEVEL(40, 1), LEVEL(80, 2), LEVEL(160, 3), LEVEL(320, 4), LEVEL(640, 5), LEVEL(1280, 6), LEVEL(2560, 7)};
static const struct choice biases[] = {LEVEL(400, 0), LEVEL(500, 1), LEVEL(600, 2), LEVEL(1800, 3)};

#define OWN_ROW(n, setting, label, ...) ROW(OWN(n, setting), "ch" #n "." label, __VA_ARGS__)
#define OWN_CHANNEL_SETTINGS(n) \
    OWN_ROW(n, OWN_INPUT, "photodiode_input", "The APC_IN pin that this channel's CPC or IPC listens to.", \
        INTEGER(0, 2), .fallback = (n), .custom = true, .field = AT_M08888_INPUT(n)), \
    OWN_ROW(n, OWN_LINE_MODE, "cpc.line_mode", "The output is lit only while the clock input is high.", \
        FLAG, .field = BIT(0x49 - 3 * (n), 3)), \
    OWN_ROW(n, OWN_MASKED, "detector.masked", "Hide the open_or_short alarm, though the detector runs.", \
        FLAG, .field = BIT(M08888_REG_ALARM_MASK, n)), \
    OWN_ROW(n, OWN_CLOSED_LOOP, "output.closed_loop", "Run the output stage in closed loop.", \
        FLAG, .field = AT_M08888_CLOSED_LOOP(n), .derived = "on with CPC, IPC or dcdc.enable"), \
    OWN_ROW(n, OWN_BIAS, "output.bias_mv", "Bias level of the output's regulation loop.", \
        LEVELS(biases), .fallback = 400, .field = BITS(0x07 - (n), 5, 2)), \
    OWN_ROW(n, OWN_LOW_CURRENT, "output.low_current", "Raise the stage's bias, which helps at low currents.", \
        FLAG, .fallback = 1, .field = BIT(0x07 - (n), 2)), \
    OWN_ROW(n, OWN_IDLE, "output.idle", "What the output stage does while its input is not active.", \
        WORDS(m0888x_idle_modes), .field = BITS(0x07 - (n), 0, 2))

static const struct setting settings_table[] = {
    SHARED_SETTINGS,
    ROW(SET_DCDC, "dcdc.enable", "Steer an external converter through the REGREF pin.",
        FLAG_CLEARS, .field = BIT(REG_DCDC_SETUP, 3)),
    ROW(M08888_TIMER_CLOCK, "timer.clock", "The timers' clock: 25 MHz within 15 %, or the one at pin 23.",
        WORDS(clocks), .field = BIT(REG_INPUTS, 7)),
    ROW(M08888_CLOCK_FREQUENCY, "clock_in.frequency_mhz", "Frequency at pin 23, from which the timers' counts follow.",
        CUSTOM(0.1, 25), .fallback = 25),
    ROW(M08888_CLOCK_DIVIDER, "clock_in.divider", "Divider of the clock at pin 23.",
        LEVELS(clock_dividers), .fallback = 1, .field = BITS(0x03, 1, 2)),
    ROW(SET_CLOCK_DELAY, "clock_in.delay_us", "Delay of the clock at pin 23.",
        STEPS(0, 7.5, 0.5), .field = BITS(0x03, 4, 4)),
    ROW(SET_CLOCK_DUTY, "clock_in.duty_control", "Correct that clock's duty cycle.", FLAG, .field = BIT(0x03, 0)),
    ROW(SET_CPC_CLOCK, "cpc.clock", "The CPC loop's clock: its own, or the one at pin 23.",
        WORDS(clocks), .field = BIT(REG_LOOPS, 7)),
    ROW(SET_PIN23, "pin23", "What pin 23 is. As low_power it is active low, and it has a pull-down.",
        WORDS(pin23_roles), .field = BITS(REG_INPUTS, 5, 2)),
    ROW(SET_ALARM_PIN_MODE, "alarm_pin.mode", "The alarm pin gives a pulse at each change, or shows the state.",
        WORDS(alarm_pin_modes), .field = BIT(REG_MODE, 3)),
    ROW(SET_ALARM_PIN_PULSE, "alarm_pin.pulse_ns", "Length of that pulse; a GPIO input may miss the shortest.",
        LEVELS(alarm_pulses), .fallback = 20, .field = BITS(REG_MODE, 0, 3)),
    ROW(SET_DCDC_BLANKING, "dcdc.blanking", "Let the converter fall to its lowest voltage while no input is active.",
        FLAG, .field = BIT(REG_OUTPUTS, 7), .derived = "on with dcdc.enable"),
    ROW(SET_OVERSHOOT_MASKED, "ipc.overshoot_masked", "Hide the ipc.overshoot alarm.",
        FLAG, .field = BIT(M08888_REG_ALARM_MASK, 7)),
    OWN_CHANNEL_SETTINGS(0), OWN_CHANNEL_SETTINGS(1), OWN_CHANNEL_SETTINGS(2),
};

static const struct register_info registers[] = {
    REGISTER(0x00, "opmode_ctrl0", 0x40, 0xff),
    REGISTER(0x01, "opmode_ctrl1", 0x00, 0xea),
    REGISTER(0x02, "input_ctrl", 0x00, 0xff),
    REGISTER(0x03, "clk_ctrl", 0x00, 0xf7),
    RESERVED(0x04),
    REGISTER(0x05, "out_ctrl2", 0x8c, 0xe7),
    REGISTER(0x06, "out_ctrl1", 0x8c, 0xe7),
    REGISTER(0x07, "out_ctrl0", 0x8c, 0xe7),
    REGISTERS_08_TO_0A,
    REGISTER(0x0b, "bandgap", 0x00, 0xf0),
    REGISTERS_0C_TO_1E,
    RESERVED(0x1f), RESERVED(0x20), RESERVED(0x21), RESERVED(0x22), RESERVED(0x23),
    REGISTER(0x24, "regref_setup", 0x1c, 0xff),
    REGISTERS_25_TO_33,
    REGISTER(0x34, "apc_ctrl", 0x7f, 0xff),
    REGISTERS_35_TO_60(0xef),
    REGISTER(0x61, "start_op", 0x00, 0x01),
    READ_ONLY(0x62, "soft_reset"),
    REGISTER(0x63, "chip_id", 0x0c, 0x00),
    READ_ONLY(0x64, "temp"),
    READ_BACK_REGISTERS(0x65, 2), READ_BACK_REGISTERS(0x69, 1), READ_BACK_REGISTERS(0x6d, 0),
    READ_ONLY(0x71, "alarm_ctrl"),
    READ_ONLY(0x72, "alarm_iout"),
    RESERVED(0x73), RESERVED(0x74),
    READ_ONLY(0x75, "strbalrm_ctrl"), /* bit 4 would lock every register */
    REGISTER(0x80, "alarm_iout_mask", 0xff, 0xff),
};
// clang-format on

_Static_assert(ARRAY_SIZE(settings_table) <= SETTINGS_MAX, "SETTINGS_MAX is too low");

static const uint8_t addresses[] = {0x4c, 0x4d, 0x4e, 0x4f};
static const struct prescribed bandgap = {0x0b, 0xf0, 0x50};

/* What an external converter needs, and the power-up values without one. */
static void default_dcdc(struct settings *settings, struct image *image)
{
    const bool dcdc = settings->value[SET_DCDC] != 0;

    image_put(image, REG_DCDC_SETUP, DCDC_COMPARATOR_OFF, dcdc ? 0 : DCDC_COMPARATOR_OFF);
    settings_put_default(settings, SET_DCDC_SELF_CALIBRATION, dcdc);
    settings_put_default(settings, SET_DCDC_BLANKING, dcdc);
    settings_put_default(settings, SET_DCDC_CONTROL, dcdc ? DCDC_DIGITAL : DCDC_ANALOG);
    for (size_t ch = 0; ch < CHANNELS; ch++) {
        settings_put_default(settings, CH(ch, CH_HEADROOM), dcdc ? 310 : 0);
        settings_put_default(settings, CH(ch, CH_DCDC_DECIMATION), dcdc ? 2048 : 1);
        settings_put_default(settings, CH(ch, CH_DCDC_UPDATE), dcdc ? 40.96 : 0);
        settings_put_default(settings, CH(ch, CH_DCDC_START), dcdc ? START_PREVIOUS : START_ZERO);
    }
}

static void encode(struct settings *settings, const struct settings *given, const struct board *board,
                   struct image *image, struct report *report)
{
    (void)given;
    image_put(image, bandgap.reg, bandgap.mask, bandgap.value);
    /* The mask's bits that stand for no alarm open with the rest. */
    image_put(image, M08888_REG_ALARM_MASK, 0xff, 0x00);
    default_dcdc(settings, image);
    for (size_t ch = 0; ch < CHANNELS; ch++) {
        const bool loop = settings->value[CH(ch, CH_CONTROL)] != CONTROL_OPEN_LOOP;

        image_put_field(image, FIELD(AT_M08888_INPUT(ch)),
                        loop ? (uint32_t)settings->value[OWN(ch, OWN_INPUT)] : M08888_INPUT_OFF);
        settings_put_default(settings, OWN(ch, OWN_CLOSED_LOOP), loop || settings->value[SET_DCDC] != 0);
    }
    m0888x_encode(&(struct encoder){&model_m08888, settings, board, image, report});
}

static void check_needs_clock(const struct regs *regs, size_t index, struct report *report)
{
    if (m0888x_code(&model_m08888, regs, index) &&
        (regs->value[REG_INPUTS] & M08888_PIN23_MASK) != M08888_PIN23_CLOCK)
        report_error(report, ERROR_INVALID, settings_table[index].name,
                     "this needs the clock input, so pin23 must be clock_in: the pin has one role at a time");
}

static void check_channel(const struct regs *regs, size_t ch, struct report *report)
{
    const struct model *model = &model_m08888;
    const bool needs_closed_loop =
        m0888x_control(model, regs, ch) != CONTROL_OPEN_LOOP || m0888x_has_dcdc(model, regs);

    check_needs_clock(regs, OWN(ch, OWN_LINE_MODE), report);
    if ((regs->value[REG_OUTPUTS] & OUTPUTS_SHUT_OFF_ON_ALARM) &&
        !regs_field(regs, FIELD(AT_DETECTOR_OFF(ch))) && m0888x_code(model, regs, OWN(ch, OWN_MASKED)))
        report_error(report, ERROR_INVALID, settings_table[OWN(ch, OWN_MASKED)].name,
                     "with shut_off_on_alarm a masked alarm would darken the output unseen: unmask it, or "
                     "switch the detector off");
    if (needs_closed_loop && !m0888x_code(model, regs, OWN(ch, OWN_CLOSED_LOOP)))
        report_error(report, ERROR_INVALID, settings_table[OWN(ch, OWN_CLOSED_LOOP)].name,
                     "CPC, IPC and control of a converter need the output stage in closed loop");
    if (!m0888x_has_low_power_pin(model, regs) && m0888x_highest_ma(model, regs, ch) > 0 &&
        (regs_field(regs, FIELD(AT_LOW_POWER_SCALE(ch))) != regs_field(regs, FIELD(AT_SCALE(ch))) ||
         regs_field(regs, FIELD(AT_LOW_POWER_TARGET(ch))) != regs_field(regs, FIELD(AT_TARGET(ch)))))
        report_warning(report, "pin23", "the low-power settings of ch%zu act only if this is low_power", ch);
}

static void check(const struct regs *regs, const struct raw_registers *raw, const struct board *board,
                  struct report *report)
{
    (void)raw;
    m0888x_check(&model_m08888, regs, board, report);
    m0888x_check_prescribed(&bandgap, regs, report);
    check_needs_clock(regs, M08888_TIMER_CLOCK, report);
    check_needs_clock(regs, SET_CPC_CLOCK, report);
    if (m0888x_has_dcdc(&model_m08888, regs) && (regs->value[REG_DCDC_SETUP] & DCDC_COMPARATOR_OFF))
        report_error(
            report, ERROR_INVALID, "registers.0x24",
            "control of a converter needs its DAC and its comparator both powered (bits 3 and 2 clear)");
    for (size_t ch = 0; ch < CHANNELS; ch++)
        check_channel(regs, ch, report);
}

static void decode(const struct regs *regs, struct settings *settings)
{
    m0888x_decode(&model_m08888, regs, settings);
    for (size_t ch = 0; ch < CHANNELS; ch++)
        if (m0888x_control(&model_m08888, regs, ch) != CONTROL_OPEN_LOOP)
            settings_put(settings, OWN(ch, OWN_INPUT), regs_field(regs, FIELD(AT_M08888_INPUT(ch))));
}

static bool hides_trip(const struct regs *from, const struct regs *to)
{
    return m0888x_hides_trip(&model_m08888, from, to);
}

static void dim(struct image *image, double share)
{
    m0888x_dim(&model_m08888, image, share);
}

static void blend(const struct regs *from, double progress, struct image *image)
{
    m0888x_blend(&model_m08888, from, progress, image);
}

static bool fades(size_t setting)
{
    return settings_table[setting].fades;
}

static const uint8_t context[] = {REG_OUTPUTS, REG_SCALE(2), REG_SCALE(1), REG_SCALE(0), M08888_REG_START};

static bool is_started(const struct regs *regs)
{
    return m0888x_is_started(&model_m08888, regs);
}

static int identify(struct io *io, char *ret_seen, size_t size)
{
    return m0888x_identify(&model_m08888, io, ret_seen, size);
}

static int poll_chip(struct io *io, const struct regs *held, const struct regs *wanted, struct sample *sample)
{
    (void)wanted;
    return m0888x_poll(&model_m08888, io, held, sample);
}

const struct model model_m08888 = {
    .chip = &chip_m08888,
    .start = M08888_REG_START,
    .reset = 0x62,
    .temperature = 0x64,
    .read_back = 0x65,
    .dac_alarms = 0x71,
    .strobe = 0x75,
};

const struct chip chip_m08888 = {
    .name = "m08888",
    .title = "M08888 three-channel 2 A LED and laser driver",
    .is_light = true,
    .addresses = addresses,
    .address_count = ARRAY_SIZE(addresses),
    .spi_max_hz = 3400000,
    .settings = settings_table,
    .setting_count = ARRAY_SIZE(settings_table),
    .registers = registers,
    .register_count = ARRAY_SIZE(registers),
    .readings = m0888x_readings,
    .reading_count = M08888_READINGS,
    .alarms = m0888x_alarms,
    .alarm_count = M08888_ALARMS,
    .sensor_top_c = SENSOR_TOP_C,
    .context = context,
    .context_count = ARRAY_SIZE(context),
    .encode = encode,
    .check = check,
    .decode = decode,
    .is_started = is_started,
    .dark = {REG_OUTPUTS, OUTPUTS_DISABLED, OUTPUTS_DISABLED},
    .plan = m0888x_plan,
    .command = m0888x_command,
    .identify = identify,
    .id_register = M08888_REG_ID,
    .poll = poll_chip,
    .evidence = &m08888_evidence,
    .hides_trip = hides_trip,
    .dim = dim,
    .blend = blend,
    .fades = fades,
    .derating = m0888x_derating,
    .dark_by = m0888x_dark_by,
};
