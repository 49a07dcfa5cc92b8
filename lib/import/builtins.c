/* The shell's own commands that change variables or the flow. What is not followed makes values unknown. */
#include <stdlib.h>
#include <string.h>

#include "import/shell.h"

struct declaration {
    unsigned attributes;
    bool local, global, functions;
};

/* Negative if it is unknown. */
static long number_argument(char *const *args, size_t count, long fallback)
{
    char *end;

    if (count < 2)
        return fallback;
    const long number = strtol(args[1], &end, 10);
    return end > args[1] && *end == '\0' ? number : -1;
}

static void forget_all(struct script *script, const char *why)
{
    capture_unfollowed(script->capture, "%s, and earlier variables count as unknown", why);
    variables_forget_all(&script->variables);
}

/* Forgets the variable that a word starts with. */
static void forget_named(struct script *script, const char *word)
{
    const size_t length = name_length(word);

    if (word[length] == WORD_UNKNOWN)
        variables_forget_all(&script->variables);
    else if (length > 0)
        variables_set(&script->variables, word, length, NULL);
}

static void read_options(struct script *script, const char *word, struct declaration *declaration)
{
    for (const char *option = word + 1; *option; option++) {
        if (*option == 'f' || *option == 'F') {
            declaration->functions = true;
        } else if (*option == 'n') {
            capture_warning(script->capture, "a name reference is not followed, so all variables count as "
                                             "unknown from here on");
            variables_forget_all(&script->variables);
            script->variables.untracked = true;
        } else if (*option == 'g') {
            declaration->global = true;
        } else if (word[0] == '-' && (*option == 'r' || *option == 'i')) {
            declaration->attributes |= *option == 'r' ? ATTRIBUTE_READONLY : ATTRIBUTE_INTEGER;
        } else if (*option != 'x' && *option != '-') {
            declaration->attributes |= ATTRIBUTE_OPAQUE;
        }
    }
}

static void declare_one(struct script *script, const char *word, const struct declaration *declaration)
{
    struct variables *variables = &script->variables;
    const size_t length = name_length(word);
    const char *rest = word + length;
    const bool sure = flow_reach(script) == REACH_ALWAYS;
    const struct variable *before = variables_find(variables, word, length);
    const bool is_hidden = declaration->global && before && before->scope > 0;

    if (*rest == WORD_UNKNOWN)
        forget_all(script, "only running the script would tell which variable this sets");
    if (length == 0 || *rest == WORD_UNKNOWN)
        return;
    if (is_hidden) {
        variables_forget(variables, word, length);
        variables->forgotten = variables->clock;
        return;
    }
    if (declaration->local && !declaration->global) {
        /* If it may not become local, later assignments may reach the outer one. */
        if (!sure)
            variables_set(variables, word, length, NULL);
        variables_make_local(variables, word, length, flow_call_depth(script));
    }
    if (declaration->attributes)
        variables_add_attributes(variables, word, length,
                                 sure ? declaration->attributes & ~(unsigned)ATTRIBUTE_READONLY
                                      : ATTRIBUTE_OPAQUE);
    if (*rest != '\0')
        flow_assign(script, word, length, rest[0] == '=' && rest[1] != '(' ? rest + 1 : NULL);
    variables_add_attributes(variables, word, length, declaration->attributes & ATTRIBUTE_READONLY);
}

bool builtin_declares(const char *name)
{
    return IS_ONE_OF(name, strlen(name), "local", "declare", "typeset", "export", "readonly");
}

static enum status run_declare(struct script *script, char *const *args, size_t count)
{
    const bool is_scoped = !IS_ONE_OF(args[0], strlen(args[0]), "export", "readonly");
    struct declaration declaration = {.attributes = args[0][0] == 'r' ? ATTRIBUTE_READONLY : 0,
                                      .local = is_scoped && flow_call_depth(script) > 0};

    /* Outside a function, "local" is an error in some shells only. */
    if (args[0][0] == 'l' && !declaration.local)
        declaration.attributes = ATTRIBUTE_OPAQUE;
    for (size_t i = 1; i < count; i++) {
        if (args[i][0] == '-' || args[i][0] == '+')
            read_options(script, args[i], &declaration);
        else if (!declaration.functions)
            declare_one(script, args[i], &declaration);
    }
    return declaration.functions ? STATUS_UNKNOWN : STATUS_SUCCESS;
}

static enum status run_read(struct script *script, char *const *args, size_t count)
{
    static const char *const implied[] = {"REPLY", "MAPFILE", "OPTARG", "OPTIND"};

    for (size_t i = 0; i < ARRAY_SIZE(implied); i++)
        forget_named(script, implied[i]);
    for (size_t i = 1; i < count; i++) {
        if (strcmp(args[i], "-p") == 0 && strcmp(args[0], "read") == 0)
            i++;
        else
            forget_named(script, args[i] + (args[i][0] == '-' && args[i][1] ? 2 : 0));
    }
    return STATUS_UNKNOWN;
}

static enum status run_printf(struct script *script, char *const *args, size_t count)
{
    if (count > 2 && strncmp(args[1], "-v", 2) == 0)
        forget_named(script, args[1][2] ? args[1] + 2 : args[2]);
    return STATUS_SUCCESS;
}

static enum status run_unset(struct script *script, char *const *args, size_t count)
{
    for (size_t i = 1; i < count; i++) {
        struct function *function = script_function(script, args[i], strlen(args[i]));

        if (function)
            function->doubtful = true;
        forget_named(script, args[i]);
        /* It may uncover one of an outer scope. */
        if (name_length(args[i]) > 0)
            variables_forget(&script->variables, args[i], name_length(args[i]));
    }
    return STATUS_SUCCESS;
}

static enum status run_let(struct script *script, char *const *args, size_t count)
{
    for (size_t i = 1; i < count; i++) {
        forget_named(script, args[i]);
        hidden_check_arithmetic(script, args[i], strlen(args[i]));
    }
    return STATUS_UNKNOWN;
}

static enum status run_source(struct script *script, char *const *args, size_t count)
{
    if (count > 1)
        forget_all(script, args[0][0] == 'e' ? "what eval runs is not read"
                                             : "the file that this sources is not read");
    return STATUS_UNKNOWN;
}

static enum status run_trap(struct script *script, char *const *args, size_t count)
{
    const size_t action = count > 2 && strcmp(args[1], "--") == 0 ? 2 : 1;

    if (count > action && hidden_may_write(script, args[action], strlen(args[action])))
        capture_unfollowed(script->capture, "what a trap writes is not followed");
    return STATUS_SUCCESS;
}

static enum status run_set(struct script *script, char *const *args, size_t count)
{
    for (size_t i = 1; i < count; i++) {
        const char *word = args[i];

        if ((word[0] != '-' && word[0] != '+') || strcmp(word, "--") == 0 || word[1] == '\0') {
            variables_forget_arguments(&script->variables);
            break;
        }
        i += strchr(word, 'o') && i + 1 < count;
        if (strchr(word, 'e') || strcmp(args[i], "errexit") == 0)
            script->exits_on_error = word[0] == '-';
    }
    return STATUS_SUCCESS;
}

static enum status run_shift(struct script *script, char *const *args, size_t count)
{
    struct arguments *arguments = &script->variables.arguments;
    const long by = number_argument(args, count, 1);

    arguments->changed = ++script->variables.clock;
    if (!arguments->list)
        return STATUS_UNKNOWN;
    if (by < 0 || (size_t)by > arguments->count || flow_reach(script) != REACH_ALWAYS) {
        variables_forget_arguments(&script->variables);
        return STATUS_UNKNOWN;
    }
    arguments->list += by;
    arguments->count -= (size_t)by;
    return STATUS_SUCCESS;
}

static enum status run_exit(struct script *script, char *const *args, size_t count)
{
    const long code = number_argument(args, count, -1);
    enum status status = count < 2 ? flow_block(script)->list.status : STATUS_UNKNOWN;

    if (code >= 0)
        status = code % 256 == 0 ? STATUS_SUCCESS : STATUS_FAILURE;
    if (args[0][0] == 'r')
        flow_return(script, status);
    else
        flow_exit(script, status, code > 0 && status == STATUS_FAILURE);
    /* Whatever follows runs only if this does not. */
    return STATUS_SUCCESS;
}

static enum status run_break(struct script *script, char *const *args, size_t count)
{
    const long levels = number_argument(args, count, 1);

    flow_leave_loop(script, levels > 0 ? (size_t)levels : 0, args[0][0] == 'c');
    return STATUS_SUCCESS;
}

bool builtin_run(struct script *script, char *const *args, size_t count, enum status *ret_status)
{
    static const struct {
        const char *name;
        enum status (*run)(struct script *script, char *const *args, size_t count);
    } builtins[] = {
        {".", run_source},        {"break", run_break},    {"continue", run_break},
        {"declare", run_declare}, {"eval", run_source},    {"exit", run_exit},
        {"export", run_declare},  {"getopts", run_read},   {"let", run_let},
        {"local", run_declare},   {"mapfile", run_read},   {"printf", run_printf},
        {"read", run_read},       {"readarray", run_read}, {"readonly", run_declare},
        {"return", run_exit},     {"set", run_set},        {"shift", run_shift},
        {"source", run_source},   {"trap", run_trap},      {"typeset", run_declare},
        {"unset", run_unset},     {"wait", run_read},
    };

    for (size_t i = 0; i < ARRAY_SIZE(builtins); i++) {
        if (strcmp(args[0], builtins[i].name) == 0) {
            *ret_status =
                flow_reach(script) == REACH_NEVER ? STATUS_UNKNOWN : builtins[i].run(script, args, count);
            return true;
        }
    }
    return false;
}
