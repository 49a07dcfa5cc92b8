#include "daemon/rpc/skim.h"

#include <string.h>

static void advance(struct span *rest, size_t length)
{
    rest->text += length;
    rest->length -= length;
}

static bool is_one_of(char c, const char *set)
{
    return c != '\0' && strchr(set, c);
}

/* Takes up to `most` characters of a set, and returns how many. */
static size_t take(struct span *rest, const char *set, size_t most)
{
    size_t count = 0;

    while (count < rest->length && count < most && is_one_of(rest->text[count], set))
        count++;
    advance(rest, count);
    return count;
}

bool skim_at_end(struct span *rest)
{
    take(rest, " \t\r", rest->length);
    return rest->length == 0;
}

bool skim_mark(struct span *rest, char mark)
{
    if (skim_at_end(rest) || rest->text[0] != mark)
        return false;
    advance(rest, 1);
    return true;
}

/* From an opening quote to just past the closing one. */
static size_t string_end(struct span span, size_t at)
{
    for (at++; at < span.length; at++) {
        if (span.text[at] == '"')
            return at + 1;
        if (span.text[at] == '\\')
            at++;
    }
    return span.length;
}

static size_t container_end(struct span span, struct shape *shape)
{
    size_t depth = 0;
    size_t at = 0;

    do {
        const char c = span.text[at];

        at = c == '"' ? string_end(span, at) : at + 1;
        if (c == '[' || c == '{') {
            shape->values++;
            if (++depth > shape->depth)
                shape->depth = depth;
        } else if (c == ']' || c == '}') {
            depth--;
        } else if (c == ',') {
            shape->values++;
        }
    } while (depth > 0 && at < span.length);
    return at;
}

struct span skim_value(struct span *rest, struct shape *ret_shape)
{
    struct shape shape = {.values = 1};
    size_t length = 0;

    if (skim_at_end(rest))
        length = 0;
    else if (rest->text[0] == '"')
        length = string_end(*rest, 0);
    else if (rest->text[0] == '[' || rest->text[0] == '{')
        length = container_end(*rest, &shape);
    else
        while (length < rest->length && !is_one_of(rest->text[length], ",]} \t\r"))
            length++;

    const struct span value = {rest->text, length};
    advance(rest, length);
    if (ret_shape)
        *ret_shape = shape;
    return value;
}

static bool is_id_key(struct span key)
{
    static const char *const spellings[] = {"\"id\"", "\"\\u0069d\"", "\"i\\u0064\"", "\"\\u0069\\u0064\""};

    for (size_t i = 0; i < sizeof(spellings) / sizeof(spellings[0]); i++)
        if (key.length == strlen(spellings[i]) && memcmp(key.text, spellings[i], key.length) == 0)
            return true;
    return false;
}

struct span skim_id(struct span object)
{
    for (char mark = '{'; skim_mark(&object, mark); mark = ',') {
        const struct span key = skim_value(&object, NULL);

        if (!skim_mark(&object, ':'))
            break;
        const struct span value = skim_value(&object, NULL);
        if (is_id_key(key))
            return value;
    }
    return SPAN("");
}

bool span_is_number(struct span span)
{
    static const char digits[] = "0123456789";

    take(&span, "-", 1);
    if (!take(&span, "0", 1) && !take(&span, digits, span.length))
        return false;
    if (take(&span, ".", 1) && !take(&span, digits, span.length))
        return false;
    if (take(&span, "eE", 1)) {
        take(&span, "+-", 1);
        if (!take(&span, digits, span.length))
            return false;
    }
    return span.length == 0;
}
