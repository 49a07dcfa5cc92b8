#include "fuzz.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "core/compile.h"
#include "files/json.h"

void broken(const char *condition, const char *file, int line)
{
    fprintf(stderr, "%s:%d: does not hold: %s\n", file, line, condition);
    abort();
}

const struct chip *chip_by_digit(uint8_t digit)
{
    size_t count = 1;

    while (chips[count])
        count++;
    return chips[(digit & 0xfU) % count];
}

void require_honest(int result, struct report *report)
{
    REQUIRE((result < 0) == (report->errors > 0));
    for (size_t i = 0; i < report->count; i++) {
        struct json_object *text = json_text(report->findings[i].text);

        REQUIRE(strcmp(json_object_get_string(text), report->findings[i].text) == 0);
        json_object_put(text);
    }
    report_done(report);
}

static struct json_object *reparse(struct json_object *json)
{
    const char *line = json_line(json);
    struct json_object *again = NULL;

    REQUIRE(!strchr(line, '\n'));
    REQUIRE(json_parse_strict(line, strlen(line), &again, NULL) == 0);
    return again;
}

void require_round_trip(struct json_object *json)
{
    struct json_object *again = reparse(json);

    REQUIRE(json_object_equal(json, again));
    json_object_put(again);
}

static void require_export(const struct profile *profile)
{
    struct json_object *first = profile_to_json(profile);
    struct json_object *parsed = reparse(first);
    struct profile again;

    REQUIRE(profile_from_json(parsed, profile->settings.chip, &again, NULL) == 0);
    REQUIRE(memcmp(profile->settings.present, again.settings.present, sizeof(again.settings.present)) == 0);
    REQUIRE(memcmp(&profile->raw, &again.raw, sizeof(again.raw)) == 0);

    for (size_t i = 0; i < again.settings.chip->setting_count; i++)
        REQUIRE(fabs(again.settings.value[i] - profile->settings.value[i]) <=
                1e-12 * fabs(profile->settings.value[i]) + DBL_MIN);
    json_object_put(parsed);
    json_object_put(first);
}

bool require_sound(const struct profile *profile, const struct board *board)
{
    struct report report = {0};
    struct target target;
    struct target again;

    REQUIRE(settings_check(&profile->settings, NULL) == 0);
    require_export(profile);

    const int r = chip_compile(&profile->settings, &profile->raw, board, &target, &report);
    require_honest(r, &report);
    if (r < 0)
        return false;

    profile->settings.chip->check(&target.image.regs, &profile->raw, board, &report);
    require_honest(0, &report);
    REQUIRE(chip_compile(&target.settings, &profile->raw, board, &again, NULL) == 0);
    REQUIRE(memcmp(&target.image, &again.image, sizeof(again.image)) == 0);
    return true;
}
