/* The verbs for a new board, and what they share. */
#pragma once

#include "cli/cli.h"

int verb_scan(struct cli *cli, int argc, char **argv);
int verb_selftest(struct cli *cli, int argc, char **argv);
int verb_report(struct cli *cli, int argc, char **argv);
int verb_curve(struct cli *cli, int argc, char **argv);
int verb_demo(struct cli *cli, int argc, char **argv);

/* Shows the warning and asks whether to go on, unless --yes was given. Returns EXIT_DONE if the verb may go
 * on, and otherwise the exit status of the refusal that it has printed. */
int confirm(struct cli *cli, const char *warning);

/* The warning for a verb that runs the selftest. */
extern const char selftest_warning[];

/* The path of a program that belongs to ledctl: beside it in a build folder, and otherwise where it was
 * installed. The caller frees it. */
char *companion_path(const char *name);
