/* Random configs, the edits that a reload takes on, and the profiles that they name. */
#include <math.h>
#include <string.h>
#include <unistd.h>

#include "simulation/world.h"

enum {
    PROFILES = 3,
    NAMES = 9,
};

/* The last profile of each light follows the temperature. */
static const struct {
    const char *model;
    double ma[PROFILES];
    const char *more[PROFILES];
} profiles[] = {
    {"lds8160",
     {10, 5, 8},
     {"\"b.current_ma\": 7", "\"c.current_ma\": 9, \"compensation\": \"chip\"",
      "\"b.current_ma\": 3, \"b.duty_percent\": 50"}},
    {"m08888",
     {300, 400, 250},
     {"\"ch1.current_ma\": 200", "\"ch2.current_ma\": 380",
      "\"derate.from_c\": 60, \"derate.to_c\": 90, \"derate.to_percent\": 40"}},
    {"m08889",
     {400, 150, 350},
     {"\"ch1.current_ma\": 400, \"ch2.current_ma\": 100", "\"ch0.mix.ch1_ma\": 50, \"ch1.current_ma\": 90",
      "\"derate.from_c\": 60, \"derate.to_c\": 90, \"derate.to_percent\": 40"}},
    {"m08035", {0, 1, 0}, {"\"rate\": \"hd\"", "\"failover\": [1, 0]", "\"in0.invert\": true"}},
};

bool is_light(const struct place *place)
{
    return strcmp(place->model, "m08035") != 0;
}

bool is_projector(const struct place *place)
{
    return place->model[4] == '8';
}

const char *first_output(const struct place *place)
{
    return is_projector(place) ? "ch0.current_ma" : is_light(place) ? "a.current_ma" : "input";
}

static size_t row_of(const struct place *place)
{
    size_t row = 0;

    while (strcmp(profiles[row].model, place->model) != 0)
        row++;
    return row;
}

double profile_ma(const struct place *place, int profile)
{
    return profiles[row_of(place)].ma[profile];
}

bool profile_derates(const struct place *place, int profile)
{
    return is_projector(place) && profile == PROFILES - 1;
}

static void profile_path(const struct place *place, int profile, char *ret_path, size_t size)
{
    snprintf(ret_path, size, "%s/%s-%d.json", world.folder, place->model, profile);
}

static FILE *create(const char *path)
{
    FILE *file = fopen(path, "w");

    if (!file)
        fail(NULL, "cannot write %s", path);
    return file;
}

void configs_write_profiles(void)
{
    char path[128];

    for (const struct place *place = world.places; place < world.places + PLACES; place++) {
        for (int i = 0; i < PROFILES; i++) {
            profile_path(place, i, path, sizeof(path));
            FILE *file = create(path);
            fprintf(file, "{\"chip\": \"%s\", \"settings\": {\"%s\": %g, %s}}\n", place->model,
                    first_output(place), profile_ma(place, i), profiles[row_of(place)].more[i]);
            fclose(file);
        }
    }
}

void configs_remove(void)
{
    char path[128];

    for (size_t i = 0; i < (size_t)PLACES * PROFILES; i++) {
        profile_path(&world.places[i / PROFILES], (int)(i % PROFILES), path, sizeof(path));
        (void)unlink(path);
    }
    (void)unlink(world.config_path);
    (void)rmdir(world.folder);
}

static char free_name(const struct entry *entries)
{
    for (;;) {
        const char name = (char)('a' + any(NAMES));
        size_t i = 0;

        while (i < PLACES && !(entries[i].is_present && entries[i].name == name))
            i++;
        if (i == PLACES)
            return name;
    }
}

static double any_limit(const struct place *place)
{
    if (!is_light(place) || any(3) == 0)
        return INFINITY;
    return is_projector(place) ? 450 + 250 * any(3) : 12 + 4 * any(3);
}

static int any_source(const struct place *place)
{
    static const int for_projectors[] = {SOURCE_NONE, SOURCE_OWN, SOURCE_OWN, SOURCE_FILE};
    static const int for_others[] = {SOURCE_NONE, SOURCE_FILE, 1, 3};

    return is_projector(place) ? for_projectors[any(4)] : for_others[any(4)];
}

static void invent_entry(struct entry *entries, size_t index)
{
    static const int periods_ms[] = {100, 250, 250, 500};
    const struct place *place = &world.places[index];
    struct entry entry = {.is_present = true, .name = free_name(entries)};

    entry.profile = (int)any(PROFILES + 1) - 1;
    entry.spelling = (int)any(2);
    entry.source = any_source(place);
    entry.poll_ms = periods_ms[any(ARRAY_SIZE(periods_ms))];
    entry.limit_ma = any_limit(place);
    entry.off_on_exit = any(3) == 0;
    entry.off_on_reset = is_light(place) && any(4) == 0;
    entry.has_enable = is_light(place) && any(3) == 0;
    entry.has_inhibit = is_light(place) && any(4) == 0;
    entries[index] = entry;
}

/* Some keys need a profile, and trip_c needs a source that is there and reads its own sensor. */
void configs_drop_invalid_keys(struct entry *entries)
{
    for (size_t i = 0; i < PLACES; i++) {
        const struct entry *source = entries[i].source >= 0 ? &entries[entries[i].source] : NULL;

        if (source && (!source->is_present || source->profile < 0 || source->source == SOURCE_FILE))
            entries[i].source = SOURCE_FILE;
        if (entries[i].profile < 0) {
            entries[i].source = SOURCE_NONE;
            entries[i].off_on_exit = entries[i].off_on_reset = false;
        }
    }
}

void configs_invent(struct entry *entries)
{
    for (size_t i = 0; i < PLACES; i++)
        if (any(5) > 0)
            invent_entry(entries, i);
    configs_drop_invalid_keys(entries);
}

void configs_edit(struct entry *entries)
{
    static const size_t twins[PLACES] = {4, 1, 3, 2, 0, 5};
    const size_t index = any(PLACES);
    struct entry *entry = &entries[index];
    struct entry *other = &entries[any(PLACES)];
    const struct entry before = *entry;

    switch (entry->is_present ? any(9) : 9) {
    case 0:
        entry->name = free_name(entries);
        entry->spelling = (int)any(2);
        break;
    case 1:
    case 2:
        if (other->is_present)
            entry->name = other->name;
        other->name = before.name;
        break;
    case 3:
        /* The device moves to the other chip of its kind, and whatever was there moves here. */
        *entry = entries[twins[index]];
        entries[twins[index]] = before;
        break;
    case 4:
        entry->is_present = false;
        break;
    case 5:
        entry->limit_ma = any_limit(&world.places[index]);
        break;
    case 6:
        entry->profile = (int)any(PROFILES + 1) - 1;
        break;
    case 7:
        entry->source = any_source(&world.places[index]);
        break;
    default:
        invent_entry(entries, index);
    }
    configs_drop_invalid_keys(entries);
}

static void write_entry(FILE *file, const struct entry *entries, size_t index)
{
    const struct place *place = &world.places[index];
    const struct entry *entry = &entries[index];

    fprintf(file, "\"%c\": {\"chip\": \"%s\", \"i2c\": \"%s%d\", \"address\": %d, \"poll_ms\": %d",
            entry->name, place->model, entry->spelling ? "/dev/i2c-" : "", place->bus + 1, place->address,
            entry->poll_ms);
    if (entry->profile >= 0)
        fprintf(file, ", \"profile\": \"%s-%d\"", place->model, entry->profile);
    if (entry->source == SOURCE_FILE)
        fputs(", \"temperature_source\": \"/sensor\"", file);
    if (entry->source >= 0)
        fprintf(file, ", \"temperature_source\": \"device:%c\"", entries[entry->source].name);
    if (entry->has_enable)
        fprintf(file, ", \"enable_gpio\": \"gpiochip0:%zu\"", index);
    fputs(entry->has_inhibit ? ", \"inhibit_gpio\": \"gpiochip1:0\"" : "", file);
    fputs(entry->off_on_exit ? ", \"on_exit\": \"off\"" : "", file);
    fputs(entry->off_on_reset ? ", \"on_reset\": \"off\"" : "", file);
    fputs(", \"limits\": {", file);
    if (entry->source != SOURCE_NONE)
        fprintf(file, "\"trip_c\": %d%s", TRIP_C, isfinite(entry->limit_ma) ? ", " : "");
    if (isfinite(entry->limit_ma))
        fprintf(file, "\"max_current_ma\": %g", entry->limit_ma);
    fputs("}}", file);
}

static void write_config(FILE *file, const struct entry *entries)
{
    const char *separator = "";

    fputs("{\"profile_dir\": \".\", \"devices\": {", file);
    for (size_t i = 0; i < PLACES; i++) {
        if (entries[i].is_present) {
            fprintf(file, "%s\n    ", separator);
            write_entry(file, entries, i);
            separator = ",";
        }
    }
    fputs("}}\n", file);
}

void configs_write(const struct entry *entries)
{
    (void)unlink(world.config_path); /* writing over a file makes some file systems flush it */

    FILE *file = create(world.config_path);
    write_config(file, entries);
    fclose(file);
    if (world.is_verbose)
        write_config(stdout, entries);
}
