/* For verbs that write a file, so that they never write over the one that they read. */
#pragma once

#include <stdbool.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* The input "-" is standard input, which the shell may have opened on the output file. */
static inline bool is_same_file(const char *output, const char *input)
{
    struct stat written;
    struct stat source;

    return stat(output, &written) == 0 &&
           (strcmp(input, "-") == 0 ? fstat(STDIN_FILENO, &source) : stat(input, &source)) == 0 &&
           written.st_dev == source.st_dev && written.st_ino == source.st_ino;
}
