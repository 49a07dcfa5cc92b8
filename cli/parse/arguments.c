/* getopt_long() is not used: it takes abbreviations, each of which a later option could break, and it
 * cannot leave a negative number as an operand. */
#include "cli/parse/arguments.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "build_config.h"

const struct verb_option program_options[] = {
    {.name = "socket",
     .letter = 's',
     .argument = "PATH",
     .help = "The socket ($LEDCTL_SOCKET, or " LEDCTL_DEFAULT_SOCKET ")",
     .operand = OPERAND_FILE},
    {.name = "timeout",
     .argument = "SECONDS",
     .letter = 't',
     .help = "How long to wait for the daemon (default 10)"},
    {.name = "json", .help = "Print the result or the error as JSON, and nothing else", .repeats = true},
    {.name = "help", .letter = 'h', .help = "Show help, with examples", .repeats = true},
    {.name = "version", .letter = 'V', .help = "Show the version", .repeats = true},
    {0},
};

const struct verb_group verb_groups[] = {
    {"Looking", watching_verbs},      {"Changing", changing_verbs},        {"Bring-up", bring_up_verbs},
    {"A new board", new_board_verbs}, {"Without a daemon", offline_verbs}, {0},
};

const struct verb *verb_find(const char *name)
{
    for (const struct verb_group *group = verb_groups; group->title; group++)
        for (const struct verb *verb = group->verbs; verb->name; verb++)
            if (strcmp(verb->name, name) == 0)
                return verb;
    return NULL;
}

/* Words that other tools use, and our verbs for the same job. */
static const struct {
    const char *words, *advice;
} verb_synonyms[] = {
    {" list ls devices ", "\"status\" lists the devices, and \"profiles\" the profiles"},
    {" show info ", "\"status\" shows a device's state, and \"get\" its settings"},
    {" read ", "\"get\" reads a setting, and \"reg read\" a register"},
    {" write ", "\"set\" changes a setting, and \"reg write\" a register"},
    {" dump ", "\"export\" prints a device's settings, and \"reg dump\" its registers"},
    {" dim brightness ", "\"set DEV brightness_percent=N\" dims a light"},
    {" fade ", "\"set DEV KEY=VALUE --fade TIME\" fades a light"},
    {" start enable ", "\"on\" switches a device on"},
    {" stop disable ", "\"off\" switches a device off"},
    {" load use ", "\"apply\" gives a device a profile"},
    {" save ", "\"export\" prints a device's settings as a profile"},
    {" log logs alarms ", "\"events\" lists what has happened"},
    {" monitor follow tail ", "\"watch\" follows events as they happen"},
    {" plot graph ", "\"history\" plots a device's readings"},
    {" detect probe ", "\"scan\" looks for chips on a bus"},
    {" version ", "\"--version\" shows the version"},
};

static const char *synonym_advice(const char *word)
{
    char *spaced = xasprintf(" %s ", word);
    const char *advice = NULL;

    for (size_t i = 0; !advice && i < ARRAY_SIZE(verb_synonyms); i++)
        if (strcasestr(verb_synonyms[i].words, spaced))
            advice = verb_synonyms[i].advice;
    free(spaced);
    return advice;
}

int fail_unknown_verb(struct cli *cli, const char *word)
{
    const char *advice = synonym_advice(word);
    struct nearest nearest = {.word = word};

    for (const struct verb_group *group = verb_groups; group->title; group++)
        for (const struct verb *verb = group->verbs; verb->name; verb++)
            nearest_offer(&nearest, verb->name);
    cli->verb = NULL;
    if (advice)
        return cli_fail_usage(cli, "unknown verb \"%s\"; %s", word, advice);
    if (nearest.close)
        return cli_fail_usage(cli, "unknown verb \"%s\"; the nearest is \"%s\"", word, nearest.close);
    return cli_fail_usage(cli, "unknown verb \"%s\"", word);
}

const struct verb_option *option_at(const struct verb *verb, size_t index)
{
    size_t own = 0;

    while (verb && own < VERB_MAX_OPTIONS && verb->options[own].name)
        own++;
    if (index < own)
        return &verb->options[index];
    return index - own < ARRAY_SIZE(program_options) - 1 ? &program_options[index - own] : NULL;
}

const char *cli_option_nth(const struct cli *cli, const char *name, size_t index)
{
    for (size_t i = 0; i < cli->option_count; i++)
        if (strcmp(cli->options[i].name, name) == 0 && index-- == 0)
            return cli->options[i].value;
    return NULL;
}

const char *cli_option(const struct cli *cli, const char *name)
{
    return cli_option_nth(cli, name, 0);
}

bool cli_flag(const struct cli *cli, const char *name)
{
    return cli_option(cli, name) != NULL;
}

static bool is_option(const char *word)
{
    return word[0] == '-' && word[1] != '\0' && word[1] != '.' && !isdigit((unsigned char)word[1]);
}

/* *ret_value is what is joined to the option ("--socket=PATH", "-sPATH"), or NULL. */
static const struct verb_option *find_option(const struct verb *verb, const char *word,
                                             const char **ret_value)
{
    const size_t length = strcspn(word, "=");
    const struct verb_option *option;

    for (size_t i = 0; (option = option_at(verb, i)); i++) {
        if (word[1] == option->letter && (option->argument || word[2] == '\0')) {
            *ret_value = word[2] ? word + 2 : NULL;
            return option;
        }
        if (word[1] == '-' && length == strlen(option->name) + 2 &&
            strncmp(word + 2, option->name, length - 2) == 0) {
            *ret_value = word[length] ? word + length + 1 : NULL;
            return option;
        }
    }
    return NULL;
}

/* The index of the first operand, or argc. */
static int find_verb_word(int argc, char **argv)
{
    for (int i = 0; i < argc; i++) {
        const char *value = NULL;

        if (strcmp(argv[i], "--") == 0)
            return i + 1;
        if (!is_option(argv[i]))
            return i;
        const struct verb_option *option = find_option(NULL, argv[i], &value);
        if (option && option->argument && !value)
            i++;
    }
    return argc;
}

static void refuse_option(const struct verb *verb, const char *word, struct error *error)
{
    struct nearest nearest = {.word = word + strspn(word, "-")};
    const struct verb_option *option;

    for (size_t i = 0; (option = option_at(verb, i)); i++)
        nearest_offer(&nearest, option->name);
    if (strlen(nearest.word) > 2 && nearest.close)
        error_set(error, ERROR_INVALID, "unknown option \"%s\"; the nearest is --%s", word, nearest.close);
    else
        error_set(error, ERROR_INVALID, "%s has no option \"%s\"", verb ? verb->name : "ledctl", word);
}

/* Returns whether the option took `next` as its argument. */
static bool take_option(struct cli *cli, const char *word, const char *next, struct arguments *arguments)
{
    struct error *error = arguments->error.kind == ERROR_NONE ? &arguments->error : NULL;
    const char *value = NULL;
    const struct verb_option *option = find_option(cli->verb, word, &value);

    if (!option) {
        refuse_option(cli->verb, word, error);
        return false;
    }
    /* "-o --json" lacks an argument; a file of such a name can be given as --output=--json. */
    const bool takes_next = option->argument && !value && next && strncmp(next, "--", 2) != 0;
    if (takes_next)
        value = next;

    if (option->argument && (!value || !value[0])) {
        arguments->unfinished = value || next ? NULL : option;
        error_set(error, ERROR_INVALID, "--%s needs %s", option->name, option->argument);
    } else if (!option->argument && value) {
        error_set(error, ERROR_INVALID, "--%s takes no value", option->name);
    } else if (!option->repeats && cli_flag(cli, option->name)) {
        error_set(error, ERROR_INVALID, "--%s is given twice", option->name);
    } else {
        cli->options[cli->option_count++] = (struct given_option){option->name, value ? value : ""};
    }
    return takes_next;
}

void arguments_parse(struct cli *cli, int argc, char **argv, struct arguments *ret_arguments)
{
    const int verb_index = find_verb_word(argc, argv);
    struct arguments arguments = {
        .verb_word = verb_index < argc ? argv[verb_index] : NULL,
        .operands = xcalloc((size_t)argc + 1, sizeof(char *)),
    };

    cli->verb = arguments.verb_word ? verb_find(arguments.verb_word) : NULL;
    cli->options = xcalloc((size_t)argc, sizeof(*cli->options));
    cli->option_count = 0;
    for (int i = 0; i < argc; i++) {
        if (i == verb_index)
            continue;
        if (arguments.options_ended || !is_option(argv[i]))
            arguments.operands[arguments.operand_count++] = argv[i];
        else if (strcmp(argv[i], "--") == 0)
            arguments.options_ended = true;
        else if (take_option(cli, argv[i], i + 1 < argc ? argv[i + 1] : NULL, &arguments))
            i++;
    }
    cli->json = cli_flag(cli, "json");
    *ret_arguments = arguments;
}

void arguments_done(struct cli *cli, struct arguments *arguments)
{
    free(arguments->operands);
    free(cli->options);
    cli->options = NULL;
    cli->option_count = 0;
}
