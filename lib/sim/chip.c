/* The chip's end of a transfer. */
#include "sim/chip.h"

#include <errno.h>
#include <sched.h>
#include <string.h>

enum {
    /* Start, address, register, value and stop, with nine clocks a byte. A read starts again, and repeats the
     * address. */
    I2C_WRITE_BITS = 1 + 3 * 9 + 1,
    I2C_READ_BITS = I2C_WRITE_BITS + 1 + 9,
    /* Start bit, operation, and eight bits of address. */
    SPI_HEADER_BITS = 10,
    WAIT_STEP_US = 4000,
    /* A sleep can overrun by this much, so the end of a transfer's wire time is spent spinning. The spin
     * yields, because a real adapter leaves the processor to other threads while it waits for its interrupt.
     */
    SPIN_NS = 300000,
};

/* One transfer on its way. */
struct passage {
    struct sim_chip *chip;
    struct sim_state *state;
    int64_t started_ns;
    bool fails;
};

/* The deadline is the caller's own, so a stall ends with the process that met it. */
static void wait_unlocked(struct passage *passage, uint32_t stall_ms)
{
    const int64_t until_us = monotonic_us() + (int64_t)stall_ms * 1000;
    const struct sim_faults *faults = &passage->state->faults;
    const uint32_t releases = faults->releases;

    while (faults->releases == releases && (faults->stuck || monotonic_us() < until_us)) {
        sim_chip_unlock(passage->chip);
        sleep_us(WAIT_STEP_US);
        sim_chip_lock(passage->chip);
    }
}

/* Returns with the chip locked. */
static struct passage begin(struct sim_chip *chip)
{
    struct passage passage = {.chip = chip};
    uint32_t stall_ms = 0;

    passage.state = sim_chip_lock(chip);
    struct sim_faults *faults = &passage.state->faults;
    if (faults->wire_hz > 0)
        passage.started_ns = monotonic_ns();
    if (faults->fail_after > 0 && (faults->fail > 0 || faults->stall_ms > 0)) {
        faults->fail_after--;
    } else {
        passage.fails = faults->fail > 0;
        faults->fail -= passage.fails;
        stall_ms = faults->stall_ms;
        faults->stall_ms = 0;
    }
    if (stall_ms > 0 || faults->stuck)
        wait_unlocked(&passage, stall_ms);
    return passage;
}

static int finish(const struct passage *passage, size_t bits, int result)
{
    const uint32_t hz = passage->state->faults.wire_hz;
    const int fail_errno = passage->state->faults.fail_errno;

    passage->state->traffic.wire_bits += bits;
    passage->state->traffic.failures += passage->fails;
    sim_chip_unlock(passage->chip);

    if (hz > 0) {
        const int64_t end_ns = passage->started_ns + (int64_t)bits * 1000000000 / hz;

        sleep_us((end_ns - SPIN_NS - monotonic_ns()) / 1000);
        while (monotonic_ns() < end_ns)
            (void)sched_yield();
    }
    if (passage->fails)
        return fail_errno != 0 ? -fail_errno : -EIO;
    return result;
}

static void take_write(const struct passage *passage, uint8_t reg, uint8_t value)
{
    struct sim_state *state = passage->state;
    struct sim_traffic *traffic = &state->traffic;

    if (passage->fails && !state->faults.fail_lands)
        return;
    traffic->writes++;
    if (state->faults.drop_writes > 0) {
        state->faults.drop_writes--;
        return;
    }

    const struct sim_span *span = die_span(&state->die, reg);
    uint8_t *entry = traffic->log[traffic->logged++ % SIM_LOG_SIZE];
    entry[0] = reg;
    entry[1] = value;
    if (!span)
        traffic->stray_writes++;
    else if ((state->die.regs[reg] ^ value) & span->reserved)
        traffic->reserved_changed++;
    die_write(&state->die, reg, value);
}

/* Counts one read, and says whether it is to be damaged. */
static bool misread_is_due(struct sim_faults *faults)
{
    bool due = faults->misread > 0;

    if (!due && faults->misread_every == 0)
        return false;
    if (faults->misread_after > 0) {
        faults->misread_after--;
        return false;
    }
    faults->misread -= due;
    if (faults->misread_every > 0 && ++faults->reads_in_period >= faults->misread_every) {
        faults->reads_in_period = 0;
        due = true;
    }
    return due;
}

static uint8_t damage(uint8_t value, uint32_t misread_as)
{
    if (misread_as == MISREAD_TOP_BIT)
        return value ^ 0x80;
    return misread_as == MISREAD_FF ? 0xff : 0x00;
}

static uint8_t take_read(const struct passage *passage, uint8_t reg)
{
    struct sim_state *state = passage->state;
    const uint8_t value = die_read(&state->die, reg);

    if (passage->fails)
        return value;
    state->traffic.reads++;
    if (!misread_is_due(&state->faults))
        return value;

    const uint8_t damaged = damage(value, state->faults.misread_as);
    state->traffic.misreads += damaged != value;
    return damaged;
}

int sim_chip_i2c(struct sim_chip *chip, bool is_write, uint8_t reg, uint8_t *value)
{
    if (!chip)
        return -ENXIO;

    const struct passage passage = begin(chip);
    if (!die_answers(&passage.state->die)) {
        const int nack_errno = passage.state->faults.nack_errno;

        passage.state->traffic.unanswered++;
        return finish(&passage, 1 + 9 + 1, nack_errno != 0 ? -nack_errno : -ENXIO);
    }
    if (is_write)
        take_write(&passage, reg, *value);
    else if (!passage.fails)
        *value = take_read(&passage, reg);
    return finish(&passage, is_write ? I2C_WRITE_BITS : I2C_READ_BITS, 0);
}

/* Clocks are counted from the fall of the chip select. */
static bool sample_bit(const uint8_t *wire, size_t clock)
{
    return bit_of(wire[clock / 8], 7 - clock % 8);
}

static uint8_t sample_byte(const uint8_t *wire, size_t first_clock)
{
    unsigned value = 0;

    for (size_t clock = first_clock; clock < first_clock + 8; clock++)
        value = value << 1 | sample_bit(wire, clock);
    return (uint8_t)value;
}

static void drive_bit(uint8_t *wire, size_t clock, bool level)
{
    const unsigned mask = 0x80U >> clock % 8;

    wire[clock / 8] = (uint8_t)(level ? wire[clock / 8] | mask : wire[clock / 8] & ~mask);
}

/* After the header comes a start bit, then the value, whose last bit repeats for as long as the clock runs.
 */
static void shift_out(uint8_t *so, size_t clocks, uint8_t value)
{
    const unsigned word = 0x100U | value;

    for (size_t sent = 0; SPI_HEADER_BITS + sent < clocks; sent++)
        drive_bit(so, SPI_HEADER_BITS + sent, bit_of(word, sent < 8 ? 8 - (unsigned)sent : 0));
}

int sim_chip_spi(struct sim_chip *chip, uint32_t hz, const uint8_t *tx, uint8_t *rx, size_t length)
{
    const size_t clocks = length * 8;

    if (!chip) {
        memset(rx, 0xff, length);
        return 0;
    }

    const struct passage passage = begin(chip);
    const struct die *die = &passage.state->die;
    const uint32_t max_hz = die_model(die)->spi_max_hz;

    memset(rx, passage.state->faults.so_idles_low ? 0x00 : 0xff, length);
    if (!die_answers(die) || max_hz == 0 || hz > max_hz || clocks < SPI_HEADER_BITS || !sample_bit(tx, 0)) {
        passage.state->traffic.unanswered++;
        return finish(&passage, clocks, 0);
    }

    uint8_t reg = sample_byte(tx, 2);
    if (sample_bit(tx, 1))
        shift_out(rx, clocks, take_read(&passage, reg));
    else
        /* Each byte needs one more clock to reach its register, and the next goes to the next register. */
        for (size_t clock = SPI_HEADER_BITS; clock + 8 < clocks; clock += 8)
            take_write(&passage, reg++, sample_byte(tx, clock));
    return finish(&passage, clocks, 0);
}
