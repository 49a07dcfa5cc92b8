#include "bringup/scan.h"

#include <errno.h>
#include <string.h>

#include "bringup/signature.h"

enum {
    SEEN_SIZE = 128,
    /* A missing acknowledge shows at once, whatever errno the adapter gives for it. A stuck bus takes time.
     */
    STUCK_US = 400 * 1000,
    STUCK_ADDRESSES = 3,
    RECLOCKER_RATE_REGISTER = 0x89,
    RECLOCKER_RATE_3G = 0x03,
    FIRST_EEPROM_ADDRESS = 0x50,
};

/* One address. Its io cannot write. */
struct probe {
    struct io io;
    struct bus *bus;
    uint8_t address;
    bool has_answered;
};

static int probe_read(struct io *io, uint8_t reg, uint8_t *ret_value)
{
    struct probe *probe = (struct probe *)io;
    const int r = probe->bus->ops->i2c_read(probe->bus, probe->address, reg, ret_value);

    probe->has_answered |= r == 0;
    return r;
}

static bool can_be_at(const struct chip *chip, uint8_t address)
{
    return memchr(chip->addresses, address, chip->address_count) != NULL;
}

/* The two reclockers look alike. Only the M08045 locks to 3G, and it also takes every setting of the other.
 */
static bool is_candidate(const struct chip *chip, uint8_t address)
{
    return can_be_at(chip, address) && strcmp(chip->name, "m08035") != 0;
}

static int note_doubts(struct probe *probe, const struct chip *chip, struct report *notes)
{
    uint8_t rate = 0;

    if (probe->address >= FIRST_EEPROM_ADDRESS)
        report_warning(
            notes, NULL,
            "0x%02x is also an address of EEPROMs, and the %s has no ID. Its registers fit, but so "
            "would an EEPROM that holds a copy of them. Check the schematic before you give it a "
            "profile.",
            probe->address, chip->name);
    if (strcmp(chip->name, "m08045") != 0)
        return 0;

    const int r = probe_read(&probe->io, RECLOCKER_RATE_REGISTER, &rate);
    if (r == 0 && (rate & RECLOCKER_RATE_3G) != RECLOCKER_RATE_3G)
        report_warning(notes, NULL,
                       "0x%02x is an M08035 or an M08045, which have the same ID. The config says m08045; "
                       "change that to m08035 if the part is one.",
                       probe->address);
    return r;
}

/* Returns 0 with or without a find, or a transfer's negative errno. */
static int examine(struct probe *probe, struct bus_scan *scan)
{
    const struct chip *lookalike = NULL;
    char misfit[SEEN_SIZE] = "";
    char seen[SEEN_SIZE] = "";

    for (const struct chip *const *chip = chips; *chip; chip++) {
        if (!is_candidate(*chip, probe->address))
            continue;
        int r = (*chip)->identify(&probe->io, seen, sizeof(seen));
        if (r == 0) {
            lookalike = *chip;
            r = signature_check(*chip, &probe->io, misfit, sizeof(misfit));
        }
        /* A large EEPROM ignores a one-byte register number and gives its next byte, so ask once more. */
        if (r == 0)
            r = (*chip)->identify(&probe->io, misfit, sizeof(misfit));
        if (r == 0)
            r = note_doubts(probe, *chip, &scan->notes);
        if (r == 0)
            scan->chips[probe->address] = *chip;
        if (r != -EMEDIUMTYPE)
            return r;
    }
    if (lookalike)
        report_warning(&scan->notes, NULL,
                       "0x%02x gave the ID of an %s, but then %s, which does not fit. It is left out.",
                       probe->address, lookalike->name, misfit);
    else if (probe->has_answered)
        report_warning(&scan->notes, NULL,
                       "0x%02x answers, but was not recognised: it is %s. It is left out.", probe->address,
                       seen);
    return 0;
}

int bus_scan(struct bus *bus, struct bus_scan *scan, struct error *error)
{
    size_t slow = 0;
    size_t unclear = 0;
    int cause = 0;

    for (unsigned address = 0; address < I2C_ADDRESSES; address++) {
        struct probe probe = {.io.read = probe_read, .bus = bus, .address = (uint8_t)address};
        const int64_t start_us = monotonic_us();
        const int r = examine(&probe, scan);

        if (r == 0 || (r == -ENXIO && !probe.has_answered))
            continue;
        if (r == -ENODEV)
            return error_set(error, ERROR_DEVICE, "the bus went away during the scan");
        if (r == -EADDRINUSE) {
            report_warning(&scan->notes, NULL, "0x%02x was skipped, because a kernel driver owns it.",
                           address);
        } else if (probe.has_answered) {
            report_warning(&scan->notes, NULL,
                           "0x%02x answered at first, but then failed (%s). It is left out.", address,
                           errno_text(r));
        } else {
            unclear++;
            cause = r;
            if (monotonic_us() - start_us >= STUCK_US && ++slow == STUCK_ADDRESSES)
                return error_set(error, ERROR_DEVICE,
                                 "the bus seems to be stuck (%s): check its pull-ups, and whether a device "
                                 "holds SDA or SCL low",
                                 errno_text(r));
        }
    }
    if (unclear > 0)
        report_warning(&scan->notes, NULL,
                       "At %zu address%s the adapter reported \"%s\". Some adapters say that when nothing "
                       "answers, but it can also mean a faulty bus.",
                       unclear, unclear == 1 ? "" : "es", errno_text(cause));
    return 0;
}
