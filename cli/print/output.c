/* Text on stdout. */
#include <locale.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>
#include <wchar.h>

#include "cli/cli.h"

char *printable(const char *text)
{
    const size_t size = 4 * strlen(text) + 1;
    char *copy = xcalloc(size, 1);

    copy_printable(copy, size, text);
    return copy;
}

char *format_text(const char *format, va_list args)
{
    va_list again;

    va_copy(again, args);
    const int length = vsnprintf(NULL, 0, format, again);
    va_end(again);

    const size_t size = length > 0 ? (size_t)length + 1 : 1;
    char *text = xcalloc(size, 1);
    vsnprintf(text, size, format, args);
    return text;
}

void cli_print(const struct cli *cli, enum style style, const char *format, ...)
{
    static const int codes[] = {
        [STYLE_BOLD] = 1,    [STYLE_DIM] = 2,   [STYLE_RED] = 31,     [STYLE_GREEN] = 32,
        [STYLE_YELLOW] = 33, [STYLE_BLUE] = 34, [STYLE_MAGENTA] = 35, [STYLE_CYAN] = 36,
    };
    va_list args;

    va_start(args, format);
    char *raw = format_text(format, args);
    va_end(args);

    char *text = printable(raw);
    if (cli->colour && style != STYLE_PLAIN && text[0])
        printf("\033[%dm%s\033[0m", codes[style], text);
    else
        fputs(text, stdout);
    free(text);
    free(raw);
}

static size_t character_width(uint32_t codepoint)
{
    static locale_t unicode;

    /* Loading a locale is slow, and nothing before the combining marks needs one. */
    if (codepoint < 0x300)
        return 1;
    if (!unicode)
        unicode = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0);

    locale_t before = uselocale(unicode);
    const int width = wcwidth((wchar_t)codepoint);
    uselocale(before);
    return width < 0 ? 1 : (size_t)width;
}

size_t text_width(const char *text)
{
    size_t width = 0;

    for (size_t left = strlen(text); left > 0;) {
        uint32_t codepoint = '?';
        const size_t length = utf8_decode(text, left, &codepoint);

        width += character_width(codepoint);
        text += length ? length : 1;
        left -= length ? length : 1;
    }
    return width;
}

size_t terminal_width(void)
{
    struct winsize size;

    return ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}
