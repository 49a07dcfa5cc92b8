/* A text as the shell's tokens, without its comments, prompts, redirections and here-documents. Of an
 * array's assignment, only the word "NAME=(" is left. The file that echo or printf writes to is kept as one
 * more of its words, because it may be a GPIO line. */
#pragma once

#include "import/capture.h"

enum token_kind {
    TOKEN_WORD,
    TOKEN_END, /* of a command: a newline, ";", or the longer ";;", ";&" and ";;&" of a case */
    TOKEN_PIPE,
    TOKEN_BACKGROUND, /* "&" */
    TOKEN_AND,        /* "&&" */
    TOKEN_OR,         /* "||" */
    TOKEN_OPEN,       /* "(" */
    TOKEN_CLOSE,
    TOKEN_ASIDE, /* a word of a redirection or an array that has a substitution; after its line's end */
    TOKEN_LINE,  /* a whole line, before its own tokens, for the readers that are not the shell's */
};

struct token {
    enum token_kind kind;
    const char *text; /* inside the text, where the line that holds it ends with a NUL */
    size_t length;
    size_t line;
    bool prompted; /* of a line: it starts with a prompt */
};

struct tokens {
    struct token *list; /* the caller frees it; the commands of each line end with TOKEN_END */
    size_t count, capacity;
};

/* Changes the text. */
void tokens_split(struct capture *capture, char *text, struct tokens *ret_tokens);

bool token_is(const struct token *token, const char *word);
