/* The shell's variables and positional arguments, with their scopes. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum {
    VARIABLES_MAX = 256,
};

enum attribute {
    ATTRIBUTE_INTEGER = 1 << 0,
    ATTRIBUTE_READONLY = 1 << 1,
    ATTRIBUTE_OPAQUE = 1 << 2, /* an assignment does something that is not followed */
};

struct variable {
    char *name;
    char *value;    /* NULL if it is unknown */
    size_t scope;   /* the depth of the call or subshell that it ends with; 0 for none */
    size_t changed; /* by the clock */
    unsigned attributes;
};

/* $1 and so on. */
struct arguments {
    char *const *list; /* NULL for the script's own, which count as not given */
    size_t count;
    size_t changed;
    bool unknown;
};

/* Start from {0}. */
struct variables {
    struct variable list[VARIABLES_MAX];
    size_t count;
    struct arguments arguments;
    size_t subshell;  /* the scope of the innermost one, which no assignment gets past */
    size_t clock;     /* counts changes */
    size_t forgotten; /* when any variable may last have been set; 0 for never */
    bool untracked;   /* no value will be known again */
};

/* NULL if the script has not set it. */
const struct variable *variables_find(const struct variables *variables, const char *name, size_t length);

/* A NULL value is unknown. */
void variables_set(struct variables *variables, const char *name, size_t length, const char *value);
void variables_add_attributes(struct variables *variables, const char *name, size_t length,
                              unsigned attributes);

/* Hides the variable behind one of unknown value, until the scope ends. */
void variables_make_local(struct variables *variables, const char *name, size_t length, size_t scope);
void variables_end_scope(struct variables *variables, size_t scope);

/* These make values unknown: one name's in every scope, those set after a time, or all. */
void variables_forget(struct variables *variables, const char *name, size_t length);
void variables_forget_since(struct variables *variables, size_t clock);
void variables_forget_all(struct variables *variables);
void variables_forget_arguments(struct variables *variables);

void variables_done(struct variables *variables);
