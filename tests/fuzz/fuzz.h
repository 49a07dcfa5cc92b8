/* What the libFuzzer targets share. */
#pragma once

#include <stdio.h>
#include <stdlib.h>

#include "files/profile.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#define REQUIRE(condition) ((condition) ? (void)0 : broken(#condition, __FILE__, __LINE__))

__attribute__((noreturn)) void broken(const char *condition, const char *file, int line);

/* '0' is the first chip in the registry, '1' the second; any other byte picks one too. */
const struct chip *chip_by_digit(uint8_t digit);

/* A result and its report must agree, and every finding must be UTF-8. Empties the report. */
void require_honest(int result, struct report *report);

/* The tree prints as strict JSON that reads back equal. */
void require_round_trip(struct json_object *json);

/* A profile that was accepted is in range and survives export. If it compiles, its registers pass the chip's
 * own check, and the settings as rounded give the same registers again. Returns whether it compiles. */
bool require_sound(const struct profile *profile, const struct board *board);
