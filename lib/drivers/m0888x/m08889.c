/* The M08889: three outputs, one photodiode input, a buck-boost converter of its own, and colour mixing. */
#include "drivers/m0888x/light.h"

#define DCDC_DEFAULT(value, text) .fallback = (value)
#define HEADROOM_DEFAULT                                                                                     \
    "by the output's highest current: 70 mV under 0.6 A, 100 to 1 A, 150 to 1.5 A, else 210"
#define TIMER_MAX_US 5237.76
#define SENSOR_GAIN_DEFAULT 2
#define SERIES_RESISTOR_DEFAULT 1

enum {
    SET_RGB_DECODER = M08889_OWN,
    SET_OVER_TEMPERATURE,
    SET_LOW_CURRENT,
    SET_IDLE,
    SET_DCDC_MODE,
    SET_DCDC_DRIVE,
    SET_DCDC_SWITCHES,
    SET_OVER_VOLTAGE,
    SET_OVER_VOLTAGE_LEVEL,
    SET_UNDER_VOLTAGE,
    SET_POSITIVE_LIMITER,
    SET_POSITIVE_LIMIT,
    SET_NEGATIVE_LIMITER,
    SET_NEGATIVE_LIMIT,
    SET_DCDC_FEEDBACK,
    SET_DCDC_FEEDBACK_RESISTOR,
    SET_DCDC_REFERENCE,
    SET_DCDC_CLOCK_TRIM,
    SET_DCDC_CLOCK_DIVIDER,
};

enum {
    LIMIT_STEP_MA = 166,
    OVER_VOLTAGE_5_V = 10,
};

// clang-format off
static const struct choice modes[] = {WORD("auto", 0), WORD("buck", 1), WORD("buck_boost", 2), WORD("boost", 3)};
static const struct choice drives[] = {LEVEL(25, 7), LEVEL(50, 3), LEVEL(75, 1), LEVEL(100, 0)};
static const struct choice switches[] = {LEVEL(0, 0), LEVEL(600, 1), LEVEL(800, 3), LEVEL(1000, 7), LEVEL(2000, 15)};
static const struct choice feedbacks[] = {WORD("external", 0), WORD("internal", 1)};
static const struct choice feedback_resistors[] = {LEVEL(1, 1), LEVEL(40, 0)};
static const struct choice references[] = {WORD("bandgap", 0), WORD("headroom_loop", 1)};
static const struct choice clock_trims[] = {
    LEVEL(-32, 0), LEVEL(-24, 1), LEVEL(-16, 3), LEVEL(-8, 7), LEVEL(0, 15), LEVEL(8, 31), LEVEL(16, 63)};
static const struct choice clock_dividers[] = {LEVEL(1, 0), LEVEL(2, 1), LEVEL(3, 2), LEVEL(4, 3)};

#define MIX(active, output) \
    ROW(M08889_MIX + 2 * (active) + RANK_AMONG_OTHERS(output, active), "ch" #active ".mix.ch" #output "_ma", \
        "Current of output " #output " while channel " #active " is active. The converter regulates for the " \
        "active channel, so its emitter must have the highest voltage.", \
        CUSTOM(0, 2000), .field = AT_MIX_CODE(active, output), FADES)

#define PROTECTION(index, label, text, reg, bit) \
    ROW(index, label, text " Switching it off needs allow_raw_writes.", FLAG_CLEARS, .fallback = 1, .field = BIT(reg, bit))

static const struct setting settings_table[] = {
    SHARED_SETTINGS,
    ROW(SET_DCDC, "dcdc.enable", "Run the buck-boost converter that supplies the emitters.",
        FLAG, .fallback = 1, .field = BIT(M08889_REG_CONVERTER, 7)),
    MIX(0, 1), MIX(0, 2), MIX(1, 0), MIX(1, 2), MIX(2, 0), MIX(2, 1),
    ROW(SET_RGB_DECODER, "rgb_decoder",
        "Two inputs select the channel: I0_ON with I1_ON is channel 0, I0_ON alone 1, I1_ON alone 2.",
        FLAG, .field = BIT(REG_INPUTS, 7)),
    ROW(SET_OVER_TEMPERATURE, "over_temperature_protection", "The chip protects itself from overheating.",
        FLAG, .fallback = 1, .field = BIT(0x23, 7)),
    ROW(SET_LOW_CURRENT, "output.low_current", "Tune the output stages for low currents.", FLAG, .field = BIT(0x23, 2)),
    ROW(SET_IDLE, "output.idle", "What an output stage does while its input is not active.",
        WORDS(m0888x_idle_modes), .field = BITS(0x23, 0, 2)),
    ROW(SET_DCDC_MODE, "dcdc.mode", "Let the converter choose between stepping down and up, or force it.",
        WORDS(modes), .field = BITS(0x20, 3, 2)),
    ROW(SET_DCDC_DRIVE, "dcdc.drive_percent", "Strength of the converter's gate drivers.",
        LEVELS(drives), .fallback = 50, .field = BITS(0x20, 0, 3)),
    ROW(SET_DCDC_SWITCHES, "dcdc.switches_ma", "Load that the power switches are sized for; 0 disables them.",
        LEVELS(switches), .fallback = 2000, .field = BITS(0x64, 0, 4)),
    PROTECTION(SET_OVER_VOLTAGE, "dcdc.over_voltage_protection", "Limit the converter's output voltage.", 0x62, 7),
    ROW(SET_OVER_VOLTAGE_LEVEL, "dcdc.over_voltage_level",
        "Code of that limit. 10 is 5 V, the only one stated; a higher one needs allow_raw_writes.",
        INTEGER(0, 15), .fallback = OVER_VOLTAGE_5_V, .field = BITS(0x1f, 4, 4)),
    PROTECTION(SET_UNDER_VOLTAGE, "dcdc.under_voltage_protection", "Stop the converter below 2.45 V of supply.", 0x63, 6),
    PROTECTION(SET_POSITIVE_LIMITER, "dcdc.positive_limiter", "Limit the converter's forward current.", 0x62, 6),
    ROW(SET_POSITIVE_LIMIT, "dcdc.positive_limit_ma", "The converter's forward current limit.",
        STEPS(LIMIT_STEP_MA, 64 * LIMIT_STEP_MA, LIMIT_STEP_MA), .fallback = 7968, .field = BITS(0x62, 0, 6)),
    PROTECTION(SET_NEGATIVE_LIMITER, "dcdc.negative_limiter", "Limit the converter's reverse current.", 0x61, 6),
    ROW(SET_NEGATIVE_LIMIT, "dcdc.negative_limit_ma", "The converter's reverse current limit.",
        STEPS(LIMIT_STEP_MA, 64 * LIMIT_STEP_MA, LIMIT_STEP_MA), .fallback = 3652, .field = BITS(0x61, 0, 6)),
    ROW(SET_DCDC_FEEDBACK, "dcdc.feedback", "Whether the converter's feedback network is on the board or in the chip.",
        WORDS(feedbacks), .fallback = 1, .field = BIT(0x63, 7)),
    ROW(SET_DCDC_FEEDBACK_RESISTOR, "dcdc.feedback_kohm", "The converter's feedback resistor.",
        LEVELS(feedback_resistors), .fallback = 1, .field = BIT(0x64, 6)),
    ROW(SET_DCDC_REFERENCE, "dcdc.reference", "Source of the converter's reference voltage.",
        WORDS(references), .field = BIT(0x64, 7)),
    ROW(SET_DCDC_CLOCK_TRIM, "dcdc.clock_trim_percent", "Trim of the converter's 5 MHz clock.",
        LEVELS(clock_trims), .field = BITS(0x63, 0, 6)),
    ROW(SET_DCDC_CLOCK_DIVIDER, "dcdc.clock_divider", "Divider from that clock to the switching frequency.",
        LEVELS(clock_dividers), .fallback = 2, .field = BITS(0x64, 4, 2)),
};

#define MIX_REGISTERS(reg, label) REGISTER(reg, label "_msb", 0x00, 0x03), REGISTER((reg) + 1, label "_lsb", 0x00, 0xff)

static const struct register_info registers[] = {
    REGISTER(0x00, "opmode_ctrl0", 0x40, 0xf0),
    REGISTER(0x01, "opmode_ctrl1", 0x00, 0xea),
    REGISTER(0x02, "input_ctrl", 0x00, 0x9f),
    REGISTER(0x03, "reserved", 0x00, 0xff),
    RESERVED(0x04),
    REGISTER(0x05, "out_ctrl2", 0x8c, 0xff),
    REGISTER(0x06, "out_ctrl1", 0x8c, 0xff),
    REGISTER(0x07, "out_ctrl0", 0x8c, 0xff),
    REGISTERS_08_TO_0A,
    RESERVED(0x0b),
    REGISTERS_0C_TO_1E,
    REGISTER(0x1f, "dcdc_overvoltage", 0x00, 0xf0),
    REGISTER(0x20, "dcdc_mode", 0x00, 0x1f),
    RESERVED(0x21),
    REGISTER(0x22, "reserved", 0x00, 0xff),
    REGISTER(0x23, "overtemp", 0x00, 0x87),
    /* The datasheet's power-up value lacks a digit; this is the M08888's. */
    {.address = 0x24, .name = "regref_setup", .reset = 0x1c, .writable = 0xff, .reset_unknown = true},
    REGISTERS_25_TO_33,
    REGISTER(0x34, "apc_ctrl", 0x40, 0x47),
    REGISTERS_35_TO_60(0xe7),
    REGISTER(0x61, "dcdc_ctrl3", 0x00, 0xff),
    REGISTER(0x62, "dcdc_ctrl2", 0x00, 0xff),
    REGISTER(0x63, "dcdc_ctrl1", 0x0f, 0xff),
    REGISTER(0x64, "dcdc_ctrl0", 0x00, 0xff),
    REGISTER(0x65, "cm_setup", 0x00, 0x3f),
    MIX_REGISTERS(0x66, "iout2_cm1"), MIX_REGISTERS(0x68, "iout2_cm0"),
    MIX_REGISTERS(0x6a, "iout1_cm2"), MIX_REGISTERS(0x6c, "iout1_cm0"),
    MIX_REGISTERS(0x6e, "iout0_cm2"), MIX_REGISTERS(0x70, "iout0_cm1"),
    REGISTER(0x72, "start_op", 0x00, 0x01),
    READ_ONLY(0x73, "soft_reset"),
    REGISTER(0x74, "chip_id", 0x3c, 0x00),
    READ_ONLY(0x75, "temp"),
    READ_BACK_REGISTERS(0x76, 2), READ_BACK_REGISTERS(0x7a, 1), READ_BACK_REGISTERS(0x7e, 0),
    READ_ONLY(0x82, "alarm_ctrl"),
    READ_ONLY(0x83, "alarm_iout"),
    RESERVED(0x84), RESERVED(0x85),
    READ_ONLY(0x86, "strbalrm_ctrl"),
    RESERVED(0xfe),
};
// clang-format on

_Static_assert(ARRAY_SIZE(settings_table) <= SETTINGS_MAX, "SETTINGS_MAX is too low");

static const uint8_t addresses[] = {0x4d};

/* The part of the required setup that lies in reserved bits. The settings' defaults are the rest of it. */
static const struct prescribed prescribed[] = {
    {0x01, 0x80, 0x80}, {0x03, 0xff, 0x80}, {0x05, 0xff, 0x7f}, {0x06, 0xff, 0x7f},
    {0x07, 0xff, 0x7f}, {0x22, 0xff, 0x40}, {0x24, 0x0c, 0x00},
};

static void encode(struct settings *settings, const struct settings *given, const struct board *board,
                   struct image *image, struct report *report)
{
    (void)given;
    for (size_t i = 0; i < ARRAY_SIZE(prescribed); i++)
        image_put(image, prescribed[i].reg, prescribed[i].mask, prescribed[i].value);
    for (size_t ch = 0; ch < CHANNELS; ch++)
        image_put_field(image, FIELD(AT_M08889_LOOP(ch)),
                        settings->value[CH(ch, CH_CONTROL)] != CONTROL_OPEN_LOOP);
    m0888x_encode(&(struct encoder){&model_m08889, settings, board, image, report});
}

static void check(const struct regs *regs, const struct raw_registers *raw, const struct board *board,
                  struct report *report)
{
    static const size_t protections[] = {SET_OVER_VOLTAGE, SET_UNDER_VOLTAGE, SET_POSITIVE_LIMITER,
                                         SET_NEGATIVE_LIMITER};

    (void)raw;
    m0888x_check(&model_m08889, regs, board, report);
    for (size_t i = 0; i < ARRAY_SIZE(protections); i++)
        m0888x_check_protection(&model_m08889, regs, protections[i], board, report);
    if (m0888x_code(&model_m08889, regs, SET_OVER_VOLTAGE_LEVEL) > OVER_VOLTAGE_5_V)
        m0888x_check_protection(&model_m08889, regs, SET_OVER_VOLTAGE_LEVEL, board, report);
    for (size_t i = 0; i < ARRAY_SIZE(prescribed); i++)
        m0888x_check_prescribed(&prescribed[i], regs, report);
}

static void decode(const struct regs *regs, struct settings *settings)
{
    m0888x_decode(&model_m08889, regs, settings);
}

static bool hides_trip(const struct regs *from, const struct regs *to)
{
    return m0888x_hides_trip(&model_m08889, from, to);
}

static void dim(struct image *image, double share)
{
    m0888x_dim(&model_m08889, image, share);
}

static void blend(const struct regs *from, double progress, struct image *image)
{
    m0888x_blend(&model_m08889, from, progress, image);
}

static bool fades(size_t setting)
{
    return settings_table[setting].fades;
}

static const uint8_t context[] = {REG_OUTPUTS, REG_SCALE(2), REG_SCALE(1), REG_SCALE(0), M08889_REG_START};

static bool is_started(const struct regs *regs)
{
    return m0888x_is_started(&model_m08889, regs);
}

static int identify(struct io *io, char *ret_seen, size_t size)
{
    return m0888x_identify(&model_m08889, io, ret_seen, size);
}

static int poll_chip(struct io *io, const struct regs *held, const struct regs *wanted, struct sample *sample)
{
    (void)wanted;
    return m0888x_poll(&model_m08889, io, held, sample);
}

const struct model model_m08889 = {
    .chip = &chip_m08889,
    .start = M08889_REG_START,
    .reset = 0x73,
    .temperature = 0x75,
    .read_back = 0x76,
    .dac_alarms = 0x82,
    .strobe = 0x86,
};

const struct chip chip_m08889 = {
    .name = "m08889",
    .title = "M08889 three-channel 2 A LED and laser driver with buck-boost converter",
    .is_light = true,
    .addresses = addresses,
    .address_count = ARRAY_SIZE(addresses),
    .settings = settings_table,
    .setting_count = ARRAY_SIZE(settings_table),
    .registers = registers,
    .register_count = ARRAY_SIZE(registers),
    .readings = m0888x_readings,
    .reading_count = M08889_READINGS,
    .alarms = m0888x_alarms,
    .alarm_count = M08889_ALARMS,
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
    .id_register = M08889_REG_ID,
    .poll = poll_chip,
    .evidence = &m08889_evidence,
    .hides_trip = hides_trip,
    .dim = dim,
    .blend = blend,
    .fades = fades,
    .derating = m0888x_derating,
    .dark_by = m0888x_dark_by,
};
