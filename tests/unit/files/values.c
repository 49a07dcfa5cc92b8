/* Values and names, on a made-up chip that has one setting of each kind. */
#include <stdio.h>
#include <string.h>

#include "files/json.h"
#include "files/profile.h"
#include "files/quantity.h"
#include "scratch.h"

static const struct choice modes[] = {{.word = "off"}, {.word = "host"}};
static const struct choice swings[] = {{.number = 600}, {.number = 800}};

static const struct setting table[] = {
    {.name = "a.current_ma", .kind = SETTING_NUMBER, .max = 25},
    {.name = "a.mix.b_ma", .kind = SETTING_NUMBER, .max = 25},
    {.name = "standby", .kind = SETTING_FLAG},
    {.name = "mode", .kind = SETTING_CHOICE, .choices = modes, .choice_count = 2},
    {.name = "swing_mv", .kind = SETTING_LEVEL, .choices = swings, .choice_count = 2},
    {.name = "input", .kind = SETTING_INTEGER, .max = 3},
    {.name = "order", .kind = SETTING_LIST, .max = 3, .max_items = 4},
    {.name = "light",
     .kind = SETTING_CURVE,
     .min = -40,
     .max = 125,
     .min_items = 1,
     .max_items = 64,
     .list_slot = 1},
};
static const struct chip toy = {.name = "toy", .settings = table, .setting_count = ARRAY_SIZE(table)};

static struct settings settings;

static int read_settings(const char *members, bool *removed)
{
    struct json_object *json = tree("{%s}", members);
    const int r = settings_from_json(json, &settings, removed, &report);

    json_object_put(json);
    return r;
}

static void expect_settings(const char *members)
{
    struct json_object *wanted = tree("{%s}", members);
    struct json_object *json = settings_to_json(&settings);

    assert_string_equal(json_line(json), json_line(wanted));
    json_object_put(json);
    json_object_put(wanted);
}

static void converts_units_exactly(void **state)
{
    static const struct {
        const char *text, *unit;
        double number;
    } cases[] = {
        {"20", "mA", 20},         {"20mA", "mA", 20},       {" 20 MA ", "mA", 20}, {"0.02A", "mA", 20},
        {"0.0041A", "mA", 4.1},   {"2e-2 A", "mA", 20},     {"500µA", "mA", 0.5},  {"500μA", "mA", 0.5},
        {"1.5mA", "µA", 1500},    {"50%", "%", 50},         {"85°C", "°C", 85},    {"85C", "°C", 85},
        {"−35 ℃", "°C", -35},     {"1.5ms", "µs", 1500},    {"200ns", "µs", 0.2},  {"0.8V", "mV", 800},
        {"3100mV", "V", 3.1},     {"1MHz", "Hz", 1e6},      {"0.1kΩ", "Ω", 100},   {"4.7 ohm", "Ω", 4.7},
        {"-2mV/°C", "mV/°C", -2}, {"3\u00a0dB", "dB", 3},   {"0.045W", "mW", 45},  {"+.5", "", 0.5},
        {"1min", "s", 60},        {"0.5 min", "ms", 30000},
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        double number = 0;
        const char *fault = quantity_parse(cases[i].text, cases[i].unit, &number);

        if (fault || number != cases[i].number)
            fail_msg("%s gives %.17g: %s", cases[i].text, number, fault ? fault : "no fault");
    }
}

static void refuses_what_is_no_quantity(void **state)
{
    static const char *const cases[][3] = {
        {"20mV", "mA", "wrong unit"},
        {"20%", "mA", "wrong unit"},
        {"20m", "mA", "wrong unit"},
        {"185°F", "°C", "wrong unit"},
        {"300K", "°C", "wrong unit"},
        {"2mA", "", "none belongs"},
        {"20,5", "mA", "comma"},
        {"1,000mA", "mA", "comma"},
        {",5", "mA", "comma"},
        {"1 000", "mA", "decimal number"},
        {"1.2.3", "mA", "decimal number"},
        {"0x10", "mA", "decimal number"},
        {"", "mA", "not a number"},
        {"mA", "mA", "not a number"},
        {"nan", "mA", "not a number"},
        {"-inf", "mA", "not a number"},
        {"1e400", "mA", "finite"},
        {"1e99999999999999999999", "mA", "finite"},
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        double number = 0;
        const char *fault = quantity_parse(cases[i][0], cases[i][1], &number);

        if (!fault || !strstr(fault, cases[i][2]))
            fail_msg("%s: %s", cases[i][0], fault ? fault : "no fault");
    }
}

static void every_real_unit_can_be_typed(void **state)
{
    (void)state;
    for (const struct chip *const *chip = chips; *chip; chip++) {
        for (size_t i = 0; i < (*chip)->setting_count; i++) {
            const char *unit = unit_of_name((*chip)->settings[i].name);
            char text[32];
            double number = 0;

            snprintf(text, sizeof(text), "7%s", unit);
            assert_null(quantity_parse(text, unit, &number));
            assert_true(number == 7);
        }
    }
}

static void reads_every_spelling(void **state)
{
    static const char *const cases[][2] = {
        {"'a': {'mix': {'b_ma': 1}}", "'a.mix.b_ma': 1"},
        {"'A.Mix': {'B_MA': 1.0}", "'a.mix.b_ma': 1"},
        {"'a': {'mix.b_ma': '1mA', 'comment': ['x'], 'Description': 1}, 'a.mix': {}", "'a.mix.b_ma': 1"},
        {"'standby': 'on'", "'standby': true"},
        {"'standby': 'YES'", "'standby': true"},
        {"'standby': 'true'", "'standby': true"},
        {"'standby': 'off'", "'standby': false"},
        {"'standby': 'no'", "'standby': false"},
        {"'standby': 'False'", "'standby': false"},
        {"'mode': ' Host'", "'mode': 'host'"},
        {"'swing_mv': '0.8V'", "'swing_mv': 800"},
        {"'input': 2.0", "'input': 2"},
        {"'order': '[2, 0]'", "'order': [2, 0]"},
        {"'order': '2, 0'", "'order': [2, 0]"},
        {"'order': ['2', 0.0]", "'order': [2, 0]"},
        {"'order': '1'", "'order': [1]"},
        {"'order': '[]'", "'order': []"},
        {"'light': '[[-5,1],[85,0.8]]'", "'light': [[-5, 1], [85, 0.8]]"},
        {"'light': '[-5,1],[85,0.8]'", "'light': [[-5, 1], [85, 0.8]]"},
        {"'light': '-5:1,85C:0.8'", "'light': [[-5, 1], [85, 0.8]]"},
        {"'light': [['25°C', '100%'], [85, '80 %']]", "'light': [[25, 100], [85, 80]]"},
        {"'input': null, 'mode': 'null'", ""},
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        settings_init(&settings, &toy);
        const int r = read_settings(cases[i][0], NULL);
        expect_errors(0, NULL);
        assert_int_equal(r, 0);
        expect_settings(cases[i][1]);
    }
}

static void says_what_is_wrong_and_changes_nothing(void **state)
{
    static const char *const cases[][2] = {
        {"'a': {'curent_ma': 1}", "a.curent_ma: unknown setting for the toy; did you mean a.current_ma?"},
        {"'a.current': 1", "did you mean a.current_ma?"},
        {"'current_ma': 1", "did you mean a.current_ma?"},
        {"'a': {'mx': {}}", "a.mx: unknown setting for the toy; did you mean a.mix?"},
        {"'a': 5", "a: is a group"},
        {"'': 5", "\"\": unknown setting"},
        {"'\\u001b[2J': 5", "\\x1b[2J: unknown"},
        {"'a.current_ma': 26", "a.current_ma: 26 is out of range; allowed: 0 to 25 mA"},
        {"'a.current_ma': '1A'", "1000 is out of range"},
        {"'a.current_ma': '2V'", "\"2V\" has the wrong unit; allowed: 0 to 25 mA"},
        {"'a.current_ma': true", "true is not a number"},
        {"'a.current_ma': {'x': 1}", "is not a number"},
        {"'a.current_ma': '1\\u00005'", "is not a number"},
        {"'standby': 1", "1 is not a flag; allowed: true or false"},
        {"'mode': 'hots'", "(did you mean host?); allowed: one of off, host"},
        {"'mode': 1", "is not a word"},
        {"'swing_mv': 700", "allowed: one of 600, 800 mV"},
        {"'input': 1.5", "a whole number from 0 to 3"},
        {"'order': ''", "is not a list"},
        {"'order': 1", "is not a list"},
        {"'order': '0,,1'", "item 2"},
        {"'order': [0, 4]", "item 2 is 4"},
        {"'light': [[25, 1], [85, 0, 8]]", "point 2, [85,0,8], has more than two numbers (a decimal comma?)"},
        {"'light': '25:1,85:0,8'", "point 3"},
        {"'light': [25, 1]", "point 1, 25, is not a pair"},
        {"'light': [[25, 1], [85, '80%']]", "all values with %"},
    };

    (void)state;
    settings_init(&settings, &toy);
    assert_int_equal(read_settings("'a.current_ma': 3, 'order': [1]", NULL), 0);
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        assert_true(read_settings(cases[i][0], NULL) < 0);
        expect_errors(1, cases[i][1]);
        expect_settings("'a.current_ma': 3, 'order': [1]");
    }
}

static void refuses_a_list_longer_than_any(void **state)
{
    char members[1024] = "'order': '0";

    (void)state;
    for (size_t i = 0, used = strlen(members); i < 300; i++)
        used += snprintf(members + used, sizeof(members) - used, i < 299 ? ",0" : "'");
    settings_init(&settings, &toy);
    assert_true(read_settings(members, NULL) < 0);
    expect_errors(1, "is too long");
}

static void refuses_a_setting_given_twice(void **state)
{
    static const char *const cases[] = {
        "'a.current_ma': 1, 'a': {'current_ma': 1}",
        "'a.current_ma': 1, 'A.CURRENT_MA': 2",
        "'a': {'current_ma': null}, 'A': {'current_ma': 2}",
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        settings_init(&settings, &toy);
        assert_true(read_settings(cases[i], NULL) < 0);
        assert_string_equal(report.findings[0].key, "a.current_ma");
        expect_errors(1, "duplicate key");
    }
}

static void null_marks_a_removal(void **state)
{
    bool removed[SETTINGS_MAX] = {0};
    const bool wanted[SETTINGS_MAX] = {[0] = true, [3] = true};

    (void)state;
    settings_init(&settings, &toy);
    assert_int_equal(read_settings("'a': {'current_ma': null}, 'mode': 'null', 'input': 0", removed), 0);
    assert_memory_equal(removed, wanted, sizeof(wanted));
    expect_settings("'input': 0");
}

static void looks_a_name_up(void **state)
{
    (void)state;
    assert_int_equal(setting_lookup(&toy, "Standby", &report), 2);
    assert_true(setting_lookup(&toy, "stnadby", &report) < 0);
    expect_errors(1, "stnadby: unknown setting for the toy; did you mean standby?");
}

static void reads_bytes(void **state)
{
    static const char *const good[] = {"77", "77.0", "'0x4d'", "'0X4D'", "'4Dh'", "'04dH'", "' 0x4d '"};
    static const char *const bad[][2] = {
        {"'40'", "\"40\" is ambiguous; write \"0x40\" if it is hex, or \"0x28\" if it is decimal"},
        {"'4d'", "write \"0x4d\""},
        {"'0x100'", "out of range"},
        {"-1", "out of range"},
        {"4294967373", "out of range"},
        {"'0x10000004d'", "not a byte"},
        {"7.5", "not a byte"},
        {"'0x'", "not a byte"},
        {"'0x4dh'", "not a byte"},
        {"true", "not a byte"},
        {"null", "not a byte"},
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(good); i++) {
        struct json_object *json = tree("%s", good[i]);
        uint8_t byte = 0;

        assert_int_equal(byte_from_json(json, "key", &byte, &report), 0);
        assert_int_equal(byte, 0x4d);
        json_object_put(json);
    }
    for (size_t i = 0; i < ARRAY_SIZE(bad); i++) {
        struct json_object *json = tree("%s", bad[i][0]);
        uint8_t byte = 0;

        assert_true(byte_from_json(json, "key", &byte, &report) < 0);
        expect_errors(1, bad[i][1]);
        json_object_put(json);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(converts_units_exactly),
        cmocka_unit_test(refuses_what_is_no_quantity),
        cmocka_unit_test(every_real_unit_can_be_typed),
        scratch_test(reads_every_spelling),
        scratch_test(says_what_is_wrong_and_changes_nothing),
        scratch_test(refuses_a_list_longer_than_any),
        scratch_test(refuses_a_setting_given_twice),
        scratch_test(null_marks_a_removal),
        scratch_test(looks_a_name_up),
        scratch_test(reads_bytes),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
