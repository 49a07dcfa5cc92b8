/* The output of i2cdump: rows like "10: 30 00 XX ...    0.X", and the banner that names the device. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "import/tools.h"

enum {
    COLUMNS = 16,
    CELL_WIDTH = 3, /* with the space before it */
    CELL_BLANK = -1,
    CELL_FAILED = -2,
    CELL_BAD = -3,
};

static const char spaces[] = " \t";

static int read_cell(const char *text)
{
    int cell = hex_digits(text, 2);

    if (strncasecmp(text, "XX", 2) == 0)
        cell = CELL_FAILED;
    else if (strncmp(text, "  ", 2) == 0)
        cell = CELL_BLANK;
    else if (cell < 0)
        return CELL_BAD;
    return text[2] == '\0' || isblank((unsigned char)text[2]) ? cell : CELL_BAD;
}

/* With -r, only its column tells which register a cell is. */
static bool read_by_column(const char *text, int cells[COLUMNS])
{
    for (size_t i = 0; i < COLUMNS; i++, text += CELL_WIDTH) {
        cells[i] = text[0] == ' ' ? read_cell(text + 1) : CELL_BAD;
        if (cells[i] == CELL_BAD)
            return false;
    }
    return true;
}

/* Mail and web pages change the spacing, which does no harm to a full row. */
static bool read_by_word(const char *text, int cells[COLUMNS])
{
    for (size_t i = 0; i < COLUMNS; i++, text += 2) {
        text += strspn(text, spaces);
        cells[i] = read_cell(text);
        if (cells[i] == CELL_BAD)
            return false;
    }
    return true;
}

void dump_begin(struct capture *capture, int place)
{
    capture->dump_place = place;
    capture->dump_next = 0;
}

static void read_row(struct capture *capture, int first, const char *text)
{
    const char *word = text + strspn(text, spaces);
    int cells[COLUMNS];

    /* Rows that start again are another dump, of which nothing has named the device. */
    if (first < capture->dump_next)
        dump_begin(capture, NOWHERE);
    capture->dump_next = first + COLUMNS;
    if (read_by_column(text, cells) || read_by_word(text, cells)) {
        for (int i = 0; i < COLUMNS; i++)
            if (cells[i] != CELL_BLANK)
                capture_add(capture,
                            (struct entry){.kind = cells[i] == CELL_FAILED ? ENTRY_FAILED_READ : ENTRY_READ,
                                           .place = capture->dump_place,
                                           .reg = (uint8_t)(first + i),
                                           .mask = 0xff,
                                           .value = (uint8_t)cells[i]});
    } else if (hex_digits(word, 4) >= 0 || strncmp(word, "XXXX", 4) == 0) {
        capture_error(capture,
                      "this is a dump of 16-bit words; dump again in byte mode (i2cdump BUS ADDRESS b)");
    } else {
        capture_error(
            capture,
            "row %02x does not have 16 cells of two hex digits or XX: it is cut off or damaged, or it "
            "shows a range and has lost the spaces that place its cells",
            first);
    }
}

/* i2cdetect has the same row labels, and often comes just before i2cdump in a pasted session. Its cells are
 * "--", "UU" or their own address. */
static bool is_detect_row(int first, const char *text)
{
    bool marked = false;

    for (text += strspn(text, spaces); *text; text += 2, text += strspn(text, spaces)) {
        if (strncmp(text, "--", 2) == 0 || strncmp(text, "UU", 2) == 0)
            marked = true;
        else if (hex_digits(text, 2) < 0 || hex_digits(text, 1) != first / COLUMNS)
            return false;
    }
    return marked;
}

/* "I will probe file /dev/i2c-1, address 0x11, mode byte" */
static bool read_banner(struct capture *capture, const char *line)
{
    static const char opening[] = "I will probe file ";
    static const char middle[] = ", address 0x";
    const char *at = strstr(line, middle);
    char bus[BUS_NAME_SIZE];

    if (strncmp(line, opening, strlen(opening)) != 0 || !at)
        return false;
    line += strlen(opening);
    const size_t size = (size_t)(at - line) + 1;
    const uint8_t address = (uint8_t)strtoul(at + strlen(middle), NULL, 16);

    copy_text(bus, size < sizeof(bus) ? size : sizeof(bus), line);
    dump_begin(capture, capture_place(capture, bus, "", address));
    return true;
}

/* "# i2cdump -y 1 0x11" names the device, whether the # is root's prompt or starts a comment. */
static void read_comment(struct capture *capture, const char *text)
{
    static const struct variables none;
    struct words words = {0};

    for (size_t length; text += strspn(text, spaces), (length = word_length(text)) > 0; text += length)
        words_expand(&words, text, length, &none, true);
    for (size_t i = 0; i < words.count; i++) {
        const char *name = program_name(words.word[i]);

        if (strcmp(name, "i2cdump") == 0 && i + 2 < words.count)
            tool_run(capture, &(struct tool_call){TOOL_DUMP, name, &words, i + 1});
        else if (IS_ONE_OF(name, strlen(name), "i2cset", "i2ctransfer") && i <= 1 &&
                 capture->commented_line == 0)
            capture->commented_line = capture->line;
    }
}

static bool is_heading(const char *line)
{
    const char *second = line + strcspn(line, spaces);

    second += strspn(second, spaces);
    return line[0] == '0' && (line[1] == ',' || (isblank((unsigned char)line[1]) && second[0] == '1'));
}

bool dump_read_line(struct capture *capture, const char *line)
{
    const int first = hex_digits(line, 2);

    if (line[0] == '#')
        read_comment(capture, line + 1);
    if (first < 0 || line[2] != ':' || !(line[3] == '\0' || isblank((unsigned char)line[3])))
        return is_heading(line) || read_banner(capture, line);
    /* Only a dump of words has rows that start at 8. */
    if (first % COLUMNS != 0)
        return first % 8 == 0 && strcspn(line + 3 + strspn(line + 3, spaces), spaces) == 4;
    if (!is_detect_row(first, line + 3))
        read_row(capture, first, line + 3);
    return true;
}
