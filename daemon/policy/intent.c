#include "daemon/policy/intent.h"

#include <string.h>

#include "core/evidence.h"

static void drop_overrides(struct intent *intent)
{
    settings_init(&intent->overrides, intent->profile.settings.chip);
    memset(&intent->raw_overrides, 0, sizeof(intent->raw_overrides));
    intent->input_by_failover = false;
}

static void empty_target(const struct chip *chip, struct target *target)
{
    settings_init(&target->settings, chip);
    memset(&target->image, 0, sizeof(target->image));
}

void intent_init(struct intent *intent, const struct chip *chip, const char *config_profile)
{
    memset(intent, 0, sizeof(*intent));
    copy_text(intent->config_profile, sizeof(intent->config_profile), config_profile);
    intent->profile.settings.chip = chip;
    intent->overrides.chip = chip;
}

static void take_base(struct intent *intent, enum base base, const char *name)
{
    intent->base = base;
    intent->found_is_old = false;
    intent->broken.kind = ERROR_NONE;
    copy_text(intent->name, sizeof(intent->name), name);
    drop_overrides(intent);
}

void intent_take_profile(struct intent *intent, const char *name, const struct profile *profile)
{
    intent->profile = *profile;
    take_base(intent, name ? BASE_NAMED : BASE_OBJECT, name ? name : "");
}

void intent_take_found(struct intent *intent, const struct regs *found)
{
    const struct chip *chip = intent->overrides.chip;

    intent->found = *found;
    memset(&intent->profile, 0, sizeof(intent->profile));
    chip_decompile(chip, found, &intent->profile.settings);
    take_base(intent, BASE_FOUND, "");
}

static bool has_overrides(const struct intent *intent)
{
    return settings_count(&intent->overrides) > 0 || raw_registers_any(&intent->raw_overrides);
}

/* A chip that was found before its start-up has no setup to build on, so overrides start from the defaults.
 */
static bool starts_afresh(const struct intent *intent)
{
    const struct chip *chip = intent->overrides.chip;

    return intent->base == BASE_FOUND && has_overrides(intent) && chip->is_started &&
           !chip->is_started(&intent->found);
}

void intent_flatten(const struct intent *intent, struct profile *ret_profile)
{
    *ret_profile = intent->profile;
    if (starts_afresh(intent))
        settings_init(&ret_profile->settings, intent->overrides.chip);
    settings_overlay(&ret_profile->settings, &intent->overrides);
    for (size_t reg = 0; reg < REGISTER_SPACE; reg++) {
        if (intent->raw_overrides.present[reg]) {
            ret_profile->raw.present[reg] = true;
            ret_profile->raw.value[reg] = intent->raw_overrides.value[reg];
        }
    }
}

/* Settings cannot say all that registers can, so a register that no override moves stays as it was found. */
static int compile_found(const struct intent *intent, const struct profile *flat, const struct board *board,
                         struct target *target, struct report *report)
{
    const struct chip *chip = flat->settings.chip;
    struct board lenient = board_default();
    struct target base;

    lenient.allow_raw_writes = true;
    const bool expressible = chip_compile(&intent->profile.settings, NULL, &lenient, &base, NULL) == 0;
    const struct image owned = expressible ? base.image : (struct image){0};
    if (!has_overrides(intent)) {
        empty_target(chip, target);
        target->settings = expressible ? base.settings : flat->settings;
        base.image = target->image;
    } else {
        const int r = chip_compile(&flat->settings, &flat->raw, board, target, report);

        if (r < 0 || !expressible || starts_afresh(intent))
            return r;
    }
    for (size_t i = 0; i < chip->register_count; i++) {
        const uint8_t reg = chip->registers[i].address;
        const uint8_t notes =
            chip->evidence->note_bits ? chip->evidence->note_bits(reg) & (uint8_t)~owned.mask[reg] : 0;

        if (!flat->raw.present[reg] && target->image.regs.value[reg] == base.image.regs.value[reg])
            image_put(&target->image, reg, chip->registers[i].writable & (uint8_t)~notes,
                      intent->found.value[reg]);
    }
    return 0;
}

int intent_compile(const struct intent *intent, const struct board *board, struct target *ret_target,
                   struct report *report)
{
    struct profile flat;

    if (intent->base == BASE_NONE || intent->broken.kind != ERROR_NONE) {
        empty_target(intent->overrides.chip, ret_target);
        return 0;
    }
    intent_flatten(intent, &flat);
    if (intent->base == BASE_FOUND)
        return compile_found(intent, &flat, board, ret_target, report);
    return chip_compile(&flat.settings, &flat.raw, board, ret_target, report);
}

/* Drops as little as it can: first what the errors name, then raw registers, then all. */
static bool drop_some_overrides(struct intent *intent, const struct report *errors, struct report *report)
{
    struct error cause;
    bool dropped = false;

    for (size_t i = 0; i < errors->count; i++) {
        const struct finding *finding = &errors->findings[i];
        const int index = finding->key ? setting_find(intent->overrides.chip, finding->key) : -1;

        if (finding->kind != ERROR_NONE && index >= 0 && intent->overrides.present[index]) {
            settings_remove(&intent->overrides, (size_t)index);
            report_warning(report, NULL, "dropped an override: %s", finding->text);
            dropped = true;
        }
    }
    if (dropped || !has_overrides(intent))
        return dropped;

    const bool raw = raw_registers_any(&intent->raw_overrides);
    report_summary(errors, &cause);
    report_warning(report, NULL, "dropped all %soverrides: %s", raw ? "raw " : "", cause.message);
    if (raw)
        memset(&intent->raw_overrides, 0, sizeof(intent->raw_overrides));
    else
        drop_overrides(intent);
    return true;
}

int intent_fit(struct intent *intent, const struct board *board, struct report *report)
{
    for (;;) {
        struct report errors = {0};
        struct target target;
        const int r = intent_compile(intent, board, &target, &errors);
        const bool again = r < 0 && drop_some_overrides(intent, &errors, report);

        if (r < 0 && !again)
            report_summary(&errors, &intent->broken);
        report_done(&errors);
        if (!again)
            return r;
    }
}
