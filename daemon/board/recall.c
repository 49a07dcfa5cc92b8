#include "daemon/board/recall.h"

#include <stdlib.h>
#include <string.h>

void recall_prepare(const struct devices *devices, struct load *load)
{
    struct json_object_iter each;
    const struct slot *slot;

    LIST_FOREACH(slot, &devices->slots, link)
        load_note_bus(load, slot->config.bus_kind, slot->config.bus);
    json_object_object_foreachC(store_get_all(devices->store), each) {
        struct saved_device saved;

        if (saved_device_from_json(each.val, devices->boot, &saved, NULL, NULL) < 0)
            continue;
        if (saved.bus[0])
            load_note_bus(load, saved.bus_kind, saved.bus);
        if (saved_device_own_profile(each.val))
            load_note_profile(load, saved.chip, saved_device_own_profile(each.val));
    }
}

static struct past *past_with_key(const struct recall *recall, const char *key)
{
    for (size_t i = 0; i < recall->past_count; i++)
        if (strcmp(recall->pasts[i].key, key) == 0)
            return &recall->pasts[i];
    return NULL;
}

static void gather_pasts(const struct devices *devices, const struct load *load, struct recall *recall)
{
    struct json_object *records = store_get_all(devices->store);
    size_t count = (size_t)json_object_object_length(records);
    struct json_object_iter each;
    struct slot *slot;

    LIST_FOREACH(slot, &devices->slots, link)
        count++;
    recall->pasts = xcalloc(count, sizeof(*recall->pasts));
    LIST_FOREACH(slot, &devices->slots, link) {
        struct past *past = &recall->pasts[recall->past_count++];

        past->slot = slot;
        copy_text(past->key, sizeof(past->key), slot->key);
        slot_remember(slot, &past->saved);
    }
    json_object_object_foreachC(records, each) {
        struct past *past = past_with_key(recall, each.key);

        if (past && !past->slot->is_from_record)
            continue;
        past = past ? past : &recall->pasts[recall->past_count++];
        past->record = json_object_get(each.val);
        copy_text(past->key, sizeof(past->key), each.key);
        (void)saved_device_from_json(each.val, devices->boot, &past->saved, NULL,
                                     NULL); /* checked when read */
    }
    for (size_t i = 0; i < recall->past_count; i++) {
        const struct saved_device *saved = &recall->pasts[i].saved;

        recall->pasts[i].place = load_place(load, saved->bus_kind, saved->bus);
    }
}

static bool is_at_place_of(const struct past *past, const struct heir *heir)
{
    /* A record that does not give its place is taken to be where its name is. */
    if (!past->saved.bus[0])
        return strcmp(past->key, heir->config->name) == 0;
    return past->saved.address == heir->config->address && past->place &&
           strcmp(past->place->identity, heir->place->identity) == 0;
}

/* Several pasts have one place only after a change of chip, or in the renames that format 1 left behind. */
static unsigned merit(const struct past *past, const struct heir *heir)
{
    const bool is_current = !past->slot || !past->slot->is_superseded;

    return (unsigned)(is_current << 4 | (past->saved.chip == heir->config->chip) << 3 |
                      (past->slot != NULL) << 2 | (past == heir->by_name) << 1 | (past->saved.reasons != 0));
}

static void find_pasts(const struct recall *recall, struct heir *heir)
{
    struct past *named = past_with_key(recall, heir->config->name);

    if (named)
        named->loses_name = true;
    heir->by_name = named && !named->saved.former_name[0] ? named : NULL;
    for (size_t i = 0; i < recall->past_count; i++) {
        struct past *past = &recall->pasts[i];

        if (!is_at_place_of(past, heir))
            continue;
        past->loses_place = true;
        if (!heir->by_place || merit(past, heir) > merit(heir->by_place, heir))
            heir->by_place = past;
    }

    /* Chips that identify alike are one chip with another name in the config. */
    struct past *past = heir->by_place;
    if (past && past->slot && past->saved.chip->identify == heir->config->chip->identify) {
        heir->slot = past->slot;
        past->is_carried_on = true;
    }
    if (past && past == named && past->saved.chip->identify == heir->config->chip->identify)
        past->stays = true;
}

/* The config overrules what was asked for since, if it now names another chip or profile. */
static bool recall_intent(const struct past *past, const struct device_config *config,
                          struct intent *ret_intent)
{
    if (!past || past->saved.chip != config->chip)
        return false;
    if (past->record)
        (void)saved_device_from_json(past->record, "", NULL, ret_intent, NULL);
    else
        wanted_intent(past->slot->policy.wanted, ret_intent);
    return strcmp(ret_intent->config_profile, config->profile) == 0;
}

static void take_content(struct intent *intent, const struct profile *profile, const struct report *findings)
{
    intent->broken.kind = ERROR_NONE;
    if (report_summary(findings, &intent->broken) == 0)
        intent->profile = *profile;
}

static void intend_config(const struct device_config *config, const struct loaded_device *loaded,
                          struct intent *intent)
{
    intent_init(intent, config->chip, config->profile);
    if (config->profile[0]) {
        intent_take_profile(intent, config->profile, &intent->profile);
        take_content(intent, &loaded->profile, &loaded->report);
    }
}

/* An applied profile that new limits rule out gives way to the config's. One that was edited to exceed the
 * old limits is a bad profile. */
static void check_applied(const struct heir *heir, const struct loaded_profile *applied,
                          struct report *refusals)
{
    const struct board *board = &heir->config->board;
    struct report findings = {.file = applied->name};
    struct target target;

    if (!heir->slot || heir->slot->policy.is_leaving)
        return;
    if (applied->report.errors == 0 && board_same(&heir->slot->config.board, board))
        (void)chip_compile(&applied->profile.settings, &applied->profile.raw, board, &target, &findings);
    report_merge(refusals, applied->report.errors > 0 ? &applied->report : &findings, true);
    report_done(&findings);
}

/* Brings an intent up to date with the files, and within the board's limits. */
static void refresh(struct heir *heir, const struct load *load, const struct loaded_device *loaded,
                    struct intent *intent, struct report *refusals)
{
    const struct device_config *config = heir->config;
    const bool is_named = intent->base == BASE_NAMED;
    const struct loaded_profile *applied = is_named ? load_profile(load, config->chip, intent->name) : NULL;

    if (is_named && strcmp(intent->name, config->profile) == 0) {
        take_content(intent, &loaded->profile, &loaded->report);
    } else if (applied) {
        take_content(intent, &applied->profile, &applied->report);
        check_applied(heir, applied, refusals);
    }
    if (intent_fit(intent, &config->board, &heir->warnings) == 0)
        return;
    report_warning(&heir->warnings, NULL,
                   "went back to the config's profile, as the applied one no longer fits: %s",
                   intent->broken.message);
    intend_config(config, loaded, intent);
}

/* A chip that loses its profile while it is dark is left as it is, but `on` must still know how it was lit.
 */
static void remember_light(const struct past *past, const struct load *load, struct intent *intent)
{
    const char *name = past->record ? saved_device_own_profile(past->record) : NULL;
    const struct loaded_profile *old = name ? load_profile(load, past->saved.chip, name) : NULL;
    struct board lenient = board_default();
    struct intent earlier_intent;
    struct target target;

    if (past->saved.has_lit) {
        intent_take_found(intent, &past->saved.lit);
        return;
    }
    /* Format 1 did not save those registers, so they are compiled from what it did save. */
    if (!past->record || !(past->saved.reasons & REASONS_LATCHED))
        return;
    (void)saved_device_from_json(past->record, "", NULL, &earlier_intent, NULL);
    if (old)
        take_content(&earlier_intent, &old->profile, &old->report);
    lenient.allow_raw_writes = true;
    if (intent_compile(&earlier_intent, &lenient, &target, NULL) == 0 && !image_is_empty(&target.image))
        intent_take_found(intent, &target.image.regs);
}

static struct wanted *recall_wanted(struct heir *heir, const struct load *load,
                                    const struct loaded_device *loaded, struct report *refusals)
{
    const struct device_config *config = heir->config;
    const struct past *by_name = heir->by_name;
    struct intent intent;
    bool is_recalled = recall_intent(heir->by_place, config, &intent);

    /* Settings move with a name, unless they stay with their chip. Registers that were found never move. */
    if (by_name && by_name != heir->by_place && !by_name->passes_intent &&
        (!is_recalled || heir->by_place->saved.former_name[0])) {
        struct intent moved;

        if (recall_intent(by_name, config, &moved) && moved.base != BASE_FOUND && moved.base != BASE_NONE) {
            intent = moved;
            is_recalled = true;
        }
    }
    if (is_recalled)
        refresh(heir, load, loaded, &intent, refusals);
    else
        intend_config(config, loaded, &intent);
    if (intent.base == BASE_NONE && heir->by_place && heir->by_place->saved.chip == config->chip)
        remember_light(heir->by_place, load, &intent);

    struct wanted *wanted = wanted_create(&intent, &config->board, NULL);
    if (wanted)
        return wanted;
    (void)intent_fit(&intent, &config->board, NULL); /* which marks it as broken */
    return wanted_create(&intent, &config->board, NULL);
}

static void inherit_darkness(struct heir *heir, const struct past *past)
{
    heir->start.reasons |= past->saved.reasons;
    heir->start.shut_down |= past->saved.shut_down;
    heir->state_lost |= past->saved.state_lost;
    /* Only the slot that has been counting the time of `on --for` can go on with it. */
    if (past->saved.is_timed && (!heir->slot || past->slot != heir->slot || past->record))
        heir->start.reasons |= REASON_TIME_LOST;
}

/* While an adapter is unplugged its names cannot be compared, so a new device may be on a chip that has left.
 */
static void inherit_from_possible_places(const struct recall *recall, struct heir *heir)
{
    for (size_t i = 0; i < recall->past_count && !heir->by_place && !heir->by_name; i++) {
        const struct past *past = &recall->pasts[i];

        if (!past->loses_place && past->place && (past->place->is_vague || heir->place->is_vague) &&
            past->saved.chip == heir->config->chip && past->saved.address == heir->config->address)
            inherit_darkness(heir, past);
    }
}

static void recall_darkness(const struct devices *devices, struct heir *heir)
{
    const struct device_config *config = heir->config;
    const struct past *by_place = heir->by_place;
    const struct past *by_name = heir->by_name;
    const enum store_loss loss = devices->profile_dir ? STORE_INTACT : store_loss(devices->store);

    /* A name that comes back to a place brings newer word than what it left there. */
    if (by_place && !(by_name && strcmp(by_place->saved.former_name, config->name) == 0))
        inherit_darkness(heir, by_place);
    /* A record that is plainly that of another chip, which is still in the config, does not go by its name.
     */
    if (by_name && by_name != by_place && (by_name->saved.chip == config->chip || !by_name->loses_place))
        inherit_darkness(heir, by_name);
    if (by_place && by_place->saved.chip == config->chip) {
        heir->start.light = saved_device_light(&by_place->saved);
        heir->start.undo =
            by_place->saved.has_undo && !wanted_is_managed(heir->start.wanted) ? &by_place->saved.undo : NULL;
    }
    heir->state_lost |= loss != STORE_INTACT;
    if (loss == STORE_LOST_ALL && config->chip->is_light && config->profile[0])
        heir->start.reasons |= REASON_STATE_LOST;
}

/* A wanted state is the larger part of what a device costs, so devices that have the same one share it. */
static struct wanted *shared(const struct recall *recall, const struct heir *heir, struct wanted *wanted)
{
    for (const struct heir *other = recall->heirs; other < heir; other++) {
        if (wanted_is_copy(other->start.wanted, wanted)) {
            wanted_unref(wanted);
            return wanted_ref(other->start.wanted);
        }
    }
    return wanted;
}

void recall_make(const struct devices *devices, const struct load *load, struct recall *ret_recall,
                 struct report *refusals)
{
    struct recall recall = {.heir_count = load->config.device_count};

    gather_pasts(devices, load, &recall);
    recall.heirs = xcalloc(recall.heir_count, sizeof(*recall.heirs));
    for (size_t i = 0; i < recall.heir_count; i++) {
        struct heir *heir = &recall.heirs[i];
        struct intent intent;

        heir->config = &load->config.devices[i];
        heir->place = load_place(load, heir->config->bus_kind, heir->config->bus);
        heir->warnings.file = heir->config->name;
        find_pasts(&recall, heir);
        if (heir->by_place && heir->by_place != heir->by_name)
            heir->by_place->passes_intent = recall_intent(heir->by_place, heir->config, &intent);
    }
    for (size_t i = 0; i < recall.heir_count; i++) {
        struct heir *heir = &recall.heirs[i];

        report_merge(refusals, &load->devices[i].report, true);
        heir->start.wanted = shared(&recall, heir, recall_wanted(heir, load, &load->devices[i], refusals));
        report_merge(&heir->warnings, &load->devices[i].report, false);
        recall_darkness(devices, heir);
        inherit_from_possible_places(&recall, heir);
    }
    *ret_recall = recall;
}

void recall_done(struct recall *recall)
{
    for (size_t i = 0; i < recall->heir_count; i++) {
        wanted_unref(recall->heirs[i].start.wanted);
        report_done(&recall->heirs[i].warnings);
    }
    for (size_t i = 0; i < recall->past_count; i++)
        json_object_put(recall->pasts[i].record);
    free(recall->heirs);
    free(recall->pasts);
}
