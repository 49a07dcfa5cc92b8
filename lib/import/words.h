/* The shell's words: where one ends, and what it expands to. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "import/variables.h"

enum {
    WORDS_MAX = 64,
    WORDS_TEXT_SIZE = 1024,
    /* Stands in a word for what only running the script would tell. A label such as "$BUS" follows it, and
     * two that may differ have different labels. */
    WORD_UNKNOWN = '\x01',
};

/* A command's words, expanded. It points into itself, so only words_copy() can copy it. */
struct words {
    char *word[WORDS_MAX];
    size_t count;
    char text[WORDS_TEXT_SIZE];
    size_t used;
    bool open; /* the last word may still grow */
    bool overflowed;
};

void words_copy(struct words *ret_copy, const struct words *words);

/* The list ends with NULL. */
bool is_one_of(const char *word, size_t length, const char *const *list);
#define IS_ONE_OF(word, length, ...) is_one_of(word, length, (const char *const[]){__VA_ARGS__, NULL})

/* The word without its folders. */
const char *program_name(const char *word);

/* The length of the variable's name that a text starts with, or 0. */
size_t name_length(const char *text);

/* The length of $(...), ${...} or `...`, up to the end of the text if it is not closed; otherwise 0. */
size_t substitution_length(const char *text);

/* "i2cset" or "i2ctransfer" if it is one such as $(which i2cset); otherwise NULL. */
const char *looked_up_tool(const char *substitution, size_t length);

/* The length of the word that a text starts with, with its quotes. ((...)) and <(...) count as words. */
size_t word_length(const char *text);

/* Appends what one word becomes. With `split`, the value of an unquoted variable may become several. */
void words_expand(struct words *words, const char *word, size_t length, const struct variables *variables,
                  bool split);
