/* The verbs that talk to the daemon. */
#include "cli/verbs.h"

#define DRY_RUN                                                                                              \
    {                                                                                                        \
        .name = "dry-run", .letter = 'n', .help = "Show the changes and writes, and make none"               \
    }
#define COUNT                                                                                                \
    {                                                                                                        \
        .name = "count", .letter = 'c', .argument = "N", .help = "End after N lines"                         \
    }
#define FADE                                                                                                 \
    {                                                                                                        \
        .name = "fade", .argument = "TIME", .help = "Change gradually over TIME, such as 500ms, 2s or 1min", \
        .operand = OPERAND_WORD, .words = "500ms 1s 2s 5s 10s 1min"                                          \
    }
#define WAIT                                                                                                 \
    {                                                                                                        \
        .name = "wait", .help = "Return only when the fade has ended"                                        \
    }
#define ONE_DEVICE .usage = "DEV", .min_operands = 1, .max_operands = 1, .operands = {OPERAND_DEVICE}

const struct verb watching_verbs[] = {
    {
        .name = "status",
        .usage = "[DEV]",
        .summary = "Show every device, or one in detail",
        .details = "A number after a profile (\"+2\") counts the overrides on top of it.\n",
        .run = verb_status,
        .max_operands = 1,
        .operands = {OPERAND_DEVICE},
        .examples = {"ledctl status", "ledctl status engine", "ledctl status --json"},
    },
    {
        .name = "get",
        .usage = "DEV [KEY...] [--reading]",
        .summary = "Show a device's wanted settings, or its readings",
        .details = "A KEY is a setting, a group of settings such as ch0, or a reading. For one\n"
                   "setting or reading, the bare value is printed.\n",
        .run = verb_get,
        .min_operands = 1,
        .max_operands = ANY_NUMBER,
        .operands = {OPERAND_DEVICE, OPERAND_KEY_OR_READING},
        .options = {{.name = "reading", .help = "Show readings, even where a setting has the same name"}},
        .examples = {"ledctl get panel", "ledctl get engine ch0.current_ma", "ledctl get engine ch0",
                     "ledctl get engine temperature_c", "ledctl get sdi input --reading"},
    },
    {
        .name = "export",
        ONE_DEVICE,
        .summary = "Print a profile that reproduces a device",
        .run = verb_export,
        .examples = {"ledctl export panel > evening.json"},
    },
    {
        .name = "profiles",
        .summary = "List the daemon's profiles",
        .run = verb_profiles,
        .examples = {"ledctl profiles"},
    },
    {
        .name = "watch",
        .usage = "[DEV] [-c N]",
        .summary = "Follow alarms, state changes and repairs as they happen",
        .details = "With --json each event is one line.\n",
        .run = verb_watch,
        .max_operands = 1,
        .operands = {OPERAND_DEVICE},
        .options = {COUNT},
        .examples = {"ledctl watch", "ledctl watch engine --json --count 1"},
    },
    {
        .name = "events",
        .usage = "[DEV] [--since SEQ] [--run RUN]",
        .summary = "List recent events",
        .run = verb_events,
        .max_operands = 1,
        .operands = {OPERAND_DEVICE},
        .options = {{.name = "since", .argument = "SEQ", .help = "Only those after this sequence number"},
                    {.name = "run", .argument = "RUN", .help = "The run of the daemon that SEQ came from"}},
        .examples = {"ledctl events", "ledctl events --since 41 --json"},
    },
    {
        .name = "history",
        .usage = "DEV [READING...] [--csv]",
        .summary = "Plot a device's recent readings",
        .run = verb_history,
        .min_operands = 1,
        .max_operands = ANY_NUMBER,
        .operands = {OPERAND_DEVICE, OPERAND_READING},
        .options = {{.name = "csv", .help = "Print every sample as CSV, with the time in Unix seconds"}},
        .examples = {"ledctl history engine", "ledctl history engine temperature_c --csv > warm-up.csv"},
    },
    {
        .name = "metrics",
        .summary = "Print the metrics in Prometheus's text format",
        .run = verb_metrics,
        .examples = {"ledctl metrics"},
    },
    {
        .name = "check",
        .usage = "[DEV] [--require-daemon]",
        .summary = "Act as a plugin for Nagios, Icinga and their kin",
        .details = "Prints one line with performance data, and exits with\n"
                   "  0  OK\n"
                   "  1  WARNING: an alarm that is only a warning, or state that cannot be saved\n"
                   "  2  CRITICAL: an active fault, a tripped output, or a device that is not ok\n"
                   "  3  UNKNOWN: no daemon, no answer in time, or bad usage\n",
        .run = verb_check,
        .max_operands = 1,
        .operands = {OPERAND_DEVICE},
        .options = {{.name = "require-daemon", .help = "Report a missing daemon as CRITICAL, not UNKNOWN"}},
        .examples = {"ledctl check", "ledctl check --require-daemon", "ledctl check engine --timeout 5"},
        .print_failure = check_print_failure,
    },
    {0},
};

const struct verb changing_verbs[] = {
    {
        .name = "set",
        .usage = "DEV KEY=VALUE... [-n] [--fade TIME [--wait]]",
        .summary = "Override settings, or step them up or down",
        .details = "Either all of them take effect, or none does. A value may carry a unit (20mA,\n"
                   "0.02A), and null removes an override. \"ledctl describe DEV\" lists the keys.\n"
                   "KEY+=N and KEY-=N step from the present value, and stop at the end of the\n"
                   "range or at the limit. One command cannot mix steps with values.\n",
        .run = verb_set,
        .min_operands = 2,
        .max_operands = ANY_NUMBER,
        .operands = {OPERAND_DEVICE, OPERAND_ASSIGNMENT},
        .options = {DRY_RUN, FADE, WAIT},
        .examples = {"ledctl set panel a.current_ma=20 brightness_percent=50",
                     "ledctl set engine ch0.current_ma=0.9A --dry-run",
                     "ledctl set panel brightness_percent-=10",
                     "ledctl set engine brightness_percent=20 --fade 2s --wait",
                     "ledctl set sdi failover=0,1", "ledctl set panel a.current_ma=null"},
    },
    {
        .name = "apply",
        .usage = "DEV NAME|FILE [-n] [--fade TIME [--wait]]",
        .summary = "Give a device a whole profile",
        .details = "A word that has a slash or ends in .json is a file, and - is standard input.\n"
                   "Any other names one of the daemon's profiles. Overrides are dropped.\n",
        .run = verb_apply,
        .min_operands = 2,
        .max_operands = 2,
        .operands = {OPERAND_DEVICE, OPERAND_PROFILE},
        .options = {DRY_RUN, FADE, WAIT},
        .examples = {"ledctl apply engine cinema", "ledctl apply panel evening.json --dry-run",
                     "ledctl apply panel night --fade 1min"},
    },
    {
        .name = "revert",
        .usage = "DEV [-n] [--fade TIME [--wait]]",
        .summary = "Go back to the config's profile, without overrides",
        .run = verb_command,
        .min_operands = 1,
        .max_operands = 1,
        .operands = {OPERAND_DEVICE},
        .options = {DRY_RUN, FADE, WAIT},
        .examples = {"ledctl revert panel"},
    },
    {
        .name = "off",
        .usage = "[DEV]",
        .summary = "Switch one device or every light off, until \"on\"",
        .details = "Nothing but \"on\" lifts it, not even a restart. Without a device it leaves\n"
                   "the reclockers alone.\n",
        .run = verb_off,
        .max_operands = 1,
        .operands = {OPERAND_DEVICE},
        .examples = {"ledctl off", "ledctl off engine"},
    },
    {
        .name = "on",
        .usage = "DEV|--all [--for TIME] [--fade TIME [--wait]]",
        .summary = "Lift an \"off\" or a trip",
        .details = "With --for, the device goes off by itself unless another \"on\" comes first.\n"
                   "--all lifts no trip, and leaves the reclockers alone.\n",
        .run = verb_on,
        .max_operands = 1,
        .operands = {OPERAND_DEVICE},
        .options = {{.name = "all", .help = "Lift \"off\" from every light"},
                    {.name = "for",
                     .argument = "TIME",
                     .help = "Go off again after TIME, at most 24h",
                     .operand = OPERAND_WORD,
                     .words = "10s 30s 1min 10min 1h"},
                    FADE,
                    WAIT},
        .examples = {"ledctl on engine", "ledctl on --all", "ledctl on engine --for 30s",
                     "ledctl on panel --fade 500ms"},
    },
    {
        .name = "reload",
        .usage = "[-n]",
        .summary = "Have the daemon read its config and profiles again",
        .details = "A config with errors is refused, and the old one stays in force.\n",
        .run = verb_reload,
        .options = {{.name = "dry-run",
                     .letter = 'n',
                     .help = "Show what a reload would change, and change nothing"}},
        .examples = {"ledctl reload", "ledctl reload --dry-run"},
    },
    {
        .name = "suspend",
        .summary = "Darken the \"on_exit: off\" devices before the system sleeps",
        .details = "The system's sleep hook runs this. It returns once the devices are dark, and\n"
                   "they stay dark until \"resume\".\n",
        .run = verb_suspend,
        .examples = {"ledctl suspend"},
    },
    {
        .name = "resume",
        .summary = "Read every chip again after the system has slept",
        .details = "The system's sleep hook runs this. It lets the devices that \"suspend\" darkened\n"
                   "light again, but it lifts no \"off\" and no trip.\n",
        .run = verb_resume,
        .examples = {"ledctl resume"},
    },
    {0},
};

const struct verb bring_up_verbs[] = {
    {
        .name = "reset",
        .usage = "DEV [--soft]",
        .summary = "Reset a chip, then restore its settings",
        .details = "The output is interrupted meanwhile.\n",
        .run = verb_command,
        .min_operands = 1,
        .max_operands = 1,
        .operands = {OPERAND_DEVICE},
        .options = {{.name = "soft", .help = "Use the chip's soft reset"}},
        .examples = {"ledctl reset panel", "ledctl reset sdi --soft"},
    },
    {
        .name = "calibrate",
        ONE_DEVICE,
        .summary = "Run a chip's calibration",
        .run = verb_command,
        .examples = {"ledctl calibrate panel"},
    },
    {
        .name = "diagnose",
        ONE_DEVICE,
        .summary = "Test a chip's outputs for opens and shorts",
        .details = "The exit status is 0 if the test ran, whatever it found.\n",
        .run = verb_diagnose,
        .examples = {"ledctl diagnose panel"},
    },
    {
        .name = "trace",
        .usage = "DEV [--writes] [-c N]",
        .summary = "Follow a device's bus transfers, with register names",
        .details = "Each line has the time, the operation, the register, its value and its name.\n",
        .run = verb_trace,
        .min_operands = 1,
        .max_operands = 1,
        .operands = {OPERAND_DEVICE},
        .options = {{.name = "writes", .letter = 'w', .help = "Leave out the reads"}, COUNT},
        .examples = {"ledctl trace panel", "ledctl trace engine --writes"},
    },
    {
        .name = "reg",
        .usage = "read|write|dump DEV [REGISTER [VALUE]]",
        .summary = "Read, write or dump raw registers",
        .details = "Numbers are in hex (0x4d or 4Dh), and a register may go by its name.\n"
                   "\"write\" needs allow_raw_writes in the config. It makes an override, which the\n"
                   "value null removes; limits still bind. \"dump\" prints as i2cdump does, with XX\n"
                   "for a register that is not documented, and so not read.\n",
        .run = verb_reg,
        .min_operands = 1,
        .max_operands = 4,
        .operands = {OPERAND_WORD, OPERAND_DEVICE, OPERAND_REGISTER, OPERAND_TEXT},
        .words = "read write dump",
        .options = {DRY_RUN, {.name = "names", .help = "Dump as a list with the registers' names"}},
        .examples = {"ledctl reg read panel 0x00", "ledctl reg write engine 0x09 0x26 --dry-run",
                     "ledctl reg dump sdi --names"},
    },
    {
        .name = "sim",
        .usage = "[DEV] [KEY=VALUE|ACTION]...",
        .summary = "Look at simulated chips, set their conditions, inject faults",
        .details = "Needs a daemon that runs with --simulate. Without a device, each control goes\n"
                   "to every chip that has it. Without controls it shows what could be measured.\n"
                   "The main controls (a wrong one lists all that the chip has):\n"
                   "  every chip  temperature_c=N  power_cycle  unplug  plug  fail=N  stuck=true\n"
                   "  LDS8160     a1=ok|open|short_to_ground|short_to_vin, and so on to c2\n"
                   "  M0888x      ch0=ok|open|short, and so on to ch2\n"
                   "  M080x5      in0=none|sd|hd|3g, and so on to in3  reference=ok|missing\n",
        .run = verb_sim,
        .max_operands = ANY_NUMBER,
        .operands = {OPERAND_CONTROL},
        .examples = {"ledctl sim panel", "ledctl sim engine temperature_c=90", "ledctl sim panel a1=open",
                     "ledctl sim power_cycle"},
    },
    {0},
};
