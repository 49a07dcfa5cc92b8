/* What the parts of the M08888 and M08889 model share. Private to lib/sim. */
#pragma once

#include <assert.h>

#include "sim/model.h"

enum {
    CHANNELS = 3
};

/* Registers of both chips. Where each channel has its own, this is channel 0's, and the others lie below. */
enum {
    REG_MODE_0 = 0x00,
    REG_MODE_1 = 0x01,
    REG_INPUTS = 0x02,
    REG_SENSOR = 0x08,
    REG_AMPLIFIER = 0x0a,
    REG_DETECTORS = 0x0c,
    REG_CODE = 0x18, /* the high bits, then the low */
    REG_SCALE = 0x1a,
    REG_LOW_POWER_SCALE = 0x1b,
    REG_THRESHOLD = 0x1e,
    REG_LOOPS = 0x34,
    REG_TARGET = 0x39,
    REG_LOW_POWER_TARGET = 0x3f,
    /* The M08889's alone. */
    REG_CONVERTER = 0x61,
    REG_MIXING = 0x65,

    MODE_0_TARGET_DAC_OFF = 0x40,
    MODE_0_ALARM_STATUS = 0x08, /* M08888 */
    MODE_1_SHUT_OFF = 0x08,
    MODE_1_DISABLE = 0x02,
    INPUTS_DECODER = 0x80, /* M08889 */
    INPUTS_PIN_23 = 0x60,  /* M08888 */
    PIN_23_ALARM = 0x00,
    PIN_23_LOW_POWER = 0x40,
    INPUTS_LOOP_INVERTED = 0x10,
    INPUTS_POLARITIES = 0x07,
    SENSOR_OFF = 0x40,
    AMPLIFIER_OFF = 0x01,
    LOOPS_CONTINUOUS = 0x40,
    CONVERTER_ON = 0x80,
};

/* Where a chip has the registers that the two do not have in the same place. */
struct layout {
    uint8_t start, reset, temperature;
    uint8_t read_back; /* channel 0's */
    uint8_t current_alarms, output_alarms, strobes;
};

enum {
    /* The first are the channels'. */
    CONDITION_FRAMES = CHANNELS,
    CONDITION_LOW_POWER,
    CONDITION_PHOTODIODE,
    CONDITION_INPUT, /* channel 0's, and the others follow */
    CONDITION_LATCH_STUCK = CONDITION_INPUT + CHANNELS,
    CONDITION_READ_BACK_DEAD,
    CONDITION_SENSOR_DEAD,
    CONDITION_CONVERTER,
    CONDITION_CONVERTER_MODE,
};

enum {
    QUANTITY_FRAME_HZ,
    QUANTITY_SENSOR_NOISE,
};

enum {
    INPUT_HIGH,
    INPUT_LOW,
};

enum {
    CHANNEL_OK,
    CHANNEL_OPEN,
    CHANNEL_SHORT,
    CHANNEL_OVER_CURRENT,
    CHANNEL_NO_HEADROOM,
};

enum {
    FRAMES_RUNNING,
    FRAMES_STOPPED,
};

enum {
    PHOTODIODE_OK,
    PHOTODIODE_DARK,
    PHOTODIODE_OVERLOAD,
};

enum power {
    NORMAL_POWER,
    LOW_POWER,
    POWERS,
};

enum control {
    OPEN_LOOP,
    CPC,
    IPC,
};

/* What an Ix_ON edge takes from the registers. */
struct latch {
    uint16_t code[CHANNELS][CHANNELS]; /* by active channel, then by output */
    uint16_t target[CHANNELS][POWERS];
    uint8_t scale[CHANNELS][POWERS];
};

/* The worst of all that the latches may hold, since nobody knows between which writes an edge fell. */
struct doubt {
    double ma[CHANNELS][CHANNELS][POWERS];
    uint16_t code[CHANNELS][CHANNELS];
    uint8_t scale[CHANNELS][POWERS];
    int64_t ends_us; /* by then an edge has come for certain; 0 if there is no doubt */
};

struct inner {
    struct latch latch;
    struct doubt doubt;
    uint8_t resting_active; /* a bit for each channel that the resting pins made active when last seen */
    bool was_alarming;
    bool noise_is_negative;
    int64_t noise_turned_us, sensor_read_us;
};
static_assert(sizeof(struct inner) <= SIM_INNER_SIZE, "the state must fit");

static inline struct inner *inner(struct die *die)
{
    return (void *)die->inner;
}

static inline const struct inner *inner_of(const struct die *die)
{
    return (const void *)die->inner;
}

/* m0888x_map.c */
extern const struct sim_span m0888x_family_map[], m08888_map[], m08889_map[];
extern const struct layout m08888_layout, m08889_layout;

static inline bool is_m08889(const struct die *die)
{
    return die_model(die) == &sim_m08889;
}

static inline const struct layout *m0888x_layout(const struct die *die)
{
    return is_m08889(die) ? &m08889_layout : &m08888_layout;
}

/* m0888x_outputs.c */

void outputs_power_up(struct die *die);
/* An edge on each input. */
void outputs_edge(struct die *die);
/* The same, if frames are running with no set rate. */
void outputs_await_edge(struct die *die);
/* Latches what the edges of running frames, or of a resting input that has just risen, would latch. */
void outputs_follow(struct die *die);
void outputs_tick(struct die *die);
void outputs_note_peaks(struct die *die);

bool outputs_are_started(const struct die *die);
bool outputs_are_enabled(const struct die *die);
bool outputs_are_lit(const struct die *die);
/* Which loop the registers select, whether or not it can work. */
enum control outputs_control(const struct die *die, size_t channel);
/* The code at an output's DAC while a channel is active, once any loop has settled. */
unsigned outputs_dac_code(const struct die *die, size_t active, size_t output);
void outputs_glance(const struct die *die, struct sim_glance *ret_glance);
void outputs_facts(const struct die *die, struct sim_sink *sink);
