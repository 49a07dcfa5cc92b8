/* The register map and the two descriptors. */
#include "drivers/m080x5/internal.h"

/* 0x20 is a chip that has loaded itself from an EEPROM; the address pins give the others. */
static const uint8_t addresses[] = {
    0x20, 0x21, 0x22, 0x23, 0x24, 0x25, 0x26, 0x27, 0x28, 0x29, 0x2a, 0x2b, 0x2c, 0x2d,
    0x2e, 0x2f, 0x30, 0x31, 0x32, 0x33, 0x34, 0x35, 0x36, 0x37, 0x38, 0x39, 0x3a, 0x3b,
    0x3c, 0x3d, 0x3e, 0x3f, 0x40, 0x41, 0x42, 0x43, 0x44, 0x45, 0x46, 0x47, 0x48,
};

static const struct register_info registers[] = {
    {0x00, "input_eq_0", .reset = 0x00, .writable = 0x30},
    {0x01, "input_eq_1", .reset = 0x00, .writable = 0x0c},
    {0x02, "input_eq_2", .reset = 0x00, .writable = 0x0c},
    {0x03, "input_eq_3", .reset = 0x00, .writable = 0x0c},
    {0x04, "input_polarity_0", .reset = 0x00, .writable = 0x24},
    {0x05, "input_polarity_1", .reset = 0x00, .writable = 0x22},
    {REG_LOS, "los_config", .reset = 0x20, .writable = 0xfd},
    {REG_MUX, "input_mux", .reset = 0x40, .writable = 0x03},
    {0x08, "reserved_08", .reset = 0xc8},
    {REG_OUT_A, "sdoa_ctrl", .reset = 0x88, .writable = 0x0f},
    {REG_OUT_B_DEEMPHASIS, "sdob_deemphasis", .reset = 0x00, .writable = 0x30},
    {REG_OUTPUTS, "output_ctrl", .reset = 0x08, .writable = 0x1c},
    {REG_OUT_B, "sdob_ctrl", .reset = 0x02, .writable = 0x04},
    {REG_GLOBAL, "global_ctrl", .reset = 0x00, .writable = 0x0b},
    {REG_INTERRUPT, "interrupt_ctrl", .reset = 0x00, .writable = 0x0f},
    {REG_MEMORY, "mic_ctrl", .reset = 0x00, .writable = 0x3f},
    {0x10, "reserved_10", .reset = 0x30},
    {0x11, "reserved_11", .reset = 0x00},
    {REG_RECLOCKER, "reclocker_ctrl_0", .reset = 0x00, .writable = 0x0f},
    {0x13, "reserved_13", .reset = 0x00},
    {REG_AUTO_BYPASS, "reclocker_ctrl_1", .reset = 0x00, .writable = 0x01},
    {0x15, "reserved_15", .reset = 0x00},
    {REG_BANDWIDTH, "reclocker_bandwidth", .reset = 0x20, .writable = 0x70},
    {0x17, "reserved_17", .reset = 0xc0},
    /* The register map gives 0xc8, and the register's own description 0x00. */
    {REG_SD_PIN, "sd_hd_algorithm", .reset = 0xc8, .writable = 0x20},
    {0x19, "reserved_19", .reset = 0x03},
    {REG_CHECKSUM, "checksum", .reset = 0x55},
    {REG_RESET, "master_reset", .reset = 0x00, .transient = 0xff},
    {REG_ID, "chip_id", .reset = CHIP_ID},
    {REG_REVISION, "chip_revision", .reset = 0x04},
    {REG_LOS_STATUS_0, "los_status_0", .reset = 0x00, .transient = 0xff},
    {REG_LOS_STATUS_1, "los_status_1", .reset = 0x00, .transient = 0xff},
    /* These two bits do not clear themselves. One left set by a broken-off sequence would hide every alarm
     * or hold the reclocker in reset, so they count as held, and are prescribed to be 0. */
    {REG_CLEAR, "clear_alarms", .reset = 0x00, .writable = CLEAR_SOFT_RESET | CLEAR_ALARMS},
    {REG_CHECKSUM_RESULT, "checksum_result", .reset = 0x00, .transient = 0xff},
    {REG_ALARMS, "reclocker_alarms", .reset = 0x00, .transient = 0xff},
    {REG_RATE, "rate_detect", .reset = 0x00, .transient = 0xff},
    {REG_LOL_CONFIG, "lol_config", .reset = 0x00, .writable = 0x40},
};

static const uint8_t context[] = {REG_LOS, REG_MUX, REG_GLOBAL, REG_RECLOCKER};

#define RECLOCKER(chip_name, chip_title, check_hook)                                                         \
    {                                                                                                        \
        .name = (chip_name), .title = (chip_title), .addresses = addresses,                                  \
        .address_count = ARRAY_SIZE(addresses), .spi_max_hz = 40000000, .settings = m080x5_settings,         \
        .setting_count = SET_COUNT, .registers = registers, .register_count = ARRAY_SIZE(registers),         \
        .readings = m080x5_readings, .reading_count = READ_COUNT, .alarms = m080x5_alarms,                   \
        .alarm_count = ALARM_COUNT, .encode = m080x5_encode, .check = (check_hook),                          \
        .check_settings = m080x5_check_failover, .decode = m080x5_decode,                                    \
        .dark = {REG_OUTPUTS, OUTPUTS_MUTE_A | OUTPUTS_SWING_B, OUTPUTS_MUTE_A}, .plan = m080x5_plan,        \
        .command = m080x5_command, .identify = m080x5_identify, .id_register = REG_ID, .poll = m080x5_poll,  \
        .evidence = &m080x5_evidence, .input_setting = SET_INPUT, .context = context,                        \
        .context_count = ARRAY_SIZE(context), .judge_inputs = m080x5_judge_inputs,                           \
        .dark_by = m080x5_dark_by,                                                                           \
    }

const struct chip chip_m08035 =
    RECLOCKER("m08035", "SD and HD video reclocker with four inputs", m08035_check);
const struct chip chip_m08045 =
    RECLOCKER("m08045", "SD, HD and 3G video reclocker with four inputs", m08045_check);
