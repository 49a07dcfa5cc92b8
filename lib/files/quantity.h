/* Numbers as people type them. */
#pragma once

/* Reads "20", "20 mA" or "0.02A" as a number of `unit`, which is one that unit_of_name() gives. Returns NULL,
 * or what is wrong, worded to follow the text in a message. */
const char *quantity_parse(const char *text, const char *unit, double *ret_number);
