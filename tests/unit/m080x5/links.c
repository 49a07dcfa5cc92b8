#include "links.h"

#include <stdio.h>
#include <string.h>

static size_t input_setting(void)
{
    return (size_t)setting_find(&chip_m08045, "input");
}

void links_init(struct links *links, const char *json)
{
    *links = (struct links){.settings = compiled(&chip_m08045, json).settings};
    links->context = (struct input_context){.settings = &links->settings, .poll_ms = 100};
    links->input = (size_t)links->settings.value[input_setting()];
}

static bool is_dropping(const struct feed *link, int64_t now_ms)
{
    return link->period_ms > 0 && (now_ms + link->phase_ms) % link->period_ms < link->drop_ms;
}

bool links_has_signal(const struct links *links, size_t input)
{
    const struct feed *link = &links->link[input];

    return !link->dead && (link->drops_lock_only || !is_dropping(link, links->now_ms));
}

static bool is_locked(const struct links *links)
{
    const struct feed *link = &links->link[links->input];

    return !links->no_reference && !link->dead && !is_dropping(link, links->now_ms) &&
           links->now_ms - links->selected_ms >= link->lock_ms;
}

static struct alarm_sample *alarm_named(struct links *links, const char *name)
{
    return &links->sample.alarms[alarm_index(name)];
}

struct alarm_sample *links_alarm(struct links *links, size_t input, const char *suffix)
{
    char name[32];

    snprintf(name, sizeof(name), "in%zu.%s", input, suffix);
    return alarm_named(links, name);
}

static struct alarm_sample take_latch(bool *latch, bool active)
{
    const struct alarm_sample alarm = {.watched = true, .seen = *latch || active, .active = active};

    *latch = active;
    return alarm;
}

static void select_input(struct links *links, size_t input)
{
    links->input = input;
    links->selected_ms = links->now_ms;
    links->lock_latch = true;
    settings_put(&links->settings, input_setting(), (double)input);
}

void links_choose(struct links *links, size_t input)
{
    select_input(links, input);
    links->context.chosen_by_user = true;
}

bool links_poll(struct links *links)
{
    bool reference_latch = false;

    sample_init(&links->sample);
    links->sample.readings[chip_reading(&chip_m08045, "input")] = (double)links->input;
    for (size_t i = 0; i < LINK_COUNT; i++)
        *links_alarm(links, i, "signal_lost") =
            take_latch(&links->signal_latch[i], !links_has_signal(links, i));
    *alarm_named(links, "lock_lost") = take_latch(&links->lock_latch, !is_locked(links));
    *alarm_named(links, "reference_missing") = take_latch(&reference_latch, links->no_reference);

    links->context.now_us = links->now_ms * 1000;
    if (!chip_m08045.judge_inputs(&links->context, &links->sample, &links->record, &links->move))
        return false;
    assert_int_equal(links->move.setting, input_setting());
    assert_true(links->move.value != (double)links->input && strlen(links->move.why) > 0);
    assert_true(links_has_signal(links, (size_t)links->move.value));
    if (!prng_chance(&links->prng, links->skip_percent)) {
        select_input(links, (size_t)links->move.value);
        links->context.chosen_by_user = false;
        links->moves++;
    }
    return true;
}

static void tick(struct links *links)
{
    const unsigned ticks_per_poll = links->context.poll_ms / TICK_MS;

    links->now_ms += TICK_MS;
    for (size_t i = 0; i < LINK_COUNT; i++)
        links->signal_latch[i] |= !links_has_signal(links, i);
    links->lock_latch |= !is_locked(links);
    links->dark_ms += is_locked(links) ? 0 : TICK_MS;

    const bool is_due = links->now_ms % links->context.poll_ms == 0;
    if (is_due ? !prng_chance(&links->prng, links->odd_percent)
               : prng_below(&links->prng, 100 * ticks_per_poll) < links->odd_percent)
        (void)links_poll(links);
}

void links_run(struct links *links, int64_t ms)
{
    for (const int64_t end_ms = links->now_ms + ms; links->now_ms < end_ms;)
        tick(links);
}

int64_t links_await_move(struct links *links, int64_t limit_ms)
{
    const int64_t start_ms = links->now_ms;
    const unsigned moves = links->moves;

    while (links->moves == moves && links->now_ms - start_ms < limit_ms)
        tick(links);
    return links->moves == moves ? -1 : links->now_ms - start_ms;
}

void links_glitch(struct links *links, size_t input)
{
    links->signal_latch[input] = true;
    links->lock_latch |= input == links->input;
    links_run(links, links->context.poll_ms);
}
