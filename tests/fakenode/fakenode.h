/* Faked device nodes, for LD_PRELOAD. tests/e2e/fakenode.py makes the files, and is the way to use this.
 *
 * /sys, /dev/i2c*, /dev/spidev* and /dev/gpiochip* lead into the folder that $FAKENODE_ROOT names. A node
 * there is a plain file that holds "fakenode KIND FOLDER", and FOLDER describes what is behind it:
 *
 *   i2c    4d        the simulated chip at that address
 *          4d.owned  exists if a kernel driver owns the address
 *          smbus_only, no_byte_data, eremoteio  exist if the adapter has that trait
 *   spi    chip      the simulated chip
 *          mode      the mode flags, as a number
 *   gpio   5.name    the name of line 5; lines are numbered from 0
 *          5.events  a FIFO that takes its edge events
 *
 * Every ioctl adds a line to $FAKENODE_ROOT/ioctl.log, if that file exists.
 *
 * Looking at those files takes ten system calls for each I2C transfer. For the benchmark, $FAKENODE_LEAN
 * leaves one for each ioctl, as with a real node: there is no log, no trait and no owner, and a node never
 * goes. */
#pragma once

#include <stdbool.h>

/* Without the variable this is a folder that does not exist, so that faked paths lead nowhere. */
const char *fakenode_root(void);

/* Whether a request is one of those for I2C, SPI or GPIO nodes. None of these ever reaches the kernel. */
bool fakenode_claims(unsigned long request);

/* Returns the call's result, or a negative errno. */
int fakenode_ioctl(int fd, unsigned long request, void *argument);
