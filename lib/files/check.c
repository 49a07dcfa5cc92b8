/* Profiles against their chips' rules and their devices' limits. */
#include "files/check.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "files/config_reader.h"
#include "files/scan.h"

/* A rule may seem broken only because a value that it needs was refused. */
static bool is_consequence(const struct finding *finding, const struct report *report, size_t first)
{
    for (size_t i = first; report && i < report->count; i++)
        if (report->findings[i].key && strstr(finding->text, report->findings[i].key))
            return true;
    return false;
}

/* Adds what is wrong with the part of a profile that could be read. */
static void compile_remainder(const struct profile *profile, const struct board *board, size_t first,
                              struct report *report)
{
    struct report found = {0};
    struct target target;

    (void)chip_compile(&profile->settings, &profile->raw, board, &target, &found);
    for (size_t i = 0; i < found.count; i++)
        if (is_consequence(&found.findings[i], report, first))
            found.findings[i].kind = ERROR_NONE;
    for (size_t i = 0; i < found.count; i++) {
        const struct finding *finding = &found.findings[i];

        if (finding->kind != ERROR_NONE)
            report_error(report, finding->kind, finding->key, "%s",
                         finding->text + (finding->key ? strlen(finding->key) + strlen(": ") : 0));
    }
    report_done(&found);
}

/* `result` is that of reading the profile. */
static int compile_profile(const struct document *document, int result, const struct profile *profile,
                           const struct board *board, struct report *report)
{
    struct target target;

    if (result == 0)
        return chip_compile(&profile->settings, &profile->raw, board, &target, report);
    if (profile->settings.chip)
        compile_remainder(profile, board, document->first_finding, report);
    return result;
}

int config_load_profile(const char *profile_dir, const struct device_config *device, const char *name,
                        struct profile *ret_profile, struct report *report)
{
    struct document document;
    char *path = NULL;

    int result = profile_find(profile_dir, name, &path, report);
    if (result < 0)
        return result;

    result = document_open(path, &document, report);
    if (document.scan.whole) {
        keep_failure(&result, profile_from_json(document.json, device->chip, ret_profile, report));
        result = compile_profile(&document, result, ret_profile, &device->board, report);
    }
    document_close(&document, report);
    free(path);
    return result;
}

/* Equal if two devices ask the same of the same profile. */
static int compare_demands(const struct device_config *a, const struct device_config *b)
{
    const struct board *x = &a->board;
    const struct board *y = &b->board;
    const int orders[] = {
        strcmp(a->profile, b->profile),
        strcmp(a->chip->name, b->chip->name),
        (x->max_current_ma > y->max_current_ma) - (x->max_current_ma < y->max_current_ma),
        x->allow_raw_writes - y->allow_raw_writes,
        x->identify - y->identify,
        x->is_never_read - y->is_never_read,
        x->needs_sensor - y->needs_sensor,
        x->has_temperature - y->has_temperature,
    };

    for (size_t i = 0; i < ARRAY_SIZE(orders); i++)
        if (orders[i] != 0)
            return orders[i];
    return 0;
}

static int compare_users(const void *left, const void *right, void *devices)
{
    const size_t a = *(const size_t *)left;
    const size_t b = *(const size_t *)right;
    const struct device_config *all = devices;
    const int order = compare_demands(&all[a], &all[b]);

    return order != 0 ? order : (a > b) - (a < b);
}

/* The same profile can be right for one device and wrong for another, so findings say for which. */
static int check_profile_of(const struct config *config, const struct device_config *device,
                            struct report *report)
{
    const size_t first = report ? report->count : 0;
    struct profile profile;
    const int r = config_load_profile(config->profile_dir, device, device->profile, &profile, report);

    for (size_t i = first; report && i < report->count; i++) {
        char *text = xasprintf("%s (device %s)", report->findings[i].text, device->name);

        free(report->findings[i].text);
        report->findings[i].text = text;
    }
    return r;
}

int config_check_profiles(const struct config *config, struct report *report)
{
    size_t *users = xcalloc(config->device_count, sizeof(*users));
    size_t count = 0;
    int result = 0;

    for (size_t i = 0; i < config->device_count; i++)
        if (config->profile_dir && config->devices[i].chip && config->devices[i].profile[0])
            users[count++] = i;
    qsort_r(users, count, sizeof(*users), compare_users, config->devices);
    for (size_t i = 0; i < count; i++)
        if (i == 0 || compare_demands(&config->devices[users[i - 1]], &config->devices[users[i]]) != 0)
            keep_failure(&result, check_profile_of(config, &config->devices[users[i]], report));
    free(users);
    return result;
}

/* The most guarded board that takes the profile, with a warning if that is not the usual one. */
static struct board board_for(const struct profile *profile, struct report *report)
{
    struct board board = board_default();
    struct target target;

    for (int step = 0; step < 3 && profile->settings.chip; step++) {
        board.allow_raw_writes = step >= 1;
        board.identify = step < 2;
        if (chip_compile(&profile->settings, &profile->raw, &board, &target, NULL) < 0)
            continue;
        if (step > 0)
            report_warning(report, NULL, "only a device with \"allow_raw_writes\": true%s takes this profile",
                           step > 1 ? " and \"identify\": false" : "");
        return board;
    }
    board.identify = true;
    return board;
}

static int check_profile(const struct document *document, int result, struct checked_file *ret_file,
                         struct report *report)
{
    struct profile profile;

    keep_failure(&result, profile_from_json(document->json, NULL, &profile, report));
    ret_file->chip = profile.settings.chip;

    const struct board board = board_for(&profile, report);
    return compile_profile(document, result, &profile, &board, report);
}

/* By its keys; a misspelt one still counts for the kind that it is nearest to. */
static enum file_kind kind_of(struct json_object *json)
{
    static const char *const profile_keys[] = {"chip", "settings", "registers"};
    size_t best = 300; /* under three wrong letters */
    enum file_kind kind = FILE_UNKNOWN;
    struct json_object_iter entry;
    size_t seen = 0;

    if (!json_object_is_type(json, json_type_object))
        return kind;
    json_object_object_foreachC(json, entry) {
        struct nearest nearest = {.word = entry.key};

        if (strcasecmp(entry.key, "devices") == 0)
            return FILE_CONFIG;
        if (++seen > REPORT_MAX_FINDINGS)
            continue;
        for (size_t i = 0; i < ARRAY_SIZE(profile_keys) + TOP_KEY_COUNT; i++) {
            const bool of_profile = i < ARRAY_SIZE(profile_keys);

            nearest_offer(&nearest, of_profile ? profile_keys[i]
                                               : config_top_keys[i - ARRAY_SIZE(profile_keys)].setting.name);
            if (nearest.distance < best) {
                best = nearest.distance;
                kind = of_profile ? FILE_PROFILE : FILE_CONFIG;
            }
        }
    }
    return kind;
}

int check_file_in(const char *path, enum file_kind kind, const char *profile_dir,
                  struct checked_file *ret_file, struct report *report)
{
    struct config config = {0};
    struct document document;

    int result = document_open(path, &document, report);
    *ret_file = (struct checked_file){.kind = kind == FILE_UNKNOWN ? kind_of(document.json) : kind};
    if (document.scan.whole && ret_file->kind == FILE_CONFIG)
        keep_failure(&result, config_from_json(document.json, path, true, &config, report));
    else if (document.scan.whole && ret_file->kind == FILE_PROFILE)
        result = check_profile(&document, result, ret_file, report);
    else if (document.scan.whole)
        result = report_error(report, ERROR_INVALID, NULL,
                              "neither a config, which has \"devices\", nor a profile, which has \"chip\"");
    document_close(&document, report);

    if (profile_dir) {
        free(config.profile_dir);
        config.profile_dir = xstrdup(profile_dir);
    }
    const char *outer = report_name_file(report, path);
    keep_failure(&result, config_check_profiles(&config, report));
    report_name_file(report, outer);
    ret_file->device_count = config.device_count;
    config_done(&config);
    return result;
}

int check_file(const char *path, enum file_kind kind, struct checked_file *ret_file, struct report *report)
{
    return check_file_in(path, kind, NULL, ret_file, report);
}
