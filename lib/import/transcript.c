/* A pasted session shows which of its writes failed. */
#include <string.h>

#include "import/shell.h"

/* What i2cset, sudo or the shell prints in place of writing. */
static bool is_failure(const char *line)
{
    static const char *const endings[] = {": command not found", ": not found", ": Permission denied",
                                          ": No such file or directory"};
    const size_t first_word = strcspn(line, " \t");

    if (strncmp(line, "Error: ", strlen("Error: ")) == 0 || strstr(line, "Aborting on user request") == line)
        return true;
    if (first_word < 2 || line[first_word - 1] != ':' || line[0] == '#')
        return false;
    if (strncmp(line, "sudo: ", strlen("sudo: ")) == 0 && strstr(line, "password"))
        return true;
    for (size_t i = 0; i < ARRAY_SIZE(endings); i++)
        if (strstr(line, endings[i]) && strstr(line, "i2cset"))
            return true;
    return false;
}

static void drop_writes(struct script *script, const char *message)
{
    struct capture *capture = script->capture;
    const size_t line = capture->line;
    size_t kept = script->transcript.first_entry;
    bool dropped = false;

    for (size_t i = kept; i < capture->entry_count; i++) {
        const struct entry entry = capture->entries[i];

        if (entry.place == NOWHERE || (entry.kind != ENTRY_WRITE && entry.kind != ENTRY_BURST)) {
            capture->entries[kept++] = entry;
        } else if (!dropped || entry.line != capture->line) {
            capture->line = entry.line;
            capture_warning(capture, "left out: line %zu shows that this command failed", line);
            dropped = true;
        }
    }
    capture->entry_count = script->transcript.first_entry = script->transcript.line_entry = kept;
    capture->line = line;
    if (!dropped && strstr(message, "Write failed"))
        capture_warning(capture, "a write failed, and the text does not show which");
}

bool transcript_read_line(struct script *script, const struct token *line)
{
    struct transcript *transcript = &script->transcript;

    transcript->line_entry = script->capture->entry_count;
    if (line->prompted) {
        transcript->has_prompts = true;
        transcript->first_entry = transcript->line_entry;
    }
    if (line->prompted || !is_failure(line->text))
        return false;
    drop_writes(script, line->text);
    return true;
}

void transcript_note_tool(struct script *script)
{
    if (!script->transcript.has_prompts)
        script->transcript.first_entry = script->transcript.line_entry;
}
