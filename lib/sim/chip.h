/* A simulated chip as its bus sees it: the die, the faults on the way there, and a record of the traffic.
 * Private to lib/sim. */
#pragma once

#include <pthread.h>
#include <stdatomic.h>

#include "sim/model.h"

enum {
    SIM_LOG_SIZE = 256
};

/* In the order of the words that `misread_as` takes. */
enum {
    MISREAD_TOP_BIT,
    MISREAD_FF,
    MISREAD_00,
};

struct sim_faults {
    uint32_t fail;
    uint32_t fail_after;
    uint32_t stall_ms;
    uint32_t drop_writes;
    uint32_t misread;
    uint32_t misread_after;
    uint32_t misread_every;
    uint32_t reads_in_period; /* counts up to misread_every */
    uint32_t misread_as;
    int fail_errno; /* 0 stands for EIO */
    int nack_errno; /* 0 stands for ENXIO */
    uint32_t wire_hz;
    uint32_t releases; /* rises with each stuck=false, which ends every wait */
    bool fail_lands;
    bool stuck;
    bool so_idles_low;
};

struct sim_traffic {
    uint64_t reads, writes, failures, misreads, unanswered, stray_writes, reserved_changed;
    uint64_t wire_bits;
    uint64_t logged;
    uint8_t log[SIM_LOG_SIZE][2]; /* a ring of register and value */
};

struct sim_state {
    struct die die;
    struct sim_faults faults;
    struct sim_traffic traffic;
    bool clock_stopped;
};

/* What a chip's file holds. */
struct sim_store {
    struct sim_label {
        char magic[16]; /* written last */
        char boot_id[40];
        uint32_t size;
    } label;
    uint8_t made_as; /* the model that was asked for, whatever chip= has put in its place */
    pthread_mutex_t lock;
    struct sim_state state;
};

struct sim_chip {
    struct sim_store *store;
    bool is_mapped;
    atomic_uint references;
};

/* The words of the control `gpio`, indexed by the fact `gpio_fault`. The list ends with NULL. */
extern const char *const sim_gpio_words[];

/* Locks the chip and brings it up to the present. Nothing may wait while it is locked. */
struct sim_state *sim_chip_lock(struct sim_chip *chip);
void sim_chip_unlock(struct sim_chip *chip);
void sim_chip_copy(struct sim_chip *chip, struct sim_state *ret_state);

/* The chip's end of a transfer, with its faults and its timing. A NULL chip is an empty place. */
int sim_chip_i2c(struct sim_chip *chip, bool is_write, uint8_t reg, uint8_t *value);
int sim_chip_spi(struct sim_chip *chip, uint32_t hz, const uint8_t *tx, uint8_t *rx, size_t length);
