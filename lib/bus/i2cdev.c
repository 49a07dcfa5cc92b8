/* I2C through /dev/i2c-N. Byte-data calls serve plain I2C and SMBus-only adapters alike. */
#include <errno.h>
#include <i2c/smbus.h>
#include <limits.h>
#include <linux/i2c-dev.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "bus/adapters.h"
#include "bus/node.h"

static int i2cdev_open(struct bus *bus, struct error *error)
{
    struct node_bus *node = (struct node_bus *)bus;
    char path[PATH_MAX];
    unsigned long functions = 0;

    if (node->fd >= 0)
        return 0;
    int result = adapter_find(node->name, path, sizeof(path), error);
    if (result < 0)
        return result;
    const int fd = node_open(path, ADAPTER_ADVICE, error);
    if (fd < 0)
        return fd;

    if (ioctl(fd, I2C_FUNCS, &functions) < 0) {
        result = -ENOTTY;
        error_set(error, ERROR_DEVICE, "%s is not an I2C adapter: list them with `ledctl scan`", path);
    } else if ((functions & I2C_FUNC_SMBUS_BYTE_DATA) != I2C_FUNC_SMBUS_BYTE_DATA) {
        result = -EOPNOTSUPP;
        error_set(error, ERROR_DEVICE,
                  "%s cannot read and write single registers (SMBus byte data): use another adapter", path);
    }
    if (result < 0) {
        close(fd);
        return result;
    }
    node->fd = fd;
    node_bus_renew_claims(node);
    return 0;
}

/* Only this call asks whether a kernel driver owns the address, and one can be bound at any time. */
static int select_address(struct node_bus *node, uint8_t address)
{
    if (!node_bus_is_usable(node, address))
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
        .claim = node_bus_claim,
        .release = node_bus_release,
        .check = node_bus_check,
    };

    return node_bus_create(&ops, BUS_I2C, name);
}
