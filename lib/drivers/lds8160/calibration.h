/* Whether the temperature sensing is calibrated.
 *
 * A calibration lasts until a reset, and one that is repeated on warm LEDs is wrong. The chip does not tell
 * whether it has had one, so the plans keep that fact in its registers. There it outlasts a restart of the
 * daemon and a plan that breaks off, and a reset erases it.
 *
 * - A running engine is calibrated for the sensing parameters that the chip holds, unless the breakpoint
 *   register holds the mark "due". The mark stands from before the first write that calls for a calibration
 *   until that has finished.
 * - A stopped engine is calibrated only if the chip holds a note. The note lies in the three tables' entries
 *   for 25 °C, which are otherwise 0. It says either "calibrated for the present parameters", or, once those
 *   have changed, gives a checksum of the parameters that the calibration was made with. */
#pragma once

#include "drivers/lds8160/lds8160.h"

/* Whether a chip that holds `held` must be calibrated on its way to `to`. */
bool calibration_is_needed(const struct regs *held, const struct regs *to);

/* Writes the configuration register, which starts and stops the engine, and keeps the note true. */
void calibration_write_config(struct plan *plan, const struct regs *to);

void calibration_mark_due(struct plan *plan);

bool calibration_is_noted(const struct regs *regs);
void calibration_note_as_present(struct plan *plan);
void calibration_erase_note(struct plan *plan);
void calibration_copy_note(const struct regs *from, struct regs *to);

/* Takes the note's bits out of an image's mask, so that the chip keeps them. */
void calibration_free_note(struct image *image);
