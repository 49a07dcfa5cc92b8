/* Keeping two processes off one chip. A lock on the node's byte at the chip's address stands for the chip.
 * The kernel drops it when the descriptor is closed, so a crash leaves nothing behind. */
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdlib.h>

#include "bus/node.h"
#include "bus/sysfs.h"

/* Such a lock also excludes this process's other descriptors, and it has two of one node while a reload
 * changes how a bus is spelt. This list of the locks that it holds tells that case from a stranger. */
struct holding {
    struct holding *next;
    const struct node_bus *node;
    uint8_t address;
};

static pthread_mutex_t holdings_mutex = PTHREAD_MUTEX_INITIALIZER;
static struct holding *holdings;

static int set_lock(const struct node_bus *node, uint8_t address, short type)
{
    struct flock lock = {.l_type = type, .l_whence = SEEK_SET, .l_start = address, .l_len = 1};

    return fcntl(node->fd, F_OFD_SETLK, &lock) < 0 ? -errno : 0;
}

static bool is_held_here(const struct node_bus *node, uint8_t address)
{
    struct stat ours;
    struct stat theirs;

    for (const struct holding *each = holdings; each; each = each->next)
        if (each->address == address && fstat(node->fd, &ours) == 0 && fstat(each->node->fd, &theirs) == 0 &&
            is_same_file(&ours, &theirs))
            return true;
    return false;
}

/* Returns whether the chip is this process's to use. */
static bool take(struct node_bus *node, uint8_t address)
{
    pthread_mutex_lock(&holdings_mutex);
    const int result = set_lock(node, address, F_WRLCK);
    const bool is_taken = result == -EAGAIN || result == -EACCES;
    const bool is_ours = !is_taken || is_held_here(node, address);

    if (!is_taken) {
        struct holding *added = xcalloc(1, sizeof(*added));

        *added = (struct holding){holdings, node, address};
        holdings = added;
    }
    pthread_mutex_unlock(&holdings_mutex);
    node->claims[address] = is_taken ? CLAIM_WANTED : CLAIM_HELD;
    return is_ours;
}

static void let_go(struct node_bus *node, uint8_t address)
{
    if (node->claims[address] != CLAIM_HELD)
        return;
    pthread_mutex_lock(&holdings_mutex);
    (void)set_lock(node, address, F_UNLCK);
    for (struct holding **link = &holdings; *link; link = &(*link)->next) {
        struct holding *each = *link;

        if (each->node == node && each->address == address) {
            *link = each->next;
            free(each);
            break;
        }
    }
    pthread_mutex_unlock(&holdings_mutex);
    node->claims[address] = CLAIM_WANTED;
}

static uint8_t byte_for(const struct bus *bus, uint8_t address)
{
    return bus->kind == BUS_I2C ? address : 0;
}

int node_bus_claim(struct bus *bus, uint8_t address, struct error *error)
{
    struct node_bus *node = (struct node_bus *)bus;

    address = byte_for(bus, address);
    if (node->fd < 0) {
        error_set(error, ERROR_DEVICE, "the bus %s is not open", node->name);
        return -ENODEV;
    }
    if (node->claims[address] == CLAIM_HELD || take(node, address))
        return 0;

    char *chip = bus->kind == BUS_I2C ? xasprintf("at 0x%02x on bus %s", address, node->name)
                                      : xasprintf("on %s", node->name);
    error_set(error, ERROR_DEVICE,
              "another process, probably a second ledctld, already has the chip %s: stop that process, or "
              "remove the device from one of the two configs",
              chip);
    free(chip);
    return -EUSERS;
}

void node_bus_release(struct bus *bus, uint8_t address)
{
    struct node_bus *node = (struct node_bus *)bus;

    let_go(node, byte_for(bus, address));
    node->claims[byte_for(bus, address)] = CLAIM_NONE;
}

void node_bus_renew_claims(struct node_bus *node)
{
    for (unsigned address = 0; address < NODE_ADDRESSES; address++)
        (void)node_bus_is_usable(node, (uint8_t)address);
}

void node_bus_suspend_claims(struct node_bus *node)
{
    for (unsigned address = 0; address < NODE_ADDRESSES; address++)
        let_go(node, (uint8_t)address);
}

bool node_bus_is_usable(struct node_bus *node, uint8_t address)
{
    return node->fd >= 0 && (node->claims[address] != CLAIM_WANTED || take(node, address));
}
