/* A logic analyser for the faked I2C node. It is preloaded in front of the shim of tests/fakenode, and
 * records each transfer in the file that $WIRETAP_FILE names. wiretap.py makes that file and reads it. */
#include <dlfcn.h>
#include <err.h>
#include <fcntl.h>
#include <linux/i2c-dev.h>
#include <linux/i2c.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

struct transfer {
    int64_t start_ns, end_ns;
    uint32_t cpu_ns; /* the processor time that the simulated chip, its wire and this tap took */
    uint8_t address, is_write, reg, value;
};

struct recording {
    _Atomic uint64_t count;
    struct transfer transfers[];
};

/* The name is given by hand, because libc's headers rename ioctl() according to the build's flags. */
int tapped_ioctl(int fd, unsigned long request, ...) __asm__("ioctl");

/* ISO C has no cast from dlsym()'s result to a function. */
static union {
    void *address;
    int (*ioctl)(int fd, unsigned long request, ...);
} shim;
static struct recording *recording;
static size_t capacity;

__attribute__((constructor)) static void open_recording(void)
{
    const char *path = getenv("WIRETAP_FILE");
    const int fd = path ? open(path, O_RDWR | O_CLOEXEC) : -1;
    struct stat status;

    if (fd < 0 || fstat(fd, &status) < 0)
        errx(EXIT_FAILURE, "WIRETAP_FILE must name a file to record in");
    recording = mmap(NULL, (size_t)status.st_size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (recording == MAP_FAILED)
        err(EXIT_FAILURE, "%s", path);
    close(fd);
    capacity = ((size_t)status.st_size - sizeof(*recording)) / sizeof(struct transfer);
    shim.address = dlsym(RTLD_NEXT, "ioctl");
}

static int64_t read_ns(clockid_t clock)
{
    struct timespec now;

    clock_gettime(clock, &now);
    return (int64_t)now.tv_sec * 1000000000 + now.tv_nsec;
}

/* There is one bus, and so one transfer at a time. */
static int record_transfer(int fd, uint8_t address, struct i2c_smbus_ioctl_data *call)
{
    const uint64_t count = atomic_load(&recording->count);

    if (count >= capacity)
        errx(EXIT_FAILURE, "the wiretap's file is full");
    /* Reading this clock is a system call. Two readings in a row show what one costs, and that much of the
     * tap's own work lies before the first reading and after the last. */
    const int64_t cpu_before_ns = read_ns(CLOCK_THREAD_CPUTIME_ID);
    const int64_t reading_ns = read_ns(CLOCK_THREAD_CPUTIME_ID) - cpu_before_ns;
    const int64_t start_ns = read_ns(CLOCK_MONOTONIC);
    const int result = shim.ioctl(fd, I2C_SMBUS, call);
    const int64_t end_ns = read_ns(CLOCK_MONOTONIC);

    if (result < 0)
        return result;
    recording->transfers[count] = (struct transfer){
        .start_ns = start_ns,
        .end_ns = end_ns,
        .cpu_ns = (uint32_t)(read_ns(CLOCK_THREAD_CPUTIME_ID) - cpu_before_ns + reading_ns),
        .address = address,
        .is_write = call->read_write == I2C_SMBUS_WRITE,
        .reg = call->command,
        .value = call->data->byte,
    };
    atomic_store(&recording->count, count + 1);
    return result;
}

int tapped_ioctl(int fd, unsigned long request, ...)
{
    static _Atomic uint8_t address;
    va_list args;

    va_start(args, request);
    void *argument = va_arg(args, void *);
    va_end(args);

    if (request == I2C_SLAVE)
        address = (uint8_t)(uintptr_t)argument;
    return request == I2C_SMBUS ? record_transfer(fd, address, argument) : shim.ioctl(fd, request, argument);
}
