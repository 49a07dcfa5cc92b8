#include "daemon/wanted.h"

#include <stdlib.h>
#include <string.h>

static void drop_overrides(struct wanted *wanted)
{
    settings_init(&wanted->overrides, wanted->profile.settings.chip);
    memset(&wanted->raw_overrides, 0, sizeof(wanted->raw_overrides));
}

static void empty_target(struct wanted *wanted)
{
    settings_init(&wanted->target.settings, wanted->profile.settings.chip);
    memset(&wanted->target.image, 0, sizeof(wanted->target.image));
}

struct wanted *wanted_create(const struct chip *chip, const char *config_profile)
{
    struct wanted *wanted = xcalloc(1, sizeof(*wanted));

    copy_text(wanted->config_profile, sizeof(wanted->config_profile), config_profile);
    wanted->profile.settings.chip = chip;
    wanted->overrides.chip = chip;
    wanted->target.settings.chip = chip;
    return wanted;
}

struct wanted *wanted_copy(const struct wanted *wanted)
{
    return memcpy(xrealloc(NULL, 1, sizeof(*wanted)), wanted, sizeof(*wanted));
}

static void take_base(struct wanted *wanted, enum base base, const char *name)
{
    wanted->base = base;
    wanted->broken.kind = ERROR_NONE;
    copy_text(wanted->name, sizeof(wanted->name), name);
    drop_overrides(wanted);
}

void wanted_take_profile(struct wanted *wanted, const char *name, const struct profile *profile)
{
    wanted->profile = *profile;
    take_base(wanted, name ? BASE_NAMED : BASE_OBJECT, name ? name : "");
}

void wanted_take_found(struct wanted *wanted, const struct regs *found)
{
    const struct chip *chip = wanted->overrides.chip;

    wanted->found = *found;
    memset(&wanted->profile, 0, sizeof(wanted->profile));
    chip_decompile(chip, found, &wanted->profile.settings);
    take_base(wanted, BASE_FOUND, "");
}

bool wanted_is_broken(const struct wanted *wanted)
{
    return wanted->broken.kind != ERROR_NONE;
}

bool wanted_is_managed(const struct wanted *wanted)
{
    return wanted->base != BASE_NONE && !wanted_is_broken(wanted);
}

static bool has_overrides(const struct wanted *wanted)
{
    return settings_count(&wanted->overrides) > 0 || raw_registers_any(&wanted->raw_overrides);
}

/* What a chip holds before its start-up is no setup to build on, so overrides start it from the defaults. */
static bool starts_afresh(const struct wanted *wanted)
{
    const struct chip *chip = wanted->overrides.chip;

    return wanted->base == BASE_FOUND && has_overrides(wanted) && chip->is_started &&
           !chip->is_started(&wanted->found);
}

void wanted_flatten(const struct wanted *wanted, struct profile *ret_profile)
{
    *ret_profile = wanted->profile;
    if (starts_afresh(wanted))
        settings_init(&ret_profile->settings, wanted->overrides.chip);
    settings_overlay(&ret_profile->settings, &wanted->overrides);
    for (size_t reg = 0; reg < REGISTER_SPACE; reg++) {
        if (wanted->raw_overrides.present[reg]) {
            ret_profile->raw.present[reg] = true;
            ret_profile->raw.value[reg] = wanted->raw_overrides.value[reg];
        }
    }
}

/* Settings cannot say all that registers can, so a register that no override moves stays as it was found. */
static int compile_found(struct wanted *wanted, const struct profile *flat, const struct board *board,
                         struct report *report)
{
    const struct chip *chip = flat->settings.chip;
    struct target *target = &wanted->target;
    struct board lenient = board_default();
    struct target base;

    lenient.allow_raw_writes = true;
    const bool expressible = chip_compile(&wanted->profile.settings, NULL, &lenient, &base, NULL) == 0;
    if (!has_overrides(wanted)) {
        empty_target(wanted);
        target->settings = expressible ? base.settings : flat->settings;
        base.image = target->image;
    } else {
        const int r = chip_compile(&flat->settings, &flat->raw, board, target, report);

        if (r < 0 || !expressible || starts_afresh(wanted))
            return r;
    }
    for (size_t i = 0; i < chip->register_count; i++) {
        const uint8_t reg = chip->registers[i].address;

        if (!flat->raw.present[reg] && target->image.regs.value[reg] == base.image.regs.value[reg])
            image_put(&target->image, reg, chip->registers[i].writable, wanted->found.value[reg]);
    }
    return 0;
}

int wanted_compile(struct wanted *wanted, const struct board *board, struct report *report)
{
    struct profile flat;

    if (!wanted_is_managed(wanted)) {
        empty_target(wanted);
        return 0;
    }
    wanted_flatten(wanted, &flat);
    if (wanted->base == BASE_FOUND)
        return compile_found(wanted, &flat, board, report);
    return chip_compile(&flat.settings, &flat.raw, board, &wanted->target, report);
}

/* Drops as little as it can: first what the errors name, then raw registers, then all. */
static bool shed(struct wanted *wanted, const struct report *errors, struct report *report)
{
    struct error cause;
    bool dropped = false;

    for (size_t i = 0; i < errors->count; i++) {
        const struct finding *finding = &errors->findings[i];
        const int index = finding->key ? setting_find(wanted->overrides.chip, finding->key) : -1;

        if (finding->kind != ERROR_NONE && index >= 0 && wanted->overrides.present[index]) {
            settings_remove(&wanted->overrides, (size_t)index);
            report_warning(report, NULL, "dropped an override: %s", finding->text);
            dropped = true;
        }
    }
    if (dropped || !has_overrides(wanted))
        return dropped;

    const bool raw = raw_registers_any(&wanted->raw_overrides);
    report_summary(errors, &cause);
    report_warning(report, NULL, "dropped all %soverrides: %s", raw ? "raw " : "", cause.message);
    if (raw)
        memset(&wanted->raw_overrides, 0, sizeof(wanted->raw_overrides));
    else
        drop_overrides(wanted);
    return true;
}

int wanted_fit(struct wanted *wanted, const struct board *board, struct report *report)
{
    for (;;) {
        struct report errors = {0};
        const int r = wanted_compile(wanted, board, &errors);
        const bool again = r < 0 && shed(wanted, &errors, report);

        if (r < 0 && !again)
            report_summary(&errors, &wanted->broken);
        report_done(&errors);
        if (!again)
            return r;
    }
}

static bool same_settings(const struct settings *a, const struct settings *b)
{
    for (size_t i = 0; i < a->chip->setting_count; i++)
        if (!settings_same(a, b, i))
            return false;
    return true;
}

bool wanted_same(const struct wanted *a, const struct wanted *b)
{
    return a->base == b->base && strcmp(a->name, b->name) == 0 && a->broken.kind == b->broken.kind &&
           same_settings(&a->overrides, &b->overrides) &&
           same_settings(&a->profile.settings, &b->profile.settings) &&
           same_settings(&a->target.settings, &b->target.settings) &&
           memcmp(&a->raw_overrides, &b->raw_overrides, sizeof(a->raw_overrides)) == 0 &&
           memcmp(&a->target.image, &b->target.image, sizeof(a->target.image)) == 0;
}
