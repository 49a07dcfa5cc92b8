/* Which entries are for the chip. Two chips may differ in their bus, their address, or only in the channel of
 * a multiplexer. */
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "import/capture.h"

enum {
    PLACE_NAME_SIZE = BUS_NAME_SIZE + ROUTE_SIZE + 1,
    FIRST_UNKNOWN = 0x100, /* a channel that the text does not give is numbered from here */
};

/* The channels that the multiplexers have selected, by their place. 0 is none. */
struct selection {
    unsigned channels[CAPTURE_MAX_PLACES];
    unsigned unknown_count;
};

/* A multiplexer has no registers, and keeps the last byte that it is sent. Because i2cset seems to need a
 * register, scripts often send 0 or the same byte first. */
static bool select_channel(struct selection *selection, const struct entry *entry)
{
    unsigned *channel = &selection->channels[entry->place];

    if (entry->kind == ENTRY_UNKNOWN_WRITE)
        *channel = FIRST_UNKNOWN + selection->unknown_count++;
    else if (entry->kind == ENTRY_BYTE ||
             (entry->kind == ENTRY_WRITE && (entry->reg == 0 || entry->reg == entry->value)))
        *channel = entry->value;
    else
        return false;
    return true;
}

/* The same place, behind the channels that are selected on its bus. */
static int route_place(struct capture *capture, const struct selection *selection, const struct place *place)
{
    char route[ROUTE_SIZE];
    size_t used = (size_t)snprintf(route, sizeof(route), "%s", place->route);

    for (size_t i = 0; i < capture->place_count && used < sizeof(route); i++) {
        const unsigned channel = selection->channels[i];
        const bool is_known = channel < FIRST_UNKNOWN;

        if (channel != 0 && strcmp(capture->places[i].bus, place->bus) == 0)
            used += (size_t)snprintf(route + used, sizeof(route) - used,
                                     is_known ? "%s0x%02x=0x%02x" : "%s0x%02x=unknown%u", used > 0 ? "," : "",
                                     capture->places[i].address,
                                     is_known ? channel : channel - FIRST_UNKNOWN + 1);
    }
    return capture_place(capture, place->bus, route, place->address);
}

static void follow_multiplexers(struct capture *capture, const struct import_filter *filter)
{
    struct selection selection = {0};

    for (size_t i = 0; i < capture->entry_count && !capture->full; i++) {
        struct entry *entry = &capture->entries[i];

        if (entry->place == NOWHERE)
            continue;
        const struct place place = capture->places[entry->place];

        capture->line = entry->line;
        if (is_mux_address(place.address) && place.address != filter->address)
            entry->selects = select_channel(&selection, entry);
        else
            entry->place = route_place(capture, &selection, &place);
    }
}

static bool has_route(const char *bus, const struct place *place, const char *route)
{
    char name[PLACE_NAME_SIZE];

    snprintf(name, sizeof(name), "%s/%s", place->bus, route);
    return bus && strcmp(bus_name(bus), name) == 0;
}

static const char *route_name(const struct place *place)
{
    return place->route[0] ? place->route : "none";
}

static bool is_wanted(const struct chip *chip, const struct place *place, const struct import_filter *filter)
{
    if (filter->bus && strcmp(bus_name(filter->bus), place->bus) != 0 &&
        !has_route(filter->bus, place, route_name(place)) && !has_route(filter->bus, place, "all"))
        return false;
    if (filter->address >= 0)
        return place->address == filter->address;
    return memchr(chip->addresses, place->address, chip->address_count) != NULL;
}

/* Whether only their routes can tell two places apart. */
static bool are_twins(const struct place *a, const struct place *b)
{
    return a->address == b->address && strcmp(a->bus, b->bus) == 0;
}

static bool has_twin(const struct capture *capture, const bool *among, size_t index)
{
    for (size_t i = 0; i < capture->place_count; i++)
        if (among[i] && i != index && are_twins(&capture->places[i], &capture->places[index]))
            return true;
    return false;
}

static void list_places(const struct capture *capture, const bool *listed, char *ret_text, size_t size)
{
    size_t used = 0;

    ret_text[0] = '\0';
    for (size_t i = 0; i < capture->place_count && used < size; i++) {
        const struct place *place = &capture->places[i];
        const bool is_routed = place->route[0] || has_twin(capture, listed, i);

        if (listed[i])
            used += (size_t)snprintf(ret_text + used, size - used, "%s0x%02x on bus %s%s%s",
                                     used > 0 ? ", " : "", place->address, place->bus, is_routed ? "/" : "",
                                     is_routed ? route_name(place) : "");
    }
}

/* Returns the index of the one device, NOWHERE if there is none, or less after an error. */
static int only_device(const struct chip *chip, struct capture *capture, const bool *wanted,
                       const struct import_filter *filter)
{
    char list[ERROR_MESSAGE_SIZE];
    const struct place *twin = NULL;
    int found = NOWHERE;
    bool several = false;

    for (size_t i = 0; i < capture->place_count; i++) {
        const struct place *place = &capture->places[i];

        if (!wanted[i])
            continue;
        several = several || (found != NOWHERE && !(has_route(filter->bus, place, "all") &&
                                                    are_twins(place, &capture->places[found])));
        if (has_twin(capture, wanted, i) && !has_route(filter->bus, place, "all"))
            twin = place;
        found = (int)i;
    }
    if (!several)
        return found;
    list_places(capture, wanted, list, sizeof(list));
    if (twin)
        return report_error(
            capture->report, ERROR_INVALID, NULL,
            "several devices could be the %s, because a multiplexer's channel or the host changes "
            "between the writes: %s; choose one as in --bus '%s/%s', or give --bus '%s/all' if "
            "they are one chip",
            chip->name, list, twin->bus, route_name(twin), twin->bus);
    return report_error(capture->report, ERROR_INVALID, NULL,
                        "several devices could be the %s: %s; choose one with --address or --bus", chip->name,
                        list);
}

/* Whether the entry, which is not for the chip, may change what is connected to the chip's bus. */
static bool may_switch(const struct capture *capture, const struct entry *entry, const struct place *device)
{
    if (entry->place == NOWHERE)
        return !entry_has_register(entry);
    const struct place *place = &capture->places[entry->place];

    return !entry->selects && entry->kind != ENTRY_READ && entry->kind != ENTRY_FAILED_READ &&
           strcmp(place->bus, device->bus) == 0 && !are_twins(place, device);
}

/* The first such entry between two of the chip's, or NULL. */
static const struct entry *find_switch(const struct capture *capture, const bool *wanted,
                                       const struct place *device)
{
    const struct entry *between = NULL;
    bool has_begun = false;

    for (size_t i = 0; i < capture->entry_count; i++) {
        const struct entry *entry = &capture->entries[i];

        if (entry->place != NOWHERE && wanted[entry->place] && entry_has_register(entry)) {
            if (between)
                return between;
            has_begun = true;
        } else if (has_begun && !between && may_switch(capture, entry, device)) {
            between = entry;
        }
    }
    return NULL;
}

/* A port expander or a GPIO line can switch a bus too, and no text shows whether it does. */
static void warn_of_switch(const struct capture *capture, const struct entry *between)
{
    char what[32];

    copy_text(what, sizeof(what),
              between->kind == ENTRY_GPIO ? "sets a GPIO line" : "may write to any address");
    if (between->place != NOWHERE)
        snprintf(what, sizeof(what), "writes to 0x%02x", capture->places[between->place].address);
    report_warning(capture->report, NULL,
                   "between two writes to the chip, line %zu %s; if that switches a multiplexer, the profile "
                   "mixes two chips, so cut the file there",
                   between->line, what);
}

int devices_choose(const struct chip *chip, struct capture *capture, const struct import_filter *filter)
{
    bool wanted[CAPTURE_MAX_PLACES] = {0};
    bool others[CAPTURE_MAX_PLACES] = {0};
    char list[ERROR_MESSAGE_SIZE / 2];
    size_t kept = 0;

    follow_multiplexers(capture, filter);
    if (capture->full)
        return -EINVAL;
    for (size_t i = 0; i < capture->entry_count; i++) {
        const int place = capture->entries[i].place;

        if (place != NOWHERE && entry_has_register(&capture->entries[i]))
            (is_wanted(chip, &capture->places[place], filter) ? wanted : others)[place] = true;
    }
    const int device = only_device(chip, capture, wanted, filter);
    if (device < NOWHERE)
        return device;
    const struct entry *between =
        device == NOWHERE ? NULL : find_switch(capture, wanted, &capture->places[device]);
    if (between)
        warn_of_switch(capture, between);

    for (size_t i = 0; i < capture->entry_count; i++) {
        const struct entry entry = capture->entries[i];

        if (entry_has_register(&entry) && (entry.place == NOWHERE || wanted[entry.place]))
            capture->entries[kept++] = entry;
    }
    capture->entry_count = kept;
    list_places(capture, others, list, sizeof(list));
    if (kept == 0)
        return report_error(
            capture->report, ERROR_INVALID, NULL, "%s is all for %s, %s",
            capture->is_incomplete ? "what could be followed" : "it", list,
            filter->bus || filter->address >= 0
                ? "and not for the device that was asked for"
                : "where this chip cannot be; check the chip's name, or insist with --address");
    if (list[0])
        report_warning(capture->report, NULL, "left out: all that is for %s", list);
    return 0;
}
