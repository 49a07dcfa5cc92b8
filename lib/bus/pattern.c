#include "bus/pattern.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bus/sysfs.h"

enum {
    /* sysfs is full of loops, so a path with many stars could otherwise lead to millions of folders. */
    CANDIDATES_MAX = 4096
};

bool pattern_fits(const char *pattern, const char *text)
{
    const char *after_star = NULL;
    const char *star_end = NULL; /* where the text that the last star stands for ends */

    while (*text != '\0') {
        if (*pattern == '*') {
            after_star = ++pattern;
            star_end = text;
        } else if (*pattern == *text) {
            pattern++;
            text++;
        } else if (after_star) {
            pattern = after_star;
            text = ++star_end;
        } else {
            return false;
        }
    }
    return pattern[strspn(pattern, "*")] == '\0';
}

struct paths {
    char **paths;
    size_t count;
    bool overflowed;
};

static void paths_add(struct paths *list, const char *folder, const char *entry)
{
    if (list->count == CANDIDATES_MAX) {
        list->overflowed = true;
        return;
    }
    list->paths = xrealloc(list->paths, list->count + 1, sizeof(*list->paths));
    list->paths[list->count++] = xasprintf("%s/%s", folder, entry);
}

static void paths_done(struct paths *list)
{
    for (size_t i = 0; i < list->count; i++)
        free(list->paths[i]);
    free(list->paths);
}

struct step {
    const char *folder;
    const char *part;
    struct paths *found;
};

/* As in a shell, a star does not stand for a leading dot. That keeps out a writer's hidden draft. */
static void offer_entry(void *context, const char *entry)
{
    const struct step *step = context;

    if ((entry[0] != '.' || step->part[0] == '.') && pattern_fits(step->part, entry))
        paths_add(step->found, step->folder, entry);
}

/* Replaces each path by those that it leads to with one more part of the pattern. */
static void descend(struct paths *list, const char *part)
{
    struct paths found = {.overflowed = list->overflowed};

    for (size_t i = 0; i < list->count; i++) {
        char *folder = xasprintf("%s/", list->paths[i]);

        if (strchr(part, '*'))
            sysfs_each(folder, "", offer_entry, &(struct step){list->paths[i], part, &found});
        else
            paths_add(&found, list->paths[i], part);
        free(folder);
    }
    paths_done(list);
    *list = found;
}

static struct paths expand(const char *pattern)
{
    struct paths list = {.paths = xcalloc(1, sizeof(*list.paths)), .count = 1};
    char *parts = xstrdup(pattern);
    char *rest = NULL;

    list.paths[0] = xstrdup(pattern[0] == '/' ? "" : ".");
    for (const char *part = strtok_r(parts, "/", &rest); part; part = strtok_r(NULL, "/", &rest))
        descend(&list, part);
    free(parts);
    return list;
}

int pattern_find(const char *pattern, char *ret_path, size_t size, struct error *error)
{
    struct stat first = {0};
    struct matches matches = {0};

    copy_text(ret_path, size, pattern);
    if (!strchr(pattern, '*'))
        return 0;

    struct paths list = expand(pattern);
    for (size_t i = 0; i < list.count; i++) {
        struct stat status;

        if (!sysfs_stat(list.paths[i], &status) || (matches.count > 0 && is_same_file(&first, &status)))
            continue;
        if (matches.count == 0) {
            first = status;
            copy_text(ret_path, size, list.paths[i]);
        }
        matches_add(&matches, list.paths[i]);
    }
    paths_done(&list);

    if (list.overflowed)
        error_set(error, ERROR_DEVICE, "%s leads to more than %d paths: make it more exact", pattern,
                  CANDIDATES_MAX);
    else if (matches.count > 1)
        error_set(error, ERROR_DEVICE, "%s must match exactly one path, but matches %zu: %s", pattern,
                  matches.count, matches.list);
    else if (matches.count == 0)
        error_set(error, ERROR_DEVICE, "nothing matches %s", pattern);
    if (list.overflowed || matches.count > 1)
        return -ENOTUNIQ;
    return matches.count == 1 ? 0 : -ENODEV;
}
