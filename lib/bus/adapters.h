/* Finding I2C adapters in sysfs. Private to lib/bus. */
#pragma once

#include "base/error.h"

#define ADAPTER_ADVICE                                                                                       \
    "enable the controller, load the i2c-dev module, and list the adapters with `ledctl scan`"

/* The node of an I2C bus, by any name that a config may give it. */
int adapter_find(const char *name, char *ret_path, size_t size, struct error *error);

/* Whether a node is a multiplexer's channel. If so, this gives the node of the adapter at the top. */
bool adapter_above(const char *node, char *ret_path, size_t size);
