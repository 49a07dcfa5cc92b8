/* A file of any bytes, read as JSON, as a profile and as a config. */
#include <math.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "files/check.h"
#include "files/config.h"
#include "files/json.h"
#include "fuzz.h"

static const char *store(const uint8_t *data, size_t size)
{
    static char path[32];
    static int fd = -1;

    if (fd < 0) {
        fd = memfd_create("input", MFD_CLOEXEC);
        snprintf(path, sizeof(path), "/dev/fd/%d", fd);
    }
    REQUIRE(ftruncate(fd, 0) == 0 && pwrite(fd, data, size, 0) == (ssize_t)size);
    return path;
}

static void require_valid_device(const struct device_config *device)
{
    const struct chip *chip = device->chip;
    const bool has_heat_limit = !isnan(device->warn_c) || !isnan(device->trip_c);

    REQUIRE(chip && device->name[0] && device->bus[0] && device->poll_ms >= 10);
    if (device->bus_kind == BUS_I2C)
        REQUIRE(memchr(chip->addresses, device->address, chip->address_count));
    else
        REQUIRE(device->spi_hz <= chip->spi_max_hz);
    REQUIRE(device->profile[0] || !(has_heat_limit || device->off_on_exit));
    REQUIRE(!strchr(device->profile, '/'));
    REQUIRE(!(device->warn_c >= device->trip_c));
    REQUIRE(isnan(device->trip_c) || device->board.has_temperature || device->board.needs_sensor);
    REQUIRE(device->board.has_temperature == (device->temperature_file[0] || device->temperature_device[0]));
}

/* Its chain of sources must end, at a file or at a sensor that is kept on. */
static void require_source(const struct config *config, const struct device_config *device)
{
    for (size_t steps = 0; device->temperature_device[0]; steps++) {
        size_t i = 0;

        while (i < config->device_count && strcmp(config->devices[i].name, device->temperature_device) != 0)
            i++;
        REQUIRE(i < config->device_count && steps < config->device_count);
        device = &config->devices[i];
        REQUIRE(device->board.has_temperature || device->board.needs_sensor);
    }
}

static void try_config(const char *path)
{
    struct report report = {0};
    struct config config;

    require_honest(config_read_file(path, &config, &report), &report);
    for (size_t i = 0; i < config.device_count; i++) {
        require_valid_device(&config.devices[i]);
        require_source(&config, &config.devices[i]);
    }
    config_done(&config);
}

static void try_profile(const char *path)
{
    struct board board = board_default();
    struct report report = {0};
    struct checked_file file;
    struct profile profile;

    board.allow_raw_writes = true;
    const bool compiles =
        profile_read_file(path, NULL, &profile, NULL) == 0 && require_sound(&profile, &board);
    const int r = check_file(path, FILE_PROFILE, &file, &report);
    require_honest(r, &report);
    REQUIRE(r == 0 || !compiles);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const char *path = store(data, size);
    struct json_object *lenient = NULL;
    struct json_object *strict = NULL;
    struct report report = {0};

    const int r = json_read_file(path, &lenient, &report);
    require_honest(r, &report);
    require_round_trip(lenient);
    if (json_parse_strict((const char *)data, size, &strict, NULL) == 0)
        REQUIRE(r == 0 && json_object_equal(strict, lenient));
    json_object_put(strict);
    json_object_put(lenient);

    try_config(path);
    try_profile(path);
    return 0;
}
