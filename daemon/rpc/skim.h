/* Finds where JSON values lie in a text, without building or validating them. A tree would cost hundreds of
 * bytes for each value before any limit could be checked, and would lose the spelling of an id. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct span {
    const char *text;
    size_t length;
};

#define SPAN(literal) ((struct span){(literal), sizeof(literal) - 1})

struct shape {
    size_t depth;  /* of arrays and objects */
    size_t values; /* an upper bound */
};

/* These take from the front of *rest, after any white space. */
bool skim_at_end(struct span *rest);
bool skim_mark(struct span *rest, char mark);
struct span skim_value(struct span *rest, struct shape *ret_shape); /* empty if none starts there */

/* The value of the member "id"; empty if there is none, or if this is no object. */
struct span skim_id(struct span object);

bool span_is_number(struct span span);
