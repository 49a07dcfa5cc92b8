#include "files/value.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "files/json.h"
#include "files/members.h"
#include "files/profile.h"
#include "files/quantity.h"

static const char spaces[] = " \t\r\n";

bool is_word(struct json_object *json, const char *word)
{
    const char *text = plain_text(json);
    const size_t length = strlen(word);

    if (!text)
        return false;
    text += strspn(text, spaces);
    return strncasecmp(text, word, length) == 0 && text[length + strspn(text + length, spaces)] == '\0';
}

int refuse_for_setting(struct report *report, const char *key, struct json_object *json, const char *cause,
                       const struct setting *setting)
{
    char allowed[ERROR_MESSAGE_SIZE];

    setting_allowed(setting, allowed, sizeof(allowed));
    return refuse_value(report, key, json, cause, allowed);
}

/* These return NULL, or what is wrong. */
static const char *read_number(struct json_object *json, const char *unit, double *ret_number)
{
    const char *text = plain_text(json);

    if (text)
        return quantity_parse(text, unit, ret_number);
    if (!json_object_is_type(json, json_type_int) && !json_object_is_type(json, json_type_double))
        return "is not a number";
    *ret_number = json_object_get_double(json);
    return isfinite(*ret_number) ? NULL : "is not a finite number";
}

static const char *read_flag(struct json_object *json, double *ret_value)
{
    static const char *const words[] = {"false", "true", "off", "on", "no", "yes"};

    if (json_object_is_type(json, json_type_boolean)) {
        *ret_value = json_object_get_boolean(json) ? 1 : 0;
        return NULL;
    }
    for (size_t i = 0; i < ARRAY_SIZE(words); i++) {
        if (is_word(json, words[i])) {
            *ret_value = (double)(i % 2);
            return NULL;
        }
    }
    return "is not a flag";
}

static int choice_from_json(struct json_object *json, const struct setting *setting, const char *key,
                            double *ret_value, struct report *report)
{
    struct nearest nearest = {.word = plain_text(json)};
    char cause[KEY_SIZE] = "is unknown";

    if (!nearest.word)
        return refuse_for_setting(report, key, json, "is not a word", setting);
    for (size_t i = 0; i < setting->choice_count; i++) {
        if (is_word(json, setting->choices[i].word)) {
            *ret_value = (double)i;
            return 0;
        }
        nearest_offer(&nearest, setting->choices[i].word);
    }
    if (nearest.close)
        snprintf(cause, sizeof(cause), "is unknown (did you mean %s?)", nearest.close);
    return refuse_for_setting(report, key, json, cause, setting);
}

int scalar_from_json(struct json_object *json, const struct setting *setting, const char *key,
                     double *ret_value, struct report *report)
{
    if (setting->kind == SETTING_CHOICE)
        return choice_from_json(json, setting, key, ret_value, report);

    const char *fault = setting->kind == SETTING_FLAG
                            ? read_flag(json, ret_value)
                            : read_number(json, unit_of_name(setting->name), ret_value);
    return fault ? refuse_for_setting(report, key, json, fault, setting) : 0;
}

/* An array of the pieces between separators, as strings. It stops one past the most that a list holds. */
static struct json_object *split(const char *text, const char *separators)
{
    struct json_object *pieces = json_object_new_array();

    for (size_t count = 0; count <= LIST_MAX_NUMBERS; count++) {
        const size_t length = strcspn(text, separators);

        json_object_array_add(pieces, json_object_new_string_len(text, (int)length));
        if (text[length] == '\0')
            break;
        text += length + 1;
    }
    return pieces;
}

/* "[0,1]" or "0,1"; "[[25,1],[85,0.8]]", "[25,1],[85,0.8]" or "25:1,85:0.8". NULL if it is none of them. */
static struct json_object *array_from_text(const char *text, bool is_curve)
{
    struct json_object *array = NULL;

    text += strspn(text, spaces);
    if (*text == '[') {
        const bool is_bare = is_curve && isdigit((uint8_t)text[1 + strspn(text + 1, " -")]);
        char *whole = xasprintf("%s%s%s", is_bare ? "[" : "", text, is_bare ? "]" : "");

        (void)json_parse_strict(whole, strlen(whole), &array, NULL);
        free(whole);
        return array;
    }
    if (*text == '\0')
        return NULL;
    array = split(text, ",");
    for (size_t i = 0; is_curve && i < json_object_array_length(array); i++)
        json_object_array_put_idx(array, i, split(plain_text(json_object_array_get_idx(array, i)), ":"));
    return array;
}

static bool has_percent_sign(struct json_object *json)
{
    const char *text = plain_text(json);

    return text && strchr(text, '%');
}

static const char *read_point(struct json_object *array, size_t index, double *ret_point)
{
    struct json_object *point = json_object_array_get_idx(array, index);
    const size_t length = json_object_is_type(point, json_type_array) ? json_object_array_length(point) : 0;

    if (length > 2)
        return "has more than two numbers (a decimal comma?)";
    if (length < 2)
        return "is not a pair [°C, value], or °C:value";

    /* The values are relative, so 80 % beside 1.0 would mean eighty times as much. */
    struct json_object *first = json_object_array_get_idx(json_object_array_get_idx(array, 0), 1);
    struct json_object *value = json_object_array_get_idx(point, 1);
    if (has_percent_sign(value) != has_percent_sign(first))
        return "differs from point 1 in its unit: give all values with %, or none";

    const char *fault = read_number(json_object_array_get_idx(point, 0), "°C", &ret_point[0]);
    return fault ? fault : read_number(value, "%", &ret_point[1]);
}

static int read_items(struct json_object *array, const struct setting *setting, struct number_list *ret_list,
                      struct report *report)
{
    const bool is_curve = setting->kind == SETTING_CURVE;
    const size_t items = json_object_array_length(array);
    char allowed[ERROR_MESSAGE_SIZE];
    char shown[SHOWN_SIZE];

    ret_list->count = is_curve ? 2 * items : items;
    if (ret_list->count > LIST_MAX_NUMBERS)
        return refuse_for_setting(report, setting->name, array, "is too long", setting);

    for (size_t i = 0; i < items; i++) {
        struct json_object *item = json_object_array_get_idx(array, i);
        const char *fault = is_curve ? read_point(array, i, &ret_list->numbers[2 * i])
                                     : read_number(item, unit_of_name(setting->name), &ret_list->numbers[i]);

        if (fault) {
            setting_allowed(setting, allowed, sizeof(allowed));
            return report_error(report, ERROR_INVALID, setting->name, "%s %zu, %s, %s; allowed: %s",
                                is_curve ? "point" : "item", i + 1, value_shown(item, shown), fault, allowed);
        }
    }
    return 0;
}

int list_from_json(struct json_object *json, const struct setting *setting, struct number_list *ret_list,
                   struct report *report)
{
    const char *text = plain_text(json);
    struct json_object *array =
        text ? array_from_text(text, setting->kind == SETTING_CURVE) : json_object_get(json);

    const int r = json_object_is_type(array, json_type_array)
                      ? read_items(array, setting, ret_list, report)
                      : refuse_for_setting(report, setting->name, json, "is not a list", setting);
    json_object_put(array);
    return r;
}

static int byte_from_text(struct json_object *json, const char *key, double *ret_number,
                          struct report *report)
{
    const char *text = plain_text(json);
    char shown[SHOWN_SIZE];

    text += strspn(text, spaces);
    const bool has_prefix = strncasecmp(text, "0x", 2) == 0;
    const char *digits = has_prefix ? text + 2 : text;
    const size_t length = strspn(digits, "0123456789abcdefABCDEF");
    const bool has_suffix = !has_prefix && tolower((uint8_t)digits[length]) == 'h';
    const char *rest = digits + length + has_suffix;

    *ret_number = NAN;
    if (length == 0 || length > 8 || rest[strspn(rest, spaces)] != '\0')
        return 0;
    *ret_number = (double)strtoul(digits, NULL, 16);
    if (has_prefix || has_suffix)
        return 0;
    if (strspn(digits, "0123456789") < length)
        return report_error(report, ERROR_INVALID, key, "%s is ambiguous; write \"0x%.*s\" for hex",
                            value_shown(json, shown), (int)length, digits);
    return report_error(report, ERROR_INVALID, key,
                        "%s is ambiguous; write \"0x%.*s\" if it is hex, or \"0x%02lx\" if it is decimal",
                        value_shown(json, shown), (int)length, digits, strtoul(digits, NULL, 10));
}

int byte_from_json(struct json_object *json, const char *key, uint8_t *ret_byte, struct report *report)
{
    static const char allowed[] = "0 to 255, as a number or in hex, such as \"0x4d\" or \"4Dh\"";
    double number = NAN;

    if (plain_text(json)) {
        const int r = byte_from_text(json, key, &number, report);

        if (r < 0)
            return r;
    } else {
        (void)read_number(json, "", &number);
    }
    if (number != floor(number))
        return refuse_value(report, key, json, "is not a byte", allowed);
    if (number < 0 || number > UINT8_MAX)
        return refuse_value(report, key, json, "is out of range", allowed);
    *ret_byte = (uint8_t)number;
    return 0;
}
