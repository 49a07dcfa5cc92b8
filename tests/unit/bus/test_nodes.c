/* What the code for nodes and sensor files does with plain files. tests/e2e/test_nodes.py has faked nodes. */
#include <errno.h>
#include <fcntl.h>
#include <linux/gpio.h>
#include <unistd.h>

#include "bus/gpio.h"
#include "bus/pattern.h"
#include "bus/thermometer.h"
#include "support/rig.h"

static char folder[] = "/tmp/ledctl-nodes-XXXXXX";
static char file[64];
static char other[64];

static int make_folder(void **state)
{
    (void)state;
    if (!mkdtemp(folder))
        return -1;
    snprintf(file, sizeof(file), "%s/file", folder);
    snprintf(other, sizeof(other), "%s/other", folder);
    return 0;
}

static int remove_folder(void **state)
{
    (void)state;
    unlink(file);
    return rmdir(folder);
}

static void fill(const char *content, size_t size)
{
    const int fd = open(file, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);

    assert_int_equal(write(fd, content, size), size);
    close(fd);
}

static void expect_words(const struct error *error, const char *words)
{
    if (!strstr(error->message, words))
        fail_msg("\"%s\" lacks \"%s\"", error->message, words);
}

static int read_celsius(const char *source, double *celsius, struct error *error)
{
    struct thermometer_reading reading = {.celsius = *celsius};
    const int r = thermometer_take(source, &(struct thermometer_options){NAN, NAN, 0}, &reading, error);

    *celsius = reading.celsius;
    return r;
}

static void thermometer_reads_millidegrees(void **state)
{
    (void)state;
    static const struct {
        const char *text;
        double celsius;
    } cases[] = {{"41250\n", 41.25}, {"-5500", -5.5}, {" 0\r\n", 0}, {"-60000\n", -60}, {"200000\n", 200}};

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        double celsius = NAN;

        fill(cases[i].text, strlen(cases[i].text));
        assert_int_equal(read_celsius(file, &celsius, NULL), 0);
        assert_near(celsius, cases[i].celsius, 0);
    }
}

static void expect_no_reading(const char *source, const char *words)
{
    struct error error;
    double celsius = 7;

    assert_true(read_celsius(source, &celsius, &error) < 0);
    expect_words(&error, words);
    assert_near(celsius, 7, 0);
}

static void thermometer_refuses_nonsense(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"", "is empty"},
        {"\n", "is empty"},
        {"41.25\n", "whole number"},
        {"41000 42000", "whole number"},
        {"0x10", "whole number"},
        {"nan", "whole number"},
        {"-", "whole number"},
        {"0000000000000000000000000000000000041000", "whole number"},
        {"200001", "200.001 °C"},
        {"-60001", "-60.001 °C"},
        {"99999999999999999999999", "-60 to 200"},
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        fill(cases[i][0], strlen(cases[i][0]));
        expect_no_reading(file, cases[i][1]);
    }
    fill("41\0\0\0", 5);
    expect_no_reading(file, "whole number");
    expect_no_reading(other, "No such file");
    expect_no_reading(folder, "directory");
    expect_no_reading("hwmon:cpu", "hwmon:NAME/temp1");
    expect_no_reading("hwmon:cpu/fan1", "hwmon:NAME/temp1");
    expect_no_reading("hwmon:no such sensor/temp1", "no hwmon sensor is named \"no such sensor\"");
}

static void thermometer_keeps_to_its_range_and_notes_small_numbers(void **state)
{
    (void)state;
    static const struct {
        const char *text;
        bool is_believed, is_small;
    } cases[] = {{"95", true, true},
                 {"201", true, false},
                 {"250000", true, false},
                 {"250001", false, false},
                 {"-1", false, false}};
    const struct thermometer_options options = {.low_c = 0, .high_c = 250};

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct thermometer_reading reading = {0};

        fill(cases[i].text, strlen(cases[i].text));
        assert_int_equal(thermometer_take(file, &options, &reading, NULL) == 0, cases[i].is_believed);
        assert_int_equal(reading.is_small, cases[i].is_small);
    }
}

static void a_star_stands_for_any_text(void **state)
{
    (void)state;
    assert_true(pattern_fits("hwmon*", "hwmon") && pattern_fits("*a*ab", "aaab") &&
                pattern_fits("[?]*", "[?]1"));
    assert_false(pattern_fits("a*b", "abc") || pattern_fits("?", "a") || pattern_fits("ab*", "a"));
}

static void expect_refusal(struct bus *bus, int result, const char *words)
{
    struct error error;
    uint8_t bytes[3] = {0};

    assert_int_equal(bus->ops->open(bus, &error), result);
    expect_words(&error, words);
    if (bus->kind == BUS_I2C)
        assert_int_equal(bus->ops->i2c_write(bus, 0x11, 0, 0), -ENODEV);
    else
        assert_int_equal(bus->ops->spi_transfer(bus, 1000000, bytes, bytes, sizeof(bytes)), -ENODEV);
    bus->ops->destroy(bus);
}

static void what_is_no_bus_stays_closed(void **state)
{
    (void)state;
    struct error error;
    char line[80];

    fill("", 0);
    expect_refusal(i2cdev_create(other), -ENODEV, "load the i2c-dev module");
    expect_refusal(i2cdev_create("no such adapter"), -ENODEV, "no I2C adapter is named \"no such adapter\"");
    expect_refusal(i2cdev_create("/sys/no/such/adapter"), -ENODEV, "no I2C adapter at /sys/no/such/adapter");
    expect_refusal(i2cdev_create(file), -ENOTTY, "not an I2C adapter");
    expect_refusal(spidev_create(other), -ENODEV, "bind the spidev driver");
    expect_refusal(spidev_create(file), -ENOTTY, "not a spidev node");
    expect_refusal(spidev_create("/dev/urandom"), -ENOTTY, "not a spidev node"); /* answers EINVAL */

    snprintf(line, sizeof(line), "%s:3", file);
    assert_true(gpio_line_request(&(struct gpio_request){.line = line}, &error) < 0);
    expect_words(&error, "GPIO line");
    snprintf(line, sizeof(line), "%s:3", other);
    assert_int_equal(gpio_line_request(&(struct gpio_request){.line = line}, &error), -ENODEV);
    expect_words(&error, "does not exist");
}

static bool is_one_wire(enum bus_kind a_kind, const char *a, enum bus_kind b_kind, const char *b)
{
    char *a_key = bus_identity(a_kind, a);
    char *b_key = bus_identity(b_kind, b);
    const bool same = strcmp(a_key, b_key) == 0;

    free(a_key);
    free(b_key);
    return same;
}

static void names_of_one_wire_share_an_identity(void **state)
{
    (void)state;
    fill("", 0);
    assert_int_equal(symlink(file, other), 0);
    assert_true(is_one_wire(BUS_SPI, file, BUS_SPI, other));
    assert_false(is_one_wire(BUS_SPI, file, BUS_I2C, file));
    unlink(other);
    assert_true(is_one_wire(BUS_I2C, "977", BUS_I2C, "/dev/i2c-977"));
    assert_false(is_one_wire(BUS_I2C, "977", BUS_I2C, "978"));
    assert_false(is_one_wire(BUS_I2C, "one name", BUS_I2C, "another"));
}

static void draining_a_line_is_bounded(void **state)
{
    (void)state;
    const struct gpio_v2_line_event events[70] = {0};
    int ends[2];

    assert_int_equal(pipe2(ends, O_NONBLOCK | O_CLOEXEC), 0);
    assert_int_equal(gpio_line_drain(ends[0]), 0);
    assert_int_equal(write(ends[1], events, sizeof(events)), sizeof(events));
    const int first = gpio_line_drain(ends[0]);
    assert_in_range(first, 1, 69);
    assert_int_equal(gpio_line_drain(ends[0]), 70 - first);
    close(ends[1]);
    assert_int_equal(gpio_line_drain(ends[0]), -ENODEV);
    close(ends[0]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(thermometer_reads_millidegrees),
        cmocka_unit_test(thermometer_refuses_nonsense),
        cmocka_unit_test(thermometer_keeps_to_its_range_and_notes_small_numbers),
        cmocka_unit_test(a_star_stands_for_any_text),
        cmocka_unit_test(what_is_no_bus_stays_closed),
        cmocka_unit_test(names_of_one_wire_share_an_identity),
        cmocka_unit_test(draining_a_line_is_bounded),
    };

    return cmocka_run_group_tests(tests, make_folder, remove_folder);
}
