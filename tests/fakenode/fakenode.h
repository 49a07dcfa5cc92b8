/* Faked device nodes, for LD_PRELOAD. tests/e2e/fakenode.py makes the files, and is the way to use this.
 *
 * /sys, /dev/i2c*, /dev/spidev* and /dev/gpiochip* lead into the folder that $FAKENODE_ROOT names. A node
 * there is a plain file that holds "fakenode KIND FOLDER", and FOLDER describes what is behind it:
 *
 *   i2c    4d        the simulated chip at that address
 *          4d.owned  exists if a kernel driver owns the address
 *          smbus_only, no_byte_data  exist if the adapter has that trait
 *          eremoteio, eio, quick_timeout  exist if it reports a missing acknowledge in that way
 *          stuck_ms  each transfer takes this long, and then times out
 *          unbound   exists if transfers go on succeeding after the node has gone
 *          wire      locked during each transfer; a multiplexer's channels link to their parent's
 *   spi    chip      the simulated chip
 *          mode      the mode flags, as a number
 *          max_hz    the device tree's limit
 *          half_duplex  exists if the controller is so
 *   gpio   5.name    the name of line 5; lines are numbered from 0
 *          5.events  a FIFO that takes its edge events
 *          5.level   its voltage, 0 or 1; without this file it follows the bias
 *          5.flags   the flags of the latest request
 *          5.driven  a line for each level that a program has driven, with the monotonic time in microseconds
 *          5.enables  the level that enables a chip, a space, and the path from here to that chip
 *          5.busy, 5.broken  exist if a kernel driver has the line, or if getting and setting it fail
 *          gone      exists while the chip is unplugged
 *          blocked   calls wait while this exists, and make the file "waiting"
 *
 * Every ioctl adds a line to $FAKENODE_ROOT/ioctl.log, if that file exists.
 *
 * Looking at those files takes ten system calls for each I2C transfer. For the benchmark, $FAKENODE_LEAN
 * leaves one for each ioctl, as with a real node: there is no log, no trait and no owner, and a node never
 * goes. */
#pragma once

#include <fcntl.h>
#include <stdbool.h>

/* Without the variable this is a folder that does not exist, so that faked paths lead nowhere. */
const char *fakenode_root(void);

/* Whether a request is one of those for I2C, SPI or GPIO nodes. None of these ever reaches the kernel. */
bool fakenode_claims(unsigned long request);

/* Returns the call's result, or a negative errno. */
int fakenode_ioctl(int fd, unsigned long request, void *argument);

/* Takes an open file description's write lock on a faked node. Returns 0 or a negative errno. */
int fakenode_lock(int fd, const struct flock *wanted);
