#include "bus/sysfs.h"

#include <ctype.h>
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/util.h"
#include "bus/pattern.h"

int sysfs_read_open_file(int fd, char *ret_text, size_t size)
{
    ssize_t count;

    do
        count = read(fd, ret_text, size);
    while (count < 0 && errno == EINTR);
    if (count < 0)
        return -errno;

    size_t length = (size_t)count;
    if (length == size)
        return -EFBIG;
    if (memchr(ret_text, '\0', length))
        return -EILSEQ;
    while (length > 0 && isspace((uint8_t)ret_text[length - 1]))
        length--;
    ret_text[length] = '\0';
    return 0;
}

int sysfs_read(const char *path, char *ret_text, size_t size)
{
    const int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    if (fd < 0)
        return -errno;

    const int result = sysfs_read_open_file(fd, ret_text, size);
    close(fd);
    return result;
}

bool sysfs_stat(const char *path, struct stat *ret_status)
{
    const int fd = open(path, O_PATH | O_CLOEXEC);
    if (fd < 0)
        return false;

    const bool found = fstat(fd, ret_status) == 0;
    close(fd);
    return found;
}

bool is_same_file(const struct stat *a, const struct stat *b)
{
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

void sysfs_each(const char *folder, const char *prefix, sysfs_visit_fn *visit, void *context)
{
    DIR *dir = opendir(folder);
    if (!dir)
        return;
    for (const struct dirent *entry = readdir(dir); entry; entry = readdir(dir))
        if (strncmp(entry->d_name, prefix, strlen(prefix)) == 0)
            visit(context, entry->d_name);
    closedir(dir);
}

void matches_add(struct matches *matches, const char *text)
{
    const size_t used = strlen(matches->list);

    if (used + strlen(", ") + strlen(text) < sizeof(matches->list))
        snprintf(matches->list + used, sizeof(matches->list) - used, "%s%s", used ? ", " : "", text);
    matches->count++;
}

const char *matches_text(const struct matches *matches)
{
    return matches->count ? matches->list : "none";
}

struct name_search {
    const char *folder;
    const char *name;
    struct matches *entries;
    struct matches *names;
};

static void compare_name(void *context, const char *entry)
{
    const struct name_search *search = context;
    char path[PATH_MAX];
    char name[128] = "";
    char quoted[sizeof(name) + 2];

    snprintf(path, sizeof(path), "%s/%s/name", search->folder, entry);
    if (sysfs_read(path, name, sizeof(name)) < 0)
        return;
    if (pattern_fits(search->name, name))
        matches_add(search->entries, entry);
    snprintf(quoted, sizeof(quoted), "\"%s\"", name);
    matches_add(search->names, quoted);
}

void sysfs_find_name(const char *folder, const char *prefix, const char *name, struct matches *ret_entries,
                     struct matches *ret_names)
{
    *ret_entries = *ret_names = (struct matches){0};
    sysfs_each(folder, prefix, compare_name, &(struct name_search){folder, name, ret_entries, ret_names});
}

bool is_decimal(const char *text)
{
    const size_t digits = strspn(text, "0123456789");

    return digits > 0 && digits < 10 && text[digits] == '\0';
}
