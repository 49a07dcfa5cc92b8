#include "import/tokens.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "import/tools.h"

/* What is known of the command that is being read. */
enum command_kind {
    COMMAND_UNNAMED,
    COMMAND_PRINTS, /* echo or printf */
    COMMAND_OTHER,
};

struct splitter {
    struct capture *capture;
    struct tokens *tokens;
    struct tokens asides; /* of the present line */
    const char *here_end; /* the word that ends the here-document that we are in */
    size_t here_end_length;
    enum command_kind command;
    size_t array_line;   /* where the array that we are in began, or 0 */
    bool has_open_quote; /* one was not closed by the end of the text */
};

static const char spaces[] = " \t";

bool token_is(const struct token *token, const char *word)
{
    return token->kind == TOKEN_WORD && token->length == strlen(word) &&
           strncmp(token->text, word, token->length) == 0;
}

static void push(struct tokens *tokens, struct token token)
{
    if (tokens->count == tokens->capacity) {
        tokens->capacity = tokens->capacity * 2 + 64;
        tokens->list = xrealloc(tokens->list, tokens->capacity, sizeof(*tokens->list));
    }
    tokens->list[tokens->count++] = token;
}

static void add(struct splitter *splitter, enum token_kind kind, const char *text, size_t length)
{
    push(splitter->tokens, (struct token){kind, text, length, splitter->capture->line, false});
    if (kind != TOKEN_WORD)
        splitter->command = COMMAND_UNNAMED;
    else if (splitter->command == COMMAND_UNNAMED &&
             !IS_ONE_OF(text, length, "do", "then", "else", "{", "sudo"))
        splitter->command =
            IS_ONE_OF(text, length, "echo", "/bin/echo", "printf") ? COMMAND_PRINTS : COMMAND_OTHER;
}

/* A word that is no argument may still run something. */
static void set_aside(struct splitter *splitter, const char *text, size_t length)
{
    if (memchr(text, '(', length) || memchr(text, '`', length))
        push(&splitter->asides, (struct token){TOKEN_ASIDE, text, length, splitter->capture->line, false});
    else if (tool_is_called_in(text, length))
        capture_unfollowed(splitter->capture, "this %s is inside a redirection or an array",
                           strcasestr(text, "i2cset ") ? "i2cset" : "i2ctransfer");
}

/* Skips "$ ", "pi@board:~ $ ", "[root@board ~]# ", "bash-5.2# " or "/ # ". A lone "#" starts a comment. */
static const char *skip_prompt(const char *line)
{
    const size_t length = strcspn(line, "$#%\"'=;");
    const size_t first_word = strcspn(line, spaces);

    if (!line[length] || !strchr("$#%", line[length]) || !strchr(spaces, line[length + 1]) ||
        tool_is_called_in(line, length))
        return line;
    if (length == 0)
        return line[0] == '#' ? line : line + 1;
    const bool is_folder = (line[0] == '/' || line[0] == '~') && first_word + 1 == length;
    return memchr(line, '@', length) || first_word > length || is_folder ? line + length + 1 : line;
}

static const char *skip_redirection(struct splitter *splitter, const char *text)
{
    const bool is_here = strspn(text, "<") == 2;
    const bool is_output = text[0] == '>';

    text += strspn(text, is_here ? "<-" : "<>&");
    text += text[0] == '|' && text[-1] == '>';
    text += strspn(text, spaces);
    const size_t length = word_length(text);
    if (is_here) {
        splitter->here_end = text + strspn(text, "'\"\\");
        splitter->here_end_length = strcspn(splitter->here_end, "'\" \t;&|()<>");
    } else if (is_output && length > 0 && splitter->command == COMMAND_PRINTS) {
        add(splitter, TOKEN_WORD, text, length);
    } else {
        set_aside(splitter, text, length);
    }
    return text + length;
}

/* The characters at the end of a dump's row mean nothing to the shell. */
static bool is_row(const char *line)
{
    return hex_digits(line, 1) >= 0 && line[1] == '0' && line[2] == ':' && isblank((unsigned char)line[3]);
}

static const char *add_operator(struct splitter *splitter, const char *text)
{
    static const struct {
        const char *text;
        enum token_kind kind;
    } operators[] = {
        {";;&", TOKEN_END}, {";;", TOKEN_END}, {";&", TOKEN_END},       {"&&", TOKEN_AND}, {"||", TOKEN_OR},
        {"|&", TOKEN_PIPE}, {"|", TOKEN_PIPE}, {"&", TOKEN_BACKGROUND}, {"(", TOKEN_OPEN}, {")", TOKEN_CLOSE},
    };

    for (size_t i = 0; i < ARRAY_SIZE(operators); i++) {
        const size_t length = strlen(operators[i].text);

        if (strncmp(text, operators[i].text, length) == 0) {
            add(splitter, operators[i].kind, text, length);
            return text + length;
        }
    }
    add(splitter, TOKEN_END, text, 1);
    return text + 1;
}

static const char *add_word(struct splitter *splitter, const char *text, size_t length)
{
    if (name_length(text) > 0 && text[length - 1] == '=' && text[length] == '(') {
        splitter->array_line = splitter->capture->line;
        length++;
    }
    add(splitter, TOKEN_WORD, text, length);
    return text + length;
}

static const char *skip_element(struct splitter *splitter, const char *text, size_t length)
{
    if (*text == ')')
        splitter->array_line = 0;
    else
        set_aside(splitter, text, length);
    return text + (length > 0 ? length : 1);
}

static void split_line(struct splitter *splitter, const char *line)
{
    const char *text = line;

    if (splitter->array_line == 0) {
        text = is_row(line) ? line + strlen(line) : skip_prompt(line);
        add(splitter, TOKEN_LINE, line, 0);
        splitter->tokens->list[splitter->tokens->count - 1].prompted = text != line && !is_row(line);
    }
    for (text += strspn(text, spaces); *text && *text != '#'; text += strspn(text, spaces)) {
        const size_t descriptor = isdigit((unsigned char)text[0]) || text[0] == '&';
        const size_t length = word_length(text);

        if (splitter->array_line > 0)
            text = skip_element(splitter, text, length);
        else if ((text[descriptor] == '<' || text[descriptor] == '>') && text[descriptor + 1] != '(')
            text = skip_redirection(splitter, text + descriptor);
        else if (length > 0)
            text = add_word(splitter, text, length);
        else
            text = add_operator(splitter, text);
    }
    if (splitter->array_line > 0)
        return;
    add(splitter, TOKEN_END, text, 0);
    for (size_t i = 0; i < splitter->asides.count; i++)
        push(splitter->tokens, splitter->asides.list[i]);
    splitter->asides.count = 0;
}

static void skip_here_line(struct splitter *splitter, const char *line)
{
    if (strncmp(line, splitter->here_end, splitter->here_end_length) == 0 &&
        line[splitter->here_end_length] == '\0')
        splitter->here_end_length = 0;
    else if (tool_is_called_in(line, strlen(line)))
        capture_unfollowed(splitter->capture, "this %s is inside a here-document",
                           strcasestr(line, "i2cset ") ? "i2cset" : "i2ctransfer");
}

/* An apostrophe or an inch sign in prose does not open a quote. */
static bool may_span_lines(const char *word, const char *end)
{
    const size_t before = strcspn(word, "=\"'$`\r\n");
    const char *value = word[before] == '=' ? word + before + 1 : word;

    return value < end && (strchr("\"'$", *value) || (*value == '`' && strncmp(value, "```", 3) != 0));
}

/* The length of a word, which takes in the newline at `end` if it is still open there. */
static size_t length_within(const char *word, char *end)
{
    const char next = end[1];

    end[1] = '\0';
    const size_t length = word_length(word);
    end[1] = next;
    return length;
}

/* If a quote or a substitution is open at `end`, joins the lines up to its close and returns what follows. */
static char *join_quoted(struct splitter *splitter, char *text, char *end, size_t *line)
{
    while (*end && text < end && *text != '#' && !splitter->has_open_quote) {
        size_t length = length_within(text, end);

        if (text + length <= end) {
            text += length > 0 ? length : 1;
            continue;
        }
        if (!may_span_lines(text, end))
            return NULL;
        length = word_length(text);
        splitter->has_open_quote = text[length] == '\0' && !strchr("\"'`)}", text[length - 1]);
        if (splitter->has_open_quote)
            return NULL;
        for (size_t i = 0; i < length; i++) {
            *line += text[i] == '\n' || (text[i] == '\r' && text[i + 1] != '\n');
            if (strchr("\r\n", text[i]) || (text[i] == '\\' && strchr("\r\n", text[i + 1])))
                text[i] = ' ';
        }
        return text + length;
    }
    return NULL;
}

/* Ends the line at `text`, joins those that continue it, and returns the next one. */
static char *end_line(struct splitter *splitter, char *text, size_t *line)
{
    const bool is_shell = splitter->here_end_length == 0 && !is_row(text);
    char *unquoted = text;

    for (char *start = text;;) {
        char *end = start + strcspn(start, "\r\n");
        const size_t size = end[0] == '\r' && end[1] == '\n' ? 2 : *end != '\0';
        /* A comment does not continue, nor a dump's row whose last character happens to be a backslash. */
        const bool continues = end > start && end[-1] == '\\' && size > 0 &&
                               !memchr(start, '#', (size_t)(end - start)) && !is_row(text);

        if (continues) {
            ++*line;
            memset(end - 1, ' ', size + 1);
            start = end + size;
            continue;
        }
        unquoted = is_shell ? join_quoted(splitter, unquoted, end, line) : NULL;
        if (!unquoted) {
            ++*line;
            *end = '\0';
            return end + size;
        }
        start = unquoted;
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
        text = end_line(&splitter, start, &line);
        if (splitter.here_end_length > 0)
            skip_here_line(&splitter, start);
        else
            split_line(&splitter, start);
    }
    if (splitter.array_line > 0) {
        capture->line = splitter.array_line;
        capture_error(capture, "this array has no end; the file may be cut off");
        add(&splitter, TOKEN_END, text, 0);
    }
    free(splitter.asides.list);
}
