/* The hidden verb behind cli/completion:
 *
 *     ledctl __complete bash LINE TAIL     LINE ends at the cursor, and Bash will replace TAIL at its end
 *     ledctl __complete zsh WORD... TYPED  without their quotes
 *
 * The first line printed is "files" if the shell should offer those too, and otherwise "words". Each further
 * line is a candidate: for Bash quoted and ready to insert, for zsh followed by a tab and its help. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "cli/verbs.h"
#include "cli/verbs/candidates.h"

/* A command line split as the shell would, but with nothing expanded. */
struct line {
    char *text;
    char **words; /* the last is the one at the cursor, and may be empty */
    int count;
    char quote; /* the one still open, or 0 */
};

static struct line split_line(const char *from, size_t length)
{
    struct line line = {.text = xcalloc(length + 1, 1), .words = xcalloc(length + 1, sizeof(char *))};
    char *to = line.text;
    bool in_word = false;

    line.words[line.count++] = to;
    for (size_t i = 0; i < length; i++) {
        const char c = from[i];

        if (!line.quote && isspace((unsigned char)c)) {
            if (in_word)
                line.words[line.count++] = ++to;
            in_word = false;
            continue;
        }
        in_word = true;
        if (c == '\\' && (!line.quote || (line.quote == '"' && strchr("\"\\$`", from[i + 1])))) {
            if (++i < length)
                *to++ = from[i];
        } else if (line.quote ? c == line.quote : c == '\'' || c == '"') {
            line.quote = (char)(line.quote ? 0 : c);
        } else {
            *to++ = c;
        }
    }
    return line;
}

static void line_done(struct line *line)
{
    free(line->text);
    free(line->words);
}

static void begin(bool files)
{
    puts(files ? "files" : "words");
}

/* The context is the line up to where Bash will insert. */
static void offer_to_bash(const struct candidates *candidates, const char *word, const char *help)
{
    const struct line *kept = candidates->context;
    const char *head = kept->words[kept->count - 1];

    (void)help;
    if (strncmp(word, head, strlen(head)) != 0)
        return;
    for (const char *c = word + strlen(head); *c; c++) {
        const bool plain = isalnum((unsigned char)*c) || (unsigned char)*c > 0x7f || strchr("_-+.,/=%", *c);

        if (plain || (kept->quote == '\'' && *c != '\'') || (kept->quote == '"' && !strchr("\"\\$`!", *c)))
            putchar(*c);
        else if (kept->quote)
            printf("%c\\%c%c", kept->quote, *c, kept->quote);
        else
            printf("\\%c", *c);
    }
    /* Readline closes an open quote, unless the text happens to end in that character. */
    if (kept->quote && word[0] && strchr(kept->quote == '"' ? "\"\\$`!" : "'", word[strlen(word) - 1]))
        putchar(kept->quote);
    putchar('\n');
}

static void complete_for_bash(const char *text, const char *tail)
{
    const size_t length = strlen(text);
    struct line line = split_line(text, length);
    struct line kept = split_line(text, length - strnlen(tail, length));
    const struct candidates candidates = {line.words[line.count - 1], offer_to_bash, begin, &kept};

    if (line.count > 1)
        find_candidates(line.count - 2, line.words + 1, &candidates);
    line_done(&kept);
    line_done(&line);
}

static void print_for_describe(const char *text, const char *escaped)
{
    for (; *text; text++) {
        if (strchr(escaped, *text))
            putchar('\\');
        putchar(*text);
    }
}

static void offer_to_zsh(const struct candidates *candidates, const char *word, const char *help)
{
    char *shown = printable(help);

    (void)candidates;
    print_for_describe(word, ":\\");
    if (shown[0])
        putchar('\t');
    print_for_describe(shown, "\\");
    putchar('\n');
    free(shown);
}

int complete(int argc, char **argv)
{
    if (argc == 3 && strcmp(argv[0], "bash") == 0) {
        complete_for_bash(argv[1], argv[2]);
    } else if (argc >= 2 && strcmp(argv[0], "zsh") == 0) {
        const struct candidates candidates = {argv[argc - 1], offer_to_zsh, begin, NULL};

        find_candidates(argc - 2, argv + 1, &candidates);
    } else {
        return EXIT_USAGE;
    }
    return EXIT_DONE;
}
