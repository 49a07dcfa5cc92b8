/* What a word may do besides giving its value: assign in arithmetic or in ${NAME:=value}, or write in a
 * command substitution. */
#include <ctype.h>
#include <string.h>

#include "import/shell.h"

/* Finds the next name before `end`, and returns its length or 0. */
static size_t next_name(const char **text, const char *end)
{
    while (*text < end) {
        const char *start = *text;

        while (*text < end && (isalnum((unsigned char)**text) || **text == '_'))
            ++*text;
        if (*text > start && !isdigit((unsigned char)*start)) {
            const size_t length = (size_t)(*text - start);

            *text = start;
            return length;
        }
        *text += *text == start;
    }
    return 0;
}

static bool assigns(const char *text, size_t length)
{
    for (size_t i = 1; i < length; i++) {
        const bool compares = (i + 1 < length && text[i + 1] == '=') || strchr("=!", text[i - 1]) ||
                              (strchr("<>", text[i - 1]) && (i < 2 || text[i - 2] != text[i - 1]));

        if ((text[i] == '=' && !compares) || (strchr("+-", text[i]) && text[i - 1] == text[i]))
            return true;
    }
    return false;
}

void hidden_check_arithmetic(struct script *script, const char *text, size_t length)
{
    const char *start = text;
    const char *end = text + length;

    if (!assigns(text, length))
        return;
    for (size_t size; (size = next_name(&text, end)) > 0; text += size) {
        const struct variable *variable = variables_find(&script->variables, text, size);
        /* "$NAME = 1" assigns to the variable that NAME names. */
        const bool is_indirect = text > start && strchr("${", text[-1]) && variable && variable->value &&
                                 name_length(variable->value) > 0;

        if (is_indirect)
            variables_forget_all(&script->variables);
        flow_assign(script, text, size, NULL);
    }
}

/* Marks the functions that the text names. */
static bool names_a_write(struct script *script, const char *text, size_t length, bool named[MAX_FUNCTIONS])
{
    const char *end = text + length;

    script->steps += length;
    for (size_t size; (size = next_name(&text, end)) > 0; text += size) {
        const struct variable *variable = variables_find(&script->variables, text, size);
        const char *value = variable && variable->value ? variable->value : "";
        const struct function *function = script_function(script, text, size);
        size_t long_size = size;

        /* A function's name may hold more than a variable's. */
        while (text + long_size < end &&
               (isalnum((unsigned char)text[long_size]) || strchr("_-.:", text[long_size])) &&
               long_size < WORDS_MAX)
            long_size++;
        if (!function)
            function = script_function(script, text, long_size);
        if (!function)
            function = script_function(script, value, strcspn(value, " "));
        if (function)
            named[function - script->functions] = true;
        if ((tool_name_end(text, size) == text + size && strncasecmp(text, "i2c", 3) == 0) ||
            IS_ONE_OF(text, size, "eval") || tool_name_end(value, strlen(value)))
            return true;
    }
    return false;
}

static bool runs_arguments(const char *text, size_t length)
{
    for (size_t i = 0; i + 1 < length; i++)
        if (strchr("${", text[i]) && (strchr("@*", text[i + 1]) || isdigit((unsigned char)text[i + 1])))
            return true;
    return false;
}

bool hidden_may_write(struct script *script, const char *text, size_t length)
{
    const struct arguments *arguments = &script->variables.arguments;
    bool named[MAX_FUNCTIONS] = {0};
    bool searched[MAX_FUNCTIONS] = {0};
    bool writes = names_a_write(script, text, length, named);

    for (size_t i = runs_arguments(text, length) ? 0 : arguments->count; i < arguments->count; i++)
        writes = writes || names_a_write(script, arguments->list[i], strlen(arguments->list[i]), named);
    for (size_t i = 0; i < script->function_count && !writes;) {
        if (!named[i] || searched[i]) {
            i++;
            continue;
        }
        searched[i] = true;
        for (size_t at = script->functions[i].body; at < script->functions[i].end && !writes; at++) {
            script->steps++;
            writes =
                names_a_write(script, script->tokens.list[at].text, script->tokens.list[at].length, named);
        }
        i = 0;
    }
    return writes;
}

/* ${NAME:=value} and ${NAME=value}, which leave a variable alone that has a value. */
static void check_default(struct script *script, const char *name)
{
    const size_t length = name_length(name);
    const struct variable *variable = variables_find(&script->variables, name, length);

    if (length > 0 && name[length + (name[length] == ':')] == '=' &&
        !(variable && variable->value && variable->value[0]))
        flow_assign(script, name, length, NULL);
}

/* Returns whether it is taken to succeed. */
static bool check_command(struct script *script, const char *text, size_t length)
{
    if (looked_up_tool(text, length))
        return true;
    if (hidden_may_write(script, text, length)) {
        capture_add(script->capture, (struct entry){.kind = ENTRY_UNKNOWN_WRITE, .place = NOWHERE});
        capture_unfollowed(script->capture,
                           "a command inside $(...), backticks or <(...) may write, and is not followed");
    }
    return false;
}

bool hidden_check_word(struct script *script, const struct token *token)
{
    const char *word = token->text;
    size_t checked = 0; /* up to here, the arithmetic has been seen to */
    char quote = '\0';
    bool runs = false;

    script->steps += token->length / 8;
    if (token->length > 1 && word[1] == '(' && strchr("<>", word[0]))
        return !check_command(script, word, token->length);
    if (token->length > 1 && word[1] == '(' && word[0] == '(') {
        hidden_check_arithmetic(script, word, token->length);
        checked = token->length;
    }
    for (size_t i = 0; i < token->length; i++) {
        const char *at = word + i;

        if (*at == quote || (!quote && strchr("\"'", *at))) {
            quote = (char)(quote ? '\0' : *at);
        } else if (quote == '\'' || *at == '\\') {
            i += quote != '\'';
        } else if (strncmp(at, "$((", 3) == 0 || strncmp(at, "$[", 2) == 0) {
            if (i < checked)
                continue;
            checked = at[1] == '[' ? token->length : i + substitution_length(at);
            hidden_check_arithmetic(script, at, checked - i);
        } else if (strncmp(at, "${", 2) == 0) {
            check_default(script, at + 2);
            /* An array's index is arithmetic. */
            if (i >= checked && at[2 + name_length(at + 2)] == '[') {
                checked = i + substitution_length(at);
                hidden_check_arithmetic(script, at, checked - i);
            }
        } else if (*at == '`' || strncmp(at, "$(", 2) == 0) {
            const size_t length = substitution_length(at);

            runs = !check_command(script, at, length) || runs;
            i += length - 1;
        }
    }
    return runs;
}
