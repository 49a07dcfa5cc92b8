/* One device of a config, and the rules within it. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "files/config_reader.h"
#include "files/value.h"

static const char digits[] = "0123456789";

static bool has_address(const struct chip *chip, unsigned address)
{
    return address <= UINT8_MAX && memchr(chip->addresses, (int)address, chip->address_count);
}

void config_allowed_addresses(const struct chip *chip, char *ret_text, size_t size)
{
    const size_t last = chip->address_count - 1;
    size_t used = 0;

    if (last > 3 && chip->addresses[last] == chip->addresses[0] + last) {
        snprintf(ret_text, size, "0x%02x to 0x%02x", chip->addresses[0], chip->addresses[last]);
        return;
    }
    for (size_t i = 0; i <= last && used < size; i++)
        used += (size_t)snprintf(ret_text + used, size - used, "%s0x%02x", i ? ", " : "", chip->addresses[i]);
}

static bool read_address(struct section *s, struct device_config *device)
{
    struct json_object *json = s->members[KEY_ADDRESS].json;
    const struct chip *chip = device->chip;
    char allowed[KEY_SIZE] = "a 7-bit address, such as \"0x4d\"";
    char hint[KEY_SIZE] = "";
    char shown[SHOWN_SIZE];

    if (chip)
        config_allowed_addresses(chip, allowed, sizeof(allowed));
    if (!json) {
        section_refuse(s, KEY_ADDRESS, "missing; allowed: %s", allowed);
        return false;
    }
    const int r = byte_from_json(json, section_key(s, KEY_ADDRESS), &device->address, s->report);
    keep_failure(&s->result, r);
    if (r < 0 || !chip || has_address(chip, device->address))
        return r == 0;

    const unsigned address = device->address;
    const unsigned digits_as_hex = address / 10 * 16 + address % 10;
    if (!plain_text(json) && has_address(chip, digits_as_hex))
        snprintf(hint, sizeof(hint), " (a number is decimal; did you mean \"0x%02x\"?)", digits_as_hex);
    else if (has_address(chip, address >> 1))
        snprintf(hint, sizeof(hint), " (it looks like an 8-bit address; did you mean the 7-bit \"0x%02x\"?)",
                 address >> 1);
    section_refuse(s, KEY_ADDRESS, "an %s cannot be at %s%s; allowed: %s", chip->name,
                   value_shown(json, shown), hint, allowed);
    return false;
}

static bool is_hex_number(const char *text)
{
    return strncasecmp(text, "0x", 2) == 0 && text[2] &&
           !text[2 + strspn(text + 2, "0123456789abcdefABCDEF")];
}

static void read_i2c_bus(struct section *s, struct device_config *device)
{
    struct json_object *json = s->members[KEY_I2C].json;
    const bool is_number =
        json_object_is_type(json, json_type_int) || json_object_is_type(json, json_type_double);
    const char *text =
        json_object_is_type(json, json_type_string) ? section_text(s, KEY_I2C, CONFIG_TEXT_SIZE) : "";
    char shown[SHOWN_SIZE];

    if (!text)
        return;
    const double number = is_number                                ? json_object_get_double(json)
                          : is_digits(text) || is_hex_number(text) ? strtod(text, NULL)
                                                                   : NAN;
    if (number >= 0 && number <= I2C_MAX_BUS && number == floor(number))
        snprintf(device->bus, sizeof(device->bus), "%d", (int)number);
    else if (!isnan(number) || text[0] == '\0')
        section_refuse(
            s, KEY_I2C,
            "%s is no bus; allowed: a node's path, a bus number, an adapter's name or a sysfs path",
            value_shown(json, shown));
    else if (strncmp(text, "/dev/spidev", strlen("/dev/spidev")) == 0)
        section_refuse(s, KEY_I2C, "%s is an SPI node; give it as spi", text);
    else
        copy_text(device->bus, sizeof(device->bus), text);
}

static void read_i2c(struct section *s, struct device_config *device)
{
    device->bus_kind = BUS_I2C;
    read_i2c_bus(s, device);
    if (!read_address(s, device))
        device->bus[0] = '\0';
    if (section_has(s, KEY_SPI_HZ))
        section_refuse(s, KEY_SPI_HZ, "applies only with spi, and this device is on i2c");
}

static void read_spi(struct section *s, struct device_config *device)
{
    const struct chip *chip = device->chip;
    const char *node = section_text(s, KEY_SPI, sizeof(device->bus));
    const double hz = section_scalar(s, KEY_SPI_HZ);

    device->bus_kind = BUS_SPI;
    device->spi_hz = isnan(hz) ? 0 : (uint32_t)hz;
    if (chip && chip->spi_max_hz == 0) {
        section_refuse(s, KEY_SPI, "an %s has no SPI (4-wire) interface; give i2c and address", chip->name);
        return;
    }
    if (node && strncmp(node, "/dev/i2c", strlen("/dev/i2c")) == 0)
        section_refuse(s, KEY_SPI, "%s is an I2C node; give it as i2c, with an address", node);
    else if (node)
        copy_text(device->bus, sizeof(device->bus), node);
    if (chip && hz > chip->spi_max_hz)
        section_refuse(s, KEY_SPI_HZ, "%.0f is too fast for an %s; allowed: %.0f to %u Hz", hz, chip->name,
                       s->keys[KEY_SPI_HZ].setting.min, chip->spi_max_hz);
    if (section_has(s, KEY_ADDRESS))
        section_refuse(s, KEY_ADDRESS, "applies only with i2c, and this device is on spi");
}

/* Recognizes a node's name that lacks its start, such as "i2c-1" or "0.0", and gives the whole path. */
static bool guess_node(const struct device_config *device, char *ret_path, size_t size)
{
    static const struct {
        enum bus_kind kind;
        const char *prefix;
    } slips[] = {{BUS_I2C, "i2c-"}, {BUS_I2C, "dev/i2c-"}, {BUS_SPI, ""},
                 {BUS_SPI, "spi"},  {BUS_SPI, "spidev"},   {BUS_SPI, "dev/spidev"}};

    for (size_t i = 0; i < ARRAY_SIZE(slips); i++) {
        const char *rest =
            slips[i].kind == device->bus_kind ? text_after(device->bus, slips[i].prefix) : NULL;
        const char *end = rest ? rest + strspn(rest, digits) : NULL;
        const bool is_i2c = slips[i].kind == BUS_I2C;

        if (end != rest && (is_i2c ? *end == '\0' : *end == '.' && is_digits(end + 1))) {
            snprintf(ret_path, size, "/dev/%s%s", is_i2c ? "i2c-" : "spidev", rest);
            return true;
        }
    }
    return false;
}

/* The daemon only warns, so that it still starts the other devices of a stored config. */
static void check_node_name(struct section *s, const struct device_config *device)
{
    const size_t key = device->bus_kind == BUS_I2C ? KEY_I2C : KEY_SPI;
    char node[CONFIG_TEXT_SIZE];

    if (!guess_node(device, node, sizeof(node)))
        return;
    char *cause = xasprintf("\"%s\" is not a node's path; did you mean \"%s\"?", device->bus, node);
    if (s->is_strict)
        section_refuse(s, key, "%s", cause);
    else
        report_warning(s->report, section_key(s, key), "%s", cause);
    free(cause);
}

static void read_place(struct section *s, struct device_config *device)
{
    if (section_has(s, KEY_I2C) && section_has(s, KEY_SPI))
        section_refuse(s, KEY_SPI, "a device is on one bus; give either i2c or spi");
    else if (section_has(s, KEY_SPI))
        read_spi(s, device);
    else if (section_has(s, KEY_I2C))
        read_i2c(s, device);
    else
        section_refuse(s, KEY_I2C, "missing; a device needs i2c and address%s",
                       device->chip && device->chip->spi_max_hz == 0 ? "" : ", or spi");
}

static void read_profile_name(struct section *s, struct device_config *device)
{
    const char *name = section_text(s, KEY_PROFILE, sizeof(device->profile));

    if (name && !profile_name_is_valid(name))
        section_refuse(s, KEY_PROFILE,
                       "\"%s\" is no profile's name; allowed: a file's name in profile_dir, without .json",
                       name);
    else if (name)
        copy_text(device->profile, sizeof(device->profile), name);
}

/* The length of "NAME/temp1", without the "_input" that the file's name has; 0 if it is not that. */
static size_t hwmon_input_length(const char *text)
{
    const char *slash = strchr(text, '/');
    const char *number = slash && slash > text && strncmp(slash, "/temp", 5) == 0 ? slash + 5 : "";
    const char *rest = number + strspn(number, digits);

    return rest > number && (*rest == '\0' || strcmp(rest, "_input") == 0) ? (size_t)(rest - text) : 0;
}

static void read_temperature_source(struct section *s, struct device_config *device)
{
    const char *text = section_text(s, KEY_TEMPERATURE_SOURCE, sizeof(device->temperature_file));

    device->board.has_temperature = section_has(s, KEY_TEMPERATURE_SOURCE);
    if (!text)
        return;

    const char *other = text_after(text, "device:");
    const char *hwmon = text_after(text, "hwmon:");
    if (other && other[0] != '\0' && strlen(other) < sizeof(device->temperature_device)) {
        copy_text(device->temperature_device, sizeof(device->temperature_device), other);
    } else if (hwmon && hwmon_input_length(hwmon) > 0) {
        snprintf(device->temperature_file, sizeof(device->temperature_file), "hwmon:%.*s",
                 (int)hwmon_input_length(hwmon), hwmon);
    } else if (text[strcspn(text, ":/")] == ':') {
        section_refuse(s, KEY_TEMPERATURE_SOURCE,
                       "\"%s\" is no source; allowed: a file's path, hwmon:NAME/temp1 or device:NAME", text);
    } else {
        char *path = section_absolute_path(s, text);

        if (strlen(path) >= sizeof(device->temperature_file))
            section_refuse(s, KEY_TEMPERATURE_SOURCE, "the whole path is longer than the limit of %zu bytes",
                           sizeof(device->temperature_file) - 1);
        copy_text(device->temperature_file, sizeof(device->temperature_file), path);
        free(path);
    }
}

static void read_temperature_range(struct section *s, struct device_config *device)
{
    const struct setting *setting = &s->keys[KEY_TEMPERATURE_RANGE_C].setting;
    struct json_object *json = s->members[KEY_TEMPERATURE_RANGE_C].json;
    const bool is_pair = json_object_is_type(json, json_type_array) && json_object_array_length(json) == 2;
    double ends[2] = {NAN, NAN};
    char shown[SHOWN_SIZE];

    for (size_t i = 0; is_pair && i < ARRAY_SIZE(ends); i++)
        if (scalar_from_json(json_object_array_get_idx(json, i), setting, NULL, &ends[i], NULL) < 0)
            ends[i] = NAN;

    const bool is_range = setting->min <= ends[0] && ends[0] < ends[1] && ends[1] <= setting->max;
    device->temperature_low_c = is_range ? ends[0] : NAN;
    device->temperature_high_c = is_range ? ends[1] : NAN;
    if (json && !is_range)
        section_refuse(s, KEY_TEMPERATURE_RANGE_C,
                       "%s is no range; allowed: [low, high], with low below high, from %g to %g °C",
                       value_shown(json, shown), setting->min, setting->max);
}

bool device_has_sensor(const struct device_config *device)
{
    return device->chip && chip_reading(device->chip, "temperature_c") >= 0 && !device->board.is_never_read;
}

static void check_chip_has_keys(struct section *s, const struct chip *chip)
{
    for (size_t key = 0; chip && key < DEVICE_KEY_COUNT; key++) {
        const char *misfit = section_has(s, key) ? config_key_misfit(key, chip) : NULL;

        if (misfit)
            section_refuse(s, key, "an %s %s", chip->name, misfit);
    }
}

static void check_temperature_keys(struct section *s, const struct device_config *device)
{
    static const size_t dependent[] = {KEY_WARN_C, KEY_TRIP_C, KEY_TEMPERATURE_RANGE_C};
    const struct chip *chip = device->chip;
    const char *file = device->temperature_file;
    const bool lacks_temperature = chip && !device->board.has_temperature && !device_has_sensor(device);

    for (size_t i = 0; lacks_temperature && i < ARRAY_SIZE(dependent); i++)
        if (section_has(s, dependent[i]))
            section_refuse(s, dependent[i], "needs a temperature_source: %s",
                           chip_reading(chip, "temperature_c") < 0
                               ? "this chip reports no temperature of its own"
                               : "with identify and verify both false, the chip's own sensor is never read");
    if (lacks_temperature && device->temperature_offset_c != 0)
        report_warning(s->report, section_key(s, KEY_TEMPERATURE_OFFSET_C),
                       "has no effect, as this device has no temperature");

    if (device->temperature_max_age_s > 0 && file[0] == '\0')
        section_refuse(s, KEY_TEMPERATURE_MAX_AGE_S, "applies only if temperature_source is a file");
    else if (device->temperature_max_age_s > 0 && (text_after(file, "hwmon:") || text_after(file, "/sys/")))
        report_warning(s->report, section_key(s, KEY_TEMPERATURE_MAX_AGE_S),
                       "has no effect: the kernel's sensors do not tell how old a reading is");
    if (device->temperature_high_c + device->temperature_offset_c < device->trip_c)
        report_warning(s->report, section_key(s, KEY_TEMPERATURE_RANGE_C),
                       "ends below trip_c, so overheating counts as a lost temperature and not as a trip");
}

static void check_limits(struct section *s, const struct device_config *device)
{
    for (size_t key = KEY_MAX_CURRENT_MA; key <= KEY_TRIP_C; key++) {
        if (s->members[key].given && !section_has(s, key))
            report_warning(s->report, section_key(s, key), "null sets no limit");
        if (key != KEY_MAX_CURRENT_MA && section_has(s, key) && !section_has(s, KEY_PROFILE))
            section_refuse(s, key,
                           "temperature limits need a profile: without one the daemon only watches the chip");
    }
    if (device->warn_c >= device->trip_c)
        section_refuse(s, KEY_WARN_C, "%g °C must be below trip_c, which is %g °C", device->warn_c,
                       device->trip_c);
    if (device->off_on_exit && !section_has(s, KEY_PROFILE))
        section_refuse(s, KEY_ON_EXIT, "off needs a profile: without one the daemon only watches the chip");
    if (device->off_on_reset && !device->verify)
        report_warning(s->report, section_key(s, KEY_ON_RESET),
                       "with verify false nothing is read back, so a reset can go unnoticed");
}

/* A wrong value, which is NAN, has been reported. */
static double or_else(double value, double otherwise)
{
    return isnan(value) ? otherwise : value;
}

int device_from_json(const struct section *top, const char *name, struct json_object *json,
                     struct device_config *device)
{
    struct report *report = top->report;
    struct section s = {
        .keys = config_device_keys, .folder = top->folder, .is_strict = top->is_strict, .report = report};

    snprintf(s.key, sizeof(s.key), "devices.%s", name);
    if (!json_object_is_type(json, json_type_object))
        return refuse_value(report, s.key, json, "is not a device", "{\"chip\": ..., \"i2c\": ..., ...}");
    copy_text(device->name, sizeof(device->name), name);
    snprintf(s.prefix, sizeof(s.prefix), "devices.%s.", device->name);
    section_collect(&s, json, DEVICE_KEY_COUNT);
    keep_failure(&s.result,
                 chip_from_json(s.members[KEY_CHIP].json, section_key(&s, KEY_CHIP), &device->chip, report));
    read_place(&s, device);
    check_node_name(&s, device);
    read_profile_name(&s, device);
    device->poll_ms = (uint32_t)or_else(section_scalar(&s, KEY_POLL_MS), device->poll_ms);
    device->board.max_current_ma = or_else(section_scalar(&s, KEY_MAX_CURRENT_MA), INFINITY);
    device->warn_c = section_scalar(&s, KEY_WARN_C);
    device->trip_c = section_scalar(&s, KEY_TRIP_C);
    read_temperature_source(&s, device);
    device->temperature_offset_c = or_else(section_scalar(&s, KEY_TEMPERATURE_OFFSET_C), 0);
    read_temperature_range(&s, device);
    device->temperature_max_age_s = or_else(section_scalar(&s, KEY_TEMPERATURE_MAX_AGE_S), 0);
    device->frame_ms = (uint32_t)or_else(section_scalar(&s, KEY_FRAME_MS), 0);
    device->off_on_reset = section_scalar(&s, KEY_ON_RESET) == 1;
    device->off_on_exit = section_scalar(&s, KEY_ON_EXIT) == 1;
    device->board.identify = section_scalar(&s, KEY_IDENTIFY) != 0;
    device->verify = section_scalar(&s, KEY_VERIFY) != 0;
    device->board.is_never_read = !device->board.identify && !device->verify;
    device->board.allow_raw_writes = section_scalar(&s, KEY_ALLOW_RAW_WRITES) == 1;
    device->board.needs_sensor =
        !device->board.has_temperature && !(isnan(device->warn_c) && isnan(device->trip_c));
    device_read_pins(&s, device);
    check_chip_has_keys(&s, device->chip);
    check_temperature_keys(&s, device);
    check_limits(&s, device);
    return s.result;
}
