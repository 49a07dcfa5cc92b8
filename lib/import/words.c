#include "import/words.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "base/util.h"

enum {
    LABEL_MAX = 32
};

void words_copy(struct words *ret_copy, const struct words *words)
{
    *ret_copy = *words;
    for (size_t i = 0; i < words->count; i++)
        ret_copy->word[i] = ret_copy->text + (words->word[i] - words->text);
}

bool is_one_of(const char *word, size_t length, const char *const *list)
{
    for (; *list; list++)
        if (strlen(*list) == length && strncmp(word, *list, length) == 0)
            return true;
    return false;
}

const char *program_name(const char *word)
{
    const char *slash = strrchr(word, '/');

    return slash ? slash + 1 : word;
}

size_t name_length(const char *text)
{
    size_t length = 0;

    while (isalnum((unsigned char)text[length]) || text[length] == '_')
        length++;
    return isdigit((unsigned char)text[0]) ? 0 : length;
}

/* The length up to where the bracket at text[1] is closed, and `depth` more that are open before it. */
static size_t bracket_length(const char *text, size_t depth)
{
    char quote = '\0';
    size_t i = 1;

    do {
        if (text[i] == '\\' && quote != '\'' && text[i + 1]) {
            i++;
        } else if (text[i] == quote || (!quote && (text[i] == '"' || text[i] == '\''))) {
            quote = (char)(quote ? '\0' : text[i]);
        } else if (!quote) {
            depth += text[i] == '(' || text[i] == '{';
            depth -= text[i] == ')' || text[i] == '}';
        }
    } while (text[++i] && depth > 0);
    return i;
}

size_t substitution_length(const char *text)
{
    if (text[0] == '`') {
        const size_t length = 1 + strcspn(text + 1, "`");

        return text[length] ? length + 1 : length;
    }
    return text[0] == '$' && (text[1] == '(' || text[1] == '{') ? bracket_length(text, 0) : 0;
}

const char *looked_up_tool(const char *substitution, size_t length)
{
    static const char *const tools[] = {"i2cset", "i2ctransfer"};
    const size_t opening = substitution[0] == '`' ? 1 : 2;

    for (size_t i = 0; i < ARRAY_SIZE(tools); i++) {
        const size_t size = strlen(tools[i]);

        if (length > opening + size && strncmp(substitution + length - 1 - size, tools[i], size) == 0 &&
            IS_ONE_OF(substitution + opening, length - opening - 1 - size, "which ", "command -v ",
                      "type -p ", "type -P "))
            return tools[i];
    }
    return NULL;
}

size_t word_length(const char *text)
{
    char quote = '\0';
    size_t i = 0;

    if (text[0] && strchr("(<>", text[0]) && text[1] == '(')
        return bracket_length(text, text[0] == '(');
    while (text[i] && (quote || !strchr(" \t\r\n;&|()<>", text[i]))) {
        const size_t inner = quote == '\'' ? 0 : substitution_length(text + i);

        if (text[i] == quote)
            quote = '\0';
        else if (!quote && (text[i] == '"' || text[i] == '\''))
            quote = text[i];
        else if (text[i] == '\\' && quote != '\'' && text[i + 1])
            i++;
        i += inner > 0 ? inner : 1;
    }
    return i;
}

static void open_word(struct words *words)
{
    if (words->open)
        return;
    if (words->count == WORDS_MAX || words->used == sizeof(words->text)) {
        words->overflowed = true;
        return;
    }
    words->word[words->count++] = &words->text[words->used];
    words->text[words->used++] = '\0';
    words->open = true;
}

static void append(struct words *words, const char *text, size_t length, bool split)
{
    for (size_t i = 0; i < length && !words->overflowed; i++) {
        if (split && isblank((unsigned char)text[i])) {
            words->open = false;
            continue;
        }
        open_word(words);
        words->overflowed = words->overflowed || words->used == sizeof(words->text);
        if (!words->overflowed) {
            words->text[words->used - 1] = text[i];
            words->text[words->used++] = '\0';
        }
    }
}

/* `changed` tells apart the values that one text has at different times. */
static void append_unknown(struct words *words, const char *prefix, const char *text, size_t length,
                           size_t changed)
{
    char label[LABEL_MAX * 2];
    const int used = snprintf(label, sizeof(label), "%c%s%.*s", WORD_UNKNOWN, prefix,
                              (int)(length < LABEL_MAX ? length : LABEL_MAX), text);
    size_t rest = 0;

    for (size_t i = LABEL_MAX; i < length; i++)
        rest = rest * 31 + (unsigned char)text[i];
    if (changed + rest > 0)
        snprintf(label + used, sizeof(label) - (size_t)used, "#%zu", changed + rest);
    /* It must stay one word, and must not pass for a path or a call of i2cset. */
    for (char *c = label; *c; c++)
        if (isblank((unsigned char)*c) || *c == '/' || strncmp(c, "2cset", 5) == 0 ||
            strncmp(c, "2ctransfer", 10) == 0)
            *c = '_';
    append(words, label, strlen(label), false);
}

static void append_output(struct words *words, const char *text, size_t length,
                          const struct variables *variables)
{
    const bool varies = strncmp(text, "$((", 3) == 0 || memchr(text + 1, '$', length - 1);
    const char *tool = looked_up_tool(text, length);

    if (tool)
        append(words, tool, strlen(tool), false);
    else
        append_unknown(words, "", text, length, varies ? variables->clock : 0);
}

struct value {
    const char *text; /* NULL if it is unknown */
    bool is_unset;    /* as far as the script goes */
    size_t changed;
};

static struct value argument_of(const struct arguments *arguments, size_t number)
{
    if (number >= 1 && number <= arguments->count)
        return (struct value){arguments->list[number - 1], false, arguments->changed};

    /* A last argument that is unknown may stand for several. The script's own "$@" counts as not given. */
    const char *last =
        arguments->count > 0 ? strchr(arguments->list[arguments->count - 1], WORD_UNKNOWN) : NULL;
    const bool is_unset = number > 0 && !arguments->unknown && (!last || strncmp(last + 1, "$@", 2) == 0);

    return (struct value){is_unset && arguments->list && !last ? "" : NULL, is_unset, arguments->changed};
}

static struct value value_of(const struct variables *variables, const char *name, size_t length)
{
    if (isdigit((unsigned char)name[0]))
        return argument_of(&variables->arguments, (size_t)(name[0] - '0'));

    const struct variable *variable = variables_find(variables, name, length);

    if (variable)
        return (struct value){variable->value, false, variable->changed};
    return (struct value){NULL, variables->forgotten == 0, variables->forgotten};
}

/* Whether IFS, if the script sets it, surely makes no difference to the text. */
static bool splits_as_usual(const char *text, const struct variables *variables)
{
    const struct variable *separators = variables_find(variables, "IFS", strlen("IFS"));

    if (!separators)
        return true;
    if (strpbrk(text, " \t"))
        return false;
    return !separators->value || strchr(separators->value, WORD_UNKNOWN) || !strpbrk(text, separators->value);
}

/* The length of $@, $*, ${@} or ${*}, if the text starts with one; otherwise 0. */
static size_t all_arguments_length(const char *text)
{
    if (IS_ONE_OF(text, 2, "$@", "$*"))
        return 2;
    return IS_ONE_OF(text, 4, "${@}", "${*}") ? 4 : 0;
}

/* With `joins`, they become one word, as in "$*" and in an assignment. */
static void append_arguments(struct words *words, const struct variables *variables, bool split, bool joins)
{
    const struct arguments *arguments = &variables->arguments;

    if (!arguments->list || (joins && !splits_as_usual(" ", variables))) {
        append_unknown(words, "$", "@", 1, arguments->changed);
        return;
    }
    for (size_t i = 0; i < arguments->count; i++) {
        const char *text = arguments->list[i];

        if (joins)
            append(words, " ", i > 0, false);
        else
            words->open = words->open && i == 0;
        if (!split)
            open_word(words);
        if (split && !splits_as_usual(text, variables))
            append_unknown(words, "$", "*", 1, arguments->changed);
        else
            append(words, text, strlen(text), split);
    }
}

/* Expands $NAME, $1, ${NAME} or ${NAME:-default}, and returns its length. */
static size_t append_variable(struct words *words, const char *text, const struct variables *variables,
                              bool split)
{
    const size_t whole = substitution_length(text);
    const char *name = text + (whole > 0 ? 2 : 1);
    const size_t length = isdigit((unsigned char)name[0]) ? 1 : name_length(name);
    const char *rest = name + length;
    const struct value value = length > 0 ? value_of(variables, name, length) : (struct value){0};
    const char *fallback = whole > 0 && strncmp(rest, ":-", 2) == 0 ? rest + 2 : NULL;
    const size_t fallback_length = fallback ? strcspn(fallback, "}$`'\"\\") : 0;

    if (whole > 0 && (length == 0 || (rest[0] != '}' && !(fallback && fallback[fallback_length] == '}'))))
        append_unknown(words, "", text, whole,
                       length == 0 || rest[0] == '[' || memchr(name, '$', whole - 2) ? variables->clock
                                                                                     : value.changed);
    else if (fallback && (value.is_unset || (value.text && !value.text[0])))
        append(words, fallback, fallback_length, split);
    else if (value.text && (!split || splits_as_usual(value.text, variables)))
        append(words, value.text, strlen(value.text), split);
    else
        append_unknown(words, "$", name, length, value.changed);
    /* Keeps the label of ${A}0 apart from that of $A0. */
    if (!value.text && whole > 0 && !fallback && (isalnum((unsigned char)text[whole]) || text[whole] == '_'))
        append(words, "+", 1, false);
    return whole > 0 ? whole : 1 + length;
}

void words_expand(struct words *words, const char *word, size_t length, const struct variables *variables,
                  bool split)
{
    static const char unknown[] = {WORD_UNKNOWN, '{'};
    char quote = '\0';
    bool may_vanish = false; /* without arguments, "$@" is no word rather than an empty one */

    for (size_t i = 0; i < length;) {
        const char c = word[i];

        if (c == quote || (!quote && (c == '"' || c == '\''))) {
            quote = (char)(quote ? '\0' : c);
            if (!quote && !may_vanish)
                open_word(words);
            may_vanish = false;
            i++;
        } else if (quote != '\'' && c == '$' && all_arguments_length(word + i) > 0) {
            const size_t size = all_arguments_length(word + i);
            const bool joins = !split || (quote && memchr(word + i, '*', size));

            append_arguments(words, variables, split && !quote, joins);
            may_vanish = quote && !joins;
            i += size;
        } else if (quote != '\'' && (c == '`' || (c == '$' && word[i + 1] == '('))) {
            const size_t size = substitution_length(word + i);

            append_output(words, word + i, size, variables);
            i += size;
        } else if (quote != '\'' && c == '$') {
            i += append_variable(words, word + i, variables, split && !quote);
        } else if (!quote && c == '{') {
            /* A brace expansion such as {1..3}. */
            append(words, unknown, sizeof(unknown), false);
            i++;
        } else {
            i += quote != '\'' && c == '\\' && i + 1 < length;
            append(words, word + i++, 1, false);
        }
    }
    words->open = false;
}
