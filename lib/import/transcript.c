#include "import/transcript.h"

#include <string.h>

#include "import/tools.h"

const char *transcript_find_message(const char *line)
{
    /* Those that start with the tool's name are BusyBox's. */
    static const char *const messages[] = {"Error: Write failed",
                                           "Error: Sending messages failed",
                                           "Error: Could not set address",
                                           "Error: Could not open file",
                                           "Warning: only ",
                                           "i2cset: write failed",
                                           "i2cset: can't ",
                                           "i2ctransfer: I2C_RDWR",
                                           "i2ctransfer: can't "};

    for (size_t i = 0; i < ARRAY_SIZE(messages); i++)
        if (strstr(line, messages[i]))
            return strstr(line, messages[i]);
    return NULL;
}

/* What i2cset, i2ctransfer, sudo or the shell prints in place of writing. */
static bool is_failure(const char *line)
{
    static const char *const endings[] = {": command not found", ": not found", ": Permission denied",
                                          ": No such file or directory"};
    const size_t first_word = strcspn(line, " \t");

    if (strncmp(line, "Error: ", strlen("Error: ")) == 0 || strstr(line, "Aborting on user request") == line)
        return true;
    if (transcript_find_message(line) == line)
        return true;
    if (first_word < 2 || line[first_word - 1] != ':' || line[0] == '#')
        return false;
    if (strncmp(line, "sudo: ", strlen("sudo: ")) == 0 && strstr(line, "password"))
        return true;
    for (size_t i = 0; i < ARRAY_SIZE(endings); i++)
        if (strstr(line, endings[i]) && tool_name_end(line, strlen(line)))
            return true;
    return false;
}

static void drop_writes(struct transcript *transcript, struct capture *capture, const char *message)
{
    const size_t line = capture->line;
    size_t kept = transcript->first_entry;
    bool dropped = false;

    for (size_t i = kept; i < capture->entry_count; i++) {
        const struct entry entry = capture->entries[i];

        if (entry.place == NOWHERE || entry.kind == ENTRY_READ || entry.kind == ENTRY_FAILED_READ) {
            capture->entries[kept++] = entry;
        } else if (!dropped || entry.line != capture->line) {
            capture->line = entry.line;
            capture_warning(capture, "left out: line %zu shows that this command failed", line);
            dropped = true;
        }
    }
    capture->entry_count = transcript->first_entry = transcript->line_entry = kept;
    capture->line = line;
    if (!dropped && strstr(message, "Write failed"))
        capture_warning(capture, "a write failed, and the text does not show which");
}

bool transcript_read_line(struct transcript *transcript, struct capture *capture, const char *line,
                          bool prompted)
{
    transcript->line_entry = capture->entry_count;
    if (prompted) {
        transcript->has_prompts = true;
        transcript->first_entry = transcript->line_entry;
    }
    if (prompted || !is_failure(line))
        return false;
    drop_writes(transcript, capture, line);
    return true;
}

void transcript_note_tool(struct transcript *transcript)
{
    if (!transcript->has_prompts)
        transcript->first_entry = transcript->line_entry;
}
