/* The output of `bash -x` or `sh -x`: each command that ran, expanded, after one or more plus signs. */
#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "import/tools.h"
#include "import/transcript.h"

enum {
    MAX_LEAD = 512, /* characters before the plus sign of a traced command */
};

/* A command that looks like a write, and is none by itself. It may be a function whose commands follow. */
struct suspect {
    size_t line;    /* 0 if there is none */
    bool is_output; /* it is no traced command */
    char text[WORDS_TEXT_SIZE];
};

struct tracer {
    struct capture *capture;
    struct transcript transcript;
    struct suspect mention; /* such as "retry i2cset -y 1 0x11 0 1" */
    struct suspect call;    /* the name of one such as "write_reg 0x00 0x01" */
    char last_write[WORDS_TEXT_SIZE];
};

/* Skips the plus signs, and labels that PS4 adds, such as "init.sh:12:" or "[10:15:02]". NULL if the text
 * does not start as a traced command does. */
static const char *skip_prefix(const char *text)
{
    const char *start = text + strspn(text, "+");

    if (start == text)
        return NULL;
    for (text = start;;) {
        const char *word = text + (*text == ' ');
        const size_t length = strcspn(word, " '\"=\r\n");

        if (length < 2 || word[length] != ' ' || !strchr(":>])", word[length - 1]))
            break;
        text = word + length;
    }
    return text[0] == ' ' && !isspace((unsigned char)text[1]) ? text + 1 : NULL;
}

/* Nothing in a traced command is left to expand, so only its quotes are removed. */
static void split_command(const char *text, struct words *words)
{
    static const struct variables none;

    for (text += strspn(text, " \t"); *text; text += strspn(text, " \t")) {
        const size_t length = word_length(text);
        const size_t size = length > 0 ? length : strcspn(text, " \t");

        /* Assignments before a command are only for its environment. */
        if (words->count > 0 || name_length(text) == 0 || text[name_length(text)] != '=')
            words_expand(words, text, size, &none, false);
        text += size;
    }
}

/* The command of a traced line, or NULL. A log's timestamp, or output that had no newline, may come first. */
static const char *find_command(const char *line)
{
    const char *command = NULL;

    for (const char *plus = strchr(line, '+'); plus && plus - line < MAX_LEAD && !command;
         plus = strchr(plus + strspn(plus, "+"), '+'))
        command = skip_prefix(plus);
    return command;
}

/* dash does not quote, so its `CMD=i2cset -y 1` must not pass for a command with an environment. */
static bool is_assignment(const char *command)
{
    return name_length(command) > 0 && strchr("=[+", command[name_length(command)]) &&
           command[name_length(command)] != '\0';
}

static bool shows_a_tool(const char *text, size_t length)
{
    char line[WORDS_TEXT_SIZE];
    struct words words = {0};

    snprintf(line, sizeof(line), "%.*s", (int)length, text);
    const char *command = find_command(line);
    const char *first = line + strspn(line, " \t");
    /* A script may print or describe such a line. */
    if (!command || line + strcspn(line, "\"'#$") < command ||
        IS_ONE_OF(first, strcspn(first, " "), "echo", "printf"))
        return false;
    split_command(command, &words);
    const struct tool_call call = tool_find(&words);
    return tool_writes(&call) || call.tool == TOOL_DUMP;
}

bool xtrace_recognize(const char *text)
{
    const char *first = skip_prefix(text);

    /* A list like "+ start-up: 1E=8A" has a bullet instead. */
    if (first && strcspn(first, "=") > 4)
        return true;
    for (size_t length; *text; text += length + strspn(text + length, "\r\n")) {
        length = strcspn(text, "\r\n");
        if (memchr(text, '+', length) && shows_a_tool(text, length))
            return true;
    }
    return false;
}

static void join_words(const struct words *words, size_t first, char ret_text[WORDS_TEXT_SIZE])
{
    size_t used = 0;

    ret_text[0] = '\0';
    for (size_t i = first; i < words->count; i++)
        used += (size_t)snprintf(ret_text + used, WORDS_TEXT_SIZE - used, "%s%s", i > first ? " " : "",
                                 words->word[i]);
}

/* Warns of a suspect that no traced write has explained. */
static void blame(struct tracer *tracer, struct suspect *suspect)
{
    struct capture *capture = tracer->capture;
    const size_t line = capture->line;

    if (suspect->line == 0)
        return;
    capture->line = suspect->line;
    if (suspect->is_output)
        capture_unfollowed(
            capture, "this line names a write, but is not part of the trace, and only traced commands count");
    else
        capture_unfollowed(
            capture,
            "\"%.60s\" may write, but the trace shows no write for it; a trace does not look into "
            "other programs, or into functions whose standard error is redirected",
            suspect->text);
    capture->line = line;
    suspect->line = 0;
}

static void note_mention(struct tracer *tracer, const struct words *words, bool is_output)
{
    char text[WORDS_TEXT_SIZE];

    join_words(words, 0, text);
    const char *rest = tool_name_end(text, strlen(text));
    if (!rest || rest[0] != ' ' || !(rest[1] == '-' || isdigit((unsigned char)rest[1])) ||
        (tracer->last_write[0] && strstr(rest, tracer->last_write)))
        return;
    /* One wrapper may hand the command on to another. */
    if (!strstr(tracer->mention.text, rest))
        blame(tracer, &tracer->mention);
    if (tracer->mention.line == 0) {
        tracer->mention.line = tracer->capture->line;
        tracer->mention.is_output = is_output;
        copy_text(tracer->mention.text, sizeof(tracer->mention.text), text);
    }
}

static void note_other(struct tracer *tracer, const struct words *words)
{
    tool_check_gpio(tracer->capture, words);
    if (tool_check_other(tracer->capture, words) || words->count < 3)
        return;
    const char *reg = words->word[words->count - 2];
    const char *value = words->word[words->count - 1];

    if (tool_parse_number(reg) < 0 || tool_parse_number(value) < 0 ||
        (strncasecmp(reg, "0x", 2) != 0 && strncasecmp(value, "0x", 2) != 0))
        return;
    if (strcmp(tracer->call.text, words->word[0]) == 0)
        blame(tracer, &tracer->call);
    if (tracer->call.line == 0) {
        tracer->call.line = tracer->capture->line;
        copy_text(tracer->call.text, sizeof(tracer->call.text), words->word[0]);
    }
}

/* Whether the command is a function named like the tool, which the next command shows to call the tool. */
static bool is_wrapper(const struct tool_call *call, const char *next_line)
{
    const char *command = find_command(next_line);
    struct words words = {0};

    if (!command || call->first != 1 || strchr(call->words->word[0], '/'))
        return false;
    split_command(command, &words);
    const struct tool_call next = tool_find(&words);
    const size_t count = call->words->count - 1;

    if (next.tool != call->tool || (next.first == 1 && !strchr(words.word[0], '/')) ||
        words.count - next.first < count)
        return false;
    for (size_t i = 0; i < count; i++)
        if (strcmp(call->words->word[1 + i], words.word[words.count - count + i]) != 0)
            return false;
    return true;
}

static void run_write(struct tracer *tracer, const struct tool_call *call)
{
    join_words(call->words, call->first, tracer->last_write);
    if (strstr(tracer->mention.text, tracer->last_write))
        tracer->mention.line = 0;
    blame(tracer, &tracer->mention);
    tool_run(tracer->capture, call);
}

static void read_command(struct tracer *tracer, const char *command, const char *next_line)
{
    struct words words = {0};

    split_command(command, &words);
    const struct tool_call call = tool_find(&words);
    const char *name = words.count > 0 ? program_name(words.word[0]) : ":";

    if (is_assignment(command) && !tool_writes(&call)) {
        if (strstr(command, "+ ") && tool_is_called_in(command, strlen(command)))
            capture_unfollowed(tracer->capture, "the script has caught a part of the trace in a variable");
        return;
    }
    /* These run nothing, or the trace goes on to show what they run. */
    if (IS_ONE_OF(name, strlen(name), "echo", "printf", "logger", ":", "[", "[[", "test", "for", "case",
                  "eval", "set", "trap", "alias", "let", "local", "declare", "typeset", "export", "readonly"))
        return;
    if (call.tool == TOOL_NONE) {
        note_other(tracer, &words);
    } else if (call.tool == TOOL_MENTION) {
        note_mention(tracer, &words, false);
    } else {
        tracer->call.line = 0;
        if (!tool_writes(&call))
            tool_run(tracer->capture, &call);
        else if (!is_wrapper(&call, next_line))
            run_write(tracer, &call);
    }
}

/* The script's own output, the tools' messages and dumps, or text around the trace. */
static void read_output(struct tracer *tracer, const char *line)
{
    const char *message = transcript_find_message(line);
    struct words words = {0};

    if (transcript_read_line(&tracer->transcript, tracer->capture, message ? message : line, false) ||
        dump_read_line(tracer->capture, line) || !tool_is_called_in(line, strlen(line)))
        return;
    /* A script may print the command that it has just run, or is about to. */
    split_command(line, &words);
    note_mention(tracer, &words, true);
}

void xtrace_read(struct capture *capture, char *text)
{
    struct tracer tracer = {.capture = capture};

    for (char *line = take_line(&text), *next; line && !capture->full; line = next) {
        const char *command = find_command(line);

        next = take_line(&text);
        capture->line++;
        line += strspn(line, " \t>");
        /* A dump's row ends in characters that may include a plus sign. */
        if (command && !(hex_digits(line, 2) >= 0 && strncmp(line + 2, ": ", 2) == 0)) {
            transcript_read_line(&tracer.transcript, capture, line, true);
            read_command(&tracer, command, next ? next : "");
        } else {
            read_output(&tracer, line);
        }
    }
    blame(&tracer, &tracer.mention);
    blame(&tracer, &tracer.call);
}
