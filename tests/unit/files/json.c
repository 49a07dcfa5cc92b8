#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <uchar.h>
#include <unistd.h>

#include "files/json.h"
#include "scratch.h"

#define BYTES(text) text, sizeof(text) - 1

static void expect_strict(const char *text, size_t length, const char *printed)
{
    struct json_object *json = NULL;
    struct error error = {0};

    if (json_parse_strict(text, length, &json, &error) < 0)
        fail_msg("%s: %s", text, error.message);
    assert_string_equal(json_line(json), printed);
    json_object_put(json);
}

static void expect_strict_error(const char *text, size_t length, const char *cause)
{
    struct json_object *json = NULL;
    struct error error = {0};

    if (json_parse_strict(text, length, &json, &error) == 0 || !strstr(error.message, cause))
        fail_msg("%.60s: got \"%s\", not \"%s\"", text, error.message, cause);
    assert_int_equal(error.kind, ERROR_INVALID);
    assert_null(json);
}

static void strict_takes_all_of_json(void **state)
{
    static const char *const cases[][2] = {
        {"null", "null"},
        {"123", "123"},
        {" \t\r\n[ true , false,-0.5e+2,{ } ,[ ] ] ", "[true,false,-0.5e+2,{},[]]"},
        {"[18446744073709551615,-9223372036854775808]", "[18446744073709551615,-9223372036854775808]"},
        {"{\"a\":{\"a\":1},\"b\":[{\"a\":2},{\"a\":3}],\"A\":4,\"\":5}",
         "{\"a\":{\"a\":1},\"b\":[{\"a\":2},{\"a\":3}],\"A\":4,\"\":5}"},
        {"\"\\u00b0\\/\\n\\\"\\\\\\u0000x\"", "\"°/\\n\\\"\\\\\\u0000x\""},
        /* json-c alone turns the second into U+FFFD. */
        {"\"\\ud83d\\ude00\\ud836\\udc00\"", "\"\U0001f600\U0001d800\""},
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        expect_strict(cases[i][0], strlen(cases[i][0]), cases[i][1]);
    expect_strict("12345", 2, "12");
}

static void strict_refuses_what_json_c_lets_through(void **state)
{
    static const struct {
        const char *text;
        size_t length;
        const char *cause;
    } cases[] = {
        {BYTES(""), "empty"},
        {BYTES("{\"a\":1,\"b\":2,\"a\":3}"), "duplicate key \"a\""},
        {BYTES("[{\"a\":1,\"\\u0061\":2}]"), "duplicate key \"a\""},
        {BYTES("{\"a\":1,\"a\\u0000b\":2}"), "\\u0000"},
        {BYTES("[NaN]"), "not a finite number"},
        {BYTES("[-Infinity]"), "not a finite number"},
        {BYTES("[1e999]"), "too large"},
        {BYTES("[18446744073709551616]"), "too large"},
        {BYTES("[-9223372036854775809]"), "too large"},
        {BYTES("{'a':1}"), "double quotes"},
        {BYTES("[1.]"), "no JSON value"},
        {BYTES("[-.5]"), "no JSON value"},
        {BYTES("[+1]"), "no JSON value"},
        {BYTES("[1e]"), "no JSON value"},
        {BYTES("[0x48]"), "no JSON value"},
        {BYTES("[TRUE]"), "no JSON value"},
        {BYTES("[01.5]"), "leading zero"},
        {BYTES("[-010]"), "leading zero"},
        {BYTES("[\"a\nb\"]"), "end of the line"},
        {BYTES("[\"a\tb\"]"), "control character"},
        {BYTES("[\"\\x\"]"), "no escape"},
        {BYTES("[\"\\ud800\"]"), "surrogate"},
        {BYTES("[\"\xff\"]"), "UTF-8"},
        {BYTES("[\"\xc0\x80\"]"), "UTF-8"},
        {BYTES("[\"\xed\xa0\x80\"]"), "UTF-8"},
        {BYTES("[\"\xf4\x90\x80\x80\"]"), "UTF-8"},
        {BYTES("\xef\xbb\xbf{}"), "expected a value"},
        {BYTES("{}\0junk"), "after the end"},
        {BYTES("{}{}"), "after the end"},
        {BYTES("{} // note"), "after the end"},
        {BYTES("[1,]"), "comma"},
        {BYTES("[,1]"), "expected a value"},
        {BYTES("[1}"), "expected ',' or ']'"},
        {BYTES("{\"a\" 1}"), "':'"},
        {BYTES("{\"a\":1 \"b\":2}"), "expected ',' or '}'"},
        {BYTES("{\"a\":tr"), "cut off"},
        {BYTES("{\"a\":\"b\\"), "cut off"},
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        expect_strict_error(cases[i].text, cases[i].length, cases[i].cause);
}

static void nesting_ends_at_32(void **state)
{
    char text[80] = "";

    (void)state;
    memset(text, '[', 33);
    text[33] = '1';
    memset(text + 34, ']', 33);
    expect_strict_error(text, 67, "limit of 32");
    text[66] = '\0';
    expect_strict(text + 1, 65, text + 1);
}

static void finds_a_duplicate_among_many_keys(void **state)
{
    char *text = NULL;
    size_t length = 0;
    FILE *out = open_memstream(&text, &length);

    (void)state;
    fputc('{', out);
    for (int i = 0; i < 50000; i++)
        fprintf(out, "\"k%d\":0,", i);
    fputs("\"k31337\":0}", out);
    fclose(out);
    expect_strict_error(text, length, "duplicate key \"k31337\"");
    free(text);
}

static void *parse_often(void *argument)
{
    const char *text = argument;
    bool right = true;

    for (int i = 0; i < 2000 && right; i++) {
        struct json_object *json = NULL;

        right = json_parse_strict(text, strlen(text), &json, NULL) == 0 && strcmp(json_line(json), text) == 0;
        json_object_put(json);
    }
    return right ? argument : NULL;
}

static void threads_parse_side_by_side(void **state)
{
    char texts[][32] = {"{\"first\":[1,2,3]}", "[\"second\",{\"x\":null}]", "{\"third\":{\"y\":true}}"};
    pthread_t threads[ARRAY_SIZE(texts)];

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(texts); i++)
        assert_int_equal(pthread_create(&threads[i], NULL, parse_often, texts[i]), 0);
    for (size_t i = 0; i < ARRAY_SIZE(texts); i++) {
        void *result = NULL;

        pthread_join(threads[i], &result);
        assert_ptr_equal(result, texts[i]);
    }
}

static void expect_file(const char *path, const char *printed)
{
    struct json_object *json = NULL;
    const int r = json_read_file(path, &json, &report);

    expect_errors(0, NULL);
    assert_int_equal(r, 0);
    assert_string_equal(json_line(json), printed);
    json_object_put(json);
}

static void expect_file_errors(const char *path, size_t count, const char *text)
{
    struct json_object *json = NULL;

    assert_true(json_read_file(path, &json, &report) < 0);
    assert_null(json);
    assert_null(report.file);
    expect_errors(count, text);
}

static void reads_every_encoding(void **state)
{
    static const char16_t utf16[] = u"\ufeff{\"a\":\r\n\"85 °C \U0001f600\"}";
    static const char32_t utf32[] = U"\ufeff{\"a\":\r\n\"85 °C \U0001f600\"}";
    static const char wanted[] = "{\"a\":\"85 °C \U0001f600\"}";
    char swapped[sizeof(utf16)];

    (void)state;
    swab(utf16, swapped, sizeof(utf16));
    for (size_t unmarked = 0; unmarked <= 1; unmarked++) {
        expect_file(write_bytes("f", utf16 + unmarked, sizeof(utf16) - 2 - 2 * unmarked), wanted);
        expect_file(write_bytes("f", swapped + 2 * unmarked, sizeof(utf16) - 2 - 2 * unmarked), wanted);
        expect_file(write_bytes("f", utf32 + unmarked, sizeof(utf32) - 4 - 4 * unmarked), wanted);
    }
    expect_file(write_json("f", "\xef\xbb\xbf%s\x1a", wanted), wanted);
    expect_file(write_json("f", "['85 \xb0' , '\x80\x96']"), "[\"85 °\",\"€–\"]");
    expect_file_errors(write_bytes("f", utf16, sizeof(utf16) - 3), 1, "f: line 2: the UTF-16 text is broken");
    expect_file_errors(write_bytes("f", BYTES("\x7f"
                                              "ELF\2\1\1\0\0")),
                       1, "not a text file");
}

static void warns_of_another_code_page(void **state)
{
    struct json_object *json = NULL;

    (void)state;
    assert_int_equal(json_read_file(write_json("f", "'Gr\xf6\xdf"
                                                    "e 85 \xb0"
                                                    "C'"),
                                    &json, &report),
                     0);
    assert_int_equal(report.count, 0);
    json_object_put(json);
    assert_int_equal(json_read_file(write_json("f", "\n'\xd1\xe2\xe5\xf2'"), &json, &report), 0);
    expect_errors(0, "f: line 2: not UTF-8; read as Windows-1252");
    json_object_put(json);
}

static void reads_what_people_write(void **state)
{
    (void)state;
    expect_file(write_json("f", "// top\n{ # why\n'a': /* 1,\n */ [1, 2,], 'url': 'x://y/*z*/#',\n} // end"),
                "{\"a\":[1,2],\"url\":\"x://y/*z*/#\"}");
    expect_file(write_json("f", "{\xc2\xa0'a': [0x4D, 4Dh, True, +5, .5], 'b': 'x\ty'}"),
                "{\"a\":[\"0x4D\",\"4Dh\",true,\"+5\",\".5\"],\"b\":\"x\\ty\"}");
}

static void names_the_line_of_what_is_ambiguous(void **state)
{
    static const char *const cases[][2] = {
        {"{'a': 1,\r\n'b': 2,\r\n'a': 3}", "f: line 3: duplicate key \"a\", given before in line 1"},
        {"{\r'a': 20,5\r}", "f: line 2: 20,5 has a decimal comma"},
        {"{/*\n\n*/'a': NaN}", "f: line 3: NaN is not a finite number"},
        {"{'a': 010}", "f: line 1: 010 has a leading zero"},
        {"{'a': 1}\n\n}", "f: line 3: text after the end"},
        {"{\n'a': [1,\n2", "f: line 3: the file is cut off: the [ of line 2 is never closed"},
        {"{'a': 1} /* and", "f: line 1: the file is cut off"},
        {"{'a': 1\n'b': 2}", "f: line 2: a comma is missing"},
        {"{\u201ca\u201d: 1}", "straight double quotes"},
        {"{'a': 'C:\\dir'}", "write a backslash as \\\\"},
        {" \n// nothing\n", "the file is empty"},
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
        expect_file_errors(write_json("f", "%s", cases[i][0]), 1, cases[i][1]);
    expect_file_errors(write_json("f", "{'a': 1,5, 'b': NaN, 'a': off}"), 4, "off is no JSON value");
}

static void refuses_a_file_cut_off_anywhere(void **state)
{
    static const char text[] = "{\"a\": [1.5e3, true, \"x\\u00b0\\n\"], /* c */ \"b\": {\"c\": -20}}";

    (void)state;
    for (size_t length = 1; length < strlen(text); length++)
        expect_file_errors(write_bytes("f", text, length), 1, text[length] == '*' ? "line 1" : "cut off");
}

static void size_ends_at_one_mebibyte(void **state)
{
    (void)state;
    expect_file(write_json("f", "%1048576s", "{}"), "{}");
    expect_file_errors(write_json("f", "%1048577s", "{}"), 1, "f: larger than the limit of 1 MiB");
}

static void reads_pipes_and_never_hangs(void **state)
{
    char path[32];
    int ends[2];

    (void)state;
    assert_int_equal(pipe(ends), 0);
    assert_int_equal(write(ends[1], "[1]", 3), 3);
    close(ends[1]);
    snprintf(path, sizeof(path), "/dev/fd/%d", ends[0]);
    expect_file(path, "[1]");
    close(ends[0]);

    assert_int_equal(mkfifo("fifo", 0600), 0);
    expect_file_errors("fifo", 1, "fifo: cannot be read: it is a pipe that nothing writes to");
    expect_file_errors("/dev/zero", 1, "it is a device");
    expect_file_errors(".", 1, "it is a directory");
    expect_file_errors("missing", 1, "missing: cannot be read: No such file");
}

static void prints_valid_json(void **state)
{
    struct json_object *array = json_object_new_array();
    const double numbers[] = {0.1, 0.1 + 0.2, 20, -0.0, 1e300, 1.0 / 3, 1797866686.125, NAN, -INFINITY};

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(numbers); i++)
        json_object_array_add(array, json_number(numbers[i]));
    json_object_array_add(array, json_text("/°\xff\xc3"));
    json_object_array_add(array, json_text(NULL));
    assert_string_equal(
        json_line(array),
        "[0.1,0.3,20,0,1e+300,0.3333333333333,1797866686.125,null,null,\"/°\ufffd\ufffd\",null]");
    json_object_put(array);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(strict_takes_all_of_json),
        cmocka_unit_test(strict_refuses_what_json_c_lets_through),
        cmocka_unit_test(nesting_ends_at_32),
        cmocka_unit_test(finds_a_duplicate_among_many_keys),
        cmocka_unit_test(threads_parse_side_by_side),
        scratch_test(reads_every_encoding),
        scratch_test(warns_of_another_code_page),
        scratch_test(reads_what_people_write),
        scratch_test(names_the_line_of_what_is_ambiguous),
        scratch_test(refuses_a_file_cut_off_anywhere),
        scratch_test(size_ends_at_one_mebibyte),
        scratch_test(reads_pipes_and_never_hangs),
        cmocka_unit_test(prints_valid_json),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
