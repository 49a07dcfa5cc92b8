/* The command line, taken apart by the verb table. */
#pragma once

#include "cli/verbs.h"

struct arguments {
    const char *verb_word; /* as typed; NULL if there is none */
    char **operands;       /* ends with NULL */
    int operand_count;
    const struct verb_option *unfinished; /* the last word is this option, without its argument */
    bool options_ended;                   /* by "--" */
    struct error error;                   /* the first mistake */
};

/* Fills in cli's verb and options. It reads on after a mistake, so that a later --json or --help counts.
 * All text is borrowed from argv, which does not hold the program's name. */
void arguments_parse(struct cli *cli, int argc, char **argv, struct arguments *ret_arguments);
void arguments_done(struct cli *cli, struct arguments *arguments);

/* The options that may go with a verb (or NULL), its own first; NULL past the last. */
const struct verb_option *option_at(const struct verb *verb, size_t index);

int fail_unknown_verb(struct cli *cli, const char *word);
