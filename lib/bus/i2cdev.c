/* I2C through /dev/i2c-N. Byte-data calls serve plain I2C and SMBus-only adapters alike. */
#include <errno.h>
#include <fcntl.h>
#include <i2c/smbus.h>
#include <linux/i2c-dev.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "bus/node.h"
#include "bus/sysfs.h"

#define ADAPTERS "/sys/class/i2c-dev"
#define ADVICE "enable the controller, load the i2c-dev module, and list the adapters with i2cdetect -l"

struct path_search {
    struct stat wanted;
    struct matches adapters; /* that are at the path */
    struct matches children; /* whose parent is */
};

/* Many paths lead to one folder in sysfs, so folders are told apart by inode. */
static bool stat_folder(const char *path, struct stat *ret_status)
{
    const int fd = open(path, O_PATH | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0)
        return false;
    const bool found = fstat(fd, ret_status) == 0;
    close(fd);
    return found;
}

static bool is_wanted(const struct path_search *search, const char *entry, const char *suffix)
{
    char path[PATH_MAX];
    struct stat status;

    snprintf(path, sizeof(path), ADAPTERS "/%s%s", entry, suffix);
    return stat_folder(path, &status) && status.st_dev == search->wanted.st_dev &&
           status.st_ino == search->wanted.st_ino;
}

static void compare_path(void *context, const char *entry)
{
    struct path_search *search = context;

    if (is_wanted(search, entry, "") || is_wanted(search, entry, "/device"))
        matches_add(&search->adapters, entry);
    else if (is_wanted(search, entry, "/device/.."))
        matches_add(&search->children, entry);
}

static void find_by_path(const char *path, struct matches *ret_entries)
{
    struct path_search search = {0};

    if (stat_folder(path, &search.wanted))
        sysfs_each(ADAPTERS, "i2c-", compare_path, &search);
    /* An adapter is also the parent of a multiplexer's channels, and then means itself. */
    *ret_entries = search.adapters.count ? search.adapters : search.children;
}

int i2cdev_find(const char *name, char *ret_path, size_t size, struct error *error)
{
    const bool in_sysfs = strncmp(name, "/sys/", strlen("/sys/")) == 0;
    struct matches entries;
    struct matches names;

    if (is_decimal(name)) {
        snprintf(ret_path, size, "/dev/i2c-%lu", strtoul(name, NULL, 10));
        return 0;
    }
    if (name[0] == '/' && !in_sysfs) {
        copy_text(ret_path, size, name);
        return 0;
    }

    if (in_sysfs)
        find_by_path(name, &entries);
    else
        sysfs_find_name(ADAPTERS, "i2c-", name, &entries, &names);

    if (entries.count == 1) {
        snprintf(ret_path, size, "/dev/%s", entries.list);
        return 0;
    }
    if (entries.count > 1) {
        error_set(error, ERROR_DEVICE,
                  "\"%s\" fits %zu I2C adapters (%s): give a sysfs path that only one of them has (see "
                  "realpath " ADAPTERS "/*/device), or its number",
                  name, entries.count, entries.list);
        return -ENOTUNIQ;
    }
    if (in_sysfs)
        error_set(error, ERROR_DEVICE, "there is no I2C adapter at %s: " ADVICE, name);
    else
        error_set(error, ERROR_DEVICE, "no I2C adapter is named \"%s\" (there are: %s): " ADVICE, name,
                  matches_text(&names));
    return -ENODEV;
}

static int i2cdev_open(struct bus *bus, struct error *error)
{
    struct node_bus *node = (struct node_bus *)bus;
    char path[PATH_MAX];
    unsigned long functions = 0;

    if (node->fd >= 0)
        return 0;
    int result = i2cdev_find(node->name, path, sizeof(path), error);
    if (result < 0)
        return result;
    const int fd = node_open(path, ADVICE, error);
    if (fd < 0)
        return fd;

    if (ioctl(fd, I2C_FUNCS, &functions) < 0) {
        result = -ENOTTY;
        error_set(error, ERROR_DEVICE, "%s is not an I2C adapter: list them with i2cdetect -l", path);
    } else if ((functions & I2C_FUNC_SMBUS_BYTE_DATA) != I2C_FUNC_SMBUS_BYTE_DATA) {
        result = -EOPNOTSUPP;
        error_set(error, ERROR_DEVICE,
                  "%s cannot read and write single registers (SMBus byte data): use another adapter", path);
    }
    if (result < 0)
        close(fd);
    else
        node->fd = fd;
    return result;
}

/* Only this call asks whether a kernel driver owns the address, and one can be bound at any time. */
static int select_address(struct node_bus *node, uint8_t address)
{
    if (node->fd < 0)
        return -ENODEV;
    if (ioctl(node->fd, I2C_SLAVE, (unsigned long)address) < 0)
        return node_bus_failed(node, errno == EBUSY ? -EADDRINUSE : -errno);
    return 0;
}

static int transfer_failed(struct node_bus *node, int result)
{
    /* Some drivers, the Raspberry Pi's among them, report a missing acknowledge as EREMOTEIO. */
    return node_bus_failed(node, result == -EREMOTEIO ? -ENXIO : result);
}

static int i2cdev_read(struct bus *bus, uint8_t address, uint8_t reg, uint8_t *ret_value)
{
    struct node_bus *node = (struct node_bus *)bus;

    int result = select_address(node, address);
    if (result < 0)
        return result;
    result = i2c_smbus_read_byte_data(node->fd, reg);
    if (result < 0)
        return transfer_failed(node, result);
    *ret_value = (uint8_t)result;
    return 0;
}

static int i2cdev_write(struct bus *bus, uint8_t address, uint8_t reg, uint8_t value)
{
    struct node_bus *node = (struct node_bus *)bus;

    int result = select_address(node, address);
    if (result < 0)
        return result;
    result = i2c_smbus_write_byte_data(node->fd, reg, value);
    return result < 0 ? transfer_failed(node, result) : 0;
}

struct bus *i2cdev_create(const char *name)
{
    static const struct bus_ops ops = {
        .open = i2cdev_open,
        .i2c_read = i2cdev_read,
        .i2c_write = i2cdev_write,
        .destroy = node_bus_destroy,
    };

    return node_bus_create(&ops, BUS_I2C, name);
}
