/* No write of any plan may put an output above both its old and its new current.
 *
 * Two judges watch. The simulator keeps each output's peak. The watch here is stricter: it holds each mode
 * and each mixing current to its own bound, and takes the worst view of when each register acts. */
#include "bench.h"

enum {
    ROUNDS = 2500,
    LIMIT_MA = 1200,
    CELLS = 2 * 3 * 3,
};

#define SLACK_MA 1e-6

/* By [low power][active channel][output]. */
struct currents {
    double ma[2][3][3];
};

struct watch {
    struct bench bench;
    struct prng prng;
    bool is_m08889;
    bool frames_run;
    void (*plan)(struct plan *plan, const struct chip *chip, const struct regs *held,
                 const struct image *image, bool unsettled);
    struct regs regs; /* followed from the transfers */

    /* The highest that an edge could have latched since the last whole frame. */
    double code[3][3];
    double scale[3];
    double own_ma[3];

    struct currents bound;
    double peak_bound[3];
    unsigned writes, violations, sim_violations;
};

/* The datasheets' addresses of each code's MSB, by [active channel][output], and the mixing enables in 0x65.
 */
static const uint8_t code_reg[3][3] = {{0x18, 0x6c, 0x68}, {0x70, 0x14, 0x66}, {0x6e, 0x6a, 0x10}};
static const uint8_t mix_bit[3][3] = {{0, 0x01, 0x02}, {0x04, 0, 0x08}, {0x10, 0x20, 0}};

static double full_scale(const struct regs *regs, int output, int low_power)
{
    return 200 + (regs->value[code_reg[output][output] + 2 + low_power] & 0x3f) * 1800.0 / 63;
}

static double share(const struct regs *regs, int active, int output)
{
    const uint8_t *msb = &regs->value[code_reg[active][output]];

    return ((msb[0] & 3) << 8 | msb[1]) / 1023.0;
}

static bool is_cpc(const struct watch *watch, const struct regs *regs, int ch)
{
    const uint8_t loops = regs->value[0x34];

    return (loops & 0x40) && (watch->is_m08889 ? loops >> ch & 1 : (loops >> 2 * ch & 3) != 3);
}

static bool flows(const struct watch *watch, const struct regs *regs, int low_power, int active, int output)
{
    if ((regs->value[0x01] & 0x02) || !(regs->value[watch->is_m08889 ? 0x72 : 0x61] & 1))
        return false;
    if (watch->is_m08889)
        return active == output || (regs->value[0x65] & mix_bit[active][output]);
    return active == output && (!low_power || (regs->value[0x02] & 0x60) == 0x40);
}

static struct currents steady(const struct watch *watch, const struct regs *regs)
{
    struct currents currents = {0};

    for (int i = 0; i < CELLS; i++) {
        const int mode = i / 9, active = i / 3 % 3, output = i % 3;

        if (flows(watch, regs, mode, active, output))
            currents.ma[mode][active][output] =
                (active == output && is_cpc(watch, regs, output) ? 1 : share(regs, active, output)) *
                full_scale(regs, output, mode);
    }
    return currents;
}

static struct currents worst(const struct watch *watch)
{
    struct currents currents = {0};

    for (int i = 0; i < CELLS; i++) {
        const int mode = i / 9, active = i / 3 % 3, output = i % 3;
        const bool cpc = active == output && is_cpc(watch, &watch->regs, output);
        const double scale = mode ? full_scale(&watch->regs, output, 1) : watch->scale[output];

        if (flows(watch, &watch->regs, mode, active, output))
            currents.ma[mode][active][output] = cpc ? scale
                                                : active == output && !mode
                                                    ? watch->own_ma[output]
                                                    : watch->code[active][output] * scale;
    }
    return currents;
}

static void latch(struct watch *watch, bool forget)
{
    const double keep = forget ? 0 : 1;

    for (int output = 0; output < 3; output++) {
        const double scale = full_scale(&watch->regs, output, 0);

        watch->scale[output] = fmax(keep * watch->scale[output], scale);
        watch->own_ma[output] =
            fmax(keep * watch->own_ma[output], share(&watch->regs, output, output) * scale);
        for (int active = 0; active < 3; active++)
            watch->code[active][output] =
                fmax(keep * watch->code[active][output], share(&watch->regs, active, output));
    }
}

static void after_transfer(void *context, const struct transfer *transfer)
{
    struct watch *watch = context;

    if (!transfer->is_write)
        return;
    watch->regs.value[transfer->reg] = transfer->value;
    watch->writes++;
    latch(watch, false);
    if (!watch->frames_run && prng_chance(&watch->prng, 10))
        rig_control(&watch->bench.rig, "frame", NULL);

    const struct currents now = worst(watch);
    for (int i = 0; i < CELLS; i++) {
        const int mode = i / 9, active = i / 3 % 3, output = i % 3;
        const double ma = now.ma[mode][active][output];
        const double *all = now.ma[mode][active];

        watch->violations += ma > watch->bound.ma[mode][active][output] + SLACK_MA ||
                             ma > LIMIT_MA + SLACK_MA || all[0] + all[1] + all[2] > 2000 + SLACK_MA;
    }
}

/* With the frames stopped the inputs are idle, so an edge comes before any current flows again. The simulator
 * counts a latch as lit all the same, so it gets that edge wherever a plan waits for one. */
static void pass_frame(struct io *io, uint16_t ms)
{
    struct watch *watch = (struct watch *)io;

    assert_true(ms >= 50);
    rig_wait(io, ms);
    if (!watch->frames_run)
        rig_control(&watch->bench.rig, "frame", NULL);
    latch(watch, true);
}

static void allow(struct watch *watch, struct currents currents)
{
    for (int i = 0; i < CELLS; i++) {
        const int mode = i / 9, active = i / 3 % 3, output = i % 3;
        double *bound = &watch->bound.ma[mode][active][output];

        *bound = fmax(*bound, currents.ma[mode][active][output]);
        watch->peak_bound[output] = fmax(watch->peak_bound[output], *bound);
    }
}

static void judge_peaks(struct watch *watch)
{
    for (int output = 0; output < 3; output++)
        watch->sim_violations +=
            rig_fact(&watch->bench.rig, "ch%d.peak_ma", output) > watch->peak_bound[output] + 0.01;
}

static void judge_counters(struct watch *watch)
{
    static const char *const counters[] = {"live_switches", "loop_violations", "startup_violations",
                                           "reserved_changed", "stray_writes"};

    for (size_t i = 0; i < ARRAY_SIZE(counters); i++)
        watch->sim_violations += sim_chip_measure(watch->bench.rig.chip, counters[i]) > 0;
}

static void start_afresh(struct watch *watch)
{
    pass_frame(watch->bench.rig.io, 50);
    judge_peaks(watch);
    judge_counters(watch);
    rig_control(&watch->bench.rig, "clear", NULL);
    memset(watch->peak_bound, 0, sizeof(watch->peak_bound));
    watch->bound = worst(watch);
    allow(watch, watch->bound);
}

/* Runs a plan, or only its first part. Returns whether it ran whole. */
static bool change(struct watch *watch, const struct image *image, bool unsettled, bool may_break)
{
    struct bench *bench = &watch->bench;
    struct regs to;
    struct plan plan;

    image_merge(image, &bench->held, &to);
    watch->plan(&plan, bench->chip, &bench->held, image, unsettled);
    assert_memory_equal(&plan.regs, &to, sizeof(to));
    watch->bound = worst(watch);
    allow(watch, steady(watch, &to));

    const size_t count = plan.count;
    if (may_break && count > 0)
        plan.count = prng_below(&watch->prng, count);
    assert_int_equal(io_run_plan(bench->rig.io, &plan, false, &bench->held, NULL), 0);
    return plan.count == count;
}

static void pick_target(struct watch *watch, struct settings *given)
{
    struct bench *bench = &watch->bench;
    struct settings next;

    do
        random_settings(&watch->prng, bench->chip, LIMIT_MA, prng_chance(&watch->prng, 50) ? given : NULL,
                        &next);
    while (chip_compile(&next, NULL, &bench->board, &bench->target, NULL) < 0);
    *given = next;
    if (prng_chance(&watch->prng, 10))
        chip_darken(bench->chip, &bench->target.image);
}

static void power_cycle(struct watch *watch)
{
    start_afresh(watch);
    rig_control(&watch->bench.rig, "power_cycle", NULL);
    bench_read_all(&watch->bench);
    watch->regs = watch->bench.held;
    latch(watch, true);
}

static void run(struct watch *watch, const struct chip *chip, bool frames_run, unsigned rounds)
{
    struct bench *bench = &watch->bench;
    struct settings given;

    bench_init(bench, chip, BUS_I2C);
    bench->board.max_current_ma = LIMIT_MA;
    bench->rig.link.after = after_transfer;
    bench->rig.link.context = watch;
    bench->rig.io->wait = pass_frame;
    watch->prng.state = frames_run ? 1 : 2;
    watch->is_m08889 = chip == &chip_m08889;
    watch->frames_run = frames_run;
    watch->regs = bench->held;
    rig_control(&bench->rig, "frames", frames_run ? "running" : "stopped");
    settings_init(&given, chip);

    for (unsigned round = 0; round < rounds; round++) {
        const bool unsettled = prng_chance(&watch->prng, 40);

        if (prng_chance(&watch->prng, 3))
            power_cycle(watch);
        if (!unsettled)
            start_afresh(watch);

        struct image before = {.regs = bench->held};
        memset(before.mask, 0xff, sizeof(before.mask));
        pick_target(watch, &given);
        /* A plan that broke off is undone, finished, or left for the next change to start from. */
        if (!change(watch, &bench->target.image, unsettled, prng_chance(&watch->prng, 30)) &&
            prng_chance(&watch->prng, 75))
            change(watch, prng_chance(&watch->prng, 70) ? &before : &bench->target.image, true,
                   prng_chance(&watch->prng, 20));
    }
    start_afresh(watch);
    bench_done(bench);
}

static void hold_to_bounds(const struct chip *chip, bool frames_run)
{
    struct watch watch = {.plan = plan_make};

    run(&watch, chip, frames_run, ROUNDS);
    assert_true(watch.writes > 10 * ROUNDS);
    assert_int_equal(watch.violations, 0);
    assert_int_equal(watch.sim_violations, 0);
}

static void test_m08888_with_frames_running(void **state)
{
    (void)state;
    hold_to_bounds(&chip_m08888, true);
}

static void test_m08889_with_frames_running(void **state)
{
    (void)state;
    hold_to_bounds(&chip_m08889, true);
}

static void test_m08888_with_frames_stopped(void **state)
{
    (void)state;
    hold_to_bounds(&chip_m08888, false);
}

static void test_m08889_with_frames_stopped(void **state)
{
    (void)state;
    hold_to_bounds(&chip_m08889, false);
}

static void plan_by_address(struct plan *plan, const struct chip *chip, const struct regs *held,
                            const struct image *image, bool unsettled)
{
    struct regs to;

    (void)unsettled;
    image_merge(image, held, &to);
    plan_init(plan, chip, held);
    plan_write_rest(plan, &to);
}

static void plan_without_waits(struct plan *plan, const struct chip *chip, const struct regs *held,
                               const struct image *image, bool unsettled)
{
    size_t kept = 0;

    plan_make(plan, chip, held, image, unsettled);
    for (size_t i = 0; i < plan->count; i++)
        if (plan->steps[i].kind != STEP_WAIT)
            plan->steps[kept++] = plan->steps[i];
    plan->count = kept;
}

static void plan_as_if_settled(struct plan *plan, const struct chip *chip, const struct regs *held,
                               const struct image *image, bool unsettled)
{
    (void)unsettled;
    plan_make(plan, chip, held, image, false);
}

static void test_the_judges_catch_careless_plans(void **state)
{
    struct watch by_address = {.plan = plan_by_address};
    struct watch without_waits = {.plan = plan_without_waits};
    struct watch as_if_settled = {.plan = plan_as_if_settled};

    (void)state;
    run(&by_address, &chip_m08889, true, 100);
    run(&without_waits, &chip_m08889, true, 100);
    run(&as_if_settled, &chip_m08889, true, 300);
    assert_true(by_address.violations > 0 && by_address.sim_violations > 0);
    assert_true(without_waits.violations > 0 && without_waits.sim_violations > 0);
    assert_true(as_if_settled.violations > 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_m08888_with_frames_running),
        cmocka_unit_test(test_m08889_with_frames_running),
        cmocka_unit_test(test_m08888_with_frames_stopped),
        cmocka_unit_test(test_m08889_with_frames_stopped),
        cmocka_unit_test(test_the_judges_catch_careless_plans),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
