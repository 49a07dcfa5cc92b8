/* The verbs that need no daemon. */
#include "cli/verbs.h"

const struct verb offline_verbs[] = {
    {
        .name = "validate",
        .usage = "FILE...",
        .summary = "Check configs and profiles, and list every error",
        .details = "A config's profiles are checked too, against each device's limits.\n",
        .run = verb_validate,
        .min_operands = 1,
        .max_operands = ANY_NUMBER,
        .operands = {OPERAND_FILE},
        .examples = {"ledctl validate /etc/ledctl/ledctld.json", "ledctl validate profiles/*.json"},
    },
    {
        .name = "describe",
        .usage = "[CHIP [KEY...]]",
        .summary = "Show a chip's settings, readings and alarms, or list the chips",
        .details = "A KEY picks one setting, or a group such as ch0.\n",
        .run = verb_describe,
        .max_operands = ANY_NUMBER,
        .operands = {OPERAND_CHIP, OPERAND_TEXT},
        .examples = {"ledctl describe lds8160", "ledctl describe m08889 ch0",
                     "ledctl --json describe m08045"},
    },
    {
        .name = "schema",
        .usage = "[config|profile|CHIP]",
        .summary = "Print a JSON Schema, for an editor to complete and check a file",
        .details = "The default is profile, which covers every chip.\n",
        .run = verb_schema,
        .max_operands = 1,
        .operands = {OPERAND_CHIP},
        .words = "config profile",
        .examples = {"ledctl schema config > config.schema.json", "ledctl schema m08889"},
    },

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
