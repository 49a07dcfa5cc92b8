#include "files/profile.h"

#include <dirent.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "files/json.h"
#include "files/members.h"
#include "files/scan.h"
#include "files/value.h"

static const char suffix[] = ".json";

int chip_from_json(struct json_object *json, const char *key, const struct chip **ret_chip,
                   struct report *report)
{
    struct nearest nearest = {.word = plain_text(json)};
    char allowed[KEY_SIZE] = "one of";
    char cause[KEY_SIZE] = "is not a chip's name";

    for (const struct chip *const *chip = chips; *chip; chip++) {
        const size_t used = strlen(allowed);

        if (is_word(json, (*chip)->name)) {
            *ret_chip = *chip;
            return 0;
        }
        snprintf(allowed + used, sizeof(allowed) - used, "%s %s", chip == chips ? "" : ",", (*chip)->name);
        if (nearest.word)
            nearest_offer(&nearest, (*chip)->name);
    }
    if (!json)
        return report_error(report, ERROR_INVALID, key, "missing; allowed: %s", allowed);
    if (nearest.close)
        snprintf(cause, sizeof(cause), "is an unknown chip (did you mean %s?)", nearest.close);
    return refuse_value(report, key, json, cause, allowed);
}

/* The settings of a profile that names no chip cannot be judged, unless the caller knows the chip. */
static int read_chip(struct json_object *json, const struct chip *expected, struct settings *settings,
                     struct report *report)
{
    const struct chip *chip = expected;
    const int r = chip_from_json(json, "chip", &chip, report);

    settings_init(settings, expected && chip != expected ? NULL : chip);
    if (expected && chip != expected)
        return report_error(report, ERROR_INVALID, "chip",
                            "this profile is for an %s, but an %s is needed here", chip->name,
                            expected->name);
    return r;
}

int profile_from_json(struct json_object *json, const struct chip *chip, struct profile *ret_profile,
                      struct report *report)
{
    enum {
        CHIP,
        DESCRIPTION,
        SETTINGS,
        REGISTERS
    };
    struct member members[] = {
        [CHIP] = {.name = "chip"},
        [DESCRIPTION] = {.name = "description"},
        [SETTINGS] = {.name = "settings"},
        [REGISTERS] = {.name = "registers"},
    };

    memset(ret_profile, 0, sizeof(*ret_profile));
    if (!json_object_is_type(json, json_type_object))
        return refuse_value(report, NULL, json, "is not a profile", "{\"chip\": ..., \"settings\": {...}}");

    int result = members_collect(json, members, ARRAY_SIZE(members), "",
                                 "key (a profile has chip, description, settings and registers)", report);
    keep_failure(&result, read_chip(members[CHIP].json, chip, &ret_profile->settings, report));
    if (json_object_is_type(members[DESCRIPTION].json, json_type_string))
        copy_text(ret_profile->description, sizeof(ret_profile->description),
                  json_object_get_string(members[DESCRIPTION].json));
    if (members[SETTINGS].json && ret_profile->settings.chip)
        keep_failure(&result,
                     settings_from_json(members[SETTINGS].json, &ret_profile->settings, NULL, report));
    if (members[REGISTERS].json)
        keep_failure(&result, raw_registers_from_json(members[REGISTERS].json, &ret_profile->raw, report));
    return result;
}

int profile_read_file(const char *path, const struct chip *chip, struct profile *ret_profile,
                      struct report *report)
{
    struct document document;

    int result = document_open(path, &document, report);
    if (document.scan.whole)
        keep_failure(&result, profile_from_json(document.json, chip, ret_profile, report));
    document_close(&document, report);
    return result;
}

struct json_object *profile_to_json(const struct profile *profile)
{
    struct json_object *json = json_object_new_object();

    json_object_object_add(json, "chip", json_object_new_string(profile->settings.chip->name));
    if (profile->description[0])
        json_object_object_add(json, "description", json_text(profile->description));
    json_object_object_add(json, "settings", settings_to_json(&profile->settings));
    if (raw_registers_any(&profile->raw))
        json_object_object_add(json, "registers", raw_registers_to_json(&profile->raw));
    return json;
}

bool profile_name_is_valid(const char *name)
{
    return name[0] != '\0' && name[0] != '.' && strlen(name) < NAME_SIZE && !strchr(name, '/') &&
           is_printable_text(name);
}

static int refuse_name(const char *folder, const char *name, struct report *report)
{
    const bool is_wanted = report && report->count < REPORT_MAX_FINDINGS;
    struct nearest nearest = {.word = name};
    char shown[NAME_SIZE];
    int r;

    /* Listing the folder for each of a thousand devices would be slow, and the report has no room. */
    if (!is_wanted)
        return report_error(report, ERROR_UNKNOWN_PROFILE, NULL, "unknown profile");

    char **names = profile_names(folder);
    for (char **each = names; *each; each++)
        nearest_offer(&nearest, *each);
    copy_printable(shown, sizeof(shown), name);
    if (nearest.close)
        r = report_error(report, ERROR_UNKNOWN_PROFILE, NULL, "no profile \"%s\" in %s; did you mean %s?",
                         shown, folder, nearest.close);
    else if (names[0])
        r = report_error(report, ERROR_UNKNOWN_PROFILE, NULL, "no profile \"%s\" in %s", shown, folder);
    else
        r = report_error(report, ERROR_UNKNOWN_PROFILE, NULL, "no profile \"%s\" in %s, which %s", shown,
                         folder, access(folder, F_OK) == 0 ? "holds none" : "does not exist");
    profile_names_free(names);
    return r;
}

int profile_find(const char *folder, const char *name, char **ret_path, struct report *report)
{
    struct stat status;

    if (!profile_name_is_valid(name))
        return refuse_name(folder, name, report);

    char *path = xasprintf("%s/%s%s", folder, name, suffix);
    /* Any other failure, such as a lack of permission, is best told by reading the file. */
    if (stat(path, &status) == 0 ? S_ISREG(status.st_mode) : errno != ENOENT && errno != ENOTDIR) {
        *ret_path = path;
        return 0;
    }
    free(path);
    return refuse_name(folder, name, report);
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(*(char *const *)a, *(char *const *)b);
}

/* The profile's name, which the caller frees, or NULL if the entry is no profile. */
static char *name_of_entry(DIR *listing, const struct dirent *entry)
{
    const char *ending = strrchr(entry->d_name, '.');
    struct stat status;

    if (!ending || strcmp(ending, suffix) != 0)
        return NULL;
    if (entry->d_type != DT_REG &&
        (fstatat(dirfd(listing), entry->d_name, &status, 0) < 0 || !S_ISREG(status.st_mode)))
        return NULL;

    char *name = xasprintf("%.*s", (int)(ending - entry->d_name), entry->d_name);
    if (profile_name_is_valid(name))
        return name;
    free(name);
    return NULL;
}

char **profile_names(const char *folder)
{
    DIR *listing = opendir(folder);
    size_t room = 16;
    size_t count = 0;
    char **names = xcalloc(room, sizeof(*names));

    if (!listing)
        return names;
    for (const struct dirent *entry = readdir(listing); entry; entry = readdir(listing)) {
        names[count] = name_of_entry(listing, entry);
        if (names[count] && ++count == room) {
            room *= 2;
            names = xrealloc(names, room, sizeof(*names));
        }
    }
    closedir(listing);
    names[count] = NULL;
    qsort(names, count, sizeof(*names), compare_names);
    return names;
}

void profile_names_free(char **names)
{
    for (char **name = names; name && *name; name++)
        free(*name);
    free(names);
}
