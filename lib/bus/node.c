#include "bus/node.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "bus/adapters.h"

struct bus *node_bus_create(const struct bus_ops *ops, enum bus_kind kind, const char *name)
{
    struct node_bus *node = xcalloc(1, sizeof(*node));

    *node = (struct node_bus){.bus = {.ops = ops, .kind = kind}, .name = xstrdup(name), .fd = -1};
    return &node->bus;
}

void node_bus_close(struct node_bus *node)
{
    node_bus_suspend_claims(node);
    if (node->fd >= 0)
        close(node->fd);
    node->fd = -1;
}

void node_bus_destroy(struct bus *bus)
{
    struct node_bus *node = (struct node_bus *)bus;

    node_bus_close(node);
    free(node->name);
    free(node);
}

/* The driver of an adapter that has gone may give any errno or none, but devtmpfs always unlinks its node. */
int node_bus_check(struct bus *bus)
{
    struct node_bus *node = (struct node_bus *)bus;
    struct stat status;

    if (node->fd >= 0 && fstat(node->fd, &status) == 0 && status.st_nlink > 0)
        return 0;
    node_bus_close(node);
    return -ENODEV;
}

int node_bus_failed(struct node_bus *node, int result)
{
    if (result == -ENODEV)
        node_bus_close(node);
    return node_bus_check(&node->bus) < 0 ? -ENODEV : result;
}

int node_open(const char *path, const char *if_missing, struct error *error)
{
    /* The last two flags matter only if the path names something else by mistake, such as a serial port. */
    const int fd = open(path, O_RDWR | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
    if (fd >= 0)
        return fd;

    const int cause = errno;
    if (cause == ENOENT || cause == ENODEV || cause == ENXIO) {
        error_set(error, ERROR_DEVICE, "%s does not exist: %s", path, if_missing);
        return -ENODEV;
    }
    if (cause == EACCES || cause == EPERM)
        error_set(error, ERROR_DEVICE,
                  "no permission to open %s: add the daemon's user to the node's group (see ls -l %s), and "
                  "under systemd check DeviceAllow=",
                  path, path);
    else
        error_set(error, ERROR_DEVICE, "cannot open %s: %s", path, errno_text(-cause));
    return -cause;
}

static char *identity(enum bus_kind kind, const char *name, bool of_wire)
{
    char found[PATH_MAX];
    char real[PATH_MAX];
    char top[PATH_MAX];
    const char *path = name;

    if (kind == BUS_I2C && adapter_find(name, found, sizeof(found), NULL) == 0)
        path = found;
    if (path[0] == '/' && realpath(path, real))
        path = real;
    if (kind == BUS_I2C && of_wire && adapter_above(path, top, sizeof(top)))
        path = realpath(top, real) ? real : top;
    return xasprintf("%s:%s", kind == BUS_I2C ? "i2c" : "spi", path);
}

char *bus_identity(enum bus_kind kind, const char *name)
{
    return identity(kind, name, false);
}

char *bus_wire_identity(enum bus_kind kind, const char *name)
{
    return identity(kind, name, true);
}

bool bus_is_vague(enum bus_kind kind, const char *name)
{
    char found[PATH_MAX];

    return kind == BUS_I2C && adapter_find(name, found, sizeof(found), NULL) < 0;
}
