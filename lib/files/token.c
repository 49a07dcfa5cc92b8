/* The scan's strings and bare words. Nothing here depends on the locale, which is the caller's own in a
 * program that uses the client library. */
#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "files/scanner.h"

enum {
    WORD_SIZE = 400 /* the largest double, written out in full, fits */
};

static const char digits[] = "0123456789";
static const char hex_digits[] = "0123456789abcdefABCDEF";

static void put_text(struct scanner *s, const char *text)
{
    s->out = stpcpy(s->out, text);
}

static void put_quoted(struct scanner *s, const char *word)
{
    put_text(s, "\"");
    put_text(s, word);
    put_text(s, "\"");
}

/* Each character has one spelling in the clean text, so that keys can be compared there. */
static void put_character(struct scanner *s, uint32_t c)
{
    if (c < ' ') {
        s->out += snprintf(s->out, SCAN_GROWTH + 1, "\\u%04x", c);
        return;
    }
    if (c == '"' || c == '\\')
        *s->out++ = '\\';
    s->out += utf8_encode(c, s->out);
}

static bool take_unicode_escape(struct scanner *s, uint32_t *ret_unit)
{
    char hex[5] = {0};

    if (s->end - s->at < 6 || s->at[0] != '\\' || s->at[1] != 'u')
        return false;
    memcpy(hex, s->at + 2, 4);
    if (strspn(hex, hex_digits) != 4)
        return false;
    *ret_unit = (uint32_t)strtoul(hex, NULL, 16);
    s->at += 6;
    return true;
}

static bool take_escape(struct scanner *s, uint32_t *ret_codepoint)
{
    static const char letters[] = "\"\\/bfnrt";
    static const char meanings[] = "\"\\/\b\f\n\r\t";
    const char *letter = s->end - s->at > 1 && s->at[1] ? strchr(letters, s->at[1]) : NULL;
    uint32_t low = 0;

    if (letter) {
        *ret_codepoint = (uint8_t)meanings[letter - letters];
        s->at += 2;
        return true;
    }
    if (!take_unicode_escape(s, ret_codepoint)) {
        if (!memchr(s->at, '"', (size_t)(s->end - s->at)))
            return scanner_fail(s, "cut off inside a string");
        return scanner_fail(s, "%.2s is no escape; write a backslash as \\\\", s->at);
    }
    if (is_surrogate(*ret_codepoint) &&
        !(take_unicode_escape(s, &low) && join_surrogates(*ret_codepoint, low, ret_codepoint)))
        return scanner_fail(s, "\\u%04x is half of a surrogate pair", *ret_codepoint);
    return true;
}

bool scan_string(struct scanner *s, bool is_key)
{
    *s->out++ = *s->at++;
    while (s->at < s->end && *s->at != '"') {
        uint32_t c = (uint8_t)*s->at;

        if (c >= ' ' && c < 0x80 && c != '\\') {
            *s->out++ = *s->at++;
            continue;
        }
        if (c == '\\') {
            if (!take_escape(s, &c))
                return false;
            if (c == 0 && is_key)
                return scanner_fail(s, "a key holds \\u0000");
        } else {
            const size_t length = utf8_decode(s->at, (size_t)(s->end - s->at), &c);

            if (length == 0)
                return scanner_fail(s, "a string is not valid UTF-8");
            if (c == '\n')
                return scanner_fail(s, "a string is cut off by the end of the line; is a \" missing?");
            if (c < ' ' && !(c == '\t' && s->lenient))
                return scanner_fail(s, "a string holds the control character 0x%02x", c);
            s->at += length;
        }
        put_character(s, c);
    }
    if (s->at == s->end)
        return scanner_fail(s, "cut off inside a string");
    *s->out++ = *s->at++;
    return true;
}

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static bool is_word_character(char c)
{
    return is_digit(c) || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '.' || c == '-' ||
           c == '+' || c == '_';
}

static bool skip_digits(const char **text)
{
    const size_t count = strspn(*text, digits);

    *text += count;
    return count > 0;
}

/* RFC 8259's grammar, but for its ban on a leading zero. */
static bool is_number(const char *word)
{
    word += *word == '-';
    if (!skip_digits(&word))
        return false;
    if (*word == '.') {
        word++;
        if (!skip_digits(&word))
            return false;
    }
    if (*word == 'e' || *word == 'E') {
        word += word[1] == '+' || word[1] == '-' ? 2 : 1;
        if (!skip_digits(&word))
            return false;
    }
    return *word == '\0';
}

/* json-c would clamp an integer, and make a double infinite. */
static bool is_too_large(const char *number)
{
    const char *limit = *number == '-' ? "-9223372036854775808" : "18446744073709551615";
    const size_t length = strlen(number);

    if (!strpbrk(number, ".eE"))
        return length > strlen(limit) || (length == strlen(limit) && strcmp(number, limit) > 0);
    if (length < 300 && !strpbrk(number, "eE"))
        return false;

    locale_t plain = newlocale(LC_ALL_MASK, "C", NULL);
    const bool too_large = !plain || !isfinite(strtod_l(number, NULL, plain));
    if (plain)
        freelocale(plain);
    return too_large;
}

static bool is_hex(const char *word)
{
    const bool has_prefix = word[0] == '0' && (word[1] == 'x' || word[1] == 'X');
    const char *number = has_prefix ? word + 2 : word;
    const size_t count = strspn(number, hex_digits);

    return count > 0 && strcasecmp(number + count, has_prefix ? "" : "h") == 0;
}

/* Returns whether the word is a value, after putting it. */
static bool put_word(struct scanner *s, const char *word)
{
    static const char *const literals[] = {"true", "false", "null"};
    const char *magnitude = word + (*word == '-' || *word == '+');

    if (is_number(word)) {
        if (magnitude[0] == '0' && is_digit(magnitude[1]))
            return scanner_fail(s, "%.40s has a leading zero, and could be decimal, octal or hex", word);
        if (is_too_large(word))
            return scanner_fail(s, "the number %.40s is too large", word);
        put_text(s, word);
        return true;
    }
    for (size_t i = 0; i < ARRAY_SIZE(literals); i++) {
        if ((s->lenient ? strcasecmp : strcmp)(word, literals[i]) == 0) {
            put_text(s, literals[i]);
            return true;
        }
    }
    if (strcasecmp(magnitude, "nan") == 0 || strcasecmp(magnitude, "inf") == 0 ||
        strcasecmp(magnitude, "infinity") == 0)
        return scanner_fail(s, "%s is not a finite number", word);

    /* Hex, "+5", ".5" and "5." go on as text, for the reader of that value to judge. */
    const bool is_loose = strpbrk(word, digits) && magnitude[strspn(magnitude, "0123456789.")] == '\0';
    if (!s->lenient || !(is_loose || is_hex(word)))
        return scanner_fail(s, "%.40s is no JSON value; text needs double quotes", word);
    put_quoted(s, word);
    return true;
}

/* In an object no digit can follow a comma, so there "20,5" is a number. */
static bool is_decimal_comma(const struct scanner *s)
{
    return s->open[s->depth].closer == '}' && s->end - s->at > 1 && is_digit(s->at[-1]) && s->at[0] == ',' &&
           is_digit(s->at[1]);
}

bool scan_word(struct scanner *s)
{
    const char *start = s->at;
    char word[WORD_SIZE];

    while (s->at < s->end && (is_word_character(*s->at) || (s->at > start && is_decimal_comma(s))))
        s->at++;
    const size_t length = (size_t)(s->at - start);
    if (length == 0 || (s->at == s->end && s->depth > 0))
        return scanner_expected(s, length == 0 ? "a value" : "a closing bracket");
    if (length >= sizeof(word))
        return scanner_fail(s, "%.20s... is too long for a number", start);
    memcpy(word, start, length);
    word[length] = '\0';

    if (memchr(word, ',', length))
        scanner_fail(s, "%.40s has a decimal comma or a thousands separator; write a point, or nothing",
                     word);
    else if (put_word(s, word))
        return true;

    /* In a file, go on to find its other errors. */
    if (!s->lenient || s->depth == 0)
        return false;
    if (s->open[s->depth].key != SIZE_MAX)
        s->scan->keys[s->open[s->depth].key].refused = true;
    put_quoted(s, word);
    return true;
}
