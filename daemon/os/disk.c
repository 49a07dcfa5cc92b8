#include "daemon/os/disk.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    MAX_FILE_BYTES = 256 * 1024 * 1024
};

int disk_make_folder(const char *path)
{
    char *copy = xstrdup(path);

    for (char *slash = strchr(copy, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        (void)mkdir(copy, 0755);
        *slash = '/';
    }
    free(copy);
    return mkdir(path, 0750) < 0 && errno != EEXIST ? -errno : 0;
}

static int failed(int code, const char *verb, const char *path, struct error *error)
{
    error_set(error, ERROR_DEVICE, "cannot %s %s: %s", verb, path, errno_text(code));
    return code;
}

int disk_lock_folder(const char *path, struct error *error)
{
    const int made = disk_make_folder(path);
    const int fd = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

    if (fd < 0)
        return failed(made < 0 ? made : -errno, "use the state directory", path, error);
    if (flock(fd, LOCK_EX | LOCK_NB) < 0 && errno == EWOULDBLOCK) {
        close(fd);
        return error_set(
            error, ERROR_BUSY,
            "another ledctld uses the state directory %s: stop it, or give this one another with "
            "--state-dir",
            path);
    }
    return fd;
}

int disk_read(const char *path, char **ret_text, size_t *ret_length)
{
    const int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    struct stat info;

    if (fd < 0)
        return -errno;
    if (fstat(fd, &info) < 0 || !S_ISREG(info.st_mode) || info.st_size > MAX_FILE_BYTES) {
        close(fd);
        return -EINVAL;
    }

    const size_t size = (size_t)info.st_size;
    char *text = xcalloc(size + 1, 1);
    size_t length = 0;
    ssize_t got = 0;
    while (length < size && (got = read(fd, text + length, size - length)) > 0)
        length += (size_t)got;
    const int r = got < 0 ? -errno : 0;
    close(fd);
    if (r < 0) {
        free(text);
        return r;
    }
    *ret_text = text;
    *ret_length = length;
    return 0;
}

static int write_file(const char *folder, const char *path, int flags, const char *text)
{
    flags |= O_WRONLY | O_CREAT | O_CLOEXEC;
    int fd = open(path, flags, 0640);
    if (fd < 0 && errno == ENOENT && disk_make_folder(folder) == 0)
        fd = open(path, flags, 0640);
    if (fd < 0)
        return -errno;

    int r = 0;
    for (size_t left = strlen(text); r == 0 && left > 0;) {
        const ssize_t written = write(fd, text, left);

        if (written < 0) {
            r = -errno;
        } else {
            text += written;
            left -= (size_t)written;
        }
    }
    if (r == 0 && !(flags & O_APPEND) && fsync(fd) < 0)
        r = -errno;
    if (close(fd) < 0 && r == 0)
        r = -errno;
    return r;
}

static int sync_folder(const char *folder)
{
    const int fd = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0)
        return -errno;

    /* Some file systems cannot sync a folder. */
    const int r = fsync(fd) < 0 && errno != EINVAL ? -errno : 0;
    close(fd);
    return r;
}

int disk_replace(const char *folder, const char *name, const char *text, struct error *error)
{
    char *path = xasprintf("%s/%s", folder, name);
    char *draft = xasprintf("%s.new", path);
    int r = write_file(folder, draft, O_TRUNC, text);

    if (r == 0)
        r = rename(draft, path) < 0 ? -errno : sync_folder(folder);
    if (r < 0) {
        (void)unlink(draft);
        failed(r, "write", path, error);
    }
    free(draft);
    free(path);
    return r;
}

int disk_append(const char *folder, const char *name, const char *text, struct error *error)
{
    char *path = xasprintf("%s/%s", folder, name);
    const int r = write_file(folder, path, O_APPEND, text);

    if (r < 0)
        failed(r, "write", path, error);
    free(path);
    return r;
}

static int rename_to_free_name(const char *path, const char *new_path)
{
    struct stat info;

    if (lstat(new_path, &info) < 0)
        return rename(path, new_path);
    errno = EEXIST;
    return -1;
}

static int with_two_paths(int (*call)(const char *, const char *), const char *folder, const char *name,
                          const char *new_name)
{
    char *path = xasprintf("%s/%s", folder, name);
    char *new_path = xasprintf("%s/%s", folder, new_name);
    const int r = call(path, new_path) < 0 ? -errno : 0;

    free(new_path);
    free(path);
    return r;
}

int disk_link(const char *folder, const char *name, const char *new_name)
{
    return with_two_paths(link, folder, name, new_name);
}

int disk_move(const char *folder, const char *name, const char *new_name)
{
    return with_two_paths(rename_to_free_name, folder, name, new_name);
}

int disk_remove(const char *folder, const char *name)
{
    char *path = xasprintf("%s/%s", folder, name);
    const int r = unlink(path) < 0 ? -errno : 0;

    free(path);
    return r;
}
