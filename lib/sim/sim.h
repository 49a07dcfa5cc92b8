/* Simulated chips and buses. The models follow the datasheets and share nothing with the drivers.
 * Every call is safe from any thread, and only a bus's transfers ever wait. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/error.h"
#include "bus/bus.h"

struct sim_chip;

/* Makes a chip of a model ("lds8160"...) in its power-up state; NULL if there is no such model.
 *
 * With a path the chip lives in that file, so it outlives the process as real hardware does, and several
 * processes can share it. A file from another model, layout or boot starts afresh, and one that cannot be
 * made is replaced by memory. With a path and no model, this opens only a chip that exists. */
struct sim_chip *sim_chip_open(const char *model, const char *path);

/* Takes a further reference, which sim_chip_close() drops. */
struct sim_chip *sim_chip_hold(struct sim_chip *chip);
void sim_chip_close(struct sim_chip *chip);

/* Sets a condition or injects a fault: ("temperature_c", "70"), ("a1", "open"), ("power_cycle", NULL).
 * An unknown key (-ENOENT) or value changes nothing, and the error lists what this chip takes. */
int sim_chip_control(struct sim_chip *chip, const char *key, const char *value, struct error *error);

/* Gives the same verdict, and changes nothing. */
int sim_chip_check_control(struct sim_chip *chip, const char *key, const char *value, struct error *error);

/* What an observer of the board could measure: true currents, light, conditions, transfer counts. Each
 * fact is a number, or a word if `word` is not NULL. */
typedef void sim_fact_fn(void *context, const char *name, double number, const char *word);
void sim_chip_facts(struct sim_chip *chip, sim_fact_fn *fact, void *context);

/* One numeric fact, or NAN. */
double sim_chip_measure(struct sim_chip *chip, const char *name);

/* The few facts that a test checks after every transfer. The arrays are indexed by channel or by bank, and
 * hold zeros for a reclocker. */
struct sim_glance {
    bool lit;
    /* The chip is plugged in and its enable line is active. It may still be starting up. */
    bool powered;
    /* The most that the output can carry right now in any mode, counting mixing currents and every value that
     * may be latched. It is 0 while the output is dark. */
    double most_ma[3];
    /* The normal-mode current that is in force, or would be if the outputs were enabled. For the LDS8160 it
     * is the pulse height, and under CPC it is the full scale. */
    double set_ma[3];
    /* LDS8160: the mean current after duty and dimming. M0888x: what flows in the present mode while the
     * channel is active. */
    double light[3];
    /* A reclocker's selected input, or -1 for other chips. */
    int input;
};

/* Much cheaper than sim_chip_measure(). */
void sim_chip_glance(struct sim_chip *chip, struct sim_glance *ret);

/* A register, without a transfer's side effects or faults. */
uint8_t sim_chip_peek(struct sim_chip *chip, uint8_t reg);

/* For tests: stops the chip's clock where the last call left it, and moves it on by hand. From then on the
 * same calls always give the same results. Only `stuck`, `stall_ms` and `wire_hz` still use the real clock.
 */
void sim_chip_advance(struct sim_chip *chip, int64_t duration_us);

/* An empty bus. It borrows its chips: detach each, or destroy the bus, before closing it. A chip may be
 * attached or detached while another thread transfers to another. SPI ignores the address. */
struct bus *sim_bus_create(enum bus_kind kind);
void sim_bus_attach(struct bus *bus, uint8_t address, struct sim_chip *chip);
void sim_bus_detach(struct bus *bus, const struct sim_chip *chip);
