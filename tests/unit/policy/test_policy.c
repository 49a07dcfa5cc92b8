/* What depends on the exact time or order of events, which no test on a real clock could arrange. */
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include <cmocka.h>

#include "daemon/policy/schedule.h"
#include "files/json.h"

struct rig {
    struct device_config config;
    struct policy policy;
};

static void pass_time(struct rig *rig, enum light light, int64_t now_ms)
{
    struct effects effects;

    policy_step(&rig->policy, &(struct policy_event){.kind = EVENT_TIME, .light = light}, now_ms * 1000,
                &effects);
}

/* The call that activates the line never comes back, and after a second the daemon gives up on it. */
static int start_with_blocked_line(void **state)
{
    struct rig *rig = xcalloc(1, sizeof(*rig));
    struct json_object *entry = json_tokener_parse(
        "{\"chip\": \"m08889\", \"i2c\": 1, \"address\": \"0x4d\", \"enable_gpio\": \"gpiochip0:17\"}");
    struct report report = {0};
    struct intent intent;

    assert_int_equal(device_config_from_json("a", entry, &rig->config, &report), 0);
    intent_init(&intent, rig->config.chip, "");

    struct wanted *wanted = wanted_create(&intent, &rig->config.board, &report);
    policy_init(&rig->policy, &rig->config, &(struct policy_start){.wanted = wanted, .light = LIGHT_LIT}, 0);
    wanted_unref(wanted);
    json_object_put(entry);
    report_done(&report);
    pass_time(rig, LIGHT_LIT, 0);
    pass_time(rig, LIGHT_LIT, 1000);
    *state = rig;
    return 0;
}

static int stop(void **state)
{
    struct rig *rig = *state;

    policy_done(&rig->policy);
    free(rig);
    return 0;
}

static void a_bus_that_darkens_the_chip_in_time_spares_it_the_cut(void **state)
{
    struct rig *rig = *state;

    assert_int_equal(rig->policy.goal.rule, RULE_DARK);
    pass_time(rig, LIGHT_LIT, 1150);
    pass_time(rig, LIGHT_DARK, 1160);
    pass_time(rig, LIGHT_DARK, 5000);
    assert_true(rig->policy.power.is_wanted);
}

static void a_chip_that_is_still_lit_after_200_ms_is_cut(void **state)
{
    struct rig *rig = *state;

    pass_time(rig, LIGHT_LIT, 1200);
    assert_false(rig->policy.power.is_wanted);
}

static void a_job_that_was_out_during_darkness_lights_nothing_afterwards(void **state)
{
    struct policy *policy = &((struct rig *)*state)->policy;
    const struct outcome outcome = {.kind = JOB_POLL, .succeeded = true};
    struct effects effects;

    schedule_start(policy, SOURCE_POLL, JOB_POLL, 1000000);
    policy_step(policy, &(struct policy_event){EVENT_POWER, LIGHT_DARK, .line = {.active = true}}, 1010000,
                &effects);
    assert_int_equal(policy->goal.rule, RULE_LIT);
    assert_int_equal(schedule_darkness(policy, 1010000), DARKNESS_KEEP);

    policy_step(policy, &(struct policy_event){EVENT_JOB_DONE, LIGHT_DARK, .outcome = &outcome}, 1020000,
                &effects);
    const struct next_job next = schedule_next(policy, 2000000);
    assert_int_not_equal(next.kind, JOB_NONE);
    schedule_start(policy, next.source, next.kind, 2000000);
    assert_int_equal(schedule_darkness(policy, 2000000), DARKNESS_NONE);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(a_bus_that_darkens_the_chip_in_time_spares_it_the_cut,
                                        start_with_blocked_line, stop),
        cmocka_unit_test_setup_teardown(a_chip_that_is_still_lit_after_200_ms_is_cut, start_with_blocked_line,
                                        stop),
        cmocka_unit_test_setup_teardown(a_job_that_was_out_during_darkness_lights_nothing_afterwards,
                                        start_with_blocked_line, stop),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
