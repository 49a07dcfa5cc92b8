/* The state folder, in memory. A call takes time, and has no effect if the daemon dies before it returns. */
#include "daemon/os/disk.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "simulation/world.h"

static struct file {
    char name[64];
    char *text; /* NULL if there is no such file */
} files[8];

static struct file *file_named(const char *name)
{
    struct file *file = files;

    while (file->name[0] && strcmp(file->name, name) != 0)
        if (++file == files + ARRAY_SIZE(files))
            fail(NULL, "the state folder has too many files");
    copy_text(file->name, sizeof(file->name), name);
    return file;
}

static void take_time(int64_t least_us, int64_t most_us)
{
    const int64_t from_us = world.disk_slow_until_us > world.now_us ? world.disk_slow_until_us : world.now_us;

    machine_block_until(from_us + least_us + prng_below(&world.prng, (unsigned)(most_us - least_us)));
}

static void put_text(const char *name, char *text)
{
    free(file_named(name)->text);
    file_named(name)->text = text;
}

int disk_read(const char *path, char **ret_text, size_t *ret_length)
{
    const struct file *file = file_named(strrchr(path, '/') + 1);

    if (!file->text)
        return -ENOENT;
    *ret_text = xstrdup(file->text);
    *ret_length = strlen(file->text);
    return 0;
}

int disk_replace(const char *folder, const char *name, const char *text, struct error *error)
{
    (void)folder, (void)error;
    take_time(2 * MS, 30 * MS);
    put_text(name, xstrdup(text));
    return 0;
}

int disk_append(const char *folder, const char *name, const char *text, struct error *error)
{
    (void)folder, (void)error;
    take_time(50, 300);

    struct file *file = file_named(name);
    const size_t length = file->text ? strlen(file->text) : 0;
    file->text = xrealloc(file->text, length + strlen(text) + 1, 1);
    memcpy(file->text + length, text, strlen(text) + 1);
    return 0;
}

int disk_link(const char *folder, const char *name, const char *new_name)
{
    (void)folder, (void)new_name;
    fail(NULL, "the daemon cannot read the %s that it wrote: %s", name, file_named(name)->text);
}

int disk_move(const char *folder, const char *name, const char *new_name)
{
    (void)folder;
    take_time(20, 60);
    if (file_named(new_name)->text)
        return -EEXIST;
    file_named(new_name)->text = file_named(name)->text;
    file_named(name)->text = NULL;
    return 0;
}

int disk_remove(const char *folder, const char *name)
{
    (void)folder;
    take_time(20, 60);
    put_text(name, NULL);
    return 0;
}
