/* The verbs that need no daemon. */
#include "cli/verbs.h"

const struct verb offline_verbs[] = {
    /* validate, describe, schema */

    /* lut, balance */

    {
        .name = "import",
        .usage = "CHIP FILE",
        .summary = "Turn i2cdump output or a script of i2cset lines into a profile",
        .details = "FILE may also be a list of hex pairs like 1E=8A, or - for standard input.\n"
                   "Nothing in it is run. The profile goes to standard output, and warnings say\n"
                   "what it could not carry over.\n",
        .run = verb_import,
        .min_operands = 2,
        .max_operands = 2,
        .operands = {OPERAND_CHIP, OPERAND_FILE},
        .options = {{.name = "address",
                     .argument = "ADDRESS",
                     .operand = OPERAND_TEXT,
                     .help = "take only the device at this address, such as 0x4d"},
                    {.name = "bus",
                     .argument = "BUS",
                     .operand = OPERAND_TEXT,
                     .help = "take only the device on this bus"}},
        .examples = {"ledctl import lds8160 init-leds.sh > panel.json",
                     "i2cdump -y 1 0x21 b | ledctl import m08045 - > sdi.json"},
    },
    {
        .name = "eeprom",
        .usage = "FILE -o IMAGE",
        .summary = "Write a reclocker's profile as an EEPROM image",
        .details = "The image is for the AT24C01 from which an M08035 or M08045 loads itself on a\n"
                   "board without a host.\n",
        .run = verb_eeprom,
        .min_operands = 1,
        .max_operands = 1,
        .operands = {OPERAND_FILE},
        .options = {{.name = "output",
                     .letter = 'o',
                     .argument = "IMAGE",
                     .operand = OPERAND_FILE,
                     .help = "the file to write, or - for standard output"}},
        .examples = {"ledctl eeprom sdi-hd.json -o sdi-hd.bin"},
    },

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
