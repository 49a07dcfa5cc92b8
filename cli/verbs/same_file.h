/* For verbs that write a file, so that they never write over the one that they read. */
#pragma once

#include <stdbool.h>
#include <sys/stat.h>

static inline bool is_same_file(const char *a, const char *b)
{
    struct stat first;
    struct stat second;

    return stat(a, &first) == 0 && stat(b, &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}
