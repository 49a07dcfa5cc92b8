/* One simple command of a script: its assignments, and the function or the program that it runs. */
#include <ctype.h>
#include <string.h>

#include "import/shell.h"

/* The length of the name, if the word is NAME=VALUE, NAME+=VALUE or NAME[INDEX]=VALUE; otherwise 0. */
static size_t assigned_length(const struct token *token)
{
    const size_t length = token->kind == TOKEN_WORD ? name_length(token->text) : 0;
    const char *rest = token->text + length;

    if (length > 0 && *rest == '[') {
        rest = memchr(rest, ']', token->length - length);
        if (!rest)
            return 0;
        rest++;
    }
    return length > 0 && rest[*rest == '+'] == '=' ? length : 0;
}

/* After "local" and its kin, an assignment stays one word. */
static void expand_token(struct words *words, const struct token *token, const struct variables *variables)
{
    const bool splits = words->count == 0 || !builtin_declares(words->word[0]) || assigned_length(token) == 0;

    words_expand(words, token->text, token->length, variables, splits);
}

void command_expand(struct script *script, struct words *words)
{
    for (; script_peek(script, 0)->kind == TOKEN_WORD; script->at++) {
        hidden_check_word(script, script_peek(script, 0));
        expand_token(words, script_peek(script, 0), &script->variables);
    }
}

/* Returns the status that it gives. */
static enum status assign(struct script *script, const struct token *token)
{
    const size_t length = assigned_length(token);
    const char *rest = token->text + length;
    const bool runs = hidden_check_word(script, token);
    struct words value = {0};
    /* An array starts with a parenthesis. */
    const bool is_plain = rest[0] == '=' && rest[1] != '(';

    if (rest[0] == '[')
        hidden_check_arithmetic(script, rest, strcspn(rest, "]"));
    if (is_plain)
        words_expand(&value, rest + 1, token->length - length - 1, &script->variables, false);
    if (value.overflowed)
        capture_note_limit(script->capture, "1024 characters in a value");
    flow_assign(script, token->text, length,
                is_plain && !value.overflowed && value.count <= 1 ? value.text : NULL);
    return runs ? STATUS_UNKNOWN : STATUS_SUCCESS;
}

/* The assignments from `first` on last as long as the call. */
static void call(struct script *script, const struct function *function, const struct words *words,
                 const struct token *first)
{
    struct block *block = flow_enter(script, BLOCK_CALL);

    if (!block)
        return;
    words_copy(&block->words, words);
    block->resume = script->at;
    if (function->doubtful) {
        capture_unfollowed(
            script->capture,
            "what \"%.40s\" means here depends on a condition, so its writes are not followed and "
            "earlier variables count as unknown",
            words->word[0]);
        block->doubt = "may have another definition";
        block->rest = REACH_MAYBE;
        variables_forget_all(&script->variables);
    }
    for (const struct token *token = first; assigned_length(token) > 0; token++) {
        const size_t length = assigned_length(token);

        variables_make_local(&script->variables, token->text, length, script->depth);
        assign(script, token);
    }
    script->variables.arguments = (struct arguments){
        .list = block->words.word + 1, .count = words->count - 1, .changed = ++script->variables.clock};
    if (words->overflowed) {
        capture_note_limit(script->capture, "64 words or 1024 characters in a command");
        variables_forget_arguments(&script->variables);
    }
    script->at = function->body;
}

static void run_write(struct script *script, const struct tool_call *call)
{
    struct capture *capture = script->capture;
    const enum reach reach = flow_reach(script);

    if (reach != REACH_ALWAYS) {
        flow_explain(script, call->name);
        if (reach == REACH_MAYBE)
            tool_skip(capture, call);
        return;
    }
    if (script->check_line > 0)
        capture_warning(capture,
                        "this and later writes depend on a condition: they are imported, but do not "
                        "happen if the script fails at line %zu",
                        script->check_line);
    script->check_line = 0;
    transcript_note_tool(&script->transcript);
    tool_run(capture, call);
}

static enum status run_tool(struct script *script, const struct tool_call *call)
{
    if (tool_writes(call)) {
        run_write(script, call);
        return STATUS_SUCCESS;
    }
    if (call->tool == TOOL_MENTION) {
        capture_unfollowed(script->capture, "this names %s, but is no plain call of it", call->name);
    } else {
        transcript_note_tool(&script->transcript);
        tool_run(script->capture, call);
    }
    return STATUS_UNKNOWN;
}

static bool is_lookup(const struct words *words)
{
    const char *name = program_name(words->word[0]);

    return IS_ONE_OF(name, strlen(name), "which", "type", "hash") ||
           (strcmp(name, "command") == 0 && words->count > 1 && strcasecmp(words->word[1], "-v") == 0);
}

/* Prose and other commands are no concern, unless they may be a write in a form that is not known. */
static void check_other(struct script *script, const struct words *words, const struct token *token)
{
    const char *name = program_name(words->word[0]);

    if (strchr(name, WORD_UNKNOWN) && token->text[token->text[0] == '"'] == '$') {
        capture_unfollowed(script->capture, "only running the script would tell what command this is");
        /* It may be one of the functions. */
        if (script->function_count > 0 && flow_reach(script) != REACH_NEVER)
            variables_forget_all(&script->variables);
    } else if (strcasestr(name, "i2c") && words->count > 2 &&
               tool_parse_number(words->word[words->count - 1]) >= 0) {
        capture_unfollowed(
            script->capture,
            "%.40s may write, but it is neither a function of this script nor one of the i2c-tools", name);
    } else if (!tool_check_other(script->capture, words) && words->count > 1 &&
               (isdigit((unsigned char)name[0]) || name[0] == WORD_UNKNOWN)) {
        capture_warning(script->capture, "left out: this is no i2cset line, dump row or REGISTER=VALUE list");
    }
}

static enum status run_program(struct script *script, const struct words *words, const struct token *token)
{
    const char *name = program_name(words->word[0]);
    const struct tool_call tool = tool_find(words);

    if (is_lookup(words))
        return strncmp(program_name(words->word[words->count - 1]), "i2c", 3) == 0 ? STATUS_SUCCESS
                                                                                   : STATUS_UNKNOWN;
    if (IS_ONE_OF(name, strlen(name), "echo", "printf", ":"))
        return STATUS_SUCCESS;
    if (tool.tool != TOOL_NONE)
        return run_tool(script, &tool);
    check_other(script, words, token);
    if (strcmp(name, "sudo") == 0 && words->count > 1)
        name = program_name(words->word[1]);
    if (strcmp(name, "false") == 0)
        return STATUS_FAILURE;
    /* These are run for what they do. The status of any other may be the answer to a question. */
    return IS_ONE_OF(name, strlen(name), "true", "sleep", "usleep", "cd", "modprobe", "logger", "tee", "sync",
                     "gpioset")
               ? STATUS_SUCCESS
               : STATUS_UNKNOWN;
}

static enum status run_words(struct script *script, const struct words *words, const struct token *token)
{
    const char *first = words->word[0];
    const size_t skipped = words->count > 1 && IS_ONE_OF(first, strlen(first), "command", "builtin");
    enum status status;

    tool_check_gpio(script->capture, words);
    if (builtin_run(script, words->word + skipped, words->count - skipped, &status)) {
        if (words->overflowed)
            variables_forget_all(&script->variables);
        return status;
    }
    status = run_program(script, words, token);
    if (strcmp(first, "exec") == 0 && words->count > 1)
        flow_exit(script, status, false);
    return status;
}

void command_run(struct script *script)
{
    const struct token *first = script_peek(script, 0);
    enum status status = STATUS_SUCCESS;
    struct words words = {0};

    while (assigned_length(script_peek(script, 0)) > 0)
        script->at++;
    const struct token *name = &script->tokens.list[script->at];
    command_expand(script, &words);

    const struct function *function =
        words.count > 0 ? script_function(script, words.word[0], strlen(words.word[0])) : NULL;
    if (function) {
        call(script, function, &words, first);
        return;
    }
    /* Before a command, an assignment is only for that command's environment. */
    for (const struct token *token = first; token < name; token++) {
        if (words.count == 0)
            status = assign(script, token) == STATUS_SUCCESS ? status : STATUS_UNKNOWN;
        else if (!hidden_check_word(script, token) && tool_name_end(token->text, token->length))
            capture_unfollowed(script->capture,
                               "this names i2cset or i2ctransfer, but is no plain call of it");
    }
    if (words.count > 0)
        status = run_words(script, &words, name);
    flow_finish_command(script, status);
    if (words.count > 0 && IS_ONE_OF(words.word[0], strlen(words.word[0]), "false", "grep", "cmp"))
        flow_check_test(script);
}
