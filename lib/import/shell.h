/* A shell script as it is being followed: what script.c, flow.c, commands.c, builtins.c and hidden.c
 * share. */
#pragma once

#include "import/tokens.h"
#include "import/tools.h"
#include "import/transcript.h"

enum {
    MAX_DEPTH = 48,
    MAX_FUNCTIONS = 64,
};

/* Whether a command runs. Of several that apply, the greatest holds. */
enum reach {
    REACH_ALWAYS,
    REACH_MAYBE,
    REACH_ON_ERROR, /* only if something fails that is taken to succeed, such as a write */
    REACH_NEVER,    /* it follows an exit, return, break or continue */
};

enum status {
    STATUS_SUCCESS,
    STATUS_FAILURE,
    STATUS_UNKNOWN,
};

enum block_kind {
    BLOCK_SCRIPT,
    BLOCK_GROUP,
    BLOCK_SUBSHELL,
    BLOCK_IF,
    BLOCK_CASE,
    BLOCK_LOOP,
    BLOCK_CALL, /* around the group or subshell that is the function's body */
};

/* Commands joined by "&&", "||" and "|". */
struct list {
    enum token_kind joint; /* before the present pipeline: TOKEN_AND, TOKEN_OR, or else none */
    enum status status;    /* of all before that */
    bool unfinished;       /* an operator waits for its command, which may be on a later line */
    bool negated;
    bool piped;
    bool pipe_may_fail;
    size_t clock, command_clock; /* the variables' when the list and the present command began */
    size_t entry_count;          /* the capture's when the list began */
};

struct block {
    enum block_kind kind;
    struct list list;
    enum reach rest;    /* of all that is left of the block */
    enum reach branch;  /* of the present branch, or of what is left of the present turn */
    size_t jump_line;   /* of the exit, return, break or continue that set one of those; else 0 */
    const char *doubt;  /* why a loop or a call may not run as it is followed; else NULL */
    size_t line;        /* where it begins */
    enum status result; /* as far as its branches and jumps have decided it */

    enum status taken; /* if: whether an earlier branch runs */
    bool in_body;      /* if, case: past the condition or the pattern */

    size_t resume;            /* the start of a loop's body, or what follows a call */
    const struct token *name; /* a loop's variable */
    size_t turn;
    bool last_turn;     /* this one stands for all that are left */
    struct words words; /* a loop's values, or a call's name and arguments */

    struct arguments outer_arguments; /* what a call or a subshell restores */
    size_t outer_subshell;
};

struct function {
    const struct token *name;
    size_t body, end;
    bool doubtful; /* the name may mean something else by now */
};

struct script {
    struct capture *capture;
    struct tokens tokens;
    size_t at;
    size_t steps;
    bool has_writes;
    bool exits_on_error; /* set -e */
    size_t check_line;   /* of a check that may end the script between two writes; else 0 */
    struct variables variables;
    struct block blocks[MAX_DEPTH];
    size_t depth; /* the index of the innermost block */
    struct function functions[MAX_FUNCTIONS];
    size_t function_count;
    struct transcript transcript;
};

/* script.c: the grammar. */
const struct token *script_peek(const struct script *script, size_t ahead);
/* The script exceeds a limit on `what`. */
void script_give_up(struct script *script, int limit, const char *what);
struct function *script_function(struct script *script, const char *name, size_t length);

/* flow.c: which commands run. */
struct block *flow_block(struct script *script);
enum reach flow_reach(const struct script *script);
/* Warns that a write at the present command is left out, and says why it may not run. */
void flow_explain(const struct script *script, const char *tool);
/* The depth of the innermost call, or 0. */
size_t flow_call_depth(const struct script *script);
/* NULL if it has given up. */
struct block *flow_enter(struct script *script, enum block_kind kind);
/* Ends the innermost block of a kind, if there is one, or starts its next turn. */
void flow_close(struct script *script, enum block_kind kind);
void flow_then(struct script *script);
void flow_else(struct script *script, bool has_condition);
void flow_operator(struct script *script, enum token_kind kind);
void flow_finish_command(struct script *script, enum status status);
/* `failing`: the status is surely not 0, even where nothing else has failed. */
void flow_exit(struct script *script, enum status status, bool failing);
/* After a test: with set -e, one that stands alone is the same as "TEST || exit 1". */
void flow_check_test(struct script *script);
void flow_return(struct script *script, enum status status);
/* `levels` is 0 if it is unknown. */
void flow_leave_loop(struct script *script, size_t levels, bool continues);
/* Sets a variable as far as the present command is sure to run. A NULL value is unknown. */
void flow_assign(struct script *script, const char *name, size_t length, const char *value);

/* commands.c: one simple command, with the assignments before it. */
void command_run(struct script *script);
/* Takes the words up to the next operator. */
void command_expand(struct script *script, struct words *words);

/* builtins.c: returns whether the command is one that changes variables or the flow. */
bool builtin_run(struct script *script, char *const *args, size_t count, enum status *ret_status);
bool builtin_declares(const char *name);

/* hidden.c: what a word does besides giving its value. Returns whether it runs a command. */
bool hidden_check_word(struct script *script, const struct token *token);
void hidden_check_arithmetic(struct script *script, const char *text, size_t length);
/* Whether a text names i2cset, or a variable or function that does. */
bool hidden_may_write(struct script *script, const char *text, size_t length);
