/* A text as the shell's tokens, without its comments, prompts, redirections and here-documents. */
#pragma once

#include "import/capture.h"

enum token_kind {
    TOKEN_WORD,
    TOKEN_END,  /* of a command: a newline, ";", "&" or "|" */
    TOKEN_AND,  /* "&&" */
    TOKEN_OR,   /* "||" */
    TOKEN_OPEN, /* "(" */
    TOKEN_CLOSE,
    TOKEN_LINE, /* a whole line, before its own tokens, for the readers that are not the shell's */
};

struct token {
    enum token_kind kind;
    const char *text; /* inside the text, where the line that holds it ends with a NUL */
    size_t length;
    size_t line;
};

struct tokens {
    struct token *list; /* the caller frees it; each line ends with TOKEN_END */
    size_t count, capacity;
};

/* Changes the text. */
void tokens_split(struct capture *capture, char *text, struct tokens *ret_tokens);

bool token_is(const struct token *token, const char *word);
