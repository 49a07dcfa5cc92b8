/* One device's config on its own: compared, written out and read back. */
#include <assert.h>
#include <stddef.h>
#include <string.h>

#include "files/config_reader.h"
#include "files/json.h"

/* Comparing the bytes cannot forget a key. It works because the struct is zeroed before it is filled, each
 * text is written once, and a number that is not given is always the same NAN. */
bool device_config_same(const struct device_config *a, const struct device_config *b)
{
    static_assert(offsetof(struct device_config, name) == 0, "only the name is left out");
    const size_t start = sizeof(a->name);

    return memcmp((const char *)a + start, (const char *)b + start, sizeof(*a) - start) == 0;
}

static void put_key(struct json_object *entry, size_t key, struct json_object *value)
{
    json_object_object_add(entry, config_device_keys[key].setting.name, value);
}

struct json_object *device_config_to_json(const struct device_config *device)
{
    struct json_object *entry = json_object_new_object();

    put_key(entry, KEY_CHIP, json_text(device->chip->name));
    put_key(entry, device->bus_kind == BUS_I2C ? KEY_I2C : KEY_SPI, json_text(device->bus));
    if (device->bus_kind == BUS_I2C)
        put_key(entry, KEY_ADDRESS, json_number(device->address));
    if (device->spi_hz != 0)
        put_key(entry, KEY_SPI_HZ, json_number(device->spi_hz));
    put_key(entry, KEY_IDENTIFY, json_object_new_boolean(device->board.identify));
    put_key(entry, KEY_VERIFY, json_object_new_boolean(device->verify));
    if (device->frame_ms != 0)
        put_key(entry, KEY_FRAME_MS, json_number(device->frame_ms));
    if (device->enable_line.line[0]) {
        put_key(entry, KEY_ENABLE_GPIO, gpio_config_to_json(&device->enable_line));
        put_key(entry, KEY_ENABLE_DELAY_MS, json_number(device->enable_delay_ms));
    }
    return entry;
}

int device_config_from_json(const char *name, struct json_object *entry, struct device_config *ret,
                            struct report *report)
{
    const struct section top = {.folder = "/", .report = report};

    memset(ret, 0, sizeof(*ret));
    ret->poll_ms = (uint32_t)config_top_keys[TOP_POLL_MS].setting.fallback;
    return device_from_json(&top, name, entry, ret);
}
