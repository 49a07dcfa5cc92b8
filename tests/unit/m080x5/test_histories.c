/* Failover through seeded histories of marginal links, with polls that come early or not at all, and moves
 * that the daemon skips. */
#include <stdio.h>

#include "links.h"

enum {
    SEEDS = 150,
    MINUTE_MS = 60000,
};

static int pick(struct prng *prng, int low, int high)
{
    return low + (int)prng_below(prng, (unsigned)(high - low + 1));
}

/* Every one of these is bad under failover_on = lock with failover_dropouts of 3 or less. */
static struct feed random_bad_link(struct prng *prng)
{
    const int period_ms = pick(prng, 60, 200) * TICK_MS;

    if (prng_chance(prng, 50))
        return prng_chance(prng, 40) ? DEAD_LINK : UNLOCKABLE_LINK;
    return (struct feed){.period_ms = period_ms,
                         .drop_ms = pick(prng, TICK_MS, period_ms / 2),
                         .phase_ms = pick(prng, 0, period_ms),
                         .drops_lock_only = prng_chance(prng, 30)};
}

static struct feed random_link(struct prng *prng)
{
    return prng_chance(prng, 25) ? (struct feed){.lock_ms = pick(prng, 0, 400)} : random_bad_link(prng);
}

/* Lets the links change at random for a minute, and leaves them all bad. Returns the number of inputs in the
 * failover list, which are those from 0 up. */
static size_t start_history(struct links *links, unsigned seed, bool returns)
{
    static const char *const lists[] = {"[1, 0]", "[2, 0, 1]", "[0, 3, 1, 2]"};
    static const uint32_t periods_ms[] = {50, 100, 250};
    struct prng prng = {seed};
    const size_t list = prng_below(&prng, ARRAY_SIZE(lists));
    const int hold_ms = pick(&prng, 0, 3) * 250;
    const int dropouts = pick(&prng, 1, 3);
    char json[200];
    const int used =
        snprintf(json, sizeof(json),
                 "'failover': %s, 'failover_on': 'lock', 'failover_hold_ms': %d, 'failover_dropouts': %d",
                 lists[list], hold_ms, dropouts);

    if (returns)
        snprintf(json + used, sizeof(json) - (size_t)used, ", 'failover_return_s': %d", pick(&prng, 1, 20));
    links_init(links, json);
    links->context.poll_ms = periods_ms[prng_below(&prng, ARRAY_SIZE(periods_ms))];
    links->skip_percent = links->odd_percent = seed % 2 ? 10 : 0;
    links->prng = prng;
    while (links->now_ms < MINUTE_MS) {
        const size_t input = prng_below(&links->prng, LINK_COUNT);

        links->link[input] = random_link(&links->prng);
        links_run(links, pick(&links->prng, TICK_MS, 4000));
    }
    for (size_t i = 0; i < LINK_COUNT; i++)
        links->link[i] = random_bad_link(&links->prng);
    links->moves = 0;
    return list + 2;
}

static void expect_at_most(int64_t value, int64_t limit, const char *what, unsigned seed)
{
    if (value > limit)
        fail_msg("seed %u: %lld %s, and at most %lld are allowed", seed, (long long)value, what,
                 (long long)limit);
}

static void it_ends_on_the_one_good_input_and_stays(void **state)
{
    struct links links;

    (void)state;
    for (unsigned seed = 0; seed < SEEDS; seed++) {
        const size_t count = start_history(&links, seed, false);
        const size_t good = prng_below(&links.prng, (unsigned)count);

        /* At worst the good input did not lock before, and waits for its turn behind the longest pauses. */
        links.link[good] = GOOD_LINK;
        links_run(&links, 3 * (int64_t)MINUTE_MS);
        expect_at_most(links.moves, 12, "moves", seed);
        if (links.input != good || links_await_move(&links, MINUTE_MS) >= 0)
            fail_msg("seed %u ends on input %zu, and only input %zu is good", seed, links.input, good);
    }
}

static void returns_to_bad_inputs_become_rare(void **state)
{
    struct links links;

    (void)state;
    for (unsigned seed = 0; seed < SEEDS / 3; seed++) {
        const size_t count = start_history(&links, seed, true);

        links.link[prng_below(&links.prng, (unsigned)count)] = GOOD_LINK;
        links_run(&links, 10 * (int64_t)MINUTE_MS);
        links.dark_ms = links.moves = 0;
        links_run(&links, 5 * (int64_t)MINUTE_MS);
        /* By now each bad input's wait is over five minutes, which allows it one try and one move back. */
        expect_at_most(links.moves, 2 * ((int64_t)count - 1), "moves", seed);
        expect_at_most(links.dark_ms, 2500 * ((int64_t)count - 1), "ms without a picture", seed);
    }
}

static void it_slows_down_when_all_are_bad(void **state)
{
    struct links links;

    (void)state;
    for (unsigned seed = 0; seed < SEEDS; seed++) {
        const size_t count = start_history(&links, seed, false);

        links_run(&links, MINUTE_MS);
        expect_at_most(links.moves, 12, "moves in the first minute", seed);
        links.moves = 0;
        links_run(&links, 2 * (int64_t)MINUTE_MS);
        /* Each 30 s allow one try and one move back, and an input may have got worse since its last try. */
        expect_at_most(links.moves, 8 + (int64_t)count - 1, "moves in the next two minutes", seed);
    }
}

/* The plain rule: leave an input that has no signal now, for the first in the list that has. */
static void the_defaults_move_at_once_and_remember_nothing(void **state)
{
    static const char *const profiles[] = {
        "'failover': [2, 0, 1]", "'failover': [2, 0, 1], 'failover_on': 'signal', 'failover_hold_ms': 0"};
    static const size_t order[] = {2, 0, 1};
    struct links links;

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(profiles); i++) {
        links_init(&links, profiles[i]);
        for (int round = 0; round < 5000; round++) {
            const size_t changed = prng_below(&links.prng, LINK_COUNT);
            size_t expected = links.input;

            links.link[changed] = random_link(&links.prng);
            links.signal_latch[changed] |= prng_chance(&links.prng, 20);
            links.now_ms += pick(&links.prng, 0, 300);
            for (size_t k = 0; k < ARRAY_SIZE(order); k++)
                if (!links_has_signal(&links, expected) && links_has_signal(&links, order[k]))
                    expected = order[k];
            (void)links_poll(&links);
            assert_int_equal(links.input, expected);
        }
        assert_true(links.moves > 100);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_ends_on_the_one_good_input_and_stays),
        cmocka_unit_test(returns_to_bad_inputs_become_rare),
        cmocka_unit_test(it_slows_down_when_all_are_bad),
        cmocka_unit_test(the_defaults_move_at_once_and_remember_nothing),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
