/* How an M08888 or M08889 latches its currents, as its DAC read-back shows it.
 *
 * To see a latch work, a check lowers one channel's code by a single step, which is a thousandth of the full
 * scale, waits for the read-back to follow, and puts the code back. */
#include "bringup/checks_m0888x.h"

enum {
    LOOK_INTERVAL_MS = 5,
    STEADY_LOOKS = 8,
    LONGEST_FRAME_MS = 1000, /* the test occupies the bus, so it does not wait out a longer frame_ms */
};

#define NEEDS_CHANNEL                                                                                        \
    "This needs a channel that has a current, is not under CPC, and has not been shut off by an alarm. "
#define NEEDS_LIGHT NEEDS_CHANNEL "Light one on a dummy load, and test again."
#define NEEDS_DARKNESS NEEDS_CHANNEL "Set one up, run \"ledctl off DEV\", and test again."

static uint16_t code_of(const struct trial *trial, size_t ch)
{
    return (uint16_t)regs_field(&trial->found, FIELD(AT_CODE(ch)));
}

static unsigned frame_ms(const struct trial *trial)
{
    const uint32_t promised = trial->config->frame_ms;

    return promised < FRAME_MS ? FRAME_MS : promised < LONGEST_FRAME_MS ? promised : LONGEST_FRAME_MS;
}

/* Whether the channel's DAC should hold the code in its registers, and that code is not 0. */
static bool has_fixed_code(struct trial *trial, size_t ch)
{
    const struct model *model = trial_model(trial);

    if (!m0888x_is_started(model, &trial->found) || code_of(trial, ch) == 0 ||
        m0888x_control(model, &trial->found, ch) == CONTROL_CPC)
        return false;
    return !(trial->found.value[REG_OUTPUTS] & OUTPUTS_SHUT_OFF_ON_ALARM) ||
           !((trial_read(trial, model->dac_alarms) & 0x20U << ch) ||
             (trial_read(trial, (uint8_t)(model->dac_alarms + 1)) & 1U << ch));
}

/* The step down must take one write: a borrow from the high byte would dip the current in between. */
static bool can_step_down(struct trial *trial, size_t ch)
{
    return has_fixed_code(trial, ch) && (code_of(trial, ch) & 0xff) != 0 && code_of(trial, ch) > 1;
}

static uint16_t read_dac(struct trial *trial, size_t ch)
{
    const struct model *model = trial_model(trial);
    const uint8_t reg = (uint8_t)(model->read_back + 4 * (CHANNELS - 1 - ch));

    trial_strobe(trial, model->strobe, STROBE_READ_BACK);
    trial_strobe(trial, model->strobe, 0);

    const unsigned high = trial_read(trial, reg);
    return (uint16_t)((high << 8 | trial_read(trial, (uint8_t)(reg + 1))) & CODE_MAX);
}

/* Whether the read-back shows the code within a frame. */
static bool await_dac(struct trial *trial, size_t ch, uint16_t code)
{
    for (unsigned waited = 0; read_dac(trial, ch) != code; waited += LOOK_INTERVAL_MS) {
        if (waited >= frame_ms(trial) || trial->error < 0)
            return false;
        trial_wait(trial, LOOK_INTERVAL_MS);
    }
    return true;
}

/* Only for a chip whose outputs are disabled: an inverted input would light an idle output. */
static void flip_polarity(struct trial *trial, size_t ch)
{
    if (!(trial_read(trial, REG_OUTPUTS) & OUTPUTS_DISABLED))
        return;
    trial_change(trial, REG_INPUTS, (uint8_t)(trial->found.value[REG_INPUTS] ^ 1U << ch));
    trial_restore(trial, REG_INPUTS);
}

/* Whether the DAC follows a code one step down and back up. */
static bool dac_follows(struct trial *trial, size_t ch, bool flips)
{
    const uint8_t reg = FIELD(AT_CODE(ch)).low.reg;
    const uint16_t code = code_of(trial, ch);

    trial_change(trial, reg, (uint8_t)(code - 1));
    if (flips)
        flip_polarity(trial, ch);
    const bool fell = await_dac(trial, ch, (uint16_t)(code - 1));

    trial_restore(trial, reg);
    if (flips)
        flip_polarity(trial, ch);
    return await_dac(trial, ch, code) && fell;
}

void check_dac_read_back(struct trial *trial)
{
    bool tried = false;

    for (size_t ch = 0; trial_is_lit(trial) && ch < CHANNELS; ch++) {
        if (!has_fixed_code(trial, ch))
            continue;
        tried = true;
        /* A change from just before the test may still be waiting for its edge. */
        (void)await_dac(trial, ch, code_of(trial, ch));
        for (int look = 0; look < STEADY_LOOKS; look++) {
            const uint16_t code = read_dac(trial, ch);

            if (code != code_of(trial, ch)) {
                trial_say(
                    trial, SELFTEST_FAIL,
                    "Channel %zu is set to code %u, but its DAC reads back %u. Either I%zu_ON has had no "
                    "edge, or the read-back does not work as assumed. If the input does have edges, %s.",
                    ch, code_of(trial, ch), code, ch,
                    trial->config->frame_ms ? "keep frame_ms in the config"
                                            : "give their period as frame_ms in the config");
                return;
            }
            trial_wait(trial, LOOK_INTERVAL_MS);
        }
    }
    if (tried)
        trial_say(trial, SELFTEST_PASS, "Each DAC read back its channel's code in %d looks, %d ms apart.",
                  STEADY_LOOKS, LOOK_INTERVAL_MS);
    else
        trial_say(trial, SELFTEST_MANUAL, NEEDS_LIGHT);
}

void check_edges(struct trial *trial)
{
    char tried[] = "      ";
    size_t length = 0;

    if (!trial_passed(trial, "dac_read_back") || trial->config->frame_ms > LONGEST_FRAME_MS) {
        trial_say(
            trial, SELFTEST_MANUAL,
            "The edges can be seen only while dac_read_back passes and frame_ms is at most %d. Otherwise, "
            "check with an oscilloscope that each Ix_ON input in use rises at least every %u ms.",
            LONGEST_FRAME_MS, trial->config->frame_ms ? (unsigned)trial->config->frame_ms : FRAME_MS);
        return;
    }
    for (size_t ch = 0; ch < CHANNELS; ch++) {
        if (!can_step_down(trial, ch))
            continue;
        if (!dac_follows(trial, ch, false)) {
            trial_say(trial, SELFTEST_FAIL,
                      "Channel %zu did not take a new code within %u ms, so I%zu_ON seems to have no edges. "
                      "Lowering its current then needs a moment of darkness, and a new CPC target or mixing "
                      "current does not take effect.",
                      ch, frame_ms(trial), ch);
            return;
        }
        tried[length + 1] = (char)('0' + ch);
        length += 2;
    }
    if (length > 0)
        trial_say(trial, SELFTEST_PASS, "Each channel that was tried took a new code within %u ms:%.*s.",
                  frame_ms(trial), (int)length, tried);
    else
        trial_say(
            trial, SELFTEST_MANUAL,
            "No channel's code can be lowered with one write. Change a current a little, and test again.");
}

static bool can_try_in_darkness(struct trial *trial, size_t ch)
{
    return m0888x_is_dark(&trial->found) && can_step_down(trial, ch);
}

/* With the M08889's RGB decoder, an input does not belong to one channel. */
static bool has_plain_inputs(const struct trial *trial)
{
    return !is_m08889(trial_model(trial)) || !(trial->found.value[REG_INPUTS] & 0x80);
}

void check_latch_while_disabled(struct trial *trial)
{
    trial_say(trial, SELFTEST_MANUAL, NEEDS_DARKNESS);
    for (size_t ch = 0; ch < CHANNELS; ch++) {
        if (!can_try_in_darkness(trial, ch))
            continue;
        if (dac_follows(trial, ch, has_plain_inputs(trial))) {
            trial_say(trial, SELFTEST_PASS, "Channel %zu took a new code while the outputs were disabled.",
                      ch);
            return;
        }
        trial_say(
            trial, SELFTEST_FAIL,
            "No channel's DAC showed a new code while the outputs were disabled. Either the latch or the "
            "read-back does not work then, or no edge reached the latch.");
    }
}

void check_polarity_edge(struct trial *trial)
{
    if (!has_plain_inputs(trial)) {
        trial_say(trial, SELFTEST_MANUAL,
                  "Run \"ledctl off DEV\", set rgb_decoder to false, and test again.");
        return;
    }
    trial_say(trial, SELFTEST_MANUAL, NEEDS_DARKNESS);
    for (size_t ch = 0; ch < CHANNELS; ch++) {
        if (!can_try_in_darkness(trial, ch))
            continue;
        if (dac_follows(trial, ch, false)) {
            trial_say(trial, SELFTEST_MANUAL,
                      "The board's own edges hide the result. Hold the Ix_ON inputs still, and test again.");
            continue;
        }
        if (dac_follows(trial, ch, true))
            trial_say(
                trial, SELFTEST_PASS,
                "Channel %zu took a new code only once the polarity of its input was flipped and put back.",
                ch);
        else
            trial_say(
                trial, SELFTEST_FAIL,
                "Channel %zu showed no new code after the polarity of its input was flipped and put back. "
                "The board must give edges on I%zu_ON, or ledctl cannot lower that current.",
                ch, ch);
        return;
    }
}
