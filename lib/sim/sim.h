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

/* A register, without a transfer's side effects or faults. */
uint8_t sim_chip_peek(struct sim_chip *chip, uint8_t reg);

/* Stops the chip's clock, if it still runs, and moves it on by hand. For tests. */
void sim_chip_advance(struct sim_chip *chip, int64_t duration_us);

/* An empty bus. It borrows its chips: detach each, or destroy the bus, before closing it. A chip may be
 * attached or detached while another thread transfers to another. SPI ignores the address. */
struct bus *sim_bus_create(enum bus_kind kind);
void sim_bus_attach(struct bus *bus, uint8_t address, struct sim_chip *chip);
void sim_bus_detach(struct bus *bus, const struct sim_chip *chip);
