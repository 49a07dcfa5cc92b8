/* The verbs for a new board. */
#include "cli/bringup/bringup.h"
#include "cli/verbs.h"

// clang-format off
#define YES {.name = "yes", .letter = 'y', .help = "Go on without asking"}
// clang-format on

const struct verb new_board_verbs[] = {
    {
        .name = "demo",
        .usage = "[-- COMMAND...]",
        .summary = "Start a simulated board, and open a shell to try ledctl in",
        .details = "It needs no hardware and no root. Leaving the shell stops the board and removes\n"
                   "its files. With a command, it runs that instead of a shell.\n",
        .run = verb_demo,
        .max_operands = ANY_NUMBER,
        .operands = {OPERAND_TEXT},
        .examples = {"ledctl demo", "ledctl demo -- ledctl status"},
    },
    {
        .name = "scan",
        .usage = "[BUS] [--yes]",
        .summary = "List the I2C buses, or find the chips on one and print a config",
        .details = "It needs no daemon, and writes nothing but register numbers. Even those can\n"
                   "switch the pins of a port expander, so it asks before it uses a bus.\n",
        .run = verb_scan,
        .max_operands = 1,
        .operands = {OPERAND_FILE},
        .options = {YES},
        .examples = {"ledctl scan", "ledctl scan 1 > board.json"},
    },
    {
        .name = "selftest",
        .usage = "DEV [--yes]",
        .summary = "Check on a chip what ledctl assumes about it",
        .details = "It changes a few registers for a moment and puts them back, so it asks first.\n"
                   "It never raises a current or lights an output that is off. A check that needs\n"
                   "a person or an instrument is listed as manual, with what to do.\n"
                   "The exit status is 1 if a check fails or the chip cannot be reached.\n",
        .run = verb_selftest,
        .min_operands = 1,
        .max_operands = 1,
        .operands = {OPERAND_DEVICE},
        .options = {YES},
        .examples = {"ledctl selftest engine", "ledctl --json selftest engine --yes"},
    },
    {
        .name = "report",
        .usage = "[--config FILE] [--selftest] [--yes]",
        .summary = "Print one JSON document for a bug report",
        .details = "It holds the versions, the config, the status, each device's settings and\n"
                   "registers, and recent events. What cannot be had is listed under \"missing\".\n",
        .run = verb_report,
        .options = {{.name = "config",
                     .letter = 'c',
                     .argument = "FILE",
                     .operand = OPERAND_FILE,
                     .help = "Include this config instead of the daemon's"},
                    {.name = "selftest", .help = "Also run the selftest on every device"},
                    YES},
        .examples = {"ledctl report > report.json", "ledctl report --selftest > report.json"},
    },
    {
        .name = "curve",
        .usage = "FILE [--column NAME|N]",
        .summary = "Turn an LED's light against temperature from CSV into a setting",
        .details = "It needs no daemon, and prints a value for \"luminosity\". FILE may be - for\n"
                   "standard input. Each row gives a temperature in °C and the light on any scale.\n",
        .run = verb_curve,
        .min_operands = 1,
        .max_operands = 1,
        .operands = {OPERAND_FILE},
        .options = {{.name = "column",
                     .argument = "NAME|N",
                     .operand = OPERAND_TEXT,
                     .help = "The column of light, if there are several"}},
        .examples = {"ledctl curve red.csv", "ledctl curve leds.csv --column green",
                     "ledctl set panel c.luminosity=\"$(ledctl curve red.csv)\""},
    },
    {0},
};
