/* The chip-independent core, on a made-up chip. */
#include <errno.h>
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <string.h>

#include <cmocka.h>

#include "core/compile.h"

enum {
    LEVEL,
    OFFSET,
    QUIET,
    MODE,
};

static const struct choice modes[] = {{.word = "slow", .code = 2}, {.word = "fast", .code = 1}};

static const struct setting settings[] = {
    [LEVEL] = {.name = "level_ma",
               .kind = SETTING_NUMBER,
               .max = 100.3,
               .step = 0.5,
               .field = {.low = {0x01, 4, 4}, .high = {0x00, 0, 4}}},
    [OFFSET] = {.name = "offset_c",
                .kind = SETTING_NUMBER,
                .min = -40,
                .max = 35,
                .step = 5,
                .is_signed = true,
                .field = {.low = {0x01, 0, 4}}},
    [QUIET] = {.name = "quiet", .kind = SETTING_FLAG, .inverted = true, .field = {.low = {0x02, 0, 1}}},
    [MODE] = {.name = "mode",
              .kind = SETTING_CHOICE,
              .choices = modes,
              .choice_count = 2,
              .field = {.low = {0x02, 1, 2}}},
};

static const struct register_info registers[] = {
    {.address = 0x00, .name = "high", .reset = 0x40, .writable = 0x0f},
    {.address = 0x01, .name = "low", .writable = 0xff},
    {.address = 0x02, .name = "control", .writable = 0x07, .transient = 0x80},
    {.address = 0x03, .name = "status"},
};

static void encode(struct settings *resolved, const struct settings *given, const struct board *board,
                   struct image *image, struct report *report)
{
    (void)resolved, (void)given, (void)board, (void)image, (void)report;
}

static void check(const struct regs *regs, const struct raw_registers *raw, const struct board *board,
                  struct report *report)
{
    (void)raw;
    if (regs_field(regs, settings[LEVEL].field) * 0.5 > board->max_current_ma)
        report_error(report, ERROR_LIMIT, "level_ma", "too high");
}

static void plan(struct plan *steps, const struct regs *to, bool unsettled)
{
    (void)unsettled;
    plan_write_rest(steps, to);
}

static const struct chip toy = {
    .name = "toy",
    .settings = settings,
    .setting_count = ARRAY_SIZE(settings),
    .registers = registers,
    .register_count = ARRAY_SIZE(registers),
    .encode = encode,
    .check = check,
    .plan = plan,
};

static struct target compiled(size_t index, double value)
{
    const struct board board = board_default();
    struct settings given;
    struct target target;

    settings_init(&given, &toy);
    settings_put(&given, index, value);
    assert_int_equal(chip_compile(&given, NULL, &board, &target, NULL), 0);
    return target;
}

static void test_numbers_round_to_the_nearest_step_in_range(void **state)
{
    (void)state;
    struct target target = compiled(LEVEL, 45.3);
    assert_true(target.settings.value[LEVEL] == 45.5);
    assert_memory_equal(target.image.regs.value, "\x45\xb0\x05", 3);
    assert_memory_equal(target.image.mask, "\x0f\xff\x07\x00", 4);
    assert_true(compiled(LEVEL, 100.3).settings.value[LEVEL] == 100);
    assert_int_equal(compiled(OFFSET, -11).image.regs.value[1], 0x0e);
}

static void test_decompiling_gives_only_what_is_no_default(void **state)
{
    const struct regs regs = {{0x40, 0x08, 0x03}};
    struct settings found;

    (void)state;
    chip_decompile(&toy, &regs, &found);
    assert_int_equal(settings_count(&found), 2);
    assert_true(found.value[OFFSET] == -40 && found.value[MODE] == 1);
}

static void test_every_bad_value_is_reported(void **state)
{
    const struct board board = board_default();
    struct report report = {.file = "f.json"};
    struct settings given;
    struct target target;

    (void)state;
    settings_init(&given, &toy);
    settings_put(&given, LEVEL, 100.4);
    settings_put(&given, OFFSET, NAN);
    assert_int_equal(chip_compile(&given, NULL, &board, &target, &report), -EINVAL);
    assert_int_equal(report.errors, 2);
    assert_string_equal(report.findings[0].text,
                        "f.json: level_ma: 100.4 is out of range; allowed: 0 to 100.3 mA");
    report_done(&report);
}

static void test_raw_registers_keep_reserved_bits_and_limits(void **state)
{
    static const struct {
        uint8_t reg, value;
        int result;
    } cases[] = {{0x00, 0x41, 0},       {0x00, 0x42, -ERANGE}, {0x00, 0x01, -EINVAL},
                 {0x02, 0x80, -EINVAL}, {0x03, 0x00, -EINVAL}, {0x04, 0x00, -EINVAL}};
    const struct board board = {.max_current_ma = 10, .allow_raw_writes = true};
    struct settings given;
    struct target target;

    (void)state;
    settings_init(&given, &toy);
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct raw_registers raw = {0};

        raw.present[cases[i].reg] = true;
        raw.value[cases[i].reg] = cases[i].value;
        assert_int_equal(chip_compile(&given, &raw, &board, &target, NULL), cases[i].result);
    }
}

static void test_a_plan_writes_what_differs_and_keeps_the_chips_own_bits(void **state)
{
    const struct target target = compiled(LEVEL, 8);
    const struct regs held = {{0xa0, 0x00, 0x05}};
    struct plan steps;

    (void)state;
    plan_make(&steps, &toy, &held, &target.image, false);
    assert_int_equal(steps.count, 1);
    assert_int_equal(steps.steps[0].reg, 0x00);
    assert_int_equal(steps.steps[0].value, 0xa1);
}

static void test_an_error_of_no_kind_is_still_an_error(void **state)
{
    struct report report = {0};

    (void)state;
    assert_true(report_error(&report, ERROR_NONE, NULL, "it broke off") < 0);
    assert_int_equal(report.errors, 1);
    report_done(&report);
}

static void test_text_stays_text(void **state)
{
    char text[32];

    (void)state;
    copy_printable(text, sizeof(text), "a\x1b[0m\xff°\xc2\x9b");
    assert_string_equal(text, "a\\x1b[0m\\xff°\\xc2\\x9b");
    copy_text(text, 5, "ab€");
    assert_string_equal(text, "ab");
    copy_text(text, 6, "ab€d");
    assert_string_equal(text, "ab€");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_numbers_round_to_the_nearest_step_in_range),
        cmocka_unit_test(test_decompiling_gives_only_what_is_no_default),
        cmocka_unit_test(test_every_bad_value_is_reported),
        cmocka_unit_test(test_raw_registers_keep_reserved_bits_and_limits),
        cmocka_unit_test(test_a_plan_writes_what_differs_and_keeps_the_chips_own_bits),
        cmocka_unit_test(test_an_error_of_no_kind_is_still_an_error),
        cmocka_unit_test(test_text_stays_text),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
