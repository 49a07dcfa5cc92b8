/* What the tables say about chips and files, for people and for programs. The caller owns each result. */
#pragma once

#include <json.h>
#include <stdio.h>

#include "core/chip.h"

enum {
    DESCRIBE_TEXT_SIZE = 512
};

/* "flag", "choice", "level", "integer", "number", "list" or "curve". */
const char *describe_kind(const struct setting *setting);

/* In words: "100 %", "off", "the main scale". */
void describe_default(const struct setting *setting, char *ret_text, size_t size);

/* "0x13[1:0], 0x12", high bits first; empty if the setting has no bits of its own. */
void describe_bits(const struct setting *setting, char *ret_text, size_t size);

/* "I2C at 0x4c, 0x4d, or SPI at up to 3.4 MHz". */
void describe_buses(const struct chip *chip, char *ret_text, size_t size);

/* A reading's unit, its words, or "true or false". */
void describe_reading(const struct reading_info *reading, char *ret_text, size_t size);

struct json_object *describe_setting(const struct setting *setting);
struct json_object *describe_chip(const struct chip *chip);

/* JSON Schemas (draft 7) of the documented spelling: names, types and ranges, but no rules between them. */
struct json_object *schema_of_config(void);
struct json_object *schema_of_profile(const struct chip *only); /* NULL: for any chip */

/* For "config", "profile" or a chip's name; otherwise NULL. */
struct json_object *schema_by_name(const char *name);

/* The page ledctl-CHIP(7), as scdoc source. */
void reference_write(const struct chip *chip, FILE *out);
