/* SPI through /dev/spidevB.C. */
#include <errno.h>
#include <linux/spi/spidev.h>
#include <sys/ioctl.h>

#include "bus/node.h"

enum {
    USUAL_HZ = 1000000
};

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

/* A transfer's own clock overrides the device tree's spi-max-frequency, so we must keep to that ourselves. */
static uint32_t default_clock(int fd)
{
    uint32_t limit = 0;

    if (ioctl(fd, SPI_IOC_RD_MAX_SPEED_HZ, &limit) < 0 || limit == 0 || limit > USUAL_HZ)
        return USUAL_HZ;
    return limit;
}

/* No flag shows a half-duplex controller, but the kernel refuses it any transfer that has both buffers. These
 * transfers have no length, so the chip sees no clock. */
static bool is_half_duplex(int fd)
{
    uint8_t byte = 0;
    struct spi_ioc_transfer both = {.tx_buf = (uintptr_t)&byte, .rx_buf = (uintptr_t)&byte};
    struct spi_ioc_transfer one = {.tx_buf = (uintptr_t)&byte};

    return ioctl(fd, SPI_IOC_MESSAGE(1), &both) < 0 && errno == EINVAL &&
           ioctl(fd, SPI_IOC_MESSAGE(1), &one) == 0;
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
    if (result == 0 && !is_half_duplex(fd)) {
        node->default_hz = default_clock(fd);
        node_bus_renew_claims(node);
        return 0;
    }
    node_bus_close(node);
    if (result == 0) {
        error_set(error, ERROR_DEVICE,
                  "%s is half duplex or set to 3-wire, and the chip needs full duplex: use another "
                  "controller, or I2C",
                  node->name);
        return -EOPNOTSUPP;
    }
    if (result == -ENOTTY)
        error_set(error, ERROR_DEVICE, "%s is not a spidev node: give one such as /dev/spidev0.0",
                  node->name);
    else
        error_set(error, ERROR_DEVICE, "cannot set %s to SPI mode 1 (%s): use another controller, or I2C",
                  node->name, errno_text(result));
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
        .speed_hz = hz != 0 ? hz : node->default_hz,
        .bits_per_word = 8,
    };

    if (!node_bus_is_usable(node, 0))
        return -ENODEV;
    /* Checked each time: in a mode that another program left behind, a read could arrive as a write. */
    int result = ensure_mode(node->fd);
    if (result == 0) {
        const int moved = ioctl(node->fd, SPI_IOC_MESSAGE(1), &transfer);

        if (moved == (int)length)
            return 0;
        result = moved < 0 ? -errno : -EIO;
        if (result == -EINVAL && is_half_duplex(node->fd))
            result = -EOPNOTSUPP;
    }
    return node_bus_failed(node, result == -ESHUTDOWN ? -ENODEV : result);
}

struct bus *spidev_create(const char *name)
{
    static const struct bus_ops ops = {
        .open = spidev_open,
        .spi_transfer = spidev_transfer,
        .destroy = node_bus_destroy,
        .claim = node_bus_claim,
        .release = node_bus_release,
        .check = node_bus_check,
    };

    return node_bus_create(&ops, BUS_SPI, name);
}
