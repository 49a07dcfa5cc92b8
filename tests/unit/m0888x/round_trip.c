/* Settings, their rounded values, their JSON and the registers that they give all say the same. */
#include "bench.h"
#include "files/json.h"
#include "files/profile.h"

enum {
    ROUNDS = 600,
    DECOMPILE_EVERY = 6, /* it compiles once for each setting */
};

static void assert_same_image(const struct settings *settings, const struct board *board,
                              const struct image *expected, const char *what)
{
    struct report report = {0};
    struct target target;
    struct error error;

    chip_compile(settings, NULL, board, &target, &report);
    if (report_summary(&report, &error) < 0)
        fail_msg("%s: %s", what, error.message);
    report_done(&report);
    for (size_t reg = 0; reg < REGISTER_SPACE; reg++)
        if (target.image.regs.value[reg] != expected->regs.value[reg] ||
            target.image.mask[reg] != expected->mask[reg])
            fail_msg("%s: 0x%02zx is 0x%02x, not 0x%02x", what, reg, target.image.regs.value[reg],
                     expected->regs.value[reg]);
}

static struct settings through_json(const struct settings *settings)
{
    struct json_object *json = settings_to_json(settings);
    const char *line = json_line(json);
    struct json_object *parsed = NULL;
    struct settings again;

    settings_init(&again, settings->chip);
    assert_int_equal(json_parse_strict(line, strlen(line), &parsed, NULL), 0);
    assert_int_equal(settings_from_json(parsed, &again, NULL, NULL), 0);
    json_object_put(parsed);
    json_object_put(json);
    return again;
}

/* An image must cover every writable bit, or what was applied before would show through. */
static void assert_complete(const struct chip *chip, const struct image *image)
{
    for (size_t i = 0; i < chip->register_count; i++)
        assert_int_equal(image->mask[chip->registers[i].address], chip->registers[i].writable);
}

static void round_trips(const struct chip *chip)
{
    struct prng prng = {.state = 3};
    struct board board = board_default();
    struct settings given;
    struct target target;

    board.allow_raw_writes = true;
    for (unsigned round = 0; round < ROUNDS; round++) {
        board.max_current_ma = round % 2 ? INFINITY : prng_between(&prng, 200, 2000);
        do {
            random_settings(&prng, chip, fmin(2000, board.max_current_ma), NULL, &given);
            for (int i = 0; i < 12; i++) {
                const size_t index = prng_below(&prng, chip->setting_count);

                settings_put(&given, index, random_value(&prng, &chip->settings[index]));
            }
        } while (chip_compile(&given, NULL, &board, &target, NULL) < 0);
        assert_complete(chip, &target.image);

        struct settings again = through_json(&given);
        assert_same_image(&again, &board, &target.image, "the given settings");
        again = through_json(&target.settings);
        assert_same_image(&again, &board, &target.image, "the resolved settings");
        if (round % DECOMPILE_EVERY < 2) {
            chip_decompile(chip, &target.image.regs, &again);
            assert_same_image(&again, &board, &target.image, "the decompiled settings");
        }
    }
}

static void test_m08888_round_trips(void **state)
{
    (void)state;
    round_trips(&chip_m08888);
}

static void test_m08889_round_trips(void **state)
{
    (void)state;
    round_trips(&chip_m08889);
}

static void test_decompiling_gives_only_what_was_asked(void **state)
{
    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(both_chips); i++) {
        struct bench bench;
        struct settings found;

        bench_init(&bench, both_chips[i], BUS_I2C);
        assert_false(bench.chip->is_started(&bench.held));
        bench_apply(&bench, "ch0.current_ma=900 ch1.current_ma=1100 ch2.current_ma=450");
        assert_true(bench.chip->is_started(&bench.held));
        chip_decompile(bench.chip, &bench.held, &found);
        assert_int_equal(settings_count(&found), 3);
        assert_near(found.value[setting_find(bench.chip, "ch1.current_ma")], 1100, 0.55);
        bench_done(&bench);
    }
}

static void test_a_dark_chip_is_taken_over_dark(void **state)
{
    struct bench bench;
    struct settings found;

    (void)state;
    bench_init(&bench, &chip_m08889, BUS_I2C);
    bench_apply(&bench, "ch0.current_ma=900");
    rig_script(&bench.rig, "01=82");
    bench_read_all(&bench);
    chip_decompile(bench.chip, &bench.held, &found);
    assert_int_equal(chip_compile(&found, NULL, &bench.board, &bench.target, NULL), 0);
    assert_string_equal(bench_run(&bench, false), "");
    bench_done(&bench);
}

static void test_any_register_content_decodes_within_range(void **state)
{
    struct prng prng = {.state = 4};

    (void)state;
    for (int round = 0; round < 400; round++) {
        const struct chip *chip = both_chips[round % 2];
        struct settings found;
        struct regs regs;

        for (size_t reg = 0; reg < REGISTER_SPACE; reg++)
            regs.value[reg] = prng_below(&prng, 256);
        chip_decompile(chip, &regs, &found);
        assert_int_equal(settings_check(&found, NULL), 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_m08888_round_trips),
        cmocka_unit_test(test_m08889_round_trips),
        cmocka_unit_test(test_decompiling_gives_only_what_was_asked),
        cmocka_unit_test(test_a_dark_chip_is_taken_over_dark),
        cmocka_unit_test(test_any_register_content_decodes_within_range),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
