#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "files/check.h"
#include "files/config.h"
#include "files/json.h"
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
    assert_string_equal(engine->alarm_line.line, "gpiochip0:17");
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

static void expect_line(const struct gpio_config *gpio, const char *line, bool active_low,
                        enum gpio_bias bias)
{
    assert_string_equal(gpio->line, line);
    assert_int_equal(gpio->active_low, active_low);
    assert_int_equal(gpio->bias, bias);
}

static void an_enable_line_defaults_to_the_pin_of_its_chip(void **state)
{
    (void)state;
    expect_devices("'p': {" PANEL ", 'enable_gpio': 'EN', 'inhibit_gpio': 'DOOR'},"
                   "'e': {" ENGINE ", 'enable_gpio': {'line': 'DIS'}}, 's': {" SDI ", 'enable_gpio': 'VDD'}");
    expect_line(&config.devices[0].enable_line, "EN", false, GPIO_BIAS_AS_IS);
    expect_line(&config.devices[0].inhibit_line, "DOOR", false, GPIO_BIAS_AS_IS);
    expect_line(&config.devices[1].enable_line, "DIS", true, GPIO_BIAS_AS_IS);
    expect_line(&config.devices[2].enable_line, "VDD", false, GPIO_BIAS_AS_IS);
    assert_int_equal(config.devices[0].enable_delay_ms, 1);
    assert_int_equal(config.devices[1].enable_delay_ms, 10);
    assert_true(isnan(config.devices[1].temperature_low_c) && isnan(config.devices[1].temperature_high_c));
    assert_false(config.devices[1].off_on_reset);
}

#define WIRED                                                                                                \
    ENGINE ", 'enable_gpio': {'line': 'gpiochip0:1', 'active': 'high', 'bias': 'pull_down'},"                \
           "'enable_delay_ms': '0.2 s', 'frame_ms': 17, 'identify': false"

static void reads_the_keys_for_pins_and_sensors(void **state)
{
    (void)state;
    expect_devices("'e': {" WIRED ", 'inhibit_gpio': {'line': 'DOOR', 'active': 'LOW', 'bias': 'pull_up'},"
                   "'alarm_gpio.line': 'ALARM', 'alarm_gpio.bias': 'none', 'on_reset': 'off',"
                   "'temperature_source': '/run/t*', 'temperature_range_c': [-10, '120 °C'],"
                   "'temperature_max_age_s': 2.5, 'limits.max_current_ma': 300}");

    const struct device_config *engine = &config.devices[0];
    expect_line(&engine->enable_line, "gpiochip0:1", false, GPIO_BIAS_PULL_DOWN);
    expect_line(&engine->inhibit_line, "DOOR", true, GPIO_BIAS_PULL_UP);
    expect_line(&engine->alarm_line, "ALARM", false, GPIO_BIAS_NONE);
    assert_int_equal(engine->enable_delay_ms, 200);
    assert_int_equal(engine->frame_ms, 17);
    assert_true(engine->temperature_low_c == -10 && engine->temperature_high_c == 120);
    assert_true(engine->temperature_max_age_s == 2.5 && engine->off_on_reset);
    assert_true(engine->board.max_current_ma == 300 && !engine->profile[0]);
}

static void only_inputs_that_agree_share_a_line(void **state)
{
    static const char *const cases[][3] = {
        {"'enable_gpio': 'gpiochip0:7'", "'enable_gpio': '/dev/gpiochip0:07'",
         "devices.e.enable_gpio: gpiochip0:7 is already the enable_gpio of the device p"},
        {"'alarm_gpio': 'A'", "'enable_gpio': 'A'", "both an output and an input"},
        {"'enable_gpio': 'A', 'inhibit_gpio': 'A'", "", "both an output and an input"},
        {"'inhibit_gpio': 'A'", "'inhibit_gpio': {'line': 'A', 'active': 'low'}", "the same \"active\""},
        {"'alarm_gpio': 'A'", "'inhibit_gpio': {'line': 'A', 'bias': 'none'}", "the same \"bias\""},
        {"'alarm_gpio': 'A', 'inhibit_gpio': 'B'", "'alarm_gpio': 'A', 'inhibit_gpio': 'B'", NULL},
        {"'enable_gpio': 'gpiochip0:7'", "'enable_gpio': 'gpiochip1:7', 'alarm_gpio': 'gpiochip0:70'", NULL},
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        char *devices = xasprintf("'p': {" PANEL ", %s}, 'e': {" ENGINE ", %s}", cases[i][0], cases[i][1]);

        if (cases[i][2])
            expect_refusal(devices, cases[i][2]);
        else
            expect_devices(devices);
        free(devices);
    }
}

static void every_key_but_the_name_makes_a_difference(void **state)
{
    static const char *const changes[] = {
        "'poll_ms': 20",       "'on_reset': 'off'",          "'frame_ms': 20",
        "'verify': false",     "'limits.max_current_ma': 1", "'temperature_range_c': [0, 99]",
        "'inhibit_gpio': 'A'", "'enable_gpio': 'A'",         "'profile': 'p'",
    };

    (void)state;
    expect_devices("'a long name': {" ENGINE "}");
    const struct device_config first = config.devices[0];
    expect_devices("'b': {'chip': 'M08889', 'i2c': '1', 'address': 77, 'on_reset': 'restore'}");
    assert_true(device_config_same(&first, &config.devices[0]));
    for (size_t i = 0; i < ARRAY_SIZE(changes); i++) {
        char *devices = xasprintf("'b': {" ENGINE ", %s}", changes[i]);

        expect_devices(devices);
        assert_false(device_config_same(&first, &config.devices[0]));
        free(devices);
    }
}

static void an_entry_reads_back_as_it_was_written(void **state)
{
    struct device_config copy;

    (void)state;
    expect_devices("'e': {" WIRED "}, 's': {" SDI "},"
                   "'t': {'chip': 'm08888', 'spi': '/dev/spidev1.0', 'spi_hz': 5000, 'verify': false}");
    for (size_t i = 0; i < config.device_count; i++) {
        struct json_object *entry = device_config_to_json(&config.devices[i]);

        assert_int_equal(device_config_from_json("copy", entry, &copy, &report), 0);
        assert_string_equal(copy.name, "copy");
        assert_true(device_config_same(&copy, &config.devices[i]));
        json_object_put(entry);
    }
    assert_true(device_config_from_json("copy", NULL, &copy, &report) < 0);
    expect_errors(1, "devices.copy: null is not a device");
}

static void a_node_without_its_path_fails_only_validation(void **state)
{
    static const char *const cases[][2] = {
        {"'i2c': 'i2c-1', 'address': 32", "did you mean \"/dev/i2c-1\"?"},
        {"'spi': '0.0'", "did you mean \"/dev/spidev0.0\"?"},
        {"'spi': 'spidev1.2'", "did you mean \"/dev/spidev1.2\"?"},
    };
    struct checked_file file;

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        config_done(&config);
        write_json("c", "{'devices': {'d': {'chip': 'm08045', %s}}}", cases[i][0]);
        assert_int_equal(config_read_file("c", &config, &report), 0);
        expect_errors(0, cases[i][1]);
        assert_true(check_file("c", FILE_CONFIG, &file, &report) < 0);
        expect_errors(1, cases[i][1]);
    }
    write_json("c", "{'devices': {'d': {'chip': 'm08045', 'i2c': 'i2c-1-mux (chan_id 0)', 'address': 32}}}");
    assert_int_equal(check_file("c", FILE_CONFIG, &file, &report), 0);
}

static void takes_the_profiles_from_another_folder(void **state)
{
    struct checked_file file;

    (void)state;
    assert_int_equal(mkdir("elsewhere", 0700), 0);
    write_json("elsewhere/p.json", "{'chip': 'lds8160'}");
    write_json("c", "{'profile_dir': '/no/such', 'devices': {'d': {" PANEL ", 'profile': 'p'}}}");
    assert_int_equal(check_file_in("c", FILE_UNKNOWN, "elsewhere", &file, &report), 0);
    assert_true(check_file_in("c", FILE_UNKNOWN, NULL, &file, &report) < 0);
    expect_errors(1, "in /no/such");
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
        {PANEL ", 'enable_gpio': {'line': 'gpiochip0'}",
         "enable_gpio.line: \"gpiochip0\" lacks a line number"},
        {PANEL ", 'inhibit_gpio': {}", "inhibit_gpio.line: missing"},
        {PANEL ", 'inhibit_gpio.active': 'low'", "inhibit_gpio.line: missing"},
        {PANEL ", 'inhibit_gpio': 'A', 'inhibit_gpio.line': 'B'", "duplicate key"},
        {PANEL ", 'inhibit_gpio': {'line': 'A', 'active': 'lo'}", "did you mean low?"},
        {PANEL ", 'inhibit_gpio': {'line': 'A', 'activ': 'low'}", "did you mean inhibit_gpio.active?"},
        {PANEL ", 'inhibit_gpio': 17", "is not text"},
        {PANEL ", 'enable_delay_ms': 5", "applies only with enable_gpio"},
        {PANEL ", 'frame_ms': 20", "an lds8160 has no Ix_ON inputs"},
        {SDI ", 'inhibit_gpio': 'A'", "drives no light"},
        {SDI ", 'inhibit_gpio': {'line': 'A'}", "drives no light"},
        {SDI ", 'on_reset': 'off'", "drives no light"},
        {PANEL ", 'temperature_range_c': [0, 90]", "needs a temperature_source"},
        {ENGINE ", 'temperature_range_c': [90, 0]", "[90,0] is no range"},
        {ENGINE ", 'temperature_range_c': [0, null]", "is no range"},
        {ENGINE ", 'temperature_range_c': 90", "is no range"},
        {ENGINE ", 'temperature_max_age_s': 5", "only if temperature_source is a file"},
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
        scratch_test(an_enable_line_defaults_to_the_pin_of_its_chip),
        scratch_test(reads_the_keys_for_pins_and_sensors),
        scratch_test(only_inputs_that_agree_share_a_line),
        scratch_test(every_key_but_the_name_makes_a_difference),
        scratch_test(an_entry_reads_back_as_it_was_written),
        scratch_test(a_node_without_its_path_fails_only_validation),
        scratch_test(takes_the_profiles_from_another_folder),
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
