/* What the kernel would do for i2c-dev and spidev, and which faked node a call is for. */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/i2c-dev.h>
#include <linux/i2c.h>
#include <linux/spi/spidev.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "call.h"
#include "fakenode.h"

enum {
    I2C_REQUESTS = 0x07,
    GPIO_REQUESTS = 0xb4,
    SPI_BYTES_MAX = 16,
};

void note(struct call *call, const char *format, ...)
{
    const size_t used = strlen(call->note);
    va_list args;

    if (call->is_lean)
        return;
    va_start(args, format);
    vsnprintf(call->note + used, sizeof(call->note) - used, format, args);
    va_end(args);
}

int open_in(const char *folder, const char *name, int flags)
{
    char path[PATH_MAX];

    snprintf(path, sizeof(path), "%s/%s", folder, name);
    return open(path, flags | O_CLOEXEC, 0644);
}

bool read_in(const struct call *call, const char *name, char *ret_text, size_t size)
{
    const int fd = open_in(call->folder, name, O_RDONLY);
    const ssize_t length = fd < 0 ? 0 : read(fd, ret_text, size - 1);

    ret_text[length > 0 ? length : 0] = '\0';
    return fd >= 0 && close(fd) == 0;
}

bool has(const struct call *call, const char *name)
{
    char text[1];

    return !call->is_lean && read_in(call, name, text, sizeof(text));
}

/* Chips stay open for the life of the process, so that a transfer costs little. */
struct sim_chip *find_chip(const struct call *call, const char *name)
{
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    static struct known {
        struct known *next;
        struct sim_chip *chip;
        char *path;
    } * known;
    struct sim_chip *chip = NULL;
    char path[PATH_MAX];

    snprintf(path, sizeof(path), "%s/%s", call->folder, name);
    pthread_mutex_lock(&lock);
    for (const struct known *each = known; each && !chip; each = each->next)
        if (strcmp(each->path, path) == 0)
            chip = each->chip;
    if (!chip) {
        chip = sim_chip_open(NULL, path);
        if (chip) {
            struct known *added = xcalloc(1, sizeof(*added));

            *added = (struct known){known, chip, xstrdup(path)};
            known = added;
        }
    }
    pthread_mutex_unlock(&lock);
    return chip;
}

/* The address belongs to the open file, so it is kept in the file's offset. */
static int i2c_select(struct call *call)
{
    const uintptr_t address = (uintptr_t)call->argument;
    char name[32] = "";

    note(call, "%s %02x", call->request == I2C_SLAVE ? "slave" : "slave_force", (unsigned)address);
    if (address > 0x7f)
        return -EINVAL;
    if (!call->is_lean)
        snprintf(name, sizeof(name), "%02x.owned", (unsigned)address);
    if (call->request == I2C_SLAVE && has(call, name))
        return -EBUSY;
    return lseek(call->fd, (off_t)address, SEEK_SET) < 0 ? -errno : 0;
}

static uint32_t number_in(const struct call *call, const char *name)
{
    char text[16];

    read_in(call, name, text, sizeof(text));
    return (uint32_t)strtoul(text, NULL, 0);
}

static int missing_acknowledge(const struct call *call)
{
    return has(call, "eremoteio")       ? -EREMOTEIO
           : has(call, "eio")           ? -EIO
           : has(call, "quick_timeout") ? -ETIMEDOUT
                                        : -ENXIO;
}

static int i2c_transfer(const struct call *call, const char *address,
                        const struct i2c_smbus_ioctl_data *transfer)
{
    /* The driver of an adapter that has gone need not say so. */
    if (call->is_gone && !has(call, "unbound"))
        return -EIO;
    if (has(call, "stuck_ms")) {
        sleep_us((int64_t)number_in(call, "stuck_ms") * 1000);
        return -ETIMEDOUT;
    }
    const int result = sim_chip_i2c(find_chip(call, address), transfer->read_write == I2C_SMBUS_WRITE,
                                    transfer->command, &transfer->data->byte);
    return result == -ENXIO ? missing_acknowledge(call) : result;
}

/* A multiplexer's channels and its parent take turns, one transfer at a time. Closing the result ends a turn.
 */
static int take_turn(const struct call *call, bool *ret_waited)
{
    const int wire = call->is_lean ? -1 : open_in(call->folder, "wire", O_RDONLY);

    *ret_waited = wire >= 0 && flock(wire, LOCK_EX | LOCK_NB) < 0;
    if (*ret_waited)
        (void)flock(wire, LOCK_EX);
    return wire;
}

static int i2c_smbus(struct call *call)
{
    const struct i2c_smbus_ioctl_data *transfer = call->argument;
    const bool is_write = transfer->read_write == I2C_SMBUS_WRITE;
    char address[16];

    snprintf(address, sizeof(address), "%02x", (unsigned)lseek(call->fd, 0, SEEK_CUR));
    if (transfer->size != I2C_SMBUS_BYTE_DATA || has(call, "no_byte_data")) {
        note(call, "smbus %s size=%u", address, (unsigned)transfer->size);
        return -EOPNOTSUPP;
    }

    bool waited = false;
    const int wire = take_turn(call, &waited);
    const int result = i2c_transfer(call, address, transfer);
    if (wire >= 0)
        close(wire);
    note(call, "%s %s %02x", is_write ? "write" : "read", address, transfer->command);
    if (is_write || result == 0)
        note(call, " %02x", transfer->data->byte);
    if (waited)
        note(call, " waited");
    return result;
}

static int i2c_ioctl(struct call *call)
{
    switch (call->request) {
    case I2C_FUNCS:
        note(call, "funcs");
        *(unsigned long *)call->argument = has(call, "no_byte_data") ? I2C_FUNC_SMBUS_QUICK
                                           : has(call, "smbus_only")
                                               ? I2C_FUNC_SMBUS_BYTE_DATA
                                               : I2C_FUNC_SMBUS_BYTE_DATA | I2C_FUNC_I2C;
        return 0;
    case I2C_SLAVE:
    case I2C_SLAVE_FORCE:
        return i2c_select(call);
    case I2C_SMBUS:
        return i2c_smbus(call);
    default:
        return -EOPNOTSUPP;
    }
}

static int spi_set_mode(struct call *call)
{
    const unsigned mode = *(const uint32_t *)call->argument;
    const int fd = open_in(call->folder, "mode", O_WRONLY | O_TRUNC);

    note(call, "set_mode %#x", mode);
    if (fd < 0)
        return -EINVAL;
    dprintf(fd, "%#x\n", mode);
    return close(fd);
}

static void note_bytes(struct call *call, const char *label, const uint8_t *bytes, size_t length)
{
    note(call, " %s=", label);
    for (size_t i = 0; i < length; i++)
        note(call, "%02x", bytes[i]);
}

static int spi_message(struct call *call)
{
    const struct spi_ioc_transfer *transfer = call->argument;
    /* NOLINTBEGIN(performance-no-int-to-ptr): that is how the kernel's interface carries them. */
    const uint8_t *tx = (const uint8_t *)(uintptr_t)transfer->tx_buf;
    uint8_t *rx = (uint8_t *)(uintptr_t)transfer->rx_buf;
    /* NOLINTEND(performance-no-int-to-ptr) */
    const uint32_t mode = number_in(call, "mode");
    const bool is_refused = tx && rx && (has(call, "half_duplex") || (mode & SPI_3WIRE));

    if (transfer->len == 0) {
        note(call, "empty_message");
        return is_refused ? -EINVAL : 0;
    }
    note(call, "message mode=%#x hz=%u bits=%u cs_change=%u", (unsigned)mode, (unsigned)transfer->speed_hz,
         transfer->bits_per_word, transfer->cs_change);
    if (is_refused || !tx || !rx || transfer->len > SPI_BYTES_MAX ||
        (transfer->bits_per_word != 0 && transfer->bits_per_word != 8))
        return -EINVAL;

    /* In any other mode the chip makes nothing of the bits. */
    const bool understood = (mode & (SPI_CPOL | SPI_CPHA | SPI_LSB_FIRST)) == SPI_MODE_1;
    const int result =
        sim_chip_spi(understood ? find_chip(call, "chip") : NULL, transfer->speed_hz, tx, rx, transfer->len);
    note_bytes(call, "tx", tx, transfer->len);
    note_bytes(call, "rx", rx, transfer->len);
    return result < 0 ? result : (int)transfer->len;
}

static int spi_ioctl(struct call *call)
{
    if (call->is_gone)
        return -ESHUTDOWN;
    switch (call->request) {
    case SPI_IOC_RD_MODE32:
        note(call, "get_mode");
        *(uint32_t *)call->argument = number_in(call, "mode");
        return 0;
    case SPI_IOC_RD_MAX_SPEED_HZ:
        note(call, "get_max_hz");
        *(uint32_t *)call->argument = number_in(call, "max_hz");
        return 0;
    case SPI_IOC_WR_MODE32:
        return spi_set_mode(call);
    case SPI_IOC_MESSAGE(1):
        return spi_message(call);
    default:
        return -EOPNOTSUPP;
    }
}

static const struct family {
    unsigned type;
    const char *label; /* what such a node's file starts with */
    int (*handle)(struct call *call);
} families[] = {
    {I2C_REQUESTS, "fakenode i2c ", i2c_ioctl},
    {SPI_IOC_MAGIC, "fakenode spi ", spi_ioctl},
    {GPIO_REQUESTS, "fakenode gpio ", gpio_ioctl},
};

static const struct family *find_family(unsigned long request)
{
    for (size_t i = 0; i < ARRAY_SIZE(families); i++)
        if (_IOC_TYPE(request) == families[i].type)
            return &families[i];
    return NULL;
}

bool fakenode_claims(unsigned long request)
{
    return find_family(request) != NULL;
}

/* One write, so that the lines of several processes do not mix. */
static void log_call(struct call *call, int result)
{
    const int fd = open_in(fakenode_root(), "ioctl.log", O_WRONLY | O_APPEND);
    const char *slash = strrchr(call->folder, '/');

    if (fd < 0)
        return;
    if (call->note[0] == '\0')
        note(call, "other %#lx", call->request);
    dprintf(fd, "%s %s -> %d\n", slash ? slash + 1 : call->folder, call->note, result);
    close(fd);
}

struct node {
    int fd;
    const struct family *family;
    bool is_gone;
    bool is_lean;
    char content[PATH_MAX];
};

static int read_node(int fd, const struct family *family, struct node *ret_node)
{
    struct stat status;

    *ret_node = (struct node){.fd = fd, .family = family};
    /* Whatever path led to a real node, it is not a plain file, and so gets no further than this. */
    if (fstat(fd, &status) < 0)
        return -errno;
    if (!family || !S_ISREG(status.st_mode) || pread(fd, ret_node->content, PATH_MAX - 1, 0) < 0 ||
        strncmp(ret_node->content, family->label, strlen(family->label)) != 0)
        return -ENOTTY;
    ret_node->is_gone = status.st_nlink == 0;
    ret_node->is_lean = getenv("FAKENODE_LEAN") != NULL;
    return 0;
}

/* A line's descriptor is its FIFO, whose path tells the chip's folder and the line's offset. */
static int line_ioctl(int fd, unsigned long request, void *argument)
{
    char link[32];
    char folder[PATH_MAX] = "";
    char *end = NULL;

    snprintf(link, sizeof(link), "/proc/self/fd/%d", fd);
    char *slash = readlink(link, folder, sizeof(folder) - 1) > 0 ? strrchr(folder, '/') : NULL;
    const uint32_t offset = slash ? (uint32_t)strtoul(slash + 1, &end, 10) : 0;
    if (!slash || strcmp(end, ".events") != 0)
        return -ENOTTY;
    *slash = '\0';

    struct call call = {.fd = fd, .request = request, .argument = argument, .folder = folder};
    const int result = gpio_line_ioctl(&call, offset);
    log_call(&call, result);
    return result;
}

int fakenode_ioctl(int fd, unsigned long request, void *argument)
{
    static _Thread_local struct node node;
    const struct family *family = find_family(request);
    const bool is_known = node.is_lean && node.fd == fd && node.family == family;
    int result = is_known ? 0 : read_node(fd, family, &node);

    if (result == -ENOTTY && _IOC_TYPE(request) == GPIO_REQUESTS)
        return line_ioctl(fd, request, argument);
    if (result < 0)
        return result;
    struct call call = {fd,           request,      argument, node.content + strlen(family->label),
                        node.is_gone, node.is_lean, ""};
    result = family->handle(&call);
    if (!node.is_lean)
        log_call(&call, result);
    return result;
}

/* A faked node is open for reading only, which allows no write lock. So this takes a read lock, if nobody
 * else holds any, and flock() makes the two steps one. */
int fakenode_lock(int fd, const struct flock *wanted)
{
    struct flock other = *wanted;
    struct flock shared = *wanted;
    char label[sizeof("fakenode ")] = "";

    if (pread(fd, label, sizeof(label) - 1, 0) < 0 || strcmp(label, "fakenode ") != 0)
        return -EBADF;
    shared.l_type = F_RDLCK;
    (void)flock(fd, LOCK_EX);
    int result = fcntl(fd, F_OFD_GETLK, &other) < 0 ? -errno : other.l_type == F_UNLCK ? 0 : -EAGAIN;
    if (result == 0 && fcntl(fd, F_OFD_SETLK, &shared) < 0)
        result = -errno;
    (void)flock(fd, LOCK_UN);
    return result;
}
