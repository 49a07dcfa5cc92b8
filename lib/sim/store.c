/* Where a simulated chip lives: in memory, or in a file that processes share. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "sim/chip.h"

/* Change the number whenever the meaning of stored bytes changes. */
#define MAGIC "ledctl-sim 2"

enum {
    ROOM_TEMPERATURE_C = 25,
    ANY_MODEL = -1,
    MAP_TRIES = 8,
};

/* A reboot is a power cycle, and also voids the stored lock and times. */
static struct sim_label present_label(void)
{
    struct sim_label label = {.magic = MAGIC, .size = sizeof(struct sim_store)};

    const int fd = open("/proc/sys/kernel/random/boot_id", O_RDONLY | O_CLOEXEC);
    if (fd >= 0) {
        if (read(fd, label.boot_id, sizeof(label.boot_id)) < 0)
            memset(label.boot_id, 0, sizeof(label.boot_id));
        close(fd);
    }
    return label;
}

static void init_shared_lock(pthread_mutex_t *lock)
{
    pthread_mutexattr_t attributes;

    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
    pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
    pthread_mutex_init(lock, &attributes);
    pthread_mutexattr_destroy(&attributes);
}

static void init_state(struct sim_store *store, int model)
{
    store->made_as = (uint8_t)model;
    store->state.die.now_us = monotonic_us();
    store->state.die.temperature_c = ROOM_TEMPERATURE_C;
    die_fit(&store->state.die, (uint8_t)model);
}

static struct sim_store *map_store(int fd)
{
    void *memory = mmap(NULL, sizeof(struct sim_store), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);

    return memory == MAP_FAILED ? NULL : memory;
}

static struct sim_store *fill_file(int fd, int model, const struct sim_label *label)
{
    /* On a full disk a file with holes would raise SIGBUS later. */
    struct sim_store *store = posix_fallocate(fd, 0, sizeof(*store)) == 0 ? map_store(fd) : NULL;

    if (store) {
        init_shared_lock(&store->lock);
        init_state(store, model);
        atomic_signal_fence(memory_order_seq_cst);
        store->label = *label;
    }
    return store;
}

/* Works on a file that the caller has locked. -EAGAIN means that the path now leads elsewhere. */
static int adopt_file(int fd, const char *path, int model, struct sim_store **ret_store)
{
    const struct sim_label label = present_label();
    struct stat status;

    if (fstat(fd, &status) < 0 || !S_ISREG(status.st_mode))
        return -EINVAL;
    if (status.st_nlink == 0)
        return -EAGAIN;
    if (status.st_size == 0 && model != ANY_MODEL) {
        *ret_store = fill_file(fd, model, &label);
        return *ret_store ? 0 : -ENOSPC;
    }
    if (status.st_size == (off_t)sizeof(struct sim_store)) {
        struct sim_store *store = map_store(fd);

        if (!store)
            return -ENOMEM;
        if (memcmp(&store->label, &label, sizeof(label)) == 0 &&
            (model == ANY_MODEL || store->made_as == model)) {
            *ret_store = store;
            return 0;
        }
        munmap(store, sizeof(*store));
    }
    /* Replaced, not rewritten: someone may still have the old chip, and hold its lock. */
    return model != ANY_MODEL && unlink(path) == 0 ? -EAGAIN : -ENOENT;
}

static struct sim_store *open_file(const char *path, int model)
{
    struct sim_store *store = NULL;
    int result = -EAGAIN;

    for (int tries = 0; tries < MAP_TRIES && result == -EAGAIN; tries++) {
        const int fd = open(path, O_RDWR | O_CLOEXEC | O_NOFOLLOW | (model == ANY_MODEL ? 0 : O_CREAT), 0600);
        if (fd < 0)
            return NULL;
        while ((result = flock(fd, LOCK_EX)) < 0 && errno == EINTR)
            continue;
        result = result < 0 ? -ENOLCK : adopt_file(fd, path, model, &store);
        /* The mapping would keep the lock beyond close(). */
        flock(fd, LOCK_UN);
        close(fd);
    }
    return store;
}

struct sim_chip *sim_chip_open(const char *model, const char *path)
{
    const int index = model ? sim_model_find(model) : ANY_MODEL;
    if (model && index < 0)
        return NULL;

    struct sim_store *store = path ? open_file(path, index) : NULL;
    if (!store && !model)
        return NULL;

    struct sim_chip *chip = xcalloc(1, sizeof(*chip));
    chip->is_mapped = store != NULL;
    if (!store) {
        store = xcalloc(1, sizeof(*store));
        pthread_mutex_init(&store->lock, NULL);
        init_state(store, index);
    }
    chip->store = store;
    atomic_init(&chip->references, 1);
    return chip;
}

struct sim_chip *sim_chip_hold(struct sim_chip *chip)
{
    if (chip)
        atomic_fetch_add(&chip->references, 1);
    return chip;
}

void sim_chip_close(struct sim_chip *chip)
{
    if (!chip || atomic_fetch_sub(&chip->references, 1) > 1)
        return;
    if (chip->is_mapped) {
        munmap(chip->store, sizeof(*chip->store));
    } else {
        pthread_mutex_destroy(&chip->store->lock);
        free(chip->store);
    }
    free(chip);
}

static struct sim_state *lock_store(struct sim_chip *chip)
{
    /* A process that was killed here leaves at worst half a transfer, and every state is a valid one. */
    if (pthread_mutex_lock(&chip->store->lock) == EOWNERDEAD)
        pthread_mutex_consistent(&chip->store->lock);
    return &chip->store->state;
}

struct sim_state *sim_chip_lock(struct sim_chip *chip)
{
    struct sim_state *state = lock_store(chip);

    if (!state->clock_stopped)
        state->die.now_us = monotonic_us();
    die_tick(&state->die);
    return state;
}

void sim_chip_unlock(struct sim_chip *chip)
{
    pthread_mutex_unlock(&chip->store->lock);
}

void sim_chip_copy(struct sim_chip *chip, struct sim_state *ret_state)
{
    memcpy(ret_state, sim_chip_lock(chip), sizeof(*ret_state));
    sim_chip_unlock(chip);
}

void sim_chip_advance(struct sim_chip *chip, int64_t duration_us)
{
    struct sim_state *state = lock_store(chip);

    state->clock_stopped = true;
    die_tick(&state->die);
    state->die.now_us += duration_us;
    sim_chip_unlock(chip);
}

uint8_t sim_chip_peek(struct sim_chip *chip, uint8_t reg)
{
    const uint8_t value = die_peek(&sim_chip_lock(chip)->die, reg);

    sim_chip_unlock(chip);
    return value;
}
