#include "import/words.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "base/util.h"

static const char unknown[] = {WORD_UNKNOWN, '\0'};

static size_t find_variable(const struct variables *variables, const char *name, size_t length)
{
    size_t i = 0;

    while (i < variables->count &&
           (strncmp(variables->list[i].name, name, length) != 0 || variables->list[i].name[length] != '\0'))
        i++;
    return i;
}

void variables_set(struct variables *variables, const char *name, size_t length, const char *value)
{
    const size_t i = find_variable(variables, name, length);

    /* One that finds no room stays unknown, which is reported where it is used. */
    if (i == VARIABLES_MAX)
        return;
    if (i == variables->count)
        variables->list[variables->count++].name = xasprintf("%.*s", (int)length, name);
    free(variables->list[i].value);
    variables->list[i].value = xstrdup(value ? value : unknown);
}

void variables_done(struct variables *variables)
{
    for (size_t i = 0; i < variables->count; i++) {
        free(variables->list[i].name);
        free(variables->list[i].value);
    }
}

size_t name_length(const char *text)
{
    size_t length = 0;

    while (isalnum((unsigned char)text[length]) || text[length] == '_')
        length++;
    return isdigit((unsigned char)text[0]) ? 0 : length;
}

/* The length of $(...), ${...} or `...`, up to the end of the text if it is not closed; otherwise 0. */
static size_t substitution_length(const char *text)
{
    size_t depth = 0;
    size_t i = 1;

    if (text[0] == '`') {
        i += strcspn(text + 1, "`");
        return text[i] ? i + 1 : i;
    }
    if (text[0] != '$' || (text[1] != '(' && text[1] != '{'))
        return 0;
    do {
        depth += text[i] == '(' || text[i] == '{';
        depth -= text[i] == ')' || text[i] == '}';
    } while (text[++i] && depth > 0);
    return i;
}

size_t word_length(const char *text)
{
    char quote = '\0';
    size_t i = 0;

    while (text[i] && (quote || !strchr(" \t;&|()<>", text[i]))) {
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

/* NULL if it is not set. */
static const char *value_of(const struct variables *variables, const char *name, size_t length)
{
    if (isdigit((unsigned char)name[0])) {
        const size_t number = (size_t)(name[0] - '0');

        return number >= 1 && number <= variables->argument_count ? variables->arguments[number - 1] : NULL;
    }
    const size_t i = find_variable(variables, name, length);
    return i < variables->count ? variables->list[i].value : NULL;
}

static void append_arguments(struct words *words, const struct variables *variables)
{
    for (size_t i = 0; i < variables->argument_count; i++) {
        words->open = words->open && i == 0;
        append(words, variables->arguments[i], strlen(variables->arguments[i]), false);
    }
}

/* Expands $NAME, $1, $@, ${NAME} or ${NAME:-default}, and returns its length. */
static size_t append_variable(struct words *words, const char *text, const struct variables *variables,
                              bool split)
{
    const size_t whole = substitution_length(text);
    const char *name = text + (whole > 0 ? 2 : 1);
    const size_t length = isdigit((unsigned char)name[0]) ? 1 : name_length(name);
    const char *rest = name + length;
    const char *value = length > 0 ? value_of(variables, name, length) : NULL;
    const char *fallback = whole > 0 && strncmp(rest, ":-", 2) == 0 ? rest + 2 : NULL;
    const size_t fallback_length = fallback ? strcspn(fallback, "}$`'\"\\") : 0;

    if (whole == 0 && (name[0] == '@' || name[0] == '*') && variables->arguments) {
        append_arguments(words, variables);
        return 2;
    }
    if (whole > 0 && rest[0] != '}' && !(fallback && fallback[fallback_length] == '}'))
        append(words, unknown, 1, false);
    else if (fallback && (!value || !value[0]))
        append(words, fallback, fallback_length, split);
    else
        append(words, value ? value : unknown, value ? strlen(value) : 1, split);
    return whole > 0 ? whole : 1 + length;
}

void words_expand(struct words *words, const char *word, size_t length, const struct variables *variables,
                  bool split)
{
    char quote = '\0';

    for (size_t i = 0; i < length;) {
        const char c = word[i];

        if (c == quote || (!quote && (c == '"' || c == '\''))) {
            quote = (char)(quote ? '\0' : c);
            open_word(words);
            i++;
        } else if (quote != '\'' && (c == '`' || (c == '$' && word[i + 1] == '('))) {
            append(words, unknown, 1, false);
            i += substitution_length(word + i);
        } else if (quote != '\'' && c == '$') {
            i += append_variable(words, word + i, variables, split && !quote);
        } else {
            /* What is unknown too: a brace expansion such as {1..3}. */
            i += quote != '\'' && c == '\\' && i + 1 < length;
            append(words, !quote && c == '{' ? unknown : word + i, 1, false);
            i++;
        }
    }
    words->open = false;
}
