/* The grammar of a shell script, followed as far as that can be done without running anything. What cannot
 * be told is left out, with a warning. */
#include <stdlib.h>
#include <string.h>

#include "import/shell.h"

enum {
    MAX_STEPS = 2000000, /* tokens visited: more than a file can hold, so only loops and calls get there */
};

const struct token *script_peek(const struct script *script, size_t ahead)
{
    static const struct token end = {.kind = TOKEN_END, .text = ""};

    return script->at + ahead < script->tokens.count ? &script->tokens.list[script->at + ahead] : &end;
}

void script_give_up(struct script *script, int limit, const char *what)
{
    capture_error(script->capture, "the script exceeds the limit of %d %s; " TRACE_ADVICE, limit, what);
    script->at = script->tokens.count;
}

struct function *script_function(struct script *script, const char *name, size_t length)
{
    for (size_t i = 0; i < script->function_count; i++) {
        const struct token *known = script->functions[i].name;

        if (known->length == length && strncmp(known->text, name, length) == 0)
            return &script->functions[i];
    }
    return NULL;
}

/* Why a loop over these words cannot be followed, or NULL. */
static const char *doubt_of_words(const struct words *words)
{
    if (words->overflowed)
        return words->count == WORDS_MAX ? "exceeds the limit of 64 words"
                                         : "exceeds the limit of 1024 characters";
    for (size_t i = 0; i < words->count; i++) {
        if (strchr(words->word[i], WORD_UNKNOWN))
            return "takes its words from a command, a range, an array or an unknown variable";
        if (strpbrk(words->word[i], "*?["))
            return "takes its words from a pattern of file names";
    }
    return NULL;
}

/* Of a loop whose turns cannot be counted, one is followed, to tell what it leaves out. */
static void enter_loop(struct script *script, bool has_variable, bool takes_each)
{
    const struct token *name = script_peek(script, 0);
    struct block *block = flow_enter(script, BLOCK_LOOP);

    if (!block)
        return;
    block->name = name;
    has_variable = has_variable && name->kind == TOKEN_WORD;
    if (has_variable) {
        hidden_check_word(script, name);
        script->at++;
    }
    block->doubt = "is not of the form \"for NAME in WORDS\"";
    if (has_variable && token_is(script_peek(script, 0), "in")) {
        script->at++;
        command_expand(script, &block->words);
        block->doubt = takes_each ? doubt_of_words(&block->words) : block->doubt;
    }
    block->resume = script->at;
    if (block->doubt)
        block->rest = REACH_MAYBE;
    else if (block->words.count == 0)
        block->rest = REACH_NEVER;
    block->last_turn = flow_reach(script) != REACH_ALWAYS;
    if (has_variable && name_length(name->text) == name->length)
        flow_assign(script, name->text, name->length, block->words.word[0]);
}

static void enter_case(struct script *script)
{
    struct block *block = flow_enter(script, BLOCK_CASE);

    if (!block)
        return;
    block->rest = REACH_MAYBE;
    if (script_peek(script, 0)->kind == TOKEN_WORD) {
        hidden_check_word(script, script_peek(script, 0));
        script->at++;
    }
}

/* Skips "in", and a pattern such as "start|restart)". */
static bool skip_pattern(struct script *script)
{
    size_t ahead = token_is(script_peek(script, 0), "in");

    if (token_is(script_peek(script, 0), "esac"))
        return false;
    ahead += script_peek(script, ahead)->kind == TOKEN_OPEN;
    while (script_peek(script, ahead)->kind == TOKEN_WORD &&
           script_peek(script, ahead + 1)->kind == TOKEN_PIPE)
        ahead += 2;
    script->steps += ahead;
    if (script_peek(script, ahead)->kind == TOKEN_WORD &&
        script_peek(script, ahead + 1)->kind == TOKEN_CLOSE) {
        flow_block(script)->in_body = true;
        script->at += ahead + 2;
        return true;
    }
    if (!token_is(script_peek(script, 0), "in"))
        return false;
    script->at++;
    return true;
}

/* Skips "{ ... }" or "( ... )", and returns whether it has an end. */
static bool skip_body(struct script *script)
{
    const bool braces = script_peek(script, 0)->kind == TOKEN_WORD;
    size_t open = 0;
    size_t cases = 0; /* whose patterns end with a parenthesis */

    do {
        const struct token *token = &script->tokens.list[script->at++];
        const bool is_first = token[-1].kind != TOKEN_WORD || token_is(&token[-1], "}") ||
                              IS_ONE_OF(token[-1].text, token[-1].length, "fi", "done", "esac", "]]");

        cases += token_is(token, "case") && token_is(script_peek(script, 1), "in");
        cases -= cases > 0 && token_is(token, "esac");
        if (braces)
            open = open + token_is(token, "{") - (is_first && token_is(token, "}"));
        else if (cases == 0)
            open = open + (token->kind == TOKEN_OPEN) - (token->kind == TOKEN_CLOSE);
    } while (open > 0 && script->at < script->tokens.count);
    return open == 0;
}

/* "name() { ... }" or "function name { ... }": notes where the body is, and skips it. */
static bool define_function(struct script *script)
{
    const size_t keyword = token_is(script_peek(script, 0), "function");
    const struct token *name = script_peek(script, keyword);
    size_t ahead = keyword + 1;

    if (script_peek(script, ahead)->kind == TOKEN_OPEN && script_peek(script, ahead + 1)->kind == TOKEN_CLOSE)
        ahead += 2;
    else if (!keyword)
        return false;
    while (script_peek(script, ahead)->kind == TOKEN_END &&
           script_peek(script, ahead + 1)->kind == TOKEN_LINE)
        ahead += 2;

    const struct token *first = script_peek(script, ahead);
    if (IS_ONE_OF(first->text, first->length, "if", "for", "while", "until", "case") && !keyword)
        capture_error(script->capture,
                      "this function cannot be followed; put its body in { }; or, " TRACE_ADVICE);
    if (!token_is(first, "{") && first->kind != TOKEN_OPEN)
        return false;

    struct function *function = script_function(script, name->text, name->length);
    if (!function && script->function_count == MAX_FUNCTIONS) {
        script_give_up(script, MAX_FUNCTIONS, "functions");
        return true;
    }
    script->at += ahead;
    const size_t body = script->at;
    if (!skip_body(script))
        capture_error(script->capture, "this function has no end; the file may be cut off");
    if (!function)
        function = &script->functions[script->function_count++];
    *function = (struct function){name, body, script->at,
                                  .doubtful = flow_reach(script) != REACH_ALWAYS ||
                                              (function->name && script->variables.subshell > 0)};
    flow_finish_command(script, STATUS_SUCCESS);
    return true;
}

/* "[[ ... ]]", in which "&&", "||" and parentheses are part of the test. */
static void skip_test(struct script *script)
{
    for (; script->at < script->tokens.count; script->at++) {
        const struct token *token = script_peek(script, 0);

        if (token->kind == TOKEN_END && token[-1].kind != TOKEN_AND && token[-1].kind != TOKEN_OR)
            break;
        if (token_is(token, "]]")) {
            script->at++;
            break;
        }
        hidden_check_word(script, token);
    }
}

/* "[ $? -ne 0 ]" only asks again how the last command ended. */
static enum status status_of_test(struct script *script)
{
    const enum status last = flow_block(script)->list.status;
    const struct token *subject = script_peek(script, 1);
    const struct token *relation = script_peek(script, 2);
    const struct token *end = script_peek(script, 4);

    if (last == STATUS_UNKNOWN || !IS_ONE_OF(subject->text, subject->length, "$?", "\"$?\"") ||
        !token_is(script_peek(script, 3), "0") ||
        (end->kind == TOKEN_WORD && !IS_ONE_OF(end->text, end->length, "]", "]]")))
        return STATUS_UNKNOWN;
    if (IS_ONE_OF(relation->text, relation->length, "-ne", "!=", "-gt"))
        return last == STATUS_SUCCESS ? STATUS_FAILURE : STATUS_SUCCESS;
    return IS_ONE_OF(relation->text, relation->length, "-eq", "=", "==") ? last : STATUS_UNKNOWN;
}

static bool run_test(struct script *script)
{
    const struct token *token = script_peek(script, 0);
    const bool is_arithmetic = strncmp(token->text, "((", 2) == 0;

    if (!is_arithmetic && (!IS_ONE_OF(token->text, token->length, "[[", "[", "test") ||
                           script_function(script, token->text, token->length)))
        return false;

    const enum status status = is_arithmetic ? STATUS_UNKNOWN : status_of_test(script);
    if (token_is(token, "[["))
        skip_test(script);
    for (; script_peek(script, 0)->kind == TOKEN_WORD; script->at++) {
        if (script_peek(script, 0) != token && (is_arithmetic || token_is(token, "[[")))
            break;
        hidden_check_word(script, script_peek(script, 0));
    }
    flow_finish_command(script, status);
    flow_check_test(script);
    return true;
}

static bool run_keyword(struct script *script)
{
    const char *word = script_peek(script, 0)->text;
    const size_t length = script_peek(script, 0)->length;

    script->at++;
    if (IS_ONE_OF(word, length, "for", "select")) {
        enter_loop(script, true, word[0] == 'f');
    } else if (IS_ONE_OF(word, length, "while", "until")) {
        enter_loop(script, false, false);
    } else if (IS_ONE_OF(word, length, "case")) {
        enter_case(script);
    } else if (IS_ONE_OF(word, length, "if", "{")) {
        flow_enter(script, word[0] == '{' ? BLOCK_GROUP : BLOCK_IF);
    } else if (IS_ONE_OF(word, length, "then")) {
        flow_then(script);
    } else if (IS_ONE_OF(word, length, "else", "elif")) {
        flow_else(script, word[2] == 'i');
    } else if (IS_ONE_OF(word, length, "fi", "}")) {
        flow_close(script, word[0] == '}' ? BLOCK_GROUP : BLOCK_IF);
    } else if (IS_ONE_OF(word, length, "done", "esac")) {
        flow_close(script, word[0] == 'd' ? BLOCK_LOOP : BLOCK_CASE);
    } else if (IS_ONE_OF(word, length, "!")) {
        flow_block(script)->list.negated = !flow_block(script)->list.negated;
    } else if (IS_ONE_OF(word, length, "time")) {
        script->at += token_is(script_peek(script, 0), "-p");
    } else if (!IS_ONE_OF(word, length, "do")) {
        script->at--;
        return false;
    }
    return true;
}

/* In a function that takes arguments, a user will look for the call. */
static size_t line_to_blame(const struct script *script)
{
    for (size_t i = script->depth; i > 0; i--)
        if (script->blocks[i].kind == BLOCK_CALL && script->blocks[i].words.count > 1)
            return script->tokens.list[script->blocks[i].resume - 1].line;
    return script_peek(script, 0)->line;
}

static void read_line(struct script *script, const struct token *line)
{
    if (transcript_read_line(&script->transcript, script->capture, line->text, line->prompted) ||
        dump_read_line(script->capture, line->text) ||
        pairs_read_line(script->capture, line->text, script->has_writes))
        while (script->at < script->tokens.count && script_peek(script, 1)->kind != TOKEN_LINE &&
               script_peek(script, 0)->kind != TOKEN_LINE)
            script->at++;
}

static void step(struct script *script)
{
    const struct token *token = script_peek(script, 0);
    struct block *block = flow_block(script);

    script->capture->line = line_to_blame(script);
    if (block->kind == BLOCK_CASE && !block->in_body && skip_pattern(script))
        return;
    if (token->kind == TOKEN_WORD) {
        if (!define_function(script) && !run_keyword(script) && !run_test(script))
            command_run(script);
        return;
    }
    script->at++;
    if (token->kind == TOKEN_LINE)
        read_line(script, token);
    else if (token->kind == TOKEN_ASIDE)
        hidden_check_word(script, token);
    else if (token->kind == TOKEN_OPEN)
        flow_enter(script, BLOCK_SUBSHELL);
    else if (token->kind == TOKEN_CLOSE)
        flow_close(script, BLOCK_SUBSHELL);
    else
        flow_operator(script, token->kind);
    if (token->kind == TOKEN_END && token->length > 1 && block->kind == BLOCK_CASE)
        block->in_body = false;
}

void script_read(struct capture *capture, char *text)
{
    struct script *script = xcalloc(1, sizeof(*script));

    script->capture = capture;
    tokens_split(capture, text, &script->tokens);
    for (size_t i = 0; i < script->tokens.count; i++) {
        const struct token *token = &script->tokens.list[i];

        script->has_writes = script->has_writes || tool_name_end(token->text, token->length);
    }
    flow_operator(script, TOKEN_END);
    while (script->at < script->tokens.count && !capture->full) {
        const struct token *token = script_peek(script, 0);
        const size_t before = script->at;

        step(script);
        script->steps += 1 + token->length + (script->at > before ? script->at - before : 0);
        if (script->steps > MAX_STEPS)
            script_give_up(script, MAX_STEPS, "steps, so it runs too long to follow");
    }
    variables_done(&script->variables);
    free(script->tokens.list);
    free(script);
}
