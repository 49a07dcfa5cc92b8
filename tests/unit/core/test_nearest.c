/* Which wrong names get a hint, and which get none. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <string.h>

#include <cmocka.h>

#include "core/chip.h"

static const char *hint_for(const char *chip_name, const char *word)
{
    const struct chip *chip = chip_find(chip_name);
    struct nearest nearest = {.word = word};

    for (size_t i = 0; i < chip->setting_count; i++)
        nearest_offer(&nearest, chip->settings[i].name);
    return nearest.close ? nearest.close : "no hint";
}

static void test_a_close_name_or_a_synonym_gets_a_hint(void **state)
{
    static const char *const cases[][3] = {
        {"lds8160", "b.curent_ma", "b.current_ma"},
        {"lds8160", "C.Current", "c.current_ma"},
        {"lds8160", "stnadby", "standby"},
        {"lds8160", "brightness", "brightness_percent"},
        {"lds8160", "derate_from_c", "derate.from_c"},
        {"lds8160", "red.current_ma", "c.current_ma"},
        {"lds8160", "r.current_ma", "c.current_ma"},
        {"lds8160", "Green.duty", "b.duty_percent"},
        {"lds8160", "blue.curent_ma", "a.current_ma"},
        {"m08889", "ch1.headroom_mv", "ch1.dcdc.headroom_mv"},
        {"m08889", "hc2.current_ma", "ch2.current_ma"},
        {"m08889", "ch1current_ma", "ch1.current_ma"},
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        assert_string_equal(hint_for(cases[i][0], cases[i][1]), cases[i][2]);
}

static void test_a_name_that_only_looks_alike_gets_none(void **state)
{
    static const char *const cases[][2] = {
        {"m08889", "max_current_ma"}, {"m08889", "red.current_ma"}, {"m08889", "c.current_ma"},
        {"m08889", "ch3.current_ma"}, {"lds8160", "d.current_ma"},  {"lds8160", "ch0.current_ma"},
        {"lds8160", "a.led3"},        {"lds8160", "colour"},        {"lds8160", ""},
        {"lds8160", "..."},           {"m08045", "volume"},
    };
    char long_word[1000] = "";

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        assert_string_equal(hint_for(cases[i][0], cases[i][1]), "no hint");
    memset(long_word, 'a', sizeof(long_word) - 1);
    assert_string_equal(hint_for("lds8160", long_word), "no hint");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_a_close_name_or_a_synonym_gets_a_hint),
        cmocka_unit_test(test_a_name_that_only_looks_alike_gets_none),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
