#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "daemon/rpc/rpc.h"

/* Modes are set apart from creation, because the umask must not keep readers out. */
enum {
    FOLDER_MODE = 0755,
    SOCKET_MODE = 0666,
    LOCK_MODE = 0600,
};

static int fail(struct error *error, const char *what, const char *path)
{
    const int cause = errno;

    error_set(error, ERROR_DEVICE, "cannot %s %s: %s%s", what, path, strerror(cause),
              cause == EACCES || cause == EROFS ? "; choose another place with --socket" : "");
    return -cause;
}

static int in_use(struct error *error, const char *path)
{
    return error_set(error, ERROR_BUSY, "another daemon is already running on the socket %s", path);
}

static int make_parents(const char *path, struct error *error)
{
    char *folder = xstrdup(path);
    int r = 0;

    for (char *slash = strchr(folder + 1, '/'); slash && r == 0; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        if (access(folder, F_OK) < 0 &&
            (mkdir(folder, FOLDER_MODE) == 0 ? chmod(folder, FOLDER_MODE) < 0 : errno != EEXIST))
            r = fail(error, "create the socket's folder", folder);
        *slash = '/';
    }
    free(folder);
    return r;
}

static bool is_same_file(int fd, const char *path)
{
    struct stat opened;
    struct stat named;

    return fstat(fd, &opened) == 0 && stat(path, &named) == 0 && opened.st_dev == named.st_dev &&
           opened.st_ino == named.st_ino;
}

/* Without the lock, two daemons that start together could each take the other's socket for a leftover. */
static int take_lock(struct listener *listener, struct error *error)
{
    char *path = xasprintf("%s.lock", listener->path);
    int r = 0;

    while (r == 0 && listener->lock_fd < 0) {
        const int fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, LOCK_MODE);

        if (fd < 0)
            r = fail(error, "open the socket's lock", path);
        else if (flock(fd, LOCK_EX | LOCK_NB) < 0)
            r = errno == EWOULDBLOCK ? in_use(error, listener->path) : fail(error, "lock", path);
        else if (is_same_file(fd, path)) /* else its last owner removed it meanwhile */
            listener->lock_fd = fd;
        if (fd >= 0 && listener->lock_fd < 0)
            close(fd);
    }
    free(path);
    return r;
}

/* A socket unit or another program holds no lock, so only a refused connection shows a leftover. */
static int check_unused(const struct sockaddr_un *address, struct error *error)
{
    const char *path = address->sun_path;
    struct stat file;

    if (lstat(path, &file) < 0)
        return errno == ENOENT ? 0 : fail(error, "use the socket", path);
    if (!S_ISSOCK(file.st_mode))
        return error_set(error, ERROR_INVALID, "%s exists and is not a socket; choose another with --socket",
                         path);

    const int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return fail(error, "check the socket", path);

    int r = 0;
    if (connect(fd, (const struct sockaddr *)address, sizeof(*address)) == 0 || errno == EAGAIN ||
        errno == EPROTOTYPE)
        r = in_use(error, path);
    else if (errno != ECONNREFUSED && errno != ENOENT)
        r = fail(error, "check the socket", path);
    close(fd);
    return r;
}

static int start_listening(struct listener *listener, const struct sockaddr_un *address, struct error *error)
{
    if (unlink(listener->path) < 0 && errno != ENOENT)
        return fail(error, "remove the leftover socket", listener->path);

    const int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd >= 0 && bind(fd, (const struct sockaddr *)address, sizeof(*address)) == 0 &&
        chmod(listener->path, SOCKET_MODE) == 0 && listen(fd, SOMAXCONN) == 0) {
        listener->fd = fd;
        return 0;
    }

    const int r = fail(error, "listen on", listener->path);
    if (fd >= 0)
        close(fd);
    return r;
}

int listener_open(struct listener *ret_listener, const char *path, struct error *error)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    const size_t length = strlen(path);

    if (length == 0 || length >= sizeof(address.sun_path))
        return error_set(error, ERROR_INVALID, "a socket's path must have 1 to %zu bytes, and \"%s\" has %zu",
                         sizeof(address.sun_path) - 1, path, length);
    memcpy(address.sun_path, path, length);

    /* The first check leaves no trace beside a live socket; the second, under the lock, is the one to trust.
     */
    struct listener listener = {.fd = -1, .lock_fd = -1, .path = xstrdup(path)};
    int r = check_unused(&address, error);
    if (r == 0)
        r = make_parents(path, error);
    if (r == 0)
        r = take_lock(&listener, error);
    if (r == 0)
        r = check_unused(&address, error);
    if (r == 0)
        r = start_listening(&listener, &address, error);
    if (r < 0)
        listener_close(&listener);
    else
        *ret_listener = listener;
    return r;
}

void listener_close(struct listener *listener)
{
    if (!listener || !listener->path)
        return;
    if (listener->lock_fd >= 0) {
        char *lock_path = xasprintf("%s.lock", listener->path);

        /* If the folder was cleared meanwhile, these names may be another daemon's by now. */
        if (is_same_file(listener->lock_fd, lock_path)) {
            if (listener->fd >= 0)
                unlink(listener->path);
            unlink(lock_path);
        }
        free(lock_path);
        close(listener->lock_fd);
    }
    free(listener->path);
    *listener = (struct listener){.fd = -1, .lock_fd = -1};
}
