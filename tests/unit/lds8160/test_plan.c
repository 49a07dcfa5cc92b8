/* The order of writes, calibration, standby and the commands. */
#include "fixture.h"

#define TABLE_11                                                                                             \
    ALL_20_MA ", 'a.duty_percent': 64, 'b.duty_percent': 95, 'c.duty_percent': 93, 'compensation': 'chip'"

static void assert_calibrations(struct rig *rig, int count)
{
    assert_near(rig_fact(rig, "calibrations"), count, 0);
    assert_near(rig_fact(rig, "calibrations_lit"), 0, 0);
}

static void test_table_11(void **state)
{
    static const uint8_t table_11[][2] = {
        {0x1e, 0x8a}, {0x00, 0xa0}, {0x01, 0xa0}, {0x02, 0xa0}, {0x03, 0x3f},
        {0x04, 0x00}, {0x05, 0xe7}, {0x06, 0xfb}, {0x07, 0xfa}, {0x49, 0x00},
        {0x4a, 0x1c}, {0x4b, 0x1f}, {0xa0, 0x36}, {0xc0, 0x40}, {0xd4, 0x04},
    };
    struct rig *rig = *state;
    const char *writes = apply_text(rig, TABLE_11);

    for (size_t i = 0; i < ARRAY_SIZE(table_11); i++)
        assert_int_equal(rig_read(rig, table_11[i][0]), table_11[i][1]);
    for (int reg = 0x50; reg <= 0x7f; reg++)
        assert_int_equal(rig_read(rig, reg), 0);
    assert_contains(writes, "1e=8a");
    assert_string_equal(strstr(writes, "1f=10"), "1f=10 4b=1f 03=3f");
    assert_true(rig->waited_ms >= 16);
    assert_calibrations(rig, 1);
    assert_near(rig_fact(rig, "stray_writes") + rig_fact(rig, "reserved_changed"), 0, 0);
    assert_string_equal(apply_text(rig, TABLE_11), "");
}

static const char *change(struct rig *rig, const char *from, const char *members)
{
    struct settings given;
    struct target target;

    apply_text(rig, from);
    parse_settings(&given, from);
    add_settings(&given, "%s", members);
    compile_settings(&given, &target);
    rig_control(rig, "clear", NULL);
    return apply_image(rig, &target.image);
}

static void test_one_value_writes_only_its_register(void **state)
{
    static const char *const cases[][2] = {
        {"'b.current_ma': 18", "01=90"},
        {"'c.current_ma': 25", "02=c8"},
        {"'a.duty_percent': 50", "05=de"},
        {"'brightness_percent': 50", "04=21"},
        {"'a.led2': false", "03=3d"},
        {"'standby': true", "1f=40"},
        {"'shutdown_c': 85", "4a=18"},
        {"'pwm_phase': 'shifted'", "1e=82"},
        {"'standby_mode': 'low_power'", "1e=8b"},
        {"'compensation': 'off'", "76=0e 1e=8e"}, /* and the note that the chip is calibrated */
        {"'sensor.filter': true", "19=02"},
        {"'oscillator_trim': 1", "1f=09"},
        {"'double_step_from_c': 55", "4b=32"},
        {"'c.lut': [0,0,0,0,0,0,0,0,0,0,0,0,0,0,1,2,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0]", "77=21"},
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        assert_string_equal(change(*state, TABLE_11, cases[i][0]), cases[i][1]);
    assert_string_equal(change(*state, "'a.led1': true", "'a.led1': false, 'a.led2': true"), "03=02");
}

static void test_calibration_comes_with_the_engine_and_its_sensing(void **state)
{
    static const char *const sensing[] = {
        "'a.vf_mv_per_c': -3",
        "'b.vf_mv_per_c': -3",
        "'c.vf_mv_per_c': -3",
        "'a.series_ohm': 5",
        "'b.series_ohm': 5",
        "'c.series_ohm': 5",
        "'sensor.source': 'diode'",
        "'mode': 'wled'",
        "'sensor.led_offset_c': 5",
        "'sensor.diode_offset_c': 5",
        "'sensor.led_rise_c': 9",
        "'sensor.diode_rise_c': 9",
        "'sensor.diode_ideality': 2",
        "'sensor.diode_vf_mv_per_c': -2",
        "'sensor.diode_series_ohm': 9",
    };
    struct rig *rig = *state;

    for (size_t i = 0; i < ARRAY_SIZE(sensing); i++) {
        change(rig, TABLE_11, sensing[i]);
        assert_calibrations(rig, 1);
        assert_int_equal(strlen(change(rig, ALL_20_MA, sensing[i])), strlen("rr=vv"));
        assert_calibrations(rig, 0);
    }
    change(rig, ALL_20_MA, "'compensation': 'chip'");
    assert_calibrations(rig, 1);
    change(rig, ALL_20_MA, "'compensation': 'host'");
    assert_calibrations(rig, 0);
    change(rig, TABLE_11, "'a.current_ma': 0, 'c.luminosity': [[25, 1], [85, 2]], 'b.duty_percent': 9");
    assert_calibrations(rig, 0);

    assert_string_equal(run_command(rig, COMMAND_RESET), "1f=80 19=20 19=00");
    apply_text(rig, TABLE_11);
    assert_calibrations(rig, 1);
}

static void test_off_and_on_are_one_write_each(void **state)
{
    struct rig *rig = *state;
    struct target target;

    compile_text(TABLE_11, &target);
    struct image dark = target.image;
    chip_darken(lds(), &dark);

    apply_image(rig, &target.image);
    assert_string_equal(apply_image(rig, &dark), "03=00");
    assert_near(rig_fact(rig, "lit"), 0, 0);
    assert_string_equal(apply_image(rig, &target.image), "03=3f");
    assert_calibrations(rig, 1);
}

static void test_the_kind_of_standby_is_chosen_before_entering(void **state)
{
    struct rig *rig = *state;

    assert_string_equal(change(rig, TABLE_11, "'standby': true, 'standby_mode': 'low_power'"), "1e=8b 1f=40");
    assert_string_equal(change(rig, TABLE_11 ", 'standby': true", "'standby_mode': 'low_power'"),
                        "03=00 1f=00 1e=8b 1f=40 03=3f");
    assert_string_equal(change(rig, TABLE_11 ", 'standby': true", "'a.current_ma': 18"), "00=90");
    assert_string_equal(change(rig, TABLE_11 ", 'standby': true", "'standby': false"), "1f=00");
}

static void test_commands(void **state)
{
    struct rig *rig = *state;
    struct error error;
    struct plan plan;

    apply_text(rig, ALL_20_MA);
    assert_string_equal(run_command(rig, COMMAND_CALIBRATE), "03=00 1f=10 03=3f");
    assert_calibrations(rig, 1);
    assert_string_equal(run_command(rig, COMMAND_DIAGNOSE), "19=20 19=00 1f=20 1f=00");
    plan_init(&plan, lds(), &(struct regs){0});
    assert_true(lds()->command(COMMAND_SOFT_RESET, &plan, &error) < 0);
    assert_int_equal(plan.count, 0);
}

/* The average current of each LED at each table point, from the registers by the datasheet's rules. */
struct light {
    double ma[6][32];
};

static int delta_at(const uint8_t *value, int table, int point)
{
    const int nibble = (value[0x50 + 16 * table + point / 2] >> (point % 2 ? 4 : 0)) & 0xf;
    const bool doubled = (value[0x4b] & 0x20) && point >= (value[0x4b] & 0x1f);

    return (nibble < 8 ? nibble : nibble - 16) * (doubled ? 2 : 1);
}

static void light_of(const struct regs *regs, struct light *ret_light)
{
    const uint8_t *value = regs->value;
    const bool engine = !(value[0x1e] & 0x04);

    *ret_light = (struct light){0};
    for (int led = 0; led < 6 && !(value[0x1f] & 0x40); led++) {
        const int bank = led / 2;
        const int pwm = value[0x1e] & 0x80 ? bank : 0;
        const int table = value[0x1e] & 0x10 ? 0 : pwm;
        int sums[32] = {0};

        for (int point = 13; engine && point < 32; point++)
            sums[point] = sums[point - 1] + delta_at(value, table, point);
        for (int point = 11; engine && point >= 0; point--)
            sums[point] = sums[point + 1] + delta_at(value, table, point);
        for (int point = 0; (value[0x03] >> led & 1) && point <= (engine ? value[0x4a] : 31); point++)
            ret_light->ma[led][point] =
                value[bank] * 0.125 *
                datasheet_duty(value[0x1e] & 0x40, value[0x05 + pwm] - value[0x04] + sums[point]);
    }
}

static bool is_dark(const struct regs *regs)
{
    return !(regs->value[0x03] & 0x3f) || (regs->value[0x1f] & 0x40);
}

static void assert_safe(const struct regs *from, const struct plan *plan)
{
    struct regs regs = *from;
    struct light before;
    struct light after;
    struct light now;
    bool was_dark = is_dark(from);

    light_of(from, &before);
    light_of(&plan->regs, &after);
    for (size_t i = 0; i < plan->count; i++) {
        const struct step *step = &plan->steps[i];

        if (step->kind == STEP_STROBE && step->reg == 0x1f && (step->value & 0x10))
            assert_true(regs.value[0x03] == 0 && !(step->value & 0x40));
        if (step->kind != STEP_WRITE)
            continue;
        regs.value[step->reg] = step->value;
        /* One write may choose the kind of standby before the one that enters it. */
        if ((was_dark && i + 1 < plan->count) || (is_dark(&plan->regs) && (i > 0 || step->reg != 0x1e)))
            assert_true(is_dark(&regs));
        was_dark = is_dark(&regs);
        light_of(&regs, &now);
        for (int led = 0; !was_dark && led < 6; led++)
            for (int point = 0; point < 32; point++)
                if (now.ma[led][point] > fmax(before.ma[led][point], after.ma[led][point]))
                    fail_msg("step %zu, %02x=%02x, flashes LED %d at point %d", i, step->reg, step->value,
                             led, point);
    }
    assert_memory_equal(&regs, &plan->regs, sizeof(regs));
}

static void random_image(struct prng *prng, struct image *ret_image)
{
    struct settings given;
    struct target target;

    random_settings(prng, &given, &target);
    *ret_image = target.image;
    if (prng_chance(prng, 10))
        chip_darken(lds(), ret_image);
}

static bool is_note_register(size_t reg)
{
    return reg == 0x56 || reg == 0x66 || reg == 0x76;
}

static void test_no_moment_is_brighter_than_both_old_and_new(void **state)
{
    struct prng prng = {.state = 2};
    struct regs held;
    int lit_throughout = 0;

    (void)state;
    chip_reset_values(lds(), &held);
    for (int round = 0; round < 1000; round++) {
        struct image image;
        struct regs wanted;
        struct plan plan;

        /* Now and then, what something else has left there. */
        for (size_t i = 0; round % 10 == 0 && i < lds()->register_count; i++)
            if (prng_chance(&prng, 20))
                held.value[lds()->registers[i].address] = prng_next(&prng) & lds()->registers[i].writable;
        random_image(&prng, &image);
        plan_make(&plan, lds(), &held, &image, false);
        image_merge(&image, &plan.regs, &wanted);
        /* Outside its image, a plan changes only the note of a calibration. */
        for (size_t reg = 0; reg < REGISTER_SPACE; reg++)
            if (!is_note_register(reg))
                assert_int_equal((held.value[reg] ^ wanted.value[reg]) & ~image.mask[reg], 0);
        assert_memory_equal(&plan.regs, &wanted, sizeof(wanted));
        assert_safe(&held, &plan);
        lit_throughout += !is_dark(&held) && !is_dark(&wanted) && plan.steps[0].value != 0;
        held = wanted;

        for (int command = COMMAND_CALIBRATE; round % 10 == 0 && command <= COMMAND_DIAGNOSE; command++) {
            plan_init(&plan, lds(), &held);
            assert_int_equal(lds()->command(command, &plan, NULL), 0);
            assert_safe(&held, &plan);
            for (size_t reg = 0; reg < REGISTER_SPACE; reg++)
                assert_int_equal(
                    (plan.regs.value[reg] ^ held.value[reg]) & (is_note_register(reg) ? 0xf0 : 0xff), 0);
        }
    }
    /* Going dark for every change would pass all of the above. */
    assert_true(lit_throughout > 200);
}

static void read_sensing(struct rig *rig, struct regs *ret_sensing)
{
    *ret_sensing = (struct regs){0};
    for (int reg = 0xa0; reg <= 0xdc; reg++)
        ret_sensing->value[reg] = sim_chip_peek(rig->chip, reg);
    ret_sensing->value[0x49] = sim_chip_peek(rig->chip, 0x49);
    ret_sensing->value[0x1e] = sim_chip_peek(rig->chip, 0x1e) & 0x94;
}

/* Runs a plan's first steps, and notes what the latest calibration rested on. */
static void run_steps(struct rig *rig, const struct plan *plan, size_t count, struct regs *calibrated_with)
{
    struct regs held = {0};

    for (const struct step *step = plan->steps; step < plan->steps + count; step++) {
        assert_int_equal(io_run_step(rig->io, lds(), step, true, &held, NULL), 0);
        if (step->reg == 0x1f && step->kind == STEP_STROBE && (step->value & 0x10))
            read_sensing(rig, calibrated_with);
    }
    rig_advance_ms(rig, 100);
}

/* Plans afresh from the chip alone, as a restarted daemon does. */
static void settle(struct rig *rig, const struct image *image, struct regs *calibrated_with)
{
    struct regs now;
    struct plan plan;

    assert_int_equal(io_read_all(rig->io, lds(), &now, NULL), 0);
    plan_make(&plan, lds(), &now, image, false);
    assert_safe(&now, &plan);
    run_steps(rig, &plan, plan.count, calibrated_with);

    assert_string_equal(apply_image(rig, image), "");
    assert_near(rig_fact(rig, "calibrations_lit"), 0, 0);
    read_sensing(rig, &now);
    if (!(now.value[0x1e] & 0x04))
        assert_memory_equal(&now, calibrated_with, sizeof(now));
}

static void test_a_plan_can_break_off_at_any_step(void **state)
{
    static const char *const changes[][2] = {
        {NULL, TABLE_11},
        {NULL, TABLE_11 ", 'standby': true"},
        {ALL_20_MA, TABLE_11},
        {TABLE_11, TABLE_11 ", 'a.series_ohm': 5, 'c.vf_mv_per_c': -3, 'double_step_from_c': 60"},
        {TABLE_11 ", 'standby': true", TABLE_11 ", 'sensor.source': 'diode', 'standby': true"},
        {TABLE_11, ALL_20_MA ", 'a.series_ohm': 5"},
        {TABLE_11, "'a.series_ohm': 5"},
        {TABLE_11, ALL_20_MA ", 'mode': 'wled'"},
        {TABLE_11, "'a.current_ma': 9, 'derate': {'from_c': 50, 'to_c': 85, 'to_percent': 30}"},
    };
    struct rig *rig = *state;

    for (size_t i = 0; i < ARRAY_SIZE(changes); i++) {
        struct target ends[2];
        struct plan plan = {.count = 0};

        compile_text(changes[i][0] ? changes[i][0] : changes[i][1], &ends[0]);
        compile_text(changes[i][1], &ends[1]);
        for (size_t count = 0; count <= plan.count; count++) {
            /* Back to the old state, and on to the new. */
            for (size_t end = 0; end < 2; end++) {
                struct regs calibrated_with = {0};

                rig_control(rig, "power_cycle", NULL);
                rig_advance_ms(rig, 10);
                if (changes[i][0])
                    settle(rig, &ends[0].image, &calibrated_with);
                plan_for(rig, &ends[1].image, &plan);
                run_steps(rig, &plan, count, &calibrated_with);
                settle(rig, &ends[end].image, &calibrated_with);
            }
        }
    }
}

#define OWN_SENSING TABLE_11 ", 'a.series_ohm': 5, 'c.vf_mv_per_c': -3, 'double_step_from_c': 60"

/* Takes the first steps of the way to some settings, and returns whether that was all of it. */
static bool go_part_way(struct rig *rig, const char *members, size_t count)
{
    struct regs ignored;
    struct target target;
    struct plan plan;

    compile_text(members, &target);
    plan_for(rig, &target.image, &plan);
    run_steps(rig, &plan, count < plan.count ? count : plan.count, &ignored);
    return count >= plan.count;
}

static void test_a_calibration_outlasts_a_pause_of_compensation(void **state)
{
    static const char *const pauses[] = {
        ALL_20_MA,
        ALL_20_MA ", 'compensation': 'host', 'double_step_from_c': 55",
        ALL_20_MA ", 'a.series_ohm': 5, 'c.vf_mv_per_c': -3",
        ALL_20_MA ", 'mode': 'wled', 'sensor.source': 'diode'",
        ALL_20_MA ", 'standby': true",
        "",
    };
    struct rig *rig = *state;

    apply_text(rig, OWN_SENSING);
    for (size_t i = 0; i < ARRAY_SIZE(pauses); i++) {
        bool whole = false;

        for (size_t count = 0; !whole; count++) {
            whole = go_part_way(rig, pauses[i], count);
            apply_text(rig, OWN_SENSING);
            apply_text(rig, pauses[i]);
            assert_string_equal(apply_text(rig, pauses[i]), "");
            whole &= go_part_way(rig, OWN_SENSING, count);
            apply_text(rig, pauses[(i + count) % ARRAY_SIZE(pauses)]);
            apply_text(rig, OWN_SENSING);
            assert_calibrations(rig, 1);
        }
        for (int reg = 0x56; reg <= 0x76; reg += 0x10)
            assert_int_equal(rig_read(rig, reg), 0);
    }
}

static void test_a_pause_hides_no_reason_to_calibrate(void **state)
{
    struct rig *rig = *state;

    apply_text(rig, ALL_20_MA);
    apply_text(rig, TABLE_11);
    assert_calibrations(rig, 1);

    apply_text(rig, ALL_20_MA ", 'a.series_ohm': 5");
    apply_text(rig, TABLE_11 ", 'a.series_ohm': 5");
    assert_calibrations(rig, 2);

    apply_text(rig, ALL_20_MA ", 'a.series_ohm': 5");
    rig_control(rig, "power_cycle", NULL);
    rig_advance_ms(rig, 10);
    apply_text(rig, ALL_20_MA ", 'a.series_ohm': 5");
    apply_text(rig, TABLE_11 ", 'a.series_ohm': 5");
    assert_calibrations(rig, 3);

    /* A calibration by hand replaces the one that was noted. */
    apply_text(rig, ALL_20_MA);
    run_command(rig, COMMAND_CALIBRATE);
    apply_text(rig, TABLE_11 ", 'a.series_ohm': 5");
    assert_calibrations(rig, 5);
}

static void test_wled_mode_loads_table_a_three_times(void **state)
{
    struct rig *rig = *state;
    int sum = 0;

    apply_text(rig, ALL_20_MA ", 'mode': 'wled', 'derate': {'from_c': 55, 'to_c': 85, 'to_percent': 40}");
    for (int reg = 0x50; reg < 0x60; reg++) {
        sum += rig_read(rig, reg);
        assert_int_equal(rig_read(rig, reg + 0x10), rig_read(rig, reg));
        assert_int_equal(rig_read(rig, reg + 0x20), rig_read(rig, reg));
    }
    assert_true(sum > 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        rig_test(test_table_11),
        rig_test(test_one_value_writes_only_its_register),
        rig_test(test_calibration_comes_with_the_engine_and_its_sensing),
        rig_test(test_off_and_on_are_one_write_each),
        rig_test(test_the_kind_of_standby_is_chosen_before_entering),
        rig_test(test_commands),
        cmocka_unit_test(test_no_moment_is_brighter_than_both_old_and_new),
        rig_test(test_a_plan_can_break_off_at_any_step),
        rig_test(test_a_calibration_outlasts_a_pause_of_compensation),
        rig_test(test_a_pause_hides_no_reason_to_calibrate),
        rig_test(test_wled_mode_loads_table_a_three_times),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
