/* A pasted session or a shell trace shows which of its writes failed. */
#pragma once

#include "import/capture.h"

/* The writes that an error message would be about. Start from {0}. */
struct transcript {
    bool has_prompts;
    size_t line_entry, first_entry;
};

/* Returns whether the line is a command's error message. A line that is `prompted` starts a new command. */
bool transcript_read_line(struct transcript *transcript, struct capture *capture, const char *line,
                          bool prompted);
/* Where in a line one of the tools' own messages of failure starts, or NULL. */
const char *transcript_find_message(const char *line);
/* Comes before each run of one of the i2c-tools. */
void transcript_note_tool(struct transcript *transcript);
