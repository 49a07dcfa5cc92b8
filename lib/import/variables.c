#include "import/variables.h"

#include <stdlib.h>
#include <string.h>

#include "base/util.h"

static bool has_name(const struct variable *variable, const char *name, size_t length)
{
    return strncmp(variable->name, name, length) == 0 && variable->name[length] == '\0';
}

const struct variable *variables_find(const struct variables *variables, const char *name, size_t length)
{
    const struct variable *found = NULL;

    for (size_t i = 0; i < variables->count; i++)
        if (has_name(&variables->list[i], name, length) &&
            (!found || variables->list[i].scope > found->scope))
            found = &variables->list[i];
    return found;
}

static void store(struct variables *variables, struct variable *variable, char *value)
{
    free(variable->value);
    variable->value = value;
    variable->changed = ++variables->clock;
}

/* The variable of this scope or an inner one, which is added if need be. NULL if there is no room. */
static struct variable *claim(struct variables *variables, const char *name, size_t length, size_t scope)
{
    const struct variable *found = variables_find(variables, name, length);
    const bool inherits = found && scope == variables->subshell;

    if (found && found->scope >= scope)
        return &variables->list[found - variables->list];
    if (variables->count == VARIABLES_MAX) {
        variables->untracked = true;
        variables_forget_all(variables);
        return NULL;
    }
    variables->list[variables->count] = (struct variable){
        .name = xasprintf("%.*s", (int)length, name),
        .value = inherits && found->value ? xstrdup(found->value) : NULL,
        .scope = scope,
        .changed = ++variables->clock,
        .attributes = found ? found->attributes & (inherits ? ~0U : ATTRIBUTE_READONLY) : 0,
    };
    return &variables->list[variables->count++];
}

/* NULL for anything but a number, which the shell would take for arithmetic. */
static char *integer_value(const char *text)
{
    char *end;
    const long number = strtol(text, &end, 0);

    return end > text && *end == '\0' ? xasprintf("%ld", number) : NULL;
}

void variables_set(struct variables *variables, const char *name, size_t length, const char *value)
{
    struct variable *variable = claim(variables, name, length, variables->subshell);

    if (!variable)
        return;
    if (!value || variables->untracked || (variable->attributes & (ATTRIBUTE_READONLY | ATTRIBUTE_OPAQUE)))
        store(variables, variable, NULL);
    else
        store(variables, variable,
              variable->attributes & ATTRIBUTE_INTEGER ? integer_value(value) : xstrdup(value));
}

void variables_add_attributes(struct variables *variables, const char *name, size_t length,
                              unsigned attributes)
{
    struct variable *variable = attributes ? claim(variables, name, length, variables->subshell) : NULL;

    if (variable)
        variable->attributes |= attributes;
}

void variables_make_local(struct variables *variables, const char *name, size_t length, size_t scope)
{
    (void)claim(variables, name, length, scope > variables->subshell ? scope : variables->subshell);
}

void variables_end_scope(struct variables *variables, size_t scope)
{
    for (size_t i = variables->count; i-- > 0;) {
        if (variables->list[i].scope >= scope) {
            free(variables->list[i].name);
            free(variables->list[i].value);
            variables->list[i] = variables->list[--variables->count];
        }
    }
}

void variables_forget(struct variables *variables, const char *name, size_t length)
{
    variables_set(variables, name, length, NULL);
    for (size_t i = 0; i < variables->count; i++)
        if (has_name(&variables->list[i], name, length))
            store(variables, &variables->list[i], NULL);
}

void variables_forget_arguments(struct variables *variables)
{
    variables->arguments = (struct arguments){.changed = ++variables->clock, .unknown = true};
}

void variables_forget_since(struct variables *variables, size_t clock)
{
    for (size_t i = 0; i < variables->count; i++)
        if (variables->list[i].changed > clock)
            store(variables, &variables->list[i], NULL);
    if (variables->arguments.changed > clock)
        variables_forget_arguments(variables);
}

void variables_forget_all(struct variables *variables)
{
    variables_forget_since(variables, 0);
    variables_forget_arguments(variables);
    variables->forgotten = variables->clock;
}

void variables_done(struct variables *variables)
{
    variables_end_scope(variables, 0);
}
