/* The order of writes, and the commands. */
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "bench.h"

static void assert_steps(const struct plan *plan, const char *expected)
{
    char text[512] = " ";
    size_t used = 0;

    for (size_t i = 0; i < plan->count; i++) {
        const struct step *step = &plan->steps[i];

        if (step->kind == STEP_WAIT)
            used += snprintf(text + used, sizeof(text) - used, " %ums", step->ms);
        else
            used += snprintf(text + used, sizeof(text) - used, " %02x=%02x", step->reg, step->value);
    }
    assert_string_equal(text + 1, expected);
}

static void the_picture_drops_as_little_as_it_can(void **state)
{
    static const struct {
        const char *from, *to, *steps;
    } cases[] = {
        {"'failover': [1, 0]", "'failover': [1, 0]", ""},
        {"", "'input': 2", "07=42"},
        {"", "'out_a.deemphasis_db': 4", "09=8a"},
        /* The new input is powered and set up before it is selected, and the old one changed after. */
        {"'in0.equalizer': 'large', 'in0.invert': true",
         "'failover': [1, 0], 'in1.equalizer': 'small', 'in1.invert': true",
         "0d=08 01=04 04=24 07=41 00=00 04=20"},
        {"'failover': [0, 1]", "'input': 1", "07=41 0d=00"},
        {"'rate': 'sd', 'auto_bypass': false", "'input': 3, 'rate': 'hd', 'out_a.swing_mv': 600",
         "14=00 07=43 12=08 09=84"},
        {"", "'input': 3, 'auto_bypass': false", "07=43 14=01"},
        {"'bypass': true, 'reclocker_power_down': true", "", "12=02 6ms 12=00"},
        /* An output that goes off never shows the new input, and one that comes on never the old. */
        {"", "'input': 1, 'out_a.mute': true", "0b=18 07=41"},
        {"'out_a.mute': true", "'input': 1, 'rate': 'hd'", "07=41 12=08 0b=08"},
        {"'out_a.swing_mv': 0", "'rate': 'hd'", "12=08 09=88"},
        /* What expects a clock never gets video. */
        {"", "'out_b.mode': 'clock'", "06=21 0c=06"},
        {"'out_b.mode': 'clock'", "", "0c=02 06=20"},
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        const struct target from = compiled(&chip_m08045, cases[i].from);
        const struct target to = compiled(&chip_m08045, cases[i].to);
        struct plan plan;

        plan_make(&plan, &chip_m08045, &from.image.regs, &to.image, false);
        assert_steps(&plan, cases[i].steps);
    }
}

static struct image random_image(struct prng *prng, bool dark)
{
    const struct settings given = random_settings(prng);
    const struct board board = board_default();
    struct target target;

    assert_int_equal(chip_compile(&given, NULL, &board, &target, NULL), 0);
    if (dark)
        chip_darken(&chip_m08045, &target.image);
    return target.image;
}

static bool is_dark(const struct regs *regs)
{
    return (regs->value[0x0b] & 0x1c) == 0x10;
}

static void no_reserved_bit_changes_whatever_the_chip_holds(void **state)
{
    struct prng prng = {4};

    (void)state;
    for (int round = 0; round < 2000; round++) {
        const struct image image = random_image(&prng, round % 4 == 0);
        uint8_t documented[REGISTER_SPACE] = {0};
        struct regs held = {0};
        struct regs goal;
        struct plan plan;

        for (size_t i = 0; i < datasheet_rows; i++) {
            documented[datasheet_map[i].address] = documented_bits(&datasheet_map[i]);
            held.value[datasheet_map[i].address] = prng_below(&prng, 256);
        }
        image_merge(&image, &held, &goal);
        plan_make(&plan, &chip_m08045, &held, &image, false);
        assert_memory_equal(&plan.regs, &goal, sizeof(goal));
        for (enum command command = 0; command < COMMAND_COUNT; command++)
            (void)chip_m08045.command(command, &plan, NULL);
        for (size_t i = 0; i < plan.count; i++) {
            const struct step *step = &plan.steps[i];

            if (step->kind != STEP_WAIT)
                assert_int_equal((step->value ^ held.value[step->reg]) & ~documented[step->reg], 0);
        }
    }
}

static void dark_comes_first_and_goes_last(void **state)
{
    struct prng prng = {5};

    (void)state;
    for (int round = 0; round < 1500; round++) {
        const struct image from = random_image(&prng, round % 3 != 0);
        const struct image to = random_image(&prng, round % 3 != 1);
        struct regs regs = from.regs;
        struct plan plan;

        plan_make(&plan, &chip_m08045, &regs, &to, false);
        for (size_t i = 0; i < plan.count; i++) {
            if (plan.steps[i].kind == STEP_WRITE)
                regs.value[plan.steps[i].reg] = plan.steps[i].value;
            assert_true(is_dark(&regs) || (i + 1 == plan.count && !is_dark(&to.regs)));
        }
    }
}

static void the_simulated_chip_agrees_on_both_buses(void **state)
{
    struct prng prng = {6};

    (void)state;
    for (enum bus_kind kind = BUS_I2C; kind <= BUS_SPI; kind++) {
        struct bench bench;

        bench_open(&bench, kind);
        for (int round = 0; round < 200; round++) {
            const struct image image = random_image(&prng, round % 4 == 0);
            struct plan plan;

            plan_make(&plan, &chip_m08045, &bench.held, &image, false);
            assert_int_equal(io_run_plan(bench.rig.io, &plan, true, &bench.held, NULL), 0);
            (void)bench_poll(&bench);
            for (uint8_t reg = 0; reg <= 0x1a; reg++)
                assert_int_equal(sim_chip_peek(bench.rig.chip, reg), image.regs.value[reg]);
            assert_true(rig_fact(&bench.rig, "reserved_changed") == 0);
            assert_true(round % 4 != 0 || rig_fact(&bench.rig, "lit") == 0);
        }
        rig_done(&bench.rig);
    }
}

static void a_master_reset_is_refused_while_it_would_unmute(void **state)
{
    struct target target = compiled(&chip_m08045, "'out_b.mode': 'data'");
    struct error error;
    struct plan plan;

    (void)state;
    plan_init(&plan, &chip_m08045, &target.image.regs);
    assert_int_equal(chip_m08045.command(COMMAND_RESET, &plan, &error), 0);
    assert_steps(&plan, "80=aa 10ms 80=00");

    chip_darken(&chip_m08045, &target.image);
    plan_init(&plan, &chip_m08045, &target.image.regs);
    assert_int_equal(chip_m08045.command(COMMAND_RESET, &plan, &error), -EINVAL);
    assert_non_null(strstr(error.message, "--soft"));
    assert_int_equal(chip_m08045.command(COMMAND_CALIBRATE, &plan, &error), -EINVAL);
    assert_int_equal(chip_m08045.command(COMMAND_SOFT_RESET, &plan, &error), 0);
    assert_steps(&plan, "85=02 85=00 6ms");
}

static void a_command_bit_that_was_left_set_is_put_back(void **state)
{
    const struct target target = compiled(&chip_m08045, "");
    struct regs held = target.image.regs;
    struct plan plan;

    (void)state;
    held.value[0x85] = 0x03;
    plan_make(&plan, &chip_m08045, &held, &target.image, false);
    assert_steps(&plan, "85=00");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_picture_drops_as_little_as_it_can),
        cmocka_unit_test(no_reserved_bit_changes_whatever_the_chip_holds),
        cmocka_unit_test(dark_comes_first_and_goes_last),
        cmocka_unit_test(the_simulated_chip_agrees_on_both_buses),
        cmocka_unit_test(a_master_reset_is_refused_while_it_would_unmute),
        cmocka_unit_test(a_command_bit_that_was_left_set_is_put_back),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
