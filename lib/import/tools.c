#include "import/tools.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const struct {
    const char *name;
    const char *flags;
    char with_argument; /* the option that takes one */
} syntaxes[TOOL_MENTION] = {
    [TOOL_READER] = {"i2cget", "fya", '\0'},
    [TOOL_DUMP] = {"i2cdump", "fya", 'r'},
    [TOOL_SET] = {"i2cset", "fyraVh", 'm'},
    [TOOL_TRANSFER] = {"i2ctransfer", "fyvabVh", '\0'},
};

const char *tool_name_end(const char *text, size_t length)
{
    for (size_t i = 0; i < length; i++) {
        for (enum tool tool = TOOL_SET; tool <= TOOL_TRANSFER; tool++) {
            const size_t size = strlen(syntaxes[tool].name);

            if (size <= length - i && strncasecmp(text + i, syntaxes[tool].name, size) == 0)
                return text + i + size;
        }
    }
    return NULL;
}

bool tool_is_called_in(const char *text, size_t length)
{
    const char *end = text + length;

    while ((text = tool_name_end(text, (size_t)(end - text))) && text < end)
        if (*text == ' ')
            return true;
    return false;
}

static bool is_launcher(const char *name)
{
    return IS_ONE_OF(name, strlen(name), "sudo", "doas", "busybox", "toybox", "env", "command", "exec",
                     "time", "timeout", "nice", "ssh", "adb");
}

struct tool_call tool_find(const struct words *words)
{
    bool runs = true;

    for (size_t i = 0; i < words->count; i++) {
        const char *name = program_name(words->word[i]);

        for (enum tool tool = TOOL_DUMP; tool <= TOOL_TRANSFER; tool++)
            if (strcasecmp(name, syntaxes[tool].name) == 0 && (runs || tool == TOOL_DUMP))
                return (struct tool_call){tool, syntaxes[tool].name, words, i + 1};
        if (runs && IS_ONE_OF(name, strlen(name), "i2cget", "i2cdetect"))
            return (struct tool_call){TOOL_READER, name, words, i + 1};
        if (tool_name_end(words->word[i], strlen(words->word[i])))
            return (struct tool_call){
                TOOL_MENTION, syntaxes[strcasestr(words->word[i], "i2cset") ? TOOL_SET : TOOL_TRANSFER].name,
                words, i + 1};
        runs = runs && is_launcher(program_name(words->word[0])) &&
               !IS_ONE_OF(name, strlen(name), "echo", "printf", "xargs", "-v", "-V");
    }
    return (struct tool_call){.tool = TOOL_NONE, .words = words};
}

bool tool_writes(const struct tool_call *call)
{
    return call->tool == TOOL_SET || call->tool == TOOL_TRANSFER;
}

/* Returns the first option that the program would refuse, or NULL. */
static const char *split_options(const struct tool_call *call, struct operands *operands)
{
    const char with_argument = syntaxes[call->tool].with_argument;
    char *const *args = call->words->word;

    for (size_t i = call->first; i < call->words->count; i++) {
        if (args[i][0] != '-') {
            operands->list[operands->count++] = args[i];
            continue;
        }
        const char *rest = args[i] + 1 + strspn(args[i] + 1, syntaxes[call->tool].flags);

        if (*rest == '\0')
            continue;
        if (*rest != with_argument || (rest[1] == '\0' && i + 1 == call->words->count))
            return args[i];
        operands->argument = rest[1] != '\0' ? rest + 1 : args[++i];
    }
    return NULL;
}

long tool_parse_number(const char *text)
{
    char *end;
    const long number = strtol(text, &end, 0);

    return end == text || *end != '\0' ? -1 : number;
}

bool tool_read_number(struct capture *capture, const char *tool, const char *text, const char *what, long max,
                      long *ret_number)
{
    *ret_number = tool_parse_number(text);
    if (*ret_number < 0) {
        capture_error(capture, "the %s \"%.40s\" is not a number that %s takes: decimal, or hex after 0x",
                      what, text, tool);
        return false;
    }
    if (*ret_number > max) {
        capture_error(capture, "the %s %.40s is above 0x%lx, so %s refuses it%s", what, text, max, tool,
                      max == 0x7f ? "; it takes 7-bit addresses, half of a datasheet's 8-bit ones" : "");
        return false;
    }
    if (text[0] == '0' && isdigit((unsigned char)text[1]) && *ret_number > 7)
        capture_warning(capture, "%s reads the %s %.40s as octal, 0x%02lx, and so does this import", tool,
                        what, text, *ret_number);
    return true;
}

static void copy_without_marks(char *to, size_t size, const char *from)
{
    size_t used = 0;

    for (; *from && used + 1 < size; from++)
        if (*from != WORD_UNKNOWN)
            to[used++] = *from;
    to[used] = '\0';
}

int tool_place(struct capture *capture, const char *bus, long address)
{
    char name[WORDS_TEXT_SIZE];

    /* A bus that is unknown goes by its label, so that two are never taken for one. */
    copy_without_marks(name, sizeof(name), bus);
    return capture_place(capture, name, capture->host, (uint8_t)address);
}

/* Bus 1 of one machine is not bus 1 of another. */
static void note_host(struct capture *capture, const struct tool_call *call)
{
    char host[WORDS_TEXT_SIZE] = "";
    size_t used = 0;

    for (size_t i = 0; i + 1 < call->first; i++) {
        const char *word = call->words->word[i];
        const char *name = program_name(word);

        if (IS_ONE_OF(name, strlen(name), "ssh", "adb") || (used > 0 && !is_launcher(name)))
            used += (size_t)snprintf(host + used, sizeof(host) - used, "%s%s", used > 0 ? "," : "", word);
    }
    copy_without_marks(capture->host, sizeof(capture->host), host);
}

/* The first argument whose value the text does not give, or NULL. */
static const char *find_unknown(const struct operands *operands)
{
    /* The bus is only a name here, so it need not be known, unless it may stand for several operands. */
    for (size_t i = operands->count < 3 ? 0 : 1; i < operands->count; i++)
        if (strchr(operands->list[i], WORD_UNKNOWN))
            return operands->list[i];
    return operands->argument && strchr(operands->argument, WORD_UNKNOWN) ? operands->argument : NULL;
}

static void warn_of_unknown(struct capture *capture, const char *word)
{
    const char *label = strchr(word, WORD_UNKNOWN) + 1;
    const char *cause = "a variable's value is not known";
    char name[WORDS_MAX];

    snprintf(name, sizeof(name), "%.*s", (int)(name_length(label + (label[0] == '$')) + 1), label);
    if (strncmp(label, "$((", 3) == 0)
        cause = "arithmetic is not worked out";
    else if (label[0] == '`' || strncmp(label, "$(", 2) == 0)
        cause = "it uses the output of a command";
    else if (label[0] == '{' || strncmp(label, "${", 2) == 0)
        cause = "it uses an array or another expansion that is not followed";
    else if (name_length(label + 1) == 0)
        cause = "it uses an argument or a special parameter whose value is not known";
    else {
        capture_unfollowed(capture,
                           "only running the script would tell what this writes, because the value of %s is "
                           "not known here",
                           name);
        return;
    }
    capture_unfollowed(capture, "only running the script would tell what this writes, because %s", cause);
}

void tool_skip(struct capture *capture, const struct tool_call *call)
{
    struct operands operands = {0};

    if (split_options(call, &operands))
        return;
    note_host(capture, call);
    for (size_t i = 1; i < operands.count; i++) {
        const char *at = strchr(operands.list[i], '@');
        const long address = at || i == 1 ? tool_parse_number(at ? at + 1 : operands.list[i]) : -1;

        if ((at || i == 1) && strchr(at ? at : operands.list[i], WORD_UNKNOWN))
            capture_add(capture, (struct entry){.kind = ENTRY_UNKNOWN_WRITE, .place = NOWHERE});
        else if (is_mux_address(address))
            capture_add(capture, (struct entry){.kind = ENTRY_UNKNOWN_WRITE,
                                                .place = tool_place(capture, operands.list[0], address)});
    }
}

/* i2cget sends its register's number first, which a multiplexer takes for a channel. */
static void note_read(struct capture *capture, const struct operands *operands)
{
    const long address = operands->count >= 3 ? tool_parse_number(operands->list[1]) : -1;

    if (is_mux_address(address))
        capture_add(capture, (struct entry){.kind = ENTRY_POINTER,
                                            .place = tool_place(capture, operands->list[0], address)});
}

void tool_run(struct capture *capture, const struct tool_call *call)
{
    struct operands operands = {0};
    const char *refused = split_options(call, &operands);
    const char *unknown = find_unknown(&operands);

    note_host(capture, call);
    if (call->tool == TOOL_READER) {
        if (strcmp(call->name, "i2cget") == 0)
            note_read(capture, &operands);
    } else if (call->tool == TOOL_DUMP) {
        const long address = !refused && operands.count >= 2 ? tool_parse_number(operands.list[1]) : -1;

        dump_begin(capture, address >= 0 && address <= 0x7f ? tool_place(capture, operands.list[0], address)
                                                            : NOWHERE);
    } else if (call->words->overflowed) {
        capture_unfollowed(capture, "this %s exceeds the limit of %d words or %d characters", call->name,
                           WORDS_MAX, WORDS_TEXT_SIZE);
        tool_skip(capture, call);
    } else if (refused && strchr(refused, WORD_UNKNOWN)) {
        warn_of_unknown(capture, refused);
    } else if (refused) {
        capture_error(capture, "%s has no option \"%.40s\", or its argument is missing", call->name, refused);
    } else if (unknown) {
        warn_of_unknown(capture, unknown);
        tool_skip(capture, call);
    } else if (operands.count > 0) {
        (call->tool == TOOL_SET ? i2cset_read : i2ctransfer_read)(capture, &operands);
    }
}

static bool may_write(const char *word)
{
    const char *name = program_name(word);
    const char *suffix = strrchr(name, '.');

    return IS_ONE_OF(name, strlen(name), "sh", "bash", "dash", "ash", "zsh", "python", "python2", "python3",
                     "perl", "lua", "node") ||
           strncmp(word, "./", 2) == 0 ||
           (name != word && suffix && IS_ONE_OF(suffix, strlen(suffix), ".sh", ".py", ".pl")) ||
           strncmp(word, "/opt/", strlen("/opt/")) == 0 ||
           strncmp(word, "/usr/local/", strlen("/usr/local/")) == 0;
}

/* The index of the program's name, after sudo and its kin. */
static size_t find_program(const struct words *words)
{
    size_t i = 0;

    while (i + 1 < words->count && (is_launcher(program_name(words->word[i])) || words->word[i][0] == '-' ||
                                    (i > 0 && isdigit((unsigned char)words->word[i][0]))))
        i++;
    return i;
}

/* In sysfs, a line is set through its files "value" and "direction". */
static bool names_gpio_file(const struct words *words)
{
    for (size_t i = 0; i < words->count; i++) {
        const char *file = strrchr(words->word[i], '/');

        if (file && IS_ONE_OF(file, strlen(file), "/value", "/direction"))
            return true;
    }
    return false;
}

void tool_check_gpio(struct capture *capture, const struct words *words)
{
    const char *name = program_name(words->word[find_program(words)]);

    if (IS_ONE_OF(name, strlen(name), "gpioset", "gpio", "raspi-gpio", "pinctrl") ||
        (IS_ONE_OF(name, strlen(name), "echo", "printf", "tee") && names_gpio_file(words)))
        capture_add(capture, (struct entry){.kind = ENTRY_GPIO, .place = NOWHERE});
}

bool tool_check_other(struct capture *capture, const struct words *words)
{
    const char *program = words->word[find_program(words)];
    char plain[WORDS_MAX];

    if (!may_write(program))
        return false;
    copy_without_marks(plain, sizeof(plain), program_name(program));
    capture_unfollowed(capture, "this runs %s, whose own writes may not be seen here", plain);
    return true;
}
