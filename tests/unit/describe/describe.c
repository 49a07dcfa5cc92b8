#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "describe/describe.h"
#include "files/json.h"

static const struct choice swings[] = {{.number = 600}, {.number = 800}};
static const struct setting table[] = {
    {.name = "ch0.current_ma",
     .help = "Up to 2 * full_scale.",
     .kind = SETTING_NUMBER,
     .max = 2000,
     .step = 2,
     .fallback = 10,
     .field = {.low = {0x12, 0, 8}, .high = {0x13, 4, 2}}},
    {.name = "swing_mv",
     .help = "# of millivolts.",
     .kind = SETTING_LEVEL,
     .choices = swings,
     .choice_count = 2,
     .derived = "the other output's",
     .field = {.low = {0x09, 3, 1}}},
};
static const uint8_t addresses[] = {0x4c, 0x4d};
static const struct register_info registers[] = {
    {.address = 0x09, .name = "out_ctrl", .reset = 0x26, .writable = 8}};
static const struct alarm_info alarms[] = {{"lock_lost", "No lock."}};
static const struct chip toy = {
    .name = "toy",
    .title = "A made-up chip",
    .addresses = addresses,
    .address_count = 2,
    .spi_max_hz = 3400000,
    .settings = table,
    .setting_count = 2,
    .registers = registers,
    .register_count = 1,
    .alarms = alarms,
    .alarm_count = 1,
};

static void expect_at(struct json_object *json, const char *pointer, const char *printed)
{
    struct json_object *found = NULL;

    if (json_pointer_get(json, pointer, &found) < 0)
        fail_msg("nothing at %s", pointer);
    assert_string_equal(json_line(found), printed);
}

static void describes_a_table_as_json(void **state)
{
    struct json_object *json = describe_chip(&toy);

    (void)state;
    expect_at(json, "/addresses", "[\"0x4c\",\"0x4d\"]");
    expect_at(
        json, "/settings/0",
        "{\"name\":\"ch0.current_ma\",\"kind\":\"number\",\"unit\":\"mA\",\"range\":{\"min\":0,\"max\":2000},"
        "\"step\":2,\"items\":null,\"choices\":null,\"allowed\":\"0 to 2000 mA\",\"default\":10,"
        "\"default_text\":\"10 mA\",\"help\":\"Up to 2 * full_scale.\",\"registers\":["
        "{\"register\":19,\"shift\":4,\"width\":2},{\"register\":18,\"shift\":0,\"width\":8}]}");
    expect_at(json, "/settings/1/choices", "[600,800]");
    expect_at(json, "/settings/1/range", "null");
    expect_at(json, "/settings/1/default", "null");
    expect_at(json, "/settings/1/default_text", "\"the other output's\"");
    expect_at(json, "/alarms", "[{\"name\":\"lock_lost\",\"help\":\"No lock.\"}]");
    expect_at(json, "/registers", "[{\"register\":9,\"name\":\"out_ctrl\",\"reset\":38,\"writable\":8}]");
    json_object_put(json);
}

static void writes_a_page_with_its_text_escaped(void **state)
{
    static const char *const parts[] = {
        "ledctl-toy(7)\n",
        "I2C at 0x4c, 0x4d, or SPI at up to 3.4 MHz",
        ("*ch0.current\\_ma*\n\tUp to 2 \\* full\\_scale.++\n\tAllowed: 0 to 2000 mA, in steps of 2.\n"
         "\tDefault: 10 mA.\n\tRegister: 0x13[5:4], 0x12.\n"),
        "\t\\# of millivolts.++\n",
        "\tRegister: 0x09[3].\n",
        "*lock\\_lost*\n\tNo lock.\n",
        "0x09     0x26      0x08      out_ctrl\n",
    };
    char *page = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&page, &size);

    (void)state;
    reference_write(&toy, out);
    fclose(out);
    for (size_t i = 0; i < ARRAY_SIZE(parts); i++)
        if (!strstr(page, parts[i]))
            fail_msg("no \"%s\" in:\n%s", parts[i], page);
    free(page);
}

static void a_schema_has_each_way_to_nest_a_name(void **state)
{
    static const char *const places[] = {
        "/definitions/m08889/properties/ch0.mix.ch1_ma",
        "/definitions/m08889.ch0/properties/mix.ch1_ma",
        "/definitions/m08889.ch0.mix/properties/ch1_ma",
    };
    struct json_object *schema = schema_by_name("M08889");

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(places); i++)
        expect_at(schema, places[i], "{\"$ref\":\"#/definitions/m08889.ch0.mix.ch1_ma\"}");
    expect_at(schema, "/definitions/m08889/properties/ch0.mix",
              "{\"$ref\":\"#/definitions/m08889.ch0.mix\"}");
    expect_at(schema, "/properties/chip/enum", "[\"m08889\"]");
    json_object_put(schema);
    assert_null(schema_by_name("m0888"));
}

/* The reader and the schemas rely on these. */
static void names_suit_the_file_format(void **state)
{
    (void)state;
    for (const struct chip *const *chip = chips; *chip; chip++) {
        for (size_t i = 0; i < (*chip)->setting_count; i++) {
            const char *name = (*chip)->settings[i].name;
            const size_t length = strlen(name);

            assert_int_equal(strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789_."), length);
            for (size_t k = 0; k < (*chip)->setting_count; k++) {
                const char *other = (*chip)->settings[k].name;

                if (strncmp(other, name, length) == 0 && other[length] == '.')
                    fail_msg("%s: %s is both a setting and a group", (*chip)->name, name);
            }
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(describes_a_table_as_json),
        cmocka_unit_test(writes_a_page_with_its_text_escaped),
        cmocka_unit_test(a_schema_has_each_way_to_nest_a_name),
        cmocka_unit_test(names_suit_the_file_format),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
