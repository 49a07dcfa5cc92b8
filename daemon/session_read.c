/* What a session knows of its chip: finding it, reading it, and noticing that it has changed. */
#include <errno.h>
#include <string.h>

#include "daemon/session_steps.h"

int session_lose(struct session *session, int code)
{
    struct job_result *result = &session->result;
    const struct link *link = &session->link;
    const char *bus = session->wire->name;

    session->known = false;
    result->state = code == -ENXIO || code == -ENODEV ? STATE_ABSENT
                    : code == -ETIMEDOUT              ? STATE_STALLED
                                                      : STATE_FAILED;
    if (code == -ENXIO && link->bus->kind == BUS_SPI)
        error_set(
            &result->error, ERROR_DEVICE,
            "nothing answers on %s: check the chip's power, its chip select and its interface mode pins",
            bus);
    else if (code == -ENXIO)
        error_set(&result->error, ERROR_DEVICE,
                  "nothing answers at 0x%02x on %s: check the chip's power, its enable pin and its address",
                  link->address, bus);
    else if (code == -ENODEV)
        error_set(&result->error, ERROR_DEVICE, "the bus %s is gone: plug its adapter back in", bus);
    else if (code == -EADDRINUSE)
        error_set(&result->error, ERROR_DEVICE,
                  "a kernel driver owns address 0x%02x on %s: check the address, or unbind that driver",
                  link->address, bus);
    else
        error_set(&result->error, ERROR_DEVICE, "%s; check the wiring of %s", result->error.message, bus);
    return code;
}

int session_lose_while(struct session *session, int code, const char *activity)
{
    error_set(&session->result.error, ERROR_DEVICE, "%s failed: %s", activity, errno_text(code));
    return session_lose(session, code);
}

static int open_bus(struct session *session)
{
    struct bus *bus = session->link.bus;

    worker_mark_blocking(session->wire->worker, true);
    const int r = bus->ops->open(bus, &session->result.error);
    worker_mark_blocking(session->wire->worker, false);
    if (r < 0) {
        session->known = false;
        session->result.error.kind = ERROR_DEVICE;
        session->result.state = r == -ENOENT || r == -ENODEV || r == -ENXIO ? STATE_ABSENT : STATE_FAILED;
    }
    return r;
}

static int identify(struct session *session)
{
    char seen[160] = "";
    const int r = session->chip->identify(&session->link.io, seen, sizeof(seen));

    if (r != -EMEDIUMTYPE)
        return r < 0 ? session_lose_while(session, r, "identifying the chip") : 0;
    session->result.state = STATE_WRONG_CHIP;
    error_set(
        &session->result.error, ERROR_DEVICE,
        "the config says %s, but what answers seems to be %s: nothing is written to it; check \"chip\" and "
        "where the config puts it",
        session->chip->name, seen);
    return r;
}

bool session_holds(const struct session *session, const struct register_info *info, uint8_t value)
{
    return !((session->held.value[info->address] ^ value) & info->writable);
}

/* A register that a reset would change. The one written longest ago is lost in any reset that loses anything,
 * even if a change has written others since. */
static const struct register_info *sentinel(const struct session *session)
{
    const struct register_info *best = NULL;

    for (size_t i = 0; i < session->chip->register_count; i++) {
        const struct register_info *info = &session->chip->registers[i];

        if (!info->reset_unknown && !session_holds(session, info, info->reset) &&
            (!best || session->written_at[info->address] < session->written_at[best->address]))
            best = info;
    }
    return best;
}

static int read_chip(struct session *session)
{
    const struct regs before = session->held;
    const int r = io_read_all(&session->link.io, session->chip, &session->held, &session->result.error);

    if (r < 0)
        return session_lose(session, r);
    if (memcmp(&before, &session->held, sizeof(before)) != 0) {
        session->damage = sentinel(session) ? REPAIR_DRIFT : REPAIR_RESET;
        if (session->damage == REPAIR_RESET)
            sample_init(&session->last_sample);
    }
    session->careful = true;
    return 0;
}

/* Of a chip that cannot be read we assume the worst: that its outputs are on. */
static void guess_chip(struct session *session)
{
    struct image dark = {0};
    struct regs reset;

    session->chip->darken(&dark);
    for (size_t reg = 0; reg < REGISTER_SPACE; reg++)
        dark.regs.value[reg] ^= dark.mask[reg];
    chip_reset_values(session->chip, &reset);
    image_merge(&dark, &reset, &session->held);
}

int session_get_to_know(struct session *session)
{
    if (session->known)
        return 0;

    int r = open_bus(session);
    if (r == 0 && session->order.identify)
        r = identify(session);
    if (r == 0 && session->order.verify)
        r = read_chip(session);
    if (r < 0)
        return r;
    session->blank = !session->order.verify;
    if (session->blank)
        guess_chip(session);
    session->last_write_us = monotonic_us(); /* someone may just have written */
    session->known = true;
    return 0;
}

/* Forgets the chip if a register (or NULL) does not hold what it did. */
static int confirm(struct session *session, const struct register_info *info)
{
    struct regs now;

    if (!info || !session->known || !session->order.verify)
        return 0;
    const int r = io_read_held(&session->link.io, info, &now, &session->result.error);
    if (r < 0)
        return session_lose(session, r);
    if (!session_holds(session, info, now.value[info->address]))
        session->known = false;
    else
        session->held.value[info->address] = now.value[info->address];
    return 0;
}

int session_check_for_reset(struct session *session)
{
    return confirm(session, sentinel(session));
}

int session_check_darkness(struct session *session)
{
    struct image dark = {0};
    int r = 0;

    if (atomic_load(&session->dark))
        session->chip->darken(&dark);
    for (size_t reg = 0; r == 0 && reg < REGISTER_SPACE; reg++)
        if (dark.mask[reg])
            r = confirm(session, chip_register(session->chip, (uint8_t)reg));
    return r;
}

int session_check_registers(struct session *session)
{
    const struct chip *chip = session->chip;
    int r = session_check_for_reset(session);

    if (r == 0)
        r = session_check_darkness(session);
    for (size_t i = 0; r == 0 && i < chip->context_count && image_is_empty(&session->order.goal); i++)
        r = confirm(session, chip_register(chip, chip->context[i]));

    for (size_t checked = 0; r == 0 && checked < session->order.check_count;) {
        const struct register_info *info = &chip->registers[session->next_check];

        session->next_check = (session->next_check + 1) % chip->register_count;
        if (info->writable) {
            r = confirm(session, info);
            checked++;
        }
    }
    return r;
}

int session_take_sample(struct session *session)
{
    struct job_result *result = &session->result;
    struct regs wanted;

    sample_init(&result->sample);
    result->sample.settings = session->order.settings.chip ? &session->order.settings : NULL;
    result->sample.previous = &session->last_sample;
    if (session->order.identify || session->order.verify) {
        image_merge(&session->order.goal, &session->held, &wanted);
        const int r = session->chip->poll(&session->link.io, &session->held, &wanted, &result->sample);

        if (r < 0)
            return session_lose_while(session, r, "polling the chip");
    }
    session->last_sample = result->sample;
    result->sampled = true;
    return 0;
}

int session_look_for_trip(struct session *session, const struct image *goal)
{
    const struct chip *chip = session->chip;
    struct regs next;

    if (!chip->hides_trip || session->order.dry_run || session->blank || session->result.sampled ||
        atomic_load(&session->dark))
        return 0;
    if (goal)
        image_merge(goal, &session->held, &next);
    else
        chip_reset_values(chip, &next);
    return chip->hides_trip(&session->held, &next) ? session_take_sample(session) : 0;
}
