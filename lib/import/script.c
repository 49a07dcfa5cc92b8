/* Follows a shell script as far as that can be done without running anything: variables, for loops over
 * words, and functions. What depends on a condition is left out, with a warning. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "import/tokens.h"
#include "import/words.h"

enum {
    MAX_DEPTH = 32,
    MAX_FUNCTIONS = 64,
    MAX_STEPS = 2000000, /* tokens visited: more than a file can hold, so only loops and calls get there */
};

enum block_kind {
    BLOCK_PLAIN,
    BLOCK_LOOP,
    BLOCK_CALL,
};

struct block {
    enum block_kind kind;
    bool uncertain;           /* it may not run, or run any number of times */
    size_t resume;            /* the start of a loop's body, or what follows a call */
    const struct token *name; /* a loop's variable */
    size_t turn;
    struct words words; /* a loop's values, or a call's name and arguments */
};

struct script {
    struct capture *capture;
    struct tokens tokens;
    size_t at;
    bool has_i2cset;
    bool conditional; /* what follows in this list runs only if a command failed, or if a test passed */
    bool asked;       /* the last command was a test */
    bool exited;
    struct variables variables;
    struct block blocks[MAX_DEPTH];
    size_t depth;
    struct {
        const struct token *name;
        size_t body;
    } functions[MAX_FUNCTIONS];
    size_t function_count;
};

static const struct token *peek(const struct script *script, size_t ahead)
{
    static const struct token end = {.kind = TOKEN_END, .text = ""};

    return script->at + ahead < script->tokens.count ? &script->tokens.list[script->at + ahead] : &end;
}

static bool is_one_of(const char *word, size_t length, const char *const *list)
{
    for (; *list; list++)
        if (strlen(*list) == length && strncmp(word, *list, length) == 0)
            return true;
    return false;
}

#define IS_ONE_OF(word, length, ...) is_one_of(word, length, (const char *const[]){__VA_ARGS__, NULL})

static bool is_uncertain(const struct script *script)
{
    return script->conditional || (script->depth > 0 && script->blocks[script->depth - 1].uncertain);
}

static void give_up(struct script *script)
{
    capture_error(script->capture, "the script nests too deeply or runs too long to follow; import i2cdump's "
                                   "output from a board that has run it");
    script->at = script->tokens.count;
}

/* $1 and so on are those of the innermost call. */
static void bind_arguments(struct script *script)
{
    script->variables.arguments = NULL;
    script->variables.argument_count = 0;
    for (size_t i = 0; i < script->depth; i++) {
        if (script->blocks[i].kind == BLOCK_CALL) {
            script->variables.arguments = script->blocks[i].words.word + 1;
            script->variables.argument_count = script->blocks[i].words.count - 1;
        }
    }
}

static struct block *enter(struct script *script, bool uncertain)
{
    if (script->depth == MAX_DEPTH) {
        give_up(script);
        return NULL;
    }
    struct block *block = &script->blocks[script->depth];

    *block = (struct block){.uncertain = uncertain || is_uncertain(script)};
    script->depth++;
    script->conditional = false;
    return block;
}

static void leave(struct script *script)
{
    struct block *block = script->depth > 0 ? &script->blocks[script->depth - 1] : NULL;

    if (!block)
        return;
    if (block->kind == BLOCK_LOOP && !block->uncertain && ++block->turn < block->words.count) {
        variables_set(&script->variables, block->name->text, block->name->length,
                      block->words.word[block->turn]);
        script->at = block->resume;
        return;
    }
    if (block->kind == BLOCK_CALL)
        script->at = block->resume;
    script->depth--;
    bind_arguments(script);
}

static void expand_rest(struct script *script, struct words *words)
{
    for (; peek(script, 0)->kind == TOKEN_WORD; script->at++)
        words_expand(words, peek(script, 0)->text, peek(script, 0)->length, &script->variables, true);
}

static void enter_loop(struct script *script)
{
    const bool has_list = peek(script, 0)->kind == TOKEN_WORD && token_is(peek(script, 1), "in");
    struct block *block = enter(script, !has_list);

    if (!block)
        return;
    block->kind = BLOCK_LOOP;
    block->name = peek(script, 0);
    script->at += has_list ? 2 : 0;
    expand_rest(script, &block->words);
    block->resume = script->at;
    if (block->words.count == 0 || block->words.overflowed ||
        memchr(block->words.text, WORD_UNKNOWN, block->words.used))
        block->uncertain = true;
    variables_set(&script->variables, block->name->text, block->name->length,
                  block->uncertain ? NULL : block->words.word[0]);
}

/* "name() { ... }" or "function name { ... }": notes where the body is, and skips it. */
static bool define_function(struct script *script)
{
    const size_t keyword = token_is(peek(script, 0), "function");
    const struct token *name = peek(script, keyword);
    size_t ahead = keyword + 1;

    if (peek(script, ahead)->kind == TOKEN_OPEN && peek(script, ahead + 1)->kind == TOKEN_CLOSE)
        ahead += 2;
    else if (!keyword)
        return false;
    if (peek(script, ahead)->kind == TOKEN_END && peek(script, ahead + 1)->kind == TOKEN_LINE)
        ahead += 2;
    if (!token_is(peek(script, ahead), "{"))
        return false;
    if (script->function_count == MAX_FUNCTIONS) {
        give_up(script);
        return true;
    }
    script->at += ahead + 1;
    script->functions[script->function_count].name = name;
    script->functions[script->function_count++].body = script->at;

    size_t open = 1;
    for (; open > 0 && script->at < script->tokens.count; script->at++)
        open = open + token_is(peek(script, 0), "{") - token_is(peek(script, 0), "}");
    if (open > 0)
        capture_error(script->capture, "this function has no end; the file may be cut off");
    return true;
}

static bool call_function(struct script *script, const struct words *words, size_t start)
{
    for (size_t i = script->function_count; i-- > 0;) {
        if (!token_is(script->functions[i].name, words->word[0]))
            continue;
        struct block *block = enter(script, false);

        if (block) {
            script->at = start;
            expand_rest(script, &block->words);
            block->kind = BLOCK_CALL;
            block->resume = script->at;
            script->at = script->functions[i].body;
            bind_arguments(script);
        }
        return true;
    }
    return false;
}

static bool assign(struct script *script)
{
    const struct token *token = peek(script, 0);
    const size_t length = name_length(token->text);
    struct words value = {0};

    if (length > 0 && strncmp(token->text + length, "+=", 2) == 0)
        variables_set(&script->variables, token->text, length, NULL);
    if (length == 0 || token->text[length] != '=')
        return false;
    words_expand(&value, token->text + length + 1, token->length - length - 1, &script->variables, false);
    /* An array starts with a parenthesis. */
    const bool known =
        !is_uncertain(script) && !value.overflowed && value.count <= 1 && peek(script, 1)->kind != TOKEN_OPEN;
    variables_set(&script->variables, token->text, length, known ? value.text : NULL);
    script->at++;
    return true;
}

static const char *program_name(const char *word)
{
    const char *slash = strrchr(word, '/');

    return slash ? slash + 1 : word;
}

/* After commands that change variables or the flow in ways that are not followed, less is known. */
static void run_builtin(struct script *script, const struct words *words)
{
    const char *name = words->word[0];

    if (IS_ONE_OF(name, strlen(name), "let", "read", "unset")) {
        for (size_t i = 1; i < words->count; i++)
            variables_set(&script->variables, words->word[i], name_length(words->word[i]), NULL);
    } else if (strcmp(name, "shift") == 0) {
        script->variables.arguments = NULL;
        script->variables.argument_count = 0;
    } else if (strcmp(name, "exit") == 0) {
        script->exited = script->exited || !is_uncertain(script);
    } else if (IS_ONE_OF(name, strlen(name), "break", "continue", "return") && !script->conditional) {
        for (size_t i = script->depth; i-- > 0;) {
            script->blocks[i].uncertain = true;
            if (script->blocks[i].kind == (name[0] == 'r' ? BLOCK_CALL : BLOCK_LOOP))
                break;
        }
    }
}

static void run_program(struct script *script, const struct words *words)
{
    const char *first = program_name(words->word[0]);
    const bool wraps = IS_ONE_OF(first, strlen(first), "sudo", "doas", "busybox", "toybox", "env", "command",
                                 "exec", "time", "timeout", "nice", "ssh", "adb");

    if (IS_ONE_OF(first, strlen(first), "echo", "printf", "which", "type", "hash", "[", "test"))
        return;
    for (size_t i = 0; i < words->count; i++) {
        const char *name = program_name(words->word[i]);
        const bool runs = i == 0 || wraps;

        if (strcasecmp(name, "i2cdump") == 0) {
            i2cdump_read(script->capture, words->word + i + 1, words->count - i - 1);
        } else if (strcmp(name, "i2ctransfer") == 0) {
            capture_warning(script->capture, "left out: i2ctransfer is not read; write it as i2cset");
        } else if (!strcasestr(words->word[i], "i2cset")) {
            continue;
        } else if (!runs || strcasecmp(name, "i2cset") != 0 || words->overflowed) {
            capture_warning(script->capture, "left out: this names i2cset, but is no plain call of it");
        } else if (script->exited) {
            capture_warning(script->capture, "left out: the script exits before this i2cset");
        } else if (is_uncertain(script)) {
            capture_warning(script->capture,
                            "left out: whether this i2cset runs depends on a condition, or on "
                            "a loop that only running the script would tell");
        } else {
            i2cset_read(script->capture, words->word + i + 1, words->count - i - 1);
        }
        return;
    }
    /* Prose and other commands are no concern, but this may be a write in a form that is not known. */
    if (words->count > 1 && (isdigit((unsigned char)first[0]) || first[0] == WORD_UNKNOWN))
        capture_warning(script->capture, "left out: this is no i2cset line, dump row or REGISTER=VALUE list");
}

static void run_command(struct script *script)
{
    const size_t start = script->at;
    struct words words = {0};

    expand_rest(script, &words);
    script->asked = words.count > 0 && IS_ONE_OF(words.word[0], strlen(words.word[0]), "[", "[[", "test",
                                                 "grep", "cmp", "false");
    if (words.count > 0 && !call_function(script, &words, start)) {
        run_builtin(script, &words);
        run_program(script, &words);
    }
}

static bool run_keyword(struct script *script)
{
    const char *word = peek(script, 0)->text;
    const size_t length = peek(script, 0)->length;

    script->at++;
    if (IS_ONE_OF(word, length, "for")) {
        enter_loop(script);
    } else if (IS_ONE_OF(word, length, "while", "until", "case", "select")) {
        enter(script, true);
    } else if (IS_ONE_OF(word, length, "if", "{")) {
        /* The condition itself does run. */
        enter(script, false);
    } else if (IS_ONE_OF(word, length, "then") && script->depth > 0) {
        script->blocks[script->depth - 1].uncertain = true;
    } else if (IS_ONE_OF(word, length, "done", "fi", "esac", "}")) {
        leave(script);
    } else if (!IS_ONE_OF(word, length, "do", "else", "elif", "!", "export", "readonly", "local", "declare",
                          "-r", "-i")) {
        script->at--;
        return false;
    }
    return true;
}

/* In a function that takes arguments, a user will look for the call. */
static size_t line_to_blame(const struct script *script)
{
    for (size_t i = script->depth; i-- > 0;)
        if (script->blocks[i].kind == BLOCK_CALL && script->blocks[i].words.count > 1)
            return script->tokens.list[script->blocks[i].resume - 1].line;
    return peek(script, 0)->line;
}

static void step(struct script *script)
{
    const struct token *token = peek(script, 0);

    script->capture->line = line_to_blame(script);
    if (token->kind == TOKEN_WORD) {
        if (!define_function(script) && !run_keyword(script) && !assign(script))
            run_command(script);
        return;
    }
    script->at++;
    if (token->kind == TOKEN_OR || (token->kind == TOKEN_AND && script->asked))
        script->conditional = true;
    else if (token->kind == TOKEN_END && token[-1].kind != TOKEN_OR && token[-1].kind != TOKEN_AND)
        script->conditional = false;
    else if (token->kind == TOKEN_OPEN && peek(script, 0)->kind == TOKEN_OPEN &&
             peek(script, 1)->kind == TOKEN_WORD)
        variables_set(&script->variables, peek(script, 1)->text, name_length(peek(script, 1)->text), NULL);
    else if (token->kind == TOKEN_LINE && (dump_read_line(script->capture, token->text) ||
                                           pairs_read_line(script->capture, token->text, script->has_i2cset)))
        while (script->at < script->tokens.count && peek(script, 0)->kind != TOKEN_LINE)
            script->at++;
}

void script_read(struct capture *capture, char *text)
{
    struct script *script = xcalloc(1, sizeof(*script));

    script->capture = capture;
    tokens_split(capture, text, &script->tokens);
    for (size_t i = 0; i < script->tokens.count; i++) {
        const struct token *token = &script->tokens.list[i];

        script->has_i2cset =
            script->has_i2cset || memmem(token->text, token->length, "i2cset", strlen("i2cset"));
    }
    for (size_t steps = 0; script->at < script->tokens.count && !capture->full;) {
        const struct token *token = peek(script, 0);
        const size_t before = script->at;

        step(script);
        steps += 1 + token->length + (script->at > before ? script->at - before : 0);
        if (steps > MAX_STEPS)
            give_up(script);
    }
    variables_done(&script->variables);
    free(script->tokens.list);
    free(script);
}
