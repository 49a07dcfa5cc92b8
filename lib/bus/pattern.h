/* Names and paths in which `*` stands for any text. No other character is special. Private to lib/bus. */
#pragma once

#include "base/error.h"

bool pattern_fits(const char *pattern, const char *text);

/* Gives the one file or folder that an absolute path fits; several links to it count once. Fails with -ENODEV
 * if there is none, and with -ENOTUNIQ if there are more. A path without `*` is passed on unchecked. */
int pattern_find(const char *pattern, char *ret_path, size_t size, struct error *error);
