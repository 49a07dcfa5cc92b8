/* Each rule of failover, and the alarms inN.unstable. A poll comes every 100 ms unless a test says otherwise.
 */
#include "links.h"

#define ON_LOCK "'failover_on': 'lock', "

static void start(struct links *links, const char *json)
{
    links_init(links, json);
    links_run(links, 1000);
}

static void expect_move(struct links *links, int64_t after_ms, size_t input, const char *why)
{
    assert_int_equal(links_await_move(links, after_ms + 100000), after_ms);
    assert_int_equal(links->input, input);
    if (why)
        assert_string_equal(links->move.why, why);
}

static void expect_no_move(struct links *links, int64_t ms)
{
    assert_int_equal(links_await_move(links, ms), -1);
}

static void five_dropouts_in_ten_seconds_are_unstable(void **state)
{
    struct links links;

    (void)state;
    for (size_t input = 0; input < LINK_COUNT; input++) {
        start(&links, "");
        links.context.settings = input % 2 ? NULL : &links.settings;
        for (int i = 1; i <= 5; i++) {
            links_run(&links, 2300);
            links_glitch(&links, input);
            for (size_t k = 0; k < LINK_COUNT; k++)
                assert_int_equal(links_alarm(&links, k, "unstable")->active, i == 5 && k == input);
        }
        assert_int_equal(links_alarm(&links, input, "unstable")->minor, input != 0);
        links_run(&links, 9900);
        assert_true(links_alarm(&links, input, "unstable")->active);
        links_run(&links, 100);
        assert_false(links_alarm(&links, input, "unstable")->seen);
    }
}

static void rare_dropouts_and_a_pulled_cable_are_not_unstable(void **state)
{
    struct links links;

    (void)state;
    start(&links, "");
    links.link[1] = DEAD_LINK;
    for (int i = 0; i < 100; i++) {
        links_run(&links, 2400);
        links_glitch(&links, 0);
        assert_false(links_alarm(&links, 0, "unstable")->seen || links_alarm(&links, 1, "unstable")->seen);
    }
}

static void the_hold_rides_out_a_shorter_loss(void **state)
{
    struct links links;

    (void)state;
    start(&links, "'failover': [0, 1], 'failover_hold_ms': 300");
    links.link[0] = (struct feed){.period_ms = 1000, .drop_ms = 290};
    expect_no_move(&links, 5500);

    /* It is time that counts, however many samples come. */
    links.link[0] = DEAD_LINK;
    for (int i = 0; i < 20; i++)
        assert_false(links_poll(&links));
    expect_move(&links, 300, 1, "input 0 lost its signal");
}

static void dropouts_make_an_input_bad(void **state)
{
    static const struct {
        const char *settings;
        int dropouts;
        const char *why;
    } cases[] = {
        {"'failover': [0, 1], 'failover_dropouts': 1", 1, "input 0 had 1 dropout within 10 s"},
        {"'failover': [0, 1], 'failover_dropouts': 3", 3, "input 0 had 3 dropouts within 10 s"},
        {"'failover': [0, 1], 'failover_dropouts': 50", 50, "input 0 had 50 dropouts within 10 s"},
    };
    struct links links;

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        start(&links, cases[i].settings);
        for (int k = 1; k <= cases[i].dropouts; k++) {
            links_glitch(&links, 0);
            assert_int_equal(links.input, k == cases[i].dropouts);
        }
        assert_string_equal(links.move.why, cases[i].why);
    }
}

static void lock_counts_only_when_asked_for(void **state)
{
    static const struct feed faults[] = {
        {.lock_ms = INT32_MAX},
        {.period_ms = 1000, .drop_ms = 20, .phase_ms = 50, .drops_lock_only = true},
    };
    struct links links;

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(faults); i++) {
        start(&links, "'failover': [0, 1], 'failover_dropouts': 3");
        links.link[0] = faults[i];
        expect_no_move(&links, 20000);
        start(&links, ON_LOCK "'failover': [0, 1], 'failover_dropouts': 3");
        links.link[0] = faults[i];
        expect_move(&links, i == 0 ? 100 : 3000, 1, NULL);
    }
}

static void a_new_input_gets_time_to_lock(void **state)
{
    static const struct {
        uint32_t poll_ms;
        int lock_ms;
    } cases[] = {{20, 500}, {100, 500}, {1000, 2000}};
    struct links links;

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        links_init(&links, ON_LOCK "'failover': [0, 1, 2, 3]");
        links.context.poll_ms = cases[i].poll_ms;
        links.link[0] = DEAD_LINK;
        links.link[1] = UNLOCKABLE_LINK;
        links.link[2].lock_ms = cases[i].lock_ms;
        expect_move(&links, cases[i].poll_ms, 1, "input 0 lost its signal");
        expect_move(&links, cases[i].poll_ms + cases[i].lock_ms, 2, "input 1 has signal but does not lock");
        expect_no_move(&links, 60000);
    }
}

static void a_change_to_the_loop_gets_time_to_lock(void **state)
{
    struct links links;

    (void)state;
    start(&links, ON_LOCK "'failover': [0, 1]");
    links.settings = compiled(&chip_m08045, ON_LOCK "'failover': [0, 1], 'loop_bandwidth': 0.875").settings;
    links.link[0] = UNLOCKABLE_LINK;
    expect_move(&links, 600, 1, NULL);
}

static void a_missing_reference_is_no_inputs_fault(void **state)
{
    struct links links;

    (void)state;
    start(&links, ON_LOCK "'failover': [0, 1]");
    links.no_reference = true;
    expect_no_move(&links, 60000);
    links.link[0] = DEAD_LINK;
    expect_move(&links, 100, 1, "input 0 lost its signal");
}

static void inputs_that_do_not_lock_take_turns_ever_more_slowly(void **state)
{
    /* Each pause starts at the poll after the move. */
    static const int64_t gaps_ms[] = {600, 600, 2100, 4100, 8100, 16100, 30100, 30100};
    struct links links;

    (void)state;
    links_init(&links, ON_LOCK "'failover': [0, 1, 2]");
    links.link[0] = links.link[1] = links.link[2] = UNLOCKABLE_LINK;
    for (size_t i = 0; i < ARRAY_SIZE(gaps_ms); i++)
        expect_move(&links, gaps_ms[i], (i + 1) % 3, NULL);
    assert_string_equal(
        links.move.why,
        "input 1 has signal but does not lock; trying again an input that had trouble locking");
}

static void a_clean_standby_comes_first(void **state)
{
    struct links links;

    (void)state;
    for (int forgotten = 0; forgotten < 2; forgotten++) {
        start(&links, "'failover': [0, 1, 2], 'failover_dropouts': 3");
        links_glitch(&links, 1);
        links_run(&links, forgotten ? 10000 : 9000);
        links.link[0] = DEAD_LINK;
        expect_move(&links, 100, forgotten ? 1 : 2, NULL);
    }
}

static void a_poor_picture_is_not_left_for_a_worse_one(void **state)
{
    struct links links;

    (void)state;
    links_init(&links, "'failover': [0, 1, 2], 'failover_dropouts': 3");
    links.link[0] = (struct feed){.period_ms = 1000, .drop_ms = 20, .phase_ms = 50};
    links.link[1] = DEAD_LINK;
    links.link[2] = (struct feed){.period_ms = 500, .drop_ms = 20, .phase_ms = 50};
    expect_no_move(&links, 60000);
    links.link[0] = DEAD_LINK;
    expect_move(&links, 100, 2, NULL);
}

static void two_flapping_inputs_slow_down_but_a_lasting_loss_does_not_wait(void **state)
{
    struct links links;

    (void)state;
    links_init(&links, ON_LOCK "'failover': [0, 1]");
    links.link[0] = (struct feed){.period_ms = 1000, .drop_ms = 400};
    links.link[1] = (struct feed){.period_ms = 1000, .drop_ms = 400, .phase_ms = 500};
    links_run(&links, 5000);
    assert_in_range(links.moves, 1, 3);
    links_run(&links, 55000);
    assert_in_range(links.moves, 1, 6);

    assert_true(links_await_move(&links, 60000) > 0);
    const size_t other = 1 - links.input;
    links.link[links.input] = DEAD_LINK;
    links.link[other] = GOOD_LINK;
    expect_move(&links, 2100, other, NULL);
}

static void a_mended_input_gets_its_turn_between_flapping_ones(void **state)
{
    struct links links;

    (void)state;
    links_init(&links, ON_LOCK "'failover': [0, 1, 2]");
    links.link[0] = UNLOCKABLE_LINK;
    links.link[1] = (struct feed){.period_ms = 3000, .drop_ms = 200, .phase_ms = 1000};
    links.link[2] = (struct feed){.period_ms = 3000, .drop_ms = 200, .phase_ms = 2000};
    expect_move(&links, 600, 1, NULL);
    links.link[0] = GOOD_LINK;
    links_run(&links, 30000);
    assert_int_equal(links.input, 0);
    expect_no_move(&links, 60000);
}

static void an_input_that_kept_losing_its_lock_is_not_taken_for_clean(void **state)
{
    struct links links;

    (void)state;
    start(&links, ON_LOCK "'failover': [0, 1, 2], 'failover_dropouts': 2");
    links.link[0] = (struct feed){.period_ms = 1000, .drop_ms = 20, .phase_ms = 50, .drops_lock_only = true};
    expect_move(&links, 2000, 1, "input 0 had 2 dropouts within 10 s");
    expect_no_move(&links, 60000);
    links.link[1] = UNLOCKABLE_LINK;
    expect_move(&links, 100, 2, "input 1 has signal but lost its lock");
}

static void fail_and_mend_input_0(struct links *links)
{
    links->link[0] = DEAD_LINK;
    expect_move(links, 100, 1, NULL);
    links->link[0] = GOOD_LINK;
}

static void a_return_needs_the_whole_time_without_a_dropout(void **state)
{
    struct links links;

    (void)state;
    start(&links, "'failover': [0, 1], 'failover_return_s': 5");
    fail_and_mend_input_0(&links);
    expect_no_move(&links, 4900);
    links_glitch(&links, 0);
    expect_move(&links, 5000, 0, "input 0 is preferred and has had no dropout for 5 s");
    expect_no_move(&links, 60000);
}

static void a_failed_return_doubles_the_wait_until_one_succeeds(void **state)
{
    struct links links;

    (void)state;
    start(&links, "'failover': [0, 1], 'failover_return_s': 5");
    for (int64_t wait_ms = 5000; wait_ms <= 40000; wait_ms *= 2) {
        fail_and_mend_input_0(&links);
        expect_move(&links, 100 + wait_ms, 0, NULL);
        expect_no_move(&links, 3000);
    }
    expect_no_move(&links, 60000);
    fail_and_mend_input_0(&links);
    expect_move(&links, 5100, 0, NULL);
}

static void a_move_that_was_not_made_is_asked_for_again_at_no_cost(void **state)
{
    struct links links;

    (void)state;
    start(&links, "'failover': [0, 1], 'failover_return_s': 5");
    fail_and_mend_input_0(&links);
    links.skip_percent = 100;
    links_run(&links, 20000);
    links.skip_percent = 0;
    expect_move(&links, 100, 0, "input 0 is preferred and has had no dropout for 5 s");
}

static void a_users_choice_stands_until_it_fails(void **state)
{
    struct links links;

    (void)state;
    start(&links, "'failover': [0, 1, 2], 'failover_return_s': 1");
    links_choose(&links, 2);
    expect_no_move(&links, 60000);
    links.link[2] = DEAD_LINK;
    expect_move(&links, 100, 0, "input 2 lost its signal");

    start(&links, "'failover': [0, 1], 'failover_return_s': 1, 'input': 3");
    expect_no_move(&links, 60000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(five_dropouts_in_ten_seconds_are_unstable),
        cmocka_unit_test(rare_dropouts_and_a_pulled_cable_are_not_unstable),
        cmocka_unit_test(the_hold_rides_out_a_shorter_loss),
        cmocka_unit_test(dropouts_make_an_input_bad),
        cmocka_unit_test(lock_counts_only_when_asked_for),
        cmocka_unit_test(a_new_input_gets_time_to_lock),
        cmocka_unit_test(a_change_to_the_loop_gets_time_to_lock),
        cmocka_unit_test(a_missing_reference_is_no_inputs_fault),
        cmocka_unit_test(inputs_that_do_not_lock_take_turns_ever_more_slowly),
        cmocka_unit_test(a_clean_standby_comes_first),
        cmocka_unit_test(a_poor_picture_is_not_left_for_a_worse_one),
        cmocka_unit_test(two_flapping_inputs_slow_down_but_a_lasting_loss_does_not_wait),
        cmocka_unit_test(a_mended_input_gets_its_turn_between_flapping_ones),
        cmocka_unit_test(an_input_that_kept_losing_its_lock_is_not_taken_for_clean),
        cmocka_unit_test(a_return_needs_the_whole_time_without_a_dropout),
        cmocka_unit_test(a_failed_return_doubles_the_wait_until_one_succeeds),
        cmocka_unit_test(a_move_that_was_not_made_is_asked_for_again_at_no_cost),
        cmocka_unit_test(a_users_choice_stands_until_it_fails),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
