/* The registers that the M08888 and M08889 share, and the few of each that shared code needs. The chips store
 * channel 2 first, so each macro counts down from channel 0's address. */
#pragma once

#include "core/setting.h"

enum {
    CHANNELS = 3,

    REG_MODE = 0x00,
    MODE_PARALLEL = 0x80,
    MODE_TARGET_DAC_OFF = 0x40,

    REG_OUTPUTS = 0x01,
    OUTPUTS_SHUT_OFF_ON_ALARM = 0x08,
    OUTPUTS_DISABLED = 0x02,

    REG_INPUTS = 0x02,

    REG_SENSOR = 0x08,
    SENSOR_OFF = 0x40,

    REG_AMPLIFIER = 0x0a,
    AMPLIFIER_OFF = 0x01,

    REG_DETECTORS_0_1 = 0x0c,
    REG_DETECTORS_2 = 0x0d,
    REG_FIRST_CURRENT = 0x10,
    REG_DCDC_SETUP = 0x24,

    REG_LOOPS = 0x34,
    LOOPS_CPC = 0x40,

    REG_DIVIDERS = 0x54,

    START_OPERATION = 0x01,
    RESET_KEY = 0xaa,
    STROBE_READ_BACK = 0x02,
    STROBE_CLEAR_ALARMS = 0x01,

    CODE_MAX = 1023, /* currents, IPC counts and timers */
    SCALE_MAX = 63,
    TARGET_MAX = 8191,
    THRESHOLD_MAX = 255,
    DCDC_DAC_MAX = 511,
};

/* From 0x61 up the two chips have nothing in common. */
enum {
    M08888_REG_START = 0x61,
    M08888_REG_ID = 0x63,
    M08888_REG_ALARM_MASK = 0x80,
    M08888_INPUT_OFF = 3,
    M08888_PIN23_MASK = 0x60,
    M08888_PIN23_CLOCK = 0x20,
    M08888_PIN23_LOW_POWER = 0x40,
    M08888_DCDC_OFF = 0x08,

    M08889_REG_CONVERTER = 0x61,
    M08889_CONVERTER_ON = 0x80,
    M08889_REG_MIX = 0x65,
    M08889_REG_START = 0x72,
    M08889_REG_ID = 0x74,
};

// clang-format off
#define BITS(reg, shift, width) {.low = {(uint8_t)(reg), (uint8_t)(shift), width}}
#define BIT(reg, shift) BITS(reg, shift, 1)
#define MSB_THEN_LSB(reg, high_width) {{(uint8_t)((reg) + 1), 0, 8}, {(uint8_t)(reg), 0, high_width}}
#define TIMER_BITS(reg, ch) {{(uint8_t)((reg) + 3 - (ch)), 0, 8}, {reg, (uint8_t)(2 * (ch)), 2}}
#define DETECTOR_BITS(ch, shift, width) BITS(REG_DETECTORS_0_1 + (ch) / 2, (ch) % 2 * 4 + (shift), width)

#define AT_CODE(ch)             MSB_THEN_LSB(0x18 - 4 * (ch), 2)
#define REG_SCALE(ch)           (0x1a - 4 * (ch))
#define AT_SCALE(ch)            BITS(REG_SCALE(ch), 0, 6)
#define AT_LOW_POWER_SCALE(ch)  BITS(0x1b - 4 * (ch), 0, 6)
#define AT_THRESHOLD(ch)        BITS(0x1e - (ch), 0, 8)
#define AT_DETECTOR_OFF(ch)     DETECTOR_BITS(ch, 0, 1)
#define AT_DCDC_START(ch)       MSB_THEN_LSB(0x2d - 4 * (ch), 1)
#define AT_HEADROOM(ch)         BITS(0x2f - 4 * (ch), 3, 5)
#define AT_DCDC_THRESHOLD(ch)   BITS(0x33 - (ch), 0, 8)
#define AT_DCDC_DOUBLE          BIT(REG_DCDC_SETUP, 1)
#define AT_TARGET(ch)           MSB_THEN_LSB(0x39 - 2 * (ch), 5)
#define AT_LOW_POWER_TARGET(ch) MSB_THEN_LSB(0x3f - 2 * (ch), 5)
#define AT_IPC_CAPACITOR(ch)    BITS(0x51 - 3 * (ch), 0, 4)
#define AT_IPC_RANGE(ch)        BITS(0x52 - 3 * (ch), 0, 5)
#define AT_IPC_CHARGE(ch)       BITS(0x53 - 3 * (ch), 0, 5)
#define AT_DELAY_DIVIDER        BITS(REG_DIVIDERS, 4, 4)
#define AT_PULSE_DIVIDER        BITS(REG_DIVIDERS, 0, 4)
#define AT_DELAY(ch)            TIMER_BITS(0x55, ch)
#define AT_PULSE_OFF(ch)        TIMER_BITS(0x59, ch)
#define AT_PULSE_ON(ch)         TIMER_BITS(0x5d, ch)

#define AT_M08888_CLOSED_LOOP(ch) BIT(0x07 - (ch), 7)
#define AT_M08888_INPUT(ch)       BITS(REG_LOOPS, 2 * (ch), 2)
#define AT_M08889_LOOP(ch)        BIT(REG_LOOPS, ch)

/* The current of `output` while another channel is `active`, and the bit that switches it on. Codes lie by
 * falling output, then falling active channel; bits by rising active channel, then rising output. */
#define RANK_AMONG_OTHERS(ch, other) ((ch) > (other) ? (ch) - 1 : (ch))
#define AT_MIX_CODE(active, output) MSB_THEN_LSB(0x70 - 4 * (output) - 2 * RANK_AMONG_OTHERS(active, output), 2)
#define AT_MIX_ON(active, output)   BIT(M08889_REG_MIX, 2 * (active) + RANK_AMONG_OTHERS(output, active))

/* One of the above as a value. */
#define FIELD(...) ((struct field)__VA_ARGS__)

/* Rows of a register table. */
#define REGISTER(reg, label, initial, bits) {.address = (reg), .name = (label), .reset = (initial), .writable = (bits)}
#define READ_ONLY(reg, label) REGISTER(reg, label, 0x00, 0x00)
#define RESERVED(reg) READ_ONLY(reg, "reserved")

#define CURRENT_REGISTERS(reg, n) \
    REGISTER(reg, "iout" #n "_msb", 0x00, 0x03), \
    REGISTER((reg) + 1, "iout" #n "_lsb", 0x00, 0xff), \
    REGISTER((reg) + 2, "iout" #n "_scale", 0x3f, 0x3f), \
    REGISTER((reg) + 3, "iout" #n "_scale_lp", 0x3f, 0x3f)

#define DCDC_REGISTERS(reg, n) \
    REGISTER(reg, "regref" #n "_dac_msb", 0x00, 0x01), \
    REGISTER((reg) + 1, "regref" #n "_dac", 0x00, 0xff), \
    REGISTER((reg) + 2, "regref" #n "_ctrl1", 0x00, 0xff), \
    REGISTER((reg) + 3, "regref" #n "_ctrl0", 0x00, 0xef)

#define TARGET_REGISTERS(reg, n, mode) \
    REGISTER(reg, "target" #n "_msb" mode, 0x00, 0x1f), \
    REGISTER((reg) + 1, "target" #n "_lsb" mode, 0x00, 0xff)

#define CPC_REGISTERS(reg, n, ctrl0_bits) \
    REGISTER(reg, "apc" #n "_ctrl2", 0x00, 0xff), \
    REGISTER((reg) + 1, "apc" #n "_ctrl1", 0x00, 0xff), \
    REGISTER((reg) + 2, "apc" #n "_ctrl0", 0x00, ctrl0_bits)

#define IPC_REGISTERS(reg, n, ctrl2_bits) \
    REGISTER(reg, "ipc" #n "_ctrl2", 0x01, ctrl2_bits), \
    REGISTER((reg) + 1, "ipc" #n "_ctrl1", 0x00, 0x1f), \
    REGISTER((reg) + 2, "ipc" #n "_ctrl0", 0x00, 0x1f)

#define TIMER_REGISTERS(reg, label) \
    REGISTER(reg, label "_msb", 0x00, 0x3f), \
    REGISTER((reg) + 1, label "2", 0x00, 0xff), \
    REGISTER((reg) + 2, label "1", 0x00, 0xff), \
    REGISTER((reg) + 3, label "0", 0x00, 0xff)

#define READ_BACK_REGISTERS(reg, n) \
    READ_ONLY(reg, "rb_iout" #n "_msb"), \
    READ_ONLY((reg) + 1, "rb_iout" #n "_lsb"), \
    READ_ONLY((reg) + 2, "rb_regrefdac" #n "_msb"), \
    READ_ONLY((reg) + 3, "rb_regrefdac" #n)

#define REGISTERS_08_TO_0A \
    REGISTER(0x08, "tempsens_ctrl", 0x60, 0x7f), \
    REGISTER(0x09, "tia_ctrl", 0x26, 0xff), \
    REGISTER(0x0a, "apc_fe_ctrl", 0x01, 0x61)

#define REGISTERS_0C_TO_1E \
    REGISTER(0x0c, "alarm_setup0", 0x11, 0xff), \
    REGISTER(0x0d, "alarm_setup1", 0x31, 0x3f), \
    CURRENT_REGISTERS(0x10, 2), CURRENT_REGISTERS(0x14, 1), CURRENT_REGISTERS(0x18, 0), \
    REGISTER(0x1c, "alarm_th2", 0xff, 0xff), \
    REGISTER(0x1d, "alarm_th1", 0xff, 0xff), \
    REGISTER(0x1e, "alarm_th0", 0xff, 0xff)

#define REGISTERS_25_TO_33 \
    DCDC_REGISTERS(0x25, 2), DCDC_REGISTERS(0x29, 1), DCDC_REGISTERS(0x2d, 0), \
    REGISTER(0x31, "alarm_idac2", 0xff, 0xff), \
    REGISTER(0x32, "alarm_idac1", 0xff, 0xff), \
    REGISTER(0x33, "alarm_idac0", 0xff, 0xff)

#define REGISTERS_35_TO_60(cpc_ctrl0_bits) \
    TARGET_REGISTERS(0x35, 2, ""), TARGET_REGISTERS(0x37, 1, ""), TARGET_REGISTERS(0x39, 0, ""), \
    TARGET_REGISTERS(0x3b, 2, "_lp"), TARGET_REGISTERS(0x3d, 1, "_lp"), TARGET_REGISTERS(0x3f, 0, "_lp"), \
    CPC_REGISTERS(0x41, 2, cpc_ctrl0_bits), \
    CPC_REGISTERS(0x44, 1, cpc_ctrl0_bits), \
    CPC_REGISTERS(0x47, 0, cpc_ctrl0_bits), \
    REGISTER(0x4a, "ipc_setup", 0x00, 0x3f), \
    IPC_REGISTERS(0x4b, 2, 0x5f), IPC_REGISTERS(0x4e, 1, 0x7f), IPC_REGISTERS(0x51, 0, 0x7f), \
    REGISTER(0x54, "clk_div", 0x00, 0xff), \
    TIMER_REGISTERS(0x55, "pwm"), TIMER_REGISTERS(0x59, "mpg_off"), TIMER_REGISTERS(0x5d, "mpg_on")
// clang-format on
