#include "daemon/board/change.h"

#include <errno.h>
#include <math.h>

#include "core/adjust.h"

static bool replaces_base(const struct request *request)
{
    return request->kind == REQUEST_APPLY || request->kind == REQUEST_REVERT;
}

/* `revert` with no profile to go back to leaves the chip as it is. */
static bool lets_go(const struct request *request)
{
    return request->kind == REQUEST_REVERT && !request->profile_name[0];
}

bool change_needs_scan(const struct request *request)
{
    const struct policy *policy = &request->slot->policy;
    const struct wanted *wanted = policy->wanted;

    if (wanted->found_is_old)
        return true;
    if (wanted_is_managed(wanted) || policy->has_undo || (request->is_scanned && policy->has_seen) ||
        lets_go(request))
        return false;
    return wanted->broken ? replaces_base(request) : request->kind != REQUEST_ON;
}

static void warn_of_raw(struct request *request, const struct settings *given, const struct intent *intent)
{
    for (size_t i = 0; i < given->chip->setting_count; i++) {
        const struct setting *setting = &given->chip->settings[i];
        const uint8_t reg = setting->field.low.reg;

        if (given->present[i] && setting->field.low.width > 0 &&
            (intent->raw_overrides.present[reg] || intent->profile.raw.present[reg]))
            report_warning(&request->report, setting->name, "a raw value of register 0x%02x lies over it",
                           reg);
    }
}

static void lay_overrides(struct request *request, const struct settings *given, struct intent *intent)
{
    const struct raw_registers *raw = &request->profile.raw;
    const size_t input = given->chip->input_setting;

    settings_overlay(&intent->overrides, given);
    for (size_t i = 0; i < given->chip->setting_count; i++)
        if (request->removed[i])
            settings_remove(&intent->overrides, i);
    if (given->present[input] || request->removed[input])
        intent->input_by_failover = request->kind == REQUEST_FAILOVER;
    if (request->kind == REQUEST_RAW) {
        intent->raw_overrides.present[request->reg] = raw->present[request->reg];
        intent->raw_overrides.value[request->reg] = raw->value[request->reg];
    }
    warn_of_raw(request, given, intent);
}

/* What the chip would hold if it were lit, as a wanted state. `on` needs that once the profile is gone. */
static struct wanted *as_lit(const struct slot *slot)
{
    struct regs lit;

    policy_lit_registers(&slot->policy, &lit);
    return wanted_from_registers(slot->policy.wanted, &lit, false, &slot->config.board);
}

static struct wanted *compile_candidate(struct request *request, const struct wanted *base)
{
    const struct device_config *config = &request->slot->config;
    struct settings given = request->profile.settings;
    struct report *report = &request->report;
    struct intent intent;

    wanted_intent(base, &intent);
    if (request->kind == REQUEST_ADJUST) {
        struct profile flat;

        intent_flatten(&intent, &flat);
        if (settings_adjust(&flat.settings, &base->target.settings, &flat.raw, &request->profile.settings,
                            &config->board, &given, report) < 0)
            return NULL;
    }
    if (lets_go(request))
        intent_init(&intent, config->chip, config->profile);
    else if (replaces_base(request))
        intent_take_profile(&intent, request->profile_name[0] ? request->profile_name : NULL,
                            &request->profile);
    else
        lay_overrides(request, &given, &intent);

    struct wanted *candidate = wanted_create(&intent, &config->board, report);
    if (candidate && candidate->exceeds_limit) {
        report_error(report, ERROR_LIMIT, NULL,
                     "%s would still hold a current above max_current_ma, which is %g", config->name,
                     config->board.max_current_ma);
        wanted_unref(candidate);
        return NULL;
    }
    if (candidate && !replaces_base(request))
        chip_warn_of_change(&given, &candidate->target, report);
    return candidate;
}

/* The reasons for darkness that are left once the change is made. */
static unsigned reasons_after(const struct request *request)
{
    const struct guard *guard = &request->slot->policy.guard;
    const unsigned mended =
        request->kind == REQUEST_ON ? REASONS_LATCHED : REASON_OVER_LIMIT | REASON_NO_PROFILE;

    return (guard->latched | guard->held) & ~mended;
}

static void warn_of_darkness(struct request *request)
{
    const struct wanted *candidate = request->candidate;
    const struct chip *chip = request->slot->config.chip;
    const unsigned reasons = reasons_after(request);
    char cause[ERROR_MESSAGE_SIZE];

    reasons_describe(reasons, cause, sizeof(cause));
    if (reasons & REASONS_LATCHED)
        report_warning(&request->report, NULL, "the outputs stay off until `on`");
    else if (reasons & REASON_NO_TEMPERATURE)
        report_warning(&request->report, NULL, "the outputs stay off until a cool reading is back");
    else if (reasons)
        report_warning(&request->report, NULL, "the outputs stay off for now: %s", cause);
    else if (request->kind == REQUEST_ON && wanted_is_managed(candidate) &&
             (chip_is_switched_off(chip, &candidate->target.image.regs) ||
              (chip->dark_by && chip->dark_by(&candidate->target.settings))))
        report_warning(&request->report, NULL,
                       "the settings themselves keep the outputs off: set or apply others");
}

static void warn_of_jumps(struct request *request, const struct wanted *base)
{
    const struct settings *from = &base->target.settings;
    const struct settings *to = &request->candidate->target.settings;
    const struct chip *chip = to->chip;

    for (size_t i = 0; i < chip->setting_count; i++)
        if (!settings_same(from, to, i) && !chip->fades(i) &&
            (request->profile.settings.present[i] || request->removed[i] || !chip->settings[i].derived))
            report_warning(&request->report, chip->settings[i].name, "it cannot fade, so it changes %s",
                           chip->settings[i].max_items > 0 ? "in one step, usually when the fade ends"
                                                           : "at the start");
}

static void plan_fade(struct request *request, const struct wanted *base)
{
    struct slot *slot = request->slot;
    const struct chip *chip = slot->config.chip;
    const bool is_dark = guard_is_dark(&slot->policy.guard);
    struct fade *fade = &request->fade;

    fade->id = 0;
    if (!request->fade_ms || !wanted_is_managed(request->candidate) || reasons_after(request))
        return;
    if (!chip->blend || request->lacks_edges) {
        report_warning(&request->report, NULL, "the change is made in one step, because %s",
                       chip->blend ? "no edges arrive on the chip's Ix_ON inputs, and a fade needs them"
                                   : "this chip has nothing that can fade");
        return;
    }
    /* `on` for a light that is on changes nothing, and any other change relights a dark chip only afterwards.
     */
    if (is_dark != (request->kind == REQUEST_ON))
        return;

    struct image origin = {0};
    policy_fade_origin(&slot->policy, &slot->policy.fade, &origin.regs);
    if (is_dark)
        chip->dim(&origin, 0);
    *fade = (struct fade){.id = ++slot->devices->last_fade_id, .ends_us = (int64_t)request->fade_ms * 1000};
    fade_aim(fade, &origin.regs, request->candidate);
    warn_of_jumps(request, base);
}

static int make_candidate(struct request *request, struct wanted *base)
{
    struct slot *slot = request->slot;

    if (base->broken && !replaces_base(request))
        return report_error(&request->report, ERROR_DEVICE, NULL,
                            "%s has a broken profile (%s): mend it and reload, or apply another",
                            slot->config.name, base->broken);
    if (request->kind == REQUEST_ON && policy_check_on(&slot->policy, &request->report) < 0)
        return -EBUSY;
    wanted_unref(request->candidate);
    request->candidate = request->kind == REQUEST_ON ? wanted_ref(base) : compile_candidate(request, base);
    if (!request->candidate)
        return -EINVAL;

    warn_of_darkness(request);
    plan_fade(request, base);
    json_object_put(request->changes);
    request->changes = request->candidate->base == BASE_NONE
                           ? NULL
                           : changes_to_json(&base->target.settings, &request->candidate->target.settings);
    return 0;
}

int change_propose(struct request *request)
{
    struct slot *slot = request->slot;
    const struct policy *policy = &slot->policy;
    const bool builds_on_chip =
        policy->wanted->base == BASE_NONE && request->kind != REQUEST_ON && !lets_go(request);

    if (request->report.errors > 0)
        return -EINVAL;
    report_done(&request->report);

    struct wanted *base =
        builds_on_chip
            ? wanted_from_registers(policy->wanted, policy->has_undo ? &policy->undo : &policy->seen, false,
                                    &slot->config.board)
            : wanted_ref(policy->wanted);
    const int r = make_candidate(request, base);
    wanted_unref(base);
    if (r == 0 && !request->dry_run && !wanted_is_managed(policy->wanted) &&
        wanted_is_managed(request->candidate))
        slot_step(slot, (struct policy_event){.kind = EVENT_UNDO_NOTE});
    return r;
}

/* What the request names is read from the chip, so that its success does not rest on the daemon's memory.
 * What bears on a current is read before anything is written, and the rest afterwards. */
static void order_checks(const struct request *request, struct job_order *order)
{
    const struct slot *slot = request->slot;
    const struct chip *chip = slot->config.chip;
    const bool has_limit = isfinite(slot->config.board.max_current_ma);
    const bool names_all = replaces_base(request) || request->kind == REQUEST_ON;
    struct register_set named = {0};
    struct register_set limited = {0};
    struct regs to;

    image_merge(&order->goal.image, &slot->policy.seen, &to);
    for (size_t i = 0; i < chip->setting_count; i++)
        if (request->profile.settings.present[i] || request->removed[i])
            chip_list_setting(chip, i, &to, &named);
    if (chip->evidence->list_limited && (has_limit || !names_all))
        chip->evidence->list_limited(&to, &limited);
    if (names_all)
        register_set_add(&named, chip->dark.reg);

    for (size_t i = 0; i < chip->register_count; i++) {
        const uint8_t reg = chip->registers[i].address;
        const bool is_named =
            register_set_has(&named, reg) || request->profile.raw.present[reg] || request->reg == reg;

        if (register_set_has(&limited, reg) && (is_named || order->lighting))
            register_set_add(&order->check_before, reg);
        else if (is_named)
            register_set_add(&order->check_after, reg);
    }
    order->checks_for_reset = names_all;
}

void change_order(struct request *request, struct job_order *order)
{
    const struct policy *policy = &request->slot->policy;
    /* An `on` that changes nothing lets a fade go on. */
    const bool keeps_fade = request->kind == REQUEST_ON && !request->fade.id;
    /* A dry run shows the writes that lead to the end of a fade, and not those that begin it. */
    const struct fade *fade = request->dry_run ? &(const struct fade){0} : &request->fade;

    order->fallback = policy->goal.image;
    if (request->kind != REQUEST_ON || request->fade.id)
        goal_image(request->candidate, fade, &policy->heat, &order->goal.image);
    order->goal.is_passing &= keeps_fade;
    order->goal.may_overlap = false;
    order->dry_run = request->dry_run;
    order->heeds_trip = true;
    order->lighting = request->kind == REQUEST_ON && guard_is_dark(&policy->guard) && !reasons_after(request);
    order->probed_latches = fade_probes(&request->fade, request->candidate, &policy->heat);
    if (!request->is_scanned)
        order_checks(request, order);
}

void change_commit(struct request *request)
{
    struct slot *slot = request->slot;
    const struct policy *policy = &slot->policy;
    const bool is_on = request->kind == REQUEST_ON;

    if (lets_go(request) && guard_is_dark(&policy->guard) && policy->wanted->base != BASE_NONE) {
        wanted_unref(request->candidate);
        request->candidate = as_lit(slot);
    }
    const bool is_news = is_on ? policy->guard.latched || request->for_ms > 0
                               : !wanted_same(policy->wanted, request->candidate);

    slot->status.counters.failovers += request->kind == REQUEST_FAILOVER;
    slot->health.state_lost &= !request->caller.is_present;
    slot_step(slot, (struct policy_event){EVENT_COMMIT,
                                          .commit = {request->candidate, &request->fade,
                                                     &slot->job.order.goal.image, is_on, request->for_ms}});
    request->fade_id = request->fade.id;
    if (is_news || request->fade.id)
        change_announce(request);
    request->saves = true;
    request->waiter.needs_sync = request->for_ms > 0;
}

void change_switch_off(struct request *request)
{
    struct slot *slot = request->slot;
    const bool is_news = !slot->policy.guard.latched;

    slot_step(slot, (struct policy_event){.kind = EVENT_OFF});
    if (is_news)
        change_announce(request);
    request->saves = request->waiter.needs_sync = true;
    request_submit(request);
}
