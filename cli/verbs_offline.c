/* The verbs that need no daemon. */
#include "cli/verbs.h"

const struct verb offline_verbs[] = {
    /* validate, describe, schema */

    /* lut, balance */

    /* import, eeprom */

    {
        .name = "help",
        .usage = "[VERB]",
        .summary = "Show how to use ledctl, or one verb",
        .run = verb_help,
        .max_operands = 1,
        .operands = {OPERAND_VERB},
        .examples = {"ledctl help set"},
    },
    {0},
};
