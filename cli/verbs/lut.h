/* What the verbs lut and balance share. */
#pragma once

#include <stdio.h>

#include "drivers/lds8160/forecast.h"
#include "files/profile.h"

/* Compiles a profile for a board that allows everything, as no config is at hand. */
int compile_for_any_board(const struct profile *profile, struct target *ret_target, struct report *report);

/* A whole SVG document. The title may be any bytes. */
void lut_write_svg(FILE *out, const char *title, const struct forecast *forecast);
