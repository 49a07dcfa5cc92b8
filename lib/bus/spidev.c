/* SPI through /dev/spidevB.C. */
#include <errno.h>
#include <linux/spi/spidev.h>
#include <string.h>
#include <sys/ioctl.h>

#include "bus/node.h"

/* The mode belongs to the device and is shared by all who open it. Its other flags, such as the polarity of
 * the chip select, describe the board and must stay. */
static int ensure_mode(int fd)
{
    uint32_t mode = 0;

    /* Drivers differ in how they refuse a request that they do not know. */
    if (ioctl(fd, SPI_IOC_RD_MODE32, &mode) < 0)
        return errno == EINVAL || errno == ENOSYS ? -ENOTTY : -errno;
    uint32_t wanted = (mode & ~(uint32_t)(SPI_CPOL | SPI_CPHA | SPI_LSB_FIRST)) | (uint32_t)SPI_MODE_1;
    if (wanted != mode && ioctl(fd, SPI_IOC_WR_MODE32, &wanted) < 0)
        return -errno;
    return 0;
}

static int spidev_open(struct bus *bus, struct error *error)
{
    struct node_bus *node = (struct node_bus *)bus;

    if (node->fd >= 0)
        return 0;
    const int fd = node_open(node->name,
                             "enable the SPI controller, and bind the spidev driver to this chip select "
                             "(by the device tree or driver_override)",
                             error);
    if (fd < 0)
        return fd;
    node->fd = fd;

    const int result = ensure_mode(fd);
    if (result == 0)
        return 0;
    node_bus_close(node);
    if (result == -ENOTTY)
        error_set(error, ERROR_DEVICE, "%s is not a spidev node: give one such as /dev/spidev0.0",
                  node->name);
    else
        error_set(error, ERROR_DEVICE, "cannot set %s to SPI mode 1 (%s): use another controller, or I2C",
                  node->name, strerror(-result));
    return result;
}

/* NOLINTNEXTLINE(readability-non-const-parameter): the kernel writes to rx, which it takes as an integer. */
static int spidev_transfer(struct bus *bus, uint32_t hz, const uint8_t *tx, uint8_t *rx, size_t length)
{
    struct node_bus *node = (struct node_bus *)bus;
    struct spi_ioc_transfer transfer = {
        .tx_buf = (uintptr_t)tx,
        .rx_buf = (uintptr_t)rx,
        .len = (uint32_t)length,
        .speed_hz = hz,
        .bits_per_word = 8,
    };

    if (node->fd < 0)
        return -ENODEV;
    /* Checked each time: in a mode that another program left behind, a read could arrive as a write. */
    int result = ensure_mode(node->fd);
    if (result == 0) {
        const int moved = ioctl(node->fd, SPI_IOC_MESSAGE(1), &transfer);

        if (moved == (int)length)
            return 0;
        result = moved < 0 ? -errno : -EIO;
    }
    return node_bus_failed(node, result == -ESHUTDOWN ? -ENODEV : result);
}

struct bus *spidev_create(const char *name)
{
    static const struct bus_ops ops = {
        .open = spidev_open,
        .spi_transfer = spidev_transfer,
        .destroy = node_bus_destroy,
    };

    return node_bus_create(&ops, BUS_SPI, name);
}
