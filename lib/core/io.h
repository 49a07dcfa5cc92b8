/* Register access to one chip, whatever the bus, and the running of plans over it. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/error.h"
#include "core/plan.h"

/* Embed this in a transport. Both calls move one register and return 0 or a negative errno. */
struct io {
    int (*read)(struct io *io, uint8_t reg, uint8_t *ret_value);
    int (*write)(struct io *io, uint8_t reg, uint8_t value);
    void (*wait)(struct io *io, uint16_t ms); /* NULL: sleep */
};

struct register_info;

/* Reads one register into *held, without its transient bits. */
int io_read_held(struct io *io, const struct register_info *info, struct regs *held, struct error *error);

/* Reads every register that has writable bits. The others get their power-up values. */
int io_read_all(struct io *io, const struct chip *chip, struct regs *ret_regs, struct error *error);

/* Runs one step, and keeps *held up to date with what was written or read back. After a failed transfer the
 * content of that register is not known. A wrong read-back gives -EBADMSG. */
int io_run_step(struct io *io, const struct chip *chip, const struct step *step, bool verify,
                struct regs *held, struct error *error);

/* Runs every step, up to the first that fails. */
int io_run_plan(struct io *io, const struct plan *plan, bool verify, struct regs *held, struct error *error);
