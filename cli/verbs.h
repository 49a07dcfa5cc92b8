/* The verb table. The parser, --help and shell completion all come from it. */
#pragma once

#include "cli/cli.h"

/* What a word on the command line names, for completion. */
enum operand {
    OPERAND_NONE,
    OPERAND_TEXT, /* nothing to offer */
    OPERAND_FILE,
    OPERAND_CHIP,
    OPERAND_CHIP_OR_DEVICE,
    OPERAND_WORD, /* one of .words */
    OPERAND_VERB,
    OPERAND_DEVICE,
    OPERAND_PROFILE,
    OPERAND_KEY,
    OPERAND_KEY_OR_READING,
    OPERAND_ASSIGNMENT,
    OPERAND_READING,
    OPERAND_REGISTER,
    OPERAND_CONTROL,
};

struct verb_option {
    const char *name;     /* without the dashes */
    const char *argument; /* as in the help ("FILE"); NULL for a flag */
    const char *help;
    const char *words;    /* for OPERAND_WORD, with spaces between them */
    enum operand operand; /* what the argument names */
    char letter;          /* or 0; h, s, t and V belong to the program */
    bool repeats;         /* otherwise a second use is refused */
};

enum {
    VERB_MAX_OPTIONS = 12,
    VERB_MAX_OPERANDS = 4,
    VERB_MAX_EXAMPLES = 6,
    ANY_NUMBER = 1 << 30,
};

struct verb {
    const char *name;
    const char *usage;   /* what follows the name: "DEV KEY=VALUE..." */
    const char *summary; /* a short line without a full stop */
    const char *details; /* optional lines of up to 79 columns, each ending in a newline */
    /* argv holds the operands alone, between min_operands and max_operands of them, and then NULL. The
     * options have been checked and taken out: see cli_option(). */
    int (*run)(struct cli *cli, int argc, char **argv);
    int min_operands, max_operands;
    enum operand operands[VERB_MAX_OPERANDS]; /* the last one given repeats */
    const char *words;                        /* for OPERAND_WORD or beside chips, with spaces between them */
    struct verb_option options[VERB_MAX_OPTIONS];
    const char *examples[VERB_MAX_EXAMPLES]; /* whole command lines */
    /* Set for a monitoring plugin, whose every failure is a line on stdout and PLUGIN_UNKNOWN. */
    void (*print_failure)(const char *message);
};

/* Each ends with a row that has no name. */
extern const struct verb watching_verbs[], changing_verbs[], bring_up_verbs[], new_board_verbs[],
    offline_verbs[];
extern const struct verb_option program_options[];

struct verb_group {
    const char *title;
    const struct verb *verbs;
};
extern const struct verb_group verb_groups[];

/* NULL if there is none. */
const struct verb *verb_find(const char *name);

void print_program_help(const struct cli *cli);
void print_verb_help(const struct cli *cli, const struct verb *verb);

int verb_help(struct cli *cli, int argc, char **argv);

/* The hidden verb that the shells' completion scripts call, with its arguments unparsed. */
int complete(int argc, char **argv);

int verb_status(struct cli *cli, int argc, char **argv);
int verb_get(struct cli *cli, int argc, char **argv);
int verb_export(struct cli *cli, int argc, char **argv);
int verb_profiles(struct cli *cli, int argc, char **argv);
int verb_watch(struct cli *cli, int argc, char **argv);
int verb_events(struct cli *cli, int argc, char **argv);
int verb_history(struct cli *cli, int argc, char **argv);
int verb_metrics(struct cli *cli, int argc, char **argv);
int verb_check(struct cli *cli, int argc, char **argv);
int verb_set(struct cli *cli, int argc, char **argv);
int verb_apply(struct cli *cli, int argc, char **argv);
int verb_off(struct cli *cli, int argc, char **argv);
int verb_on(struct cli *cli, int argc, char **argv);
int verb_suspend(struct cli *cli, int argc, char **argv);
int verb_resume(struct cli *cli, int argc, char **argv);
int verb_reload(struct cli *cli, int argc, char **argv);
int verb_diagnose(struct cli *cli, int argc, char **argv);
int verb_trace(struct cli *cli, int argc, char **argv);
int verb_reg(struct cli *cli, int argc, char **argv);
int verb_sim(struct cli *cli, int argc, char **argv);
/* Calls the method that has the verb's name, for one device. */
int verb_command(struct cli *cli, int argc, char **argv);
void check_print_failure(const char *message);

/* These need no daemon. */
int verb_validate(struct cli *cli, int argc, char **argv);
int verb_describe(struct cli *cli, int argc, char **argv);
int verb_schema(struct cli *cli, int argc, char **argv);
int verb_lut(struct cli *cli, int argc, char **argv);
int verb_balance(struct cli *cli, int argc, char **argv);
int verb_import(struct cli *cli, int argc, char **argv);
int verb_eeprom(struct cli *cli, int argc, char **argv);
