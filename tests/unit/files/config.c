#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "files/check.h"
#include "files/config.h"
#include "scratch.h"

#define PANEL "'chip': 'lds8160', 'i2c': 1, 'address': '0x11'"
#define ENGINE "'chip': 'm08889', 'i2c': 1, 'address': '0x4d'"
#define SDI "'chip': 'm08045', 'spi': '/dev/spidev0.0'"

static struct config config;

static int read_devices(const char *devices)
{
    config_done(&config);
    return config_read_file(write_json("c", "{'devices': {%s}}", devices), &config, &report);
}

static void expect_devices(const char *devices)
{
    const int r = read_devices(devices);

    expect_errors(0, NULL);
    assert_int_equal(r, 0);
}

static void expect_refusal(const char *devices, const char *text)
{
    assert_true(read_devices(devices) < 0);
    assert_null(config.devices);
    expect_errors(1, text);
}

static void expect_path(const char *path, const char *relative)
{
    char *here = realpath(".", NULL);
    char *wanted = xasprintf("%s/%s", here, relative);

    assert_string_equal(path, wanted);
    free(wanted);
    free(here);
}

static void fills_in_the_defaults(void **state)
{
    (void)state;
    expect_devices("'sdi': {" SDI "}");

    const struct device_config *sdi = &config.devices[0];
    expect_path(config.profile_dir, "profiles");
    assert_null(config.metrics_listen);
    assert_int_equal(sdi->bus_kind, BUS_SPI);
    assert_int_equal(sdi->spi_hz, 0);
    assert_int_equal(sdi->poll_ms, 250);
    assert_true(isinf(sdi->board.max_current_ma) && isnan(sdi->warn_c) && isnan(sdi->trip_c));
    assert_true(sdi->verify && sdi->board.identify && sdi->temperature_offset_c == 0);
    assert_false(sdi->off_on_exit || sdi->board.allow_raw_writes || sdi->board.needs_sensor ||
                 sdi->board.has_temperature || sdi->profile[0]);

    expect_devices("");
    assert_int_equal(config.device_count, 0);
}

static void reads_every_key(void **state)
{
    (void)state;
    assert_int_equal(mkdir("etc", 0700), 0);
    write_json(
        "etc/c",
        "{'poll_ms': '0.1s', 'profile_dir': './p', 'metrics': {'listen': '[::1]:9788'}, 'devices': {"
        "'comment': 'two of them',"
        "'Zürich 1/a': {'Chip': 'M08889', 'i2c': 'bcm2835 (i2c@7e205000)', 'address': 4Dh, 'poll_ms': 20.0,"
        "  'profile': 'cinema', 'limits': {'max_current_ma': '1.2A', 'warn_c': '85°C'},"
        "  'limits.trip_c': 105, 'temperature_offset_c': -2.5, 'alarm_gpio': 'gpiochip0:17',"
        "  'on_exit': 'OFF', 'identify': false, 'allow_raw_writes': 'yes'},"
        "'description': {'chip': 'lds8160', 'i2c': '07', 'address': 17, 'temperature_source': 'temp',"
        "  'verify': false}}}");
    config_done(&config);
    assert_int_equal(config_read_file("etc/c", &config, &report), 0);
    assert_int_equal(config.device_count, 2);
    expect_path(config.profile_dir, "etc/p");
    assert_string_equal(config.metrics_listen, "[::1]:9788");

    const struct device_config *engine = &config.devices[0];
    assert_string_equal(engine->name, "Zürich 1/a");
    assert_string_equal(engine->chip->name, "m08889");
    assert_string_equal(engine->bus, "bcm2835 (i2c@7e205000)");
    assert_string_equal(engine->profile, "cinema");
    assert_string_equal(engine->alarm_gpio, "gpiochip0:17");
    assert_int_equal(engine->address, 0x4d);
    assert_int_equal(engine->poll_ms, 20);
    assert_true(engine->board.max_current_ma == 1200 && engine->warn_c == 85 && engine->trip_c == 105);
    assert_true(engine->temperature_offset_c == -2.5 && engine->off_on_exit && engine->verify);
    assert_true(!engine->board.identify && engine->board.allow_raw_writes && engine->board.needs_sensor);

    const struct device_config *panel = &config.devices[1];
    assert_string_equal(panel->bus, "7");
    assert_int_equal(panel->address, 0x11);
    assert_int_equal(panel->poll_ms, 100);
    expect_path(panel->temperature_file, "etc/temp");
    assert_true(panel->board.has_temperature && !panel->verify);
}

static void takes_a_bus_number_as_i2c_tools_do(void **state)
{
    (void)state;
    expect_devices("'d': {'chip': 'm08045', 'i2c': '0x1A', 'address': 32}");
    assert_string_equal(config.devices[0].bus, "26");
}

static void holds_limits_to_the_end_of_a_borrowed_sensor(void **state)
{
    (void)state;
    expect_devices("'e': {" ENGINE ", 'temperature_offset_c': -3}, 'p': {" PANEL ", 'profile': 'p', "
                   "'temperature_source': 'device:e', 'temperature_offset_c': -20, "
                   "'limits': {'warn_c': 90, 'trip_c': 110}}");
    assert_true(config.devices[1].warn_c == 90 && config.devices[1].trip_c == 102);
}

static void says_what_is_wrong_with_a_device(void **state)
{
    static const char *const cases[][2] = {
        {"'chip': 'm08045', 'i2c': 1, 'address': '40'", "c: devices.d.address: \"40\" is ambiguous"},
        {"'chip': 'm08889', 'i2c': 1, 'address': '0x9a'", "8-bit address; did you mean the 7-bit \"0x4d\"?"},
        {"'chip': 'lds8160', 'i2c': 1, 'address': '0x23'",
         "7-bit \"0x11\"?); allowed: 0x11, 0x15, 0x51, 0x55"},
        {"'chip': 'lds8160', 'i2c': 1, 'address': 51", "a number is decimal; did you mean \"0x51\"?"},
        {"'chip': 'm08889', 'i2c': 1, 'address': '0x4c'", "an m08889 cannot be at \"0x4c\"; allowed: 0x4d"},
        {"'chip': 'm08035', 'i2c': 1", "address: missing; allowed: 0x20 to 0x48"},
        {"'chip': 'm08889', 'spi': '/dev/spidev0.0'", "an m08889 has no SPI"},
        {"'chip': 'm08888', 'spi': '/dev/spidev0.0', 'spi_hz': '4MHz'", "allowed: 1000 to 3400000 Hz"},
        {"'chip': 'm08045', 'spi': '/dev/i2c-1'", "is an I2C node"},
        {"'chip': 'm08045', 'i2c': '/dev/spidev0.0', 'address': 32", "is an SPI node"},
        {"'chip': 'm08045', 'i2c': -1, 'address': 32", "-1 is no bus"},
        {"'chip': 'm08045', 'i2c': true, 'address': 32", "true is no bus"},
        {"'chip': 'm08045'", "needs i2c and address, or spi"},
        {"'i2c': 1, 'address': 32", "devices.d.chip: missing"},
        {SDI ", 'spi_hz': 0", "0 is out of range"},
        {SDI ", 'address': 32", "applies only with i2c"},
        {SDI ", 'i2c': 1", "either i2c or spi"},
        {SDI ", 'profile': 'p', 'limits.max_current_ma': 5", "drives no current"},
        {PANEL ", 'spi_hz': 1000", "applies only with spi"},
        {PANEL ", 'poll_ms': 9", "9 is out of range; allowed: a whole number from 10 to"},
        {PANEL ", 'poll_ms': 10.5", "is not whole"},
        {PANEL ", 'profil': 'p'", "devices.d.profil: unknown key; did you mean profile?"},
        {PANEL ", 'trip_c': 90", "did you mean limits.trip_c?"},
        {PANEL ", 'limit': {'trip_c': 90}", "did you mean limits?"},
        {PANEL ", 'profile': '../p'", "is no profile's name"},
        {PANEL ", 'profile': ''", "is empty"},
        {PANEL ", 'profile': 1", "is not text"},
        {PANEL ", 'profile': 'a\\u0000b'", "control character"},
        {PANEL ", 'on_exit': 'off'", "off needs a profile"},
        {ENGINE ", 'limits': {'trip_c': 90}", "limits need a profile"},
        {PANEL ", 'profile': 'p', 'limits': {'trip_c': 90}", "trip_c: needs a temperature_source"},
        {PANEL ", 'profile': 'p', 'limits': {'warn_c': 90}", "warn_c: needs a temperature_source"},
        {PANEL ", 'temperature_source': 'hwmon:cpu'", "is no source"},
        {PANEL ", 'temperature_source': 'devcie:x'", "is no source"},
        {PANEL ", 'alarm_gpio': 'gpiochip0'", "lacks a line number"},
        {ENGINE ", 'profile': 'p', 'limits': {'warn_c': 90, 'trip_c': 90}", "must be below trip_c"},
        {ENGINE ", 'profile': 'p', 'limits': {'trip_c': 90}, 'limits.trip_c': 99", "duplicate key"},
        {ENGINE ", 'profile': 'p', 'limits.trip_c': 90, 'identify': false, 'verify': false", "never read"},
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        char *devices = xasprintf("'d': {%s}", cases[i][0]);

        expect_refusal(devices, cases[i][1]);
        free(devices);
    }
}

static void says_what_is_wrong_at_the_top(void **state)
{
    static const char *const cases[][2] = {
        {"{}", "c: devices: missing"},
        {"[]", "is not a config"},
        {"{'devices': []}", "[] is not an object"},
        {"{'devices': {}, 'pol_ms': 20}", "did you mean poll_ms?"},
        {"{'devices': {}, 'metrics': ':9788'}", "did you mean metrics.listen?"},
        {"{'devices': {}, 'metrics.listen': 'localhost:9788'}", "a numeric HOST:PORT"},
        {"{'devices': {}, 'metrics.listen': '127.0.0.1:65536'}", "is no address"},
        {"{'devices': {}, 'metrics.listen': '127.0.0.1'}", "is no address"},
    };

    (void)state;
    config_done(&config);
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        assert_true(config_read_file(write_json("c", "%s", cases[i][0]), &config, &report) < 0);
        expect_errors(1, cases[i][1]);
    }
}

static void checks_device_names(void **state)
{
    char devices[256];

    (void)state;
    expect_refusal("'': {" SDI "}", "cannot be empty");
    expect_refusal("'-n': {" SDI "}", "cannot start with \"-\"");
    expect_refusal("'a\\nb': {" SDI "}", "devices.a\\x0ab: a device's name cannot hold control characters");
    expect_refusal("'a': {" SDI "}, 'A': {" PANEL "}", "only in letter case");
    expect_refusal("'a': 'lds8160'", "is not a device");
    snprintf(devices, sizeof(devices), "'%0128d': {" SDI "}", 0);
    expect_refusal(devices, "127 bytes");
    snprintf(devices, sizeof(devices), "'%0127d': {" SDI "}", 0);
    expect_devices(devices);
}

static void two_devices_cannot_share_a_place(void **state)
{
    static const char *const same_bus[] = {"1", "'1'", "'/dev/i2c-1'", "'/dev/i2c/1'",
                                           "'/sys/bus/i2c/devices/i2c-1'"};
    char devices[512];

    for (size_t i = 0; i < ARRAY_SIZE(same_bus); i++) {
        snprintf(devices, sizeof(devices),
                 "'a': {" ENGINE "}, 'b': {'chip': 'm08888', 'i2c': %s, 'address': 77}", same_bus[i]);
        expect_refusal(devices, "devices.b.address: the device a is already at 0x4d on the same bus");
    }
    expect_refusal("'a': {" SDI "}, 'b': {" SDI "}",
                   "devices.b.spi: the device a is already on /dev/spidev0.0");
    expect_devices("'a': {" ENGINE "}, 'b': {" PANEL "}, 'c': {'chip': 'm08889', 'i2c': 11, 'address': 77}");

    assert_int_equal(symlink(write_json("node", "-"), "link"), 0);
    snprintf(devices, sizeof(devices),
             "'a': {'chip': 'm08045', 'spi': '%s/node'}, 'b': {'chip': 'm08045', 'spi': '%s/link'}",
             (char *)*state, (char *)*state);
    expect_refusal(devices, "is already on");
}

static void follows_temperature_sources(void **state)
{
    (void)state;
    expect_devices("'sdi': {" SDI
                   ", 'temperature_source': 'device:panel', 'profile': 'p', 'limits.trip_c': 90},"
                   "'panel': {" PANEL ", 'temperature_source': 'Device:ENGINE'}, 'engine': {" ENGINE "}");
    assert_string_equal(config.devices[1].temperature_device, "engine");
    assert_true(config.devices[0].board.has_temperature && config.devices[1].board.has_temperature);
    assert_false(config.devices[0].board.needs_sensor || config.devices[1].board.needs_sensor);
    assert_true(config.devices[2].board.needs_sensor);

    expect_devices("'e': {" ENGINE
                   ", 'temperature_source': 'hwmon:cpu/temp1_input', 'profile': 'p', 'limits.trip_c': 90}");
    assert_string_equal(config.devices[0].temperature_file, "hwmon:cpu/temp1");
    assert_false(config.devices[0].board.needs_sensor);

    expect_refusal("'p': {" PANEL ", 'temperature_source': 'device:engin'}, 'engine': {" ENGINE "}",
                   "there is no device engin; did you mean engine?");
    expect_refusal("'p': {" PANEL ", 'temperature_source': 'device:s'}, 's': {" SDI "}",
                   "s has no temperature");
    expect_refusal("'p': {" PANEL ", 'temperature_source': 'device:e'},"
                   "'e': {" ENGINE ", 'identify': false, 'verify': false}",
                   "e has no temperature");
    expect_refusal("'e': {" ENGINE ", 'temperature_source': 'device:e'}", "a cycle");
    expect_refusal("'s': {" SDI ", 'temperature_source': 'device:p'},"
                   "'p': {" PANEL ", 'temperature_source': 'device:e'},"
                   "'e': {" ENGINE ", 'temperature_source': 'device:p'}",
                   "devices.p.temperature_source: a cycle");
}

static void warns_of_keys_without_effect(void **state)
{
    (void)state;
    assert_int_equal(read_devices("'p': {" PANEL ", 'temperature_offset_c': 2}"), 0);
    expect_errors(0, "temperature_offset_c: has no effect");
    assert_int_equal(read_devices("'p': {" PANEL ", 'limits': {'max_current_ma': null}}"), 0);
    expect_errors(0, "max_current_ma: null sets no limit");
}

static void holds_profiles_against_each_device(void **state)
{
    struct checked_file file;

    (void)state;
    assert_int_equal(mkdir("profiles", 0700), 0);
    write_json("profiles/p.json", "{'chip': 'm08889', 'settings': {'ch0.current_ma': 900}}");
    expect_devices("'free': {'chip': 'm08889', 'i2c': 2, 'address': 77, 'profile': 'p'},"
                   "'tight': {" ENGINE ", 'profile': 'p', 'limits.max_current_ma': 800}");
    assert_true(config_check_profiles(&config, &report) < 0);
    assert_int_equal(report.findings[0].kind, ERROR_LIMIT);
    expect_finding("profiles/p.json: ch0.current_ma: ");
    expect_errors(1, "(device tight)");

    write_json("c", "{'poll_ms': 1, 'devices': {'a': {" PANEL ", 'profile': 'p', 'verfy': true},"
                    "'b': {" SDI ", 'profile': 'q'}}}");
    assert_true(check_file("c", FILE_CONFIG, &file, &report) < 0);
    expect_finding("c: no profile \"q\"");
    expect_errors(4, "p.json: chip: this profile is for an m08889");
}

static void write_chain(int count)
{
    FILE *out = fopen("c", "w");

    assert_non_null(out);
    fputs("{\"devices\": {", out);
    for (int i = 0; i < count; i++)
        fprintf(out,
                "\"d%d\": {\"chip\": \"lds8160\", \"i2c\": %d, \"address\": 17, \"profile\": \"p\","
                "\"temperature_source\": \"%s%d\"},\n",
                i, i, i + 1 < count ? "device:d" : "/temp", i + 1);
    fputs("}}", out);
    fclose(out);
}

static void takes_1024_devices_and_no_more(void **state)
{
    (void)state;
    config_done(&config);
    write_chain(1025);
    assert_true(config_read_file("c", &config, &report) < 0);
    expect_errors(1, "1025 devices are more than the limit of 1024");

    write_chain(1024);
    assert_int_equal(config_read_file("c", &config, &report), 0);
    assert_string_equal(config.devices[1023].name, "d1023");
    assert_true(config_check_profiles(&config, &report) < 0);
    expect_errors(1, "no profile \"p\"");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(fills_in_the_defaults),
        scratch_test(reads_every_key),
        scratch_test(takes_a_bus_number_as_i2c_tools_do),
        scratch_test(holds_limits_to_the_end_of_a_borrowed_sensor),
        scratch_test(says_what_is_wrong_with_a_device),
        scratch_test(says_what_is_wrong_at_the_top),
        scratch_test(checks_device_names),
        scratch_test(two_devices_cannot_share_a_place),
        scratch_test(follows_temperature_sources),
        scratch_test(warns_of_keys_without_effect),
        scratch_test(holds_profiles_against_each_device),
        scratch_test(takes_1024_devices_and_no_more),
    };
    const int failed = cmocka_run_group_tests(tests, NULL, NULL);

    config_done(&config);
    return failed;
}
