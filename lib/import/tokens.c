#include "import/tokens.h"

#include <ctype.h>
#include <string.h>

#include "import/words.h"

struct splitter {
    struct capture *capture;
    struct tokens *tokens;
    const char *here_end; /* the word that ends the here-document that we are in */
    size_t here_end_length;
};

static const char spaces[] = " \t";

bool token_is(const struct token *token, const char *word)
{
    return token->kind == TOKEN_WORD && token->length == strlen(word) &&
           strncmp(token->text, word, token->length) == 0;
}

static void add(struct splitter *splitter, enum token_kind kind, const char *text, size_t length)
{
    struct tokens *tokens = splitter->tokens;

    if (tokens->count == tokens->capacity) {
        tokens->capacity = tokens->capacity * 2 + 64;
        tokens->list = xrealloc(tokens->list, tokens->capacity, sizeof(*tokens->list));
    }
    tokens->list[tokens->count++] = (struct token){kind, text, length, splitter->capture->line};
}

/* Skips "$ ", "pi@board:~ $ ", "[root@board ~]# ", "bash-5.2# " or "/ # ". A lone "#" starts a comment. */
static const char *skip_prompt(const char *line)
{
    const size_t length = strcspn(line, "$#%\"'=;");
    const size_t first_word = strcspn(line, spaces);

    if (!line[length] || !strchr("$#%", line[length]) || !strchr(spaces, line[length + 1]) ||
        memmem(line, length, "i2cset ", strlen("i2cset ")))
        return line;
    if (length == 0)
        return line[0] == '#' ? line : line + 1;
    const bool is_folder = (line[0] == '/' || line[0] == '~') && first_word + 1 == length;
    return memchr(line, '@', length) || first_word > length || is_folder ? line + length + 1 : line;
}

static const char *skip_redirection(struct splitter *splitter, const char *text)
{
    const bool is_here = strspn(text, "<") == 2;

    text += strspn(text, is_here ? "<-" : "<>&");
    text += strspn(text, spaces);
    const size_t length = word_length(text);
    if (is_here) {
        splitter->here_end = text + strspn(text, "'\"\\");
        splitter->here_end_length = name_length(splitter->here_end);
    }
    return text + length;
}

static void split_line(struct splitter *splitter, const char *text)
{
    add(splitter, TOKEN_LINE, text, 0);
    text = skip_prompt(text);
    for (text += strspn(text, spaces); *text && *text != '#'; text += strspn(text, spaces)) {
        const size_t descriptor = isdigit((unsigned char)text[0]) || text[0] == '&';
        const size_t length = word_length(text);

        if (text[descriptor] == '<' || text[descriptor] == '>') {
            text = skip_redirection(splitter, text + descriptor);
        } else if (length > 0) {
            add(splitter, TOKEN_WORD, text, length);
            text += length;
        } else if (*text == '(' || *text == ')') {
            add(splitter, *text == '(' ? TOKEN_OPEN : TOKEN_CLOSE, text, 1);
            text++;
        } else {
            const size_t size = text[1] == text[0] ? 2 : 1;
            const enum token_kind doubled = *text == '|' ? TOKEN_OR : TOKEN_AND;

            add(splitter, size == 2 && *text != ';' ? doubled : TOKEN_END, text, size);
            text += size;
        }
    }
    add(splitter, TOKEN_END, text, 0);
}

static void skip_here_line(struct splitter *splitter, const char *line)
{
    if (strncmp(line, splitter->here_end, splitter->here_end_length) == 0 &&
        line[splitter->here_end_length] == '\0')
        splitter->here_end_length = 0;
    else if (strstr(line, "i2cset "))
        capture_warning(splitter->capture, "left out: this i2cset is inside a here-document");
}

/* Ends the line at `text`, joins those that continue it, and returns the next one. */
static char *end_line(char *text, size_t *line)
{
    for (char *start = text;;) {
        char *end = start + strcspn(start, "\r\n");
        const size_t size = end[0] == '\r' && end[1] == '\n' ? 2 : *end != '\0';
        /* A comment does not continue, nor a dump's row whose last character happens to be a backslash. */
        const bool continues = end > start && end[-1] == '\\' && size > 0 &&
                               !memchr(start, '#', (size_t)(end - start)) &&
                               !(hex_digits(text, 2) >= 0 && text[2] == ':');

        ++*line;
        if (!continues) {
            *end = '\0';
            return end + size;
        }
        memset(end - 1, ' ', size + 1);
        start = end + size;
    }
}

void tokens_split(struct capture *capture, char *text, struct tokens *ret_tokens)
{
    struct splitter splitter = {.capture = capture, .tokens = ret_tokens};

    *ret_tokens = (struct tokens){0};
    for (size_t line = 1; *text;) {
        /* Mail quotes a line with ">". */
        char *start = text + strspn(text, " \t>");

        capture->line = line;
        text = end_line(start, &line);
        if (splitter.here_end_length > 0)
            skip_here_line(&splitter, start);
        else
            split_line(&splitter, start);
    }
}
