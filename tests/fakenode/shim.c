/* The libc calls that the shim stands in for. Each is given its symbol's name by hand, because libc's headers
 * rename some of them according to the build's flags. */
#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/util.h"
#include "fakenode.h"

#define STANDS_IN_FOR(symbol) __asm__(symbol) __attribute__((visibility("default")))

int fake_open(const char *path, int flags, ...) STANDS_IN_FOR("open");
int fake_open64(const char *path, int flags, ...) STANDS_IN_FOR("open64");
FILE *fake_fopen(const char *path, const char *mode) STANDS_IN_FOR("fopen");
DIR *fake_opendir(const char *path) STANDS_IN_FOR("opendir");
int fake_ioctl(int fd, unsigned long request, ...) STANDS_IN_FOR("ioctl");
/* Its name on 32-bit systems that have 64-bit time. */
int fake_ioctl_time64(int fd, unsigned long request, ...) STANDS_IN_FOR("__ioctl_time64")
    __attribute__((alias("ioctl")));
int fake_fcntl(int fd, int command, ...) STANDS_IN_FOR("fcntl");
int fake_fcntl64(int fd, int command, ...) STANDS_IN_FOR("fcntl64") __attribute__((alias("fcntl")));
int fake_fcntl_time64(int fd, int command, ...) STANDS_IN_FOR("__fcntl_time64")
    __attribute__((alias("fcntl")));

/* ISO C has no cast from dlsym()'s result to a function. */
union next {
    void *address;
    int (*open)(const char *path, int flags, ...);
    FILE *(*fopen)(const char *path, const char *mode);
    DIR *(*opendir)(const char *path);
    int (*fcntl)(int fd, int command, ...);
};

static union next next(const char *symbol)
{
    return (union next){.address = dlsym(RTLD_NEXT, symbol)};
}

const char *fakenode_root(void)
{
    const char *root = getenv("FAKENODE_ROOT");

    return root && root[0] == '/' && root[1] != '\0' ? root : "/nonexistent";
}

static const char *redirect(const char *path, char buffer[PATH_MAX])
{
    static const char *const faked[] = {"/dev/i2c", "/dev/spidev", "/dev/gpiochip", "/sys/"};

    for (size_t i = 0; path && i < ARRAY_SIZE(faked); i++) {
        if (strncmp(path, faked[i], strlen(faked[i])) == 0) {
            snprintf(buffer, PATH_MAX, "%s%s", fakenode_root(), path);
            return buffer;
        }
    }
    return path;
}

static int open_as(const char *symbol, const char *path, int flags, va_list args)
{
    const bool has_mode = (flags & O_CREAT) || (flags & O_TMPFILE) == O_TMPFILE;
    const mode_t mode = has_mode ? va_arg(args, mode_t) : 0;
    char buffer[PATH_MAX];
    const char *target = redirect(path, buffer);

    /* A write() to a node must fail, rather than overwrite its file. */
    if (target != path)
        flags &= ~(O_ACCMODE | O_CREAT | O_TRUNC);
    return next(symbol).open(target, flags, mode);
}

int fake_open(const char *path, int flags, ...)
{
    va_list args;

    va_start(args, flags);
    const int fd = open_as("open", path, flags, args);
    va_end(args);
    return fd;
}

int fake_open64(const char *path, int flags, ...)
{
    va_list args;

    va_start(args, flags);
    const int fd = open_as("open64", path, flags, args);
    va_end(args);
    return fd;
}

FILE *fake_fopen(const char *path, const char *mode)
{
    char buffer[PATH_MAX];

    return next("fopen").fopen(redirect(path, buffer), mode);
}

DIR *fake_opendir(const char *path)
{
    char buffer[PATH_MAX];

    return next("opendir").opendir(redirect(path, buffer));
}

/* Turns 0 or a negative errno into what libc returns. */
static int as_libc(int result)
{
    if (result >= 0)
        return result;
    errno = -result;
    return -1;
}

int fake_fcntl(int fd, int command, ...)
{
    va_list args;

    va_start(args, command);
    struct flock *argument = va_arg(args, void *);
    va_end(args);

    const int result = next("fcntl64").fcntl(fd, command, argument);
    if (result < 0 && errno == EBADF && command == F_OFD_SETLK && argument->l_type == F_WRLCK)
        return as_libc(fakenode_lock(fd, argument));
    return result;
}

int fake_ioctl(int fd, unsigned long request, ...)
{
    va_list args;

    va_start(args, request);
    void *argument = va_arg(args, void *);
    va_end(args);

    if (!fakenode_claims(request))
        return (int)syscall(SYS_ioctl, fd, request, argument);
    return as_libc(fakenode_ioctl(fd, request, argument));
}
