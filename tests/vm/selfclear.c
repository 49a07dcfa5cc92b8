/* Usage: selfclear NODE ADDRESS REGISTER MASK
 * i2c-stub holds whatever was written. This plays a chip that clears some bits when it has done their job. */
#include <err.h>
#include <fcntl.h>
#include <i2c/smbus.h>
#include <linux/i2c-dev.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

enum {
    PERIOD_US = 10000,
};

static uint8_t parse_byte(const char *text)
{
    char *end = NULL;
    const unsigned long value = strtoul(text, &end, 0);

    if (end == text || *end != '\0' || value > UINT8_MAX)
        errx(2, "%s is not a byte", text);
    return (uint8_t)value;
}

int main(int argc, char **argv)
{
    if (argc != 5)
        errx(2, "usage: selfclear NODE ADDRESS REGISTER MASK");

    const unsigned long address = parse_byte(argv[2]);
    const uint8_t reg = parse_byte(argv[3]);
    const uint8_t mask = parse_byte(argv[4]);
    const int fd = open(argv[1], O_RDWR | O_CLOEXEC);

    if (fd < 0 || ioctl(fd, I2C_SLAVE, address) < 0)
        err(1, "%s", argv[1]);
    for (;;) {
        const int value = i2c_smbus_read_byte_data(fd, reg);

        if (value < 0 || ((value & mask) && i2c_smbus_write_byte_data(fd, reg, (uint8_t)(value & ~mask)) < 0))
            errx(1, "the transfer failed");
        usleep(PERIOD_US);
    }
}
