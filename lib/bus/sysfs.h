/* Reading sysfs, where the kernel's numbers can change and its names stay. Private to lib/bus. */
#pragma once

#include <limits.h>
#include <stdbool.h>
#include <stddef.h>
#include <sys/stat.h>

/* Reads a short file as text, without the white space at its end. One that does not fit gives -EFBIG, and
 * one that holds a NUL gives -EILSEQ. */
int sysfs_read(const char *path, char *ret_text, size_t size);
int sysfs_read_open_file(int fd, char *ret_text, size_t size);

/* Like stat(). Many paths lead to one entry in sysfs, so is_same_file() is the way to compare two. */
bool sysfs_stat(const char *path, struct stat *ret_status);
bool is_same_file(const struct stat *a, const struct stat *b);

/* Calls `visit` for each entry of the folder whose name begins with `prefix`. A missing folder is empty. */
typedef void sysfs_visit_fn(void *context, const char *entry);
void sysfs_each(const char *folder, const char *prefix, sysfs_visit_fn *visit, void *context);

/* What a search found, in words for a message. Starts as {0}. */
struct matches {
    size_t count;
    char list[240]; /* as many as fit, between commas; with a count of 1, that match alone */
};
void matches_add(struct matches *matches, const char *text);

/* The list, or "none". */
const char *matches_text(const struct matches *matches);

/* Finds the entries of a class whose "name" file holds `name`, in which `*` stands for any text, and lists
 * every name that there is. */
void sysfs_find_name(const char *folder, const char *prefix, const char *name, struct matches *ret_entries,
                     struct matches *ret_names);

/* One to nine decimal digits, and nothing else. */
bool is_decimal(const char *text);
