/* What could stand at the cursor, whatever the shell. */
#pragma once

#include <stdbool.h>

struct candidates {
    const char *typed; /* the word so far; only candidates that begin with it are offered */
    void (*offer)(const struct candidates *candidates, const char *word, const char *help);
    /* Called once, before any offer: whether the shell should offer files too. */
    void (*begin)(bool files);
    const void *context;
};

/* `words` are the whole words before the cursor, without the program's name. */
void find_candidates(int count, char **words, const struct candidates *candidates);
