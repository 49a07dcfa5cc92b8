/* The shell's words: where one ends, and what it expands to. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum {
    WORDS_MAX = 64,
    WORDS_TEXT_SIZE = 1024,
    VARIABLES_MAX = 256,
    WORD_UNKNOWN = '\x01', /* stands in a word for what only running the script would tell */
};

/* A command's words, expanded. It points into itself, so it cannot be copied. */
struct words {
    char *word[WORDS_MAX];
    size_t count;
    char text[WORDS_TEXT_SIZE];
    size_t used;
    bool open; /* the last word may still grow */
    bool overflowed;
};

/* Start from {0}. */
struct variables {
    struct {
        char *name, *value;
    } list[VARIABLES_MAX];
    size_t count;
    char *const *arguments; /* $1 and so on; NULL outside a function, where they are unknown */
    size_t argument_count;
};

/* A NULL value is unknown. */
void variables_set(struct variables *variables, const char *name, size_t length, const char *value);
void variables_done(struct variables *variables);

/* The length of the variable's name that a text starts with, or 0. */
size_t name_length(const char *text);

/* The length of the word that a line starts with, with its quotes. */
size_t word_length(const char *text);

/* Appends what one word becomes. With `split`, the value of an unquoted variable may become several. */
void words_expand(struct words *words, const char *word, size_t length, const struct variables *variables,
                  bool split);
