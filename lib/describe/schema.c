/* A file may nest a name or use its dots, at any level. So each setting and each group is defined once, and
 * every group refers to all that lies beneath it. */
#include <stdlib.h>
#include <string.h>

#include "describe/build.h"
#include "describe/describe.h"
#include "files/config.h"
#include "files/config_keys.h"

enum {
    PATH_SIZE = 192
};

#define HEX_BYTE "^(0[xX][0-9a-fA-F]{1,2}|[0-9a-fA-F]{1,2}[hH])$"
#define COMMENTS "\"^(comment|description|\\\\$schema)$\": {}"
#define NO_CONTROL "[^\\\\u0000-\\\\u001f\\\\u007f-\\\\u009f]"

/* Only for this file's own constant texts. */
static struct json_object *literal(const char *text)
{
    struct json_object *json = NULL;

    if (json_parse_strict(text, strlen(text), &json, NULL) < 0)
        abort();
    return json;
}

static struct json_object *get(struct json_object *object, const char *key)
{
    return json_object_object_get(object, key);
}

static struct json_object *closed_object(void)
{
    return literal("{\"type\": \"object\", \"properties\": {}, \"patternProperties\": {" COMMENTS "},"
                   "\"additionalProperties\": false}");
}

static struct json_object *reference(const char *name)
{
    struct json_object *json = json_object_new_object();
    char target[2 * PATH_SIZE];

    snprintf(target, sizeof(target), "#/definitions/%s", name);
    put_string(json, "$ref", target);
    return json;
}

/* Null stands for "not given". */
static void put_type(struct json_object *schema, const char *type)
{
    struct json_object *types = put_array(schema, "type");

    json_object_array_add(types, json_text(type));
    json_object_array_add(types, json_text("null"));
}

static struct json_object *put_range(struct json_object *schema, const struct setting *setting)
{
    put_number(schema, "minimum", setting->min);
    put_number(schema, "maximum", setting->max);
    return schema;
}

static void put_items(struct json_object *schema, const struct setting *setting)
{
    put_type(schema, "array");
    put_number(schema, "minItems", (double)setting->min_items);
    put_number(schema, "maxItems", (double)setting->max_items);
    if (setting->kind == SETTING_LIST) {
        put(schema, "items", put_range(literal("{\"type\": \"integer\"}"), setting));
        return;
    }
    struct json_object *point =
        put(schema, "items",
            literal("{\"type\": \"array\", \"minItems\": 2, \"maxItems\": 2, \"items\": "
                    "[{\"type\": \"number\"}, {\"type\": \"number\", \"exclusiveMinimum\": 0}]}"));
    put_range(json_object_array_get_idx(get(point, "items"), 0), setting);
}

static struct json_object *setting_schema(const struct setting *setting)
{
    struct json_object *schema = json_object_new_object();
    char allowed[DESCRIBE_TEXT_SIZE];
    char fallback[DESCRIBE_TEXT_SIZE];

    setting_allowed(setting, allowed, sizeof(allowed));
    describe_default(setting, fallback, sizeof(fallback));
    char *description = xasprintf("%s Allowed: %s. Default: %s.", setting->help, allowed, fallback);
    put_string(schema, "description", description);
    free(description);

    switch (setting->kind) {
    case SETTING_FLAG:
        put_type(schema, "boolean");
        break;
    case SETTING_CHOICE:
    case SETTING_LEVEL:
        json_object_array_add(put(schema, "enum", choices_to_json(setting)), NULL);
        break;
    case SETTING_INTEGER:
    case SETTING_NUMBER:
        put_type(schema, describe_kind(setting));
        put_range(schema, setting);
        break;
    case SETTING_LIST:
    case SETTING_CURVE:
        put_items(schema, setting);
        break;
    }
    if (!setting->derived)
        put(schema, "default", scalar_to_json(setting, setting->fallback));
    return schema;
}

/* Defines ROOT.NAME as `schema`, and lists it in the root and in each group on the way. The groups in turn
 * are listed in those above them. */
static void define(struct json_object *definitions, const char *root, const char *name,
                   struct json_object *schema)
{
    char path[PATH_SIZE];
    char group[PATH_SIZE];

    snprintf(path, sizeof(path), "%s.%s", root, name);
    put(definitions, path, schema);
    for (char *last = strrchr(path, '.'); last; *last = '\0', last = strrchr(path, '.')) {
        for (const char *dot = strchr(path, '.'); dot; dot = strchr(dot + 1, '.')) {
            copy_text(group, (size_t)(dot - path) + 1, path);
            if (!get(definitions, group))
                put(definitions, group, closed_object());
            put(get(get(definitions, group), "properties"), dot + 1, reference(path));
        }
    }
}

static struct json_object *new_schema(const char *title)
{
    struct json_object *schema = literal("{\"$schema\": \"http://json-schema.org/draft-07/schema#\"}");

    put_string(schema, "title", title);
    return schema;
}

static void put_all(struct json_object *to, struct json_object *from)
{
    struct json_object_iter entry;

    json_object_object_foreachC(from, entry)
        put(to, entry.key, json_object_get(entry.val));
}

static struct json_object *chip_names(const struct chip *only)
{
    struct json_object *schema = json_object_new_object();
    struct json_object *names = put_array(schema, "enum");

    for (const struct chip *const *chip = chips; *chip; chip++)
        if (!only || *chip == only)
            json_object_array_add(names, json_text((*chip)->name));
    return schema;
}

/* Adds a rule for objects that name the chip, and returns its properties, to be filled. */
static struct json_object *when_chip(struct json_object *rules, const struct chip *chip)
{
    struct json_object *rule = append_object(rules);
    struct json_object *condition = put(rule, "if", literal("{\"required\": [\"chip\"]}"));

    put(put_object(condition, "properties"), "chip", chip_names(chip));
    return put_object(put_object(rule, "then"), "properties");
}

static struct json_object *byte_schema(void)
{
    return literal("{\"type\": [\"string\", \"integer\", \"null\"], \"minimum\": 0, \"maximum\": 255,"
                   "\"pattern\": \"" HEX_BYTE "\"}");
}

static struct json_object *registers_schema(void)
{
    struct json_object *schema = closed_object();

    put_type(schema, "object");
    put_string(schema, "description", "Whole registers, laid over the settings. Needs allow_raw_writes.");
    put(get(schema, "patternProperties"), HEX_BYTE, byte_schema());
    return schema;
}

struct json_object *schema_of_profile(const struct chip *only)
{
    char *title = xasprintf("ledctl profile%s%s", only ? " for the " : "", only ? only->name : "");
    struct json_object *schema = new_schema(title);
    struct json_object *body = closed_object();
    struct json_object *properties = get(body, "properties");

    put(properties, "chip", chip_names(only));
    put(properties, "description", literal("{\"description\": \"What this profile is for.\"}"));
    put(properties, "settings", literal("{\"description\": \"What is left out takes its default.\"}"));
    put(properties, "registers", registers_schema());
    put_all(schema, body);
    put(schema, "required", literal("[\"chip\"]"));

    struct json_object *rules = put_array(schema, "allOf");
    struct json_object *definitions = put_object(schema, "definitions");
    for (const struct chip *const *each = chips; *each; each++) {
        const struct chip *chip = *each;

        if (only && chip != only)
            continue;
        put_type(put(definitions, chip->name, closed_object()), "object");
        for (size_t i = 0; i < chip->setting_count; i++)
            define(definitions, chip->name, chip->settings[i].name, setting_schema(&chip->settings[i]));
        put(when_chip(rules, chip), "settings", reference(chip->name));
    }
    json_object_put(body);
    free(title);
    return schema;
}

static struct json_object *devices_schema(void)
{
    struct json_object *schema =
        literal("{\"type\": \"object\", \"propertyNames\": {\"pattern\": \"^(?!-)" NO_CONTROL "+$\"},"
                "\"patternProperties\": {" COMMENTS "}}");

    put_number(get(schema, "propertyNames"), "maxLength", NAME_SIZE - 1);
    put(schema, "additionalProperties", reference("device"));
    return schema;
}

/* define() adds the object form's properties, from the rows that follow. */
static struct json_object *gpio_schema(void)
{
    struct json_object *schema = closed_object();
    struct json_object *forms =
        literal("{\"type\": [\"string\", \"object\", \"null\"], \"required\": [\"line\"],"
                "\"pattern\": \"^" NO_CONTROL "+$\"}");

    put_all(schema, forms);
    json_object_put(forms);
    return schema;
}

static struct json_object *key_schema(const struct config_key *key)
{
    struct json_object *schema = NULL;

    switch (key->form) {
    case FORM_SCALAR:
        return setting_schema(&key->setting);
    case FORM_TEXT:
        schema = literal("{\"type\": [\"string\", \"null\"], \"pattern\": \"^" NO_CONTROL "+$\"}");
        break;
    case FORM_CHIP:
        schema = chip_names(NULL);
        break;
    case FORM_BUS:
        schema = literal("{\"type\": [\"string\", \"integer\", \"null\"], \"minLength\": 1, \"minimum\": 0}");
        put_number(schema, "maximum", I2C_MAX_BUS);
        break;
    case FORM_BYTE:
        schema = byte_schema();
        break;
    case FORM_GPIO:
        schema = gpio_schema();
        break;
    case FORM_RANGE:
        schema = literal("{\"type\": [\"array\", \"null\"], \"minItems\": 2, \"maxItems\": 2}");
        put(schema, "items", put_range(literal("{\"type\": \"number\"}"), &key->setting));
        break;
    case FORM_DEVICES:
        schema = devices_schema();
        break;
    }
    put_string(schema, "description", key->setting.help);
    return schema;
}

static struct json_object *address_schema(const struct chip *chip)
{
    struct json_object *schema = json_object_new_object();
    struct json_object *values = put_array(schema, "enum");

    for (size_t i = 0; i < chip->address_count; i++) {
        const bool has_letter = (chip->addresses[i] & 0xf) > 9;
        char spellings[4][8];

        snprintf(spellings[0], sizeof(spellings[0]), "0x%02x", chip->addresses[i]);
        snprintf(spellings[1], sizeof(spellings[1]), "%02Xh", chip->addresses[i]);
        snprintf(spellings[2], sizeof(spellings[2]), "0x%02X", chip->addresses[i]);
        snprintf(spellings[3], sizeof(spellings[3]), "%02xh", chip->addresses[i]);
        for (size_t k = 0; k < (has_letter ? 4U : 2U); k++)
            json_object_array_add(values, json_text(spellings[k]));
        json_object_array_add(values, json_number(chip->addresses[i]));
    }
    json_object_array_add(values, NULL);
    return schema;
}

/* Allows only null for a key, whether it is written with its dot or nested. */
static void forbid(struct json_object *properties, const char *name)
{
    static const char absent[] = "{\"type\": \"null\"}";
    const char *dot = strchr(name, '.');
    char group[PATH_SIZE];

    put(properties, name, literal(absent));
    if (!dot)
        return;
    copy_text(group, (size_t)(dot - name) + 1, name);
    if (!get(properties, group))
        put(put_object(put_object(properties, group), "properties"), dot + 1, literal(absent));
}

static void put_chip_rules(struct json_object *device)
{
    struct json_object *rules = put_array(device, "allOf");

    for (const struct chip *const *each = chips; *each; each++) {
        const struct chip *chip = *each;
        struct json_object *properties = when_chip(rules, chip);

        put(properties, "address", address_schema(chip));
        if (chip->spi_max_hz > 0)
            put_number(put_object(properties, "spi_hz"), "maximum", chip->spi_max_hz);
        else
            forbid(properties, "spi");
        for (size_t key = 0; key < DEVICE_KEY_COUNT; key++)
            if (config_key_misfit(key, chip))
                forbid(properties, config_device_keys[key].setting.name);
    }
}

struct json_object *schema_of_config(void)
{
    struct json_object *schema = new_schema("ledctld config");
    struct json_object *definitions = json_object_new_object();

    for (size_t i = 0; i < TOP_KEY_COUNT; i++)
        define(definitions, "config", config_top_keys[i].setting.name, key_schema(&config_top_keys[i]));
    for (size_t i = 0; i < DEVICE_KEY_COUNT; i++)
        define(definitions, "device", config_device_keys[i].setting.name, key_schema(&config_device_keys[i]));

    struct json_object *device = get(definitions, "device");
    put(device, "required", literal("[\"chip\"]"));
    put(device, "oneOf",
        literal("[{\"required\": [\"i2c\", \"address\"], \"properties\": {\"i2c\": {\"not\": {\"type\": "
                "\"null\"}},"
                "\"address\": {\"not\": {\"type\": \"null\"}}, \"spi\": {\"type\": \"null\"},"
                "\"spi_hz\": {\"type\": \"null\"}}},"
                "{\"required\": [\"spi\"], \"properties\": {\"spi\": {\"type\": \"string\"},"
                "\"i2c\": {\"type\": \"null\"}, \"address\": {\"type\": \"null\"}}}]"));
    put_chip_rules(device);

    put_all(schema, get(definitions, "config"));
    json_object_object_del(definitions, "config");
    put(schema, "required", literal("[\"devices\"]"));
    put(schema, "definitions", definitions);
    return schema;
}

struct json_object *schema_by_name(const char *name)
{
    const struct chip *chip = chip_find(name);

    if (strcasecmp(name, "config") == 0)
        return schema_of_config();
    return chip || strcasecmp(name, "profile") == 0 ? schema_of_profile(chip) : NULL;
}
