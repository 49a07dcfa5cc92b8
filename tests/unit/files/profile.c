#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "files/check.h"
#include "files/json.h"
#include "files/profile.h"
#include "scratch.h"

static struct profile profile;

static void reads_and_writes_a_profile(void **state)
{
    struct json_object *wanted = tree("{'chip': 'm08889', 'description': '85 °C', "
                                      "'settings': {'ch0.current_ma': 900, 'ch2.current_ma': 450.5},"
                                      "'registers': {'0x09': '0x26', '0x0a': '0x01'}}");

    (void)state;
    write_json("p", "{'$schema': 'x', 'Chip': 'M08889', 'description': '85 \xb0"
                    "C', 'comment': [1],"
                    "'registers': {'0Ah': 1, '0x9': 0x26, 'comment': 'why', '0x10': null},"
                    "'SETTINGS': {'ch0': {'current_ma': '0.9A'}, 'ch2.current_ma': 450.5}}");
    assert_int_equal(profile_read_file("p", NULL, &profile, &report), 0);

    struct json_object *json = profile_to_json(&profile);
    assert_string_equal(json_line(json), json_line(wanted));
    json_object_put(json);
    json_object_put(wanted);
}

static void says_what_is_wrong_with_a_profile(void **state)
{
    static const char *const cases[][2] = {
        {"[]", "p: [] is not a profile"},
        {"{'settings': {}}", "p: chip: missing; allowed: one of lds8160, m08888, m08889, m08035, m08045"},
        {"{'chip': 'lsd8160'}", "(did you mean lds8160?)"},
        {"{'chip': 8160}", "8160 is not a chip's name"},
        {"{'chip': 'm08889', 'settings': {'ch0.current_ma': 1}}",
         "is for an m08889, but an lds8160 is needed"},
        {"{'chip': 'lds8160', 'setings': {}}", "did you mean settings?"},
        {"{'chip': 'lds8160', 'CHIP': 'lds8160'}", "chip: duplicate key"},
        {"{'chip': lds8160}", "line 1: lds8160 is no JSON value; text needs double quotes"},
        {"{'chip': 'lds8160', 'settings': {'a.luminosity': [[25, NaN]]}}", "NaN is not a finite number"},
        {"{'chip': 'lds8160', 'settings': []}", "settings: [] is not an object"},
        {"{'chip': 'lds8160', 'registers': {'10': '0x00'}}", "registers.10: \"10\" is ambiguous"},
        {"{'chip': 'lds8160', 'registers': {'0x0a': 1, '0Ah': 1}}", "register 0x0a is given twice"},
        {"{'chip': 'lds8160', 'settings': {\n'a': {\n'current_ma': 26}}}",
         "p: a.current_ma: 26 is out of range; allowed: 0 to 25 mA (line 3)"},
        {"{'chip': 'lds8160', 'settings': {\n'a': {'current_ma': 1},\n'A.current_ma': 1}}", "case (line 3)"},
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        write_json("p", "%s", cases[i][0]);
        assert_true(profile_read_file("p", chip_find("lds8160"), &profile, NULL) < 0);
        assert_true(profile_read_file("p", chip_find("lds8160"), &profile, &report) < 0);
        expect_errors(1, cases[i][1]);
    }
}

static void finds_profiles_only_inside_their_folder(void **state)
{
    static const char *const outside[] = {"../secret", "sub/../day", ".hidden", "",
                                          "folder",    "pipe",       "notes"};
    char *path = NULL;

    (void)state;
    assert_int_equal(mkdir("d", 0700) | mkdir("d/sub", 0700) | mkdir("d/folder.json", 0700), 0);
    assert_int_equal(mkfifo("d/pipe.json", 0600) | symlink("day.json", "d/a link.json"), 0);
    write_json("secret.json", "{}");
    write_json("d/night.v2.json", "{}");
    write_json("d/day.json", "{}");
    write_json("d/.hidden.json", "{}");
    write_json("d/notes.txt", "{}");

    char **names = profile_names("d");
    assert_string_equal(names[0], "a link");
    assert_string_equal(names[1], "day");
    assert_string_equal(names[2], "night.v2");
    assert_null(names[3]);
    profile_names_free(names);

    assert_int_equal(profile_find("d", "day", &path, &report), 0);
    assert_string_equal(path, "d/day.json");
    free(path);
    for (size_t i = 0; i < ARRAY_SIZE(outside); i++) {
        assert_true(profile_find("d", outside[i], &path, &report) < 0);
        assert_int_equal(report.findings[0].kind, ERROR_UNKNOWN_PROFILE);
        expect_errors(1, "no profile");
    }
    assert_true(profile_find("d", "dya", &path, &report) < 0);
    expect_errors(1, "no profile \"dya\" in d; did you mean day?");
    assert_true(profile_find("gone", "day", &path, &report) < 0);
    expect_errors(1, "in gone, which does not exist");
}

static void tells_a_config_from_a_profile(void **state)
{
    static const struct {
        const char *text;
        enum file_kind kind;
        size_t errors;
    } cases[] = {
        {"{'Devices': {}}", FILE_CONFIG, 0},
        {"{'chip': 'm08045'}", FILE_PROFILE, 0},
        {"{'chip': 'm08045', 'devices': {}}", FILE_CONFIG, 1},
        {"{'devcies': {}}", FILE_CONFIG, 2},
        {"{'settings': {}}", FILE_PROFILE, 1},
        {"{'name': 'x', 'version': 1}", FILE_UNKNOWN, 1},
        {"null", FILE_UNKNOWN, 1},
    };
    struct checked_file file;

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        const int r = check_file(write_json("f", "%s", cases[i].text), FILE_UNKNOWN, &file, &report);

        assert_int_equal(file.kind, cases[i].kind);
        assert_int_equal(r<0, cases[i].errors> 0);
        expect_errors(cases[i].errors, NULL);
    }
}

static void lists_errors_of_syntax_names_and_rules_together(void **state)
{
    struct checked_file file;

    (void)state;
    write_json("p", "{'chip': 'm08889', 'settings': {\n'ch0.current_ma': 1,5,\n'ch1.curent_ma': 1,\n"
                    "'ch2.control': 'cpc'}}");
    assert_true(check_file("p", FILE_UNKNOWN, &file, &report) < 0);
    expect_finding("p: line 2: 1,5 has a decimal comma");
    expect_finding("p: ch1.curent_ma: unknown setting");
    expect_finding("ch2.full_scale_ma");
}

static void raw_registers_alone_are_a_warning(void **state)
{
    struct checked_file file;

    (void)state;
    write_json("p", "{'chip': 'lds8160', 'registers': {'0x00': '0x10'}}");
    assert_int_equal(check_file("p", FILE_UNKNOWN, &file, &report), 0);
    expect_errors(0, "only a device with \"allow_raw_writes\": true takes this profile");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(reads_and_writes_a_profile),
        scratch_test(says_what_is_wrong_with_a_profile),
        scratch_test(finds_profiles_only_inside_their_folder),
        scratch_test(tells_a_config_from_a_profile),
        scratch_test(lists_errors_of_syntax_names_and_rules_together),
        scratch_test(raw_registers_alone_are_a_warning),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
