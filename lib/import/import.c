#include "import/import.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/compile.h"
#include "import/capture.h"

/* A copy without what terminals and web pages add: colour codes and no-break spaces. */
static char *plain_copy(const char *text, size_t length)
{
    char *copy = xcalloc(length + 1, 1);
    size_t used = 0;

    memcpy(copy, text, length);
    for (size_t i = 0; i < length; i++) {
        if (strncmp(copy + i, "\xc2\xa0", 2) == 0) {
            copy[used++] = ' ';
            i++;
        } else if (strncmp(copy + i, "\x1b[", 2) == 0) {
            i += 2 + strspn(copy + i + 2, "0123456789;?");
        } else {
            copy[used++] = copy[i];
        }
    }
    copy[used] = '\0';
    return copy;
}

/* Two dumps that disagree may be of two devices, unless both name theirs. */
static bool mixes_dumps(struct capture *capture)
{
    const struct entry *last[REGISTER_SPACE] = {0};

    for (size_t i = 0; i < capture->entry_count; i++) {
        const struct entry *entry = &capture->entries[i];
        const struct entry *earlier = last[entry->reg];

        if (entry->kind != ENTRY_READ)
            continue;
        if (earlier && earlier->value != entry->value &&
            (earlier->place == NOWHERE || entry->place == NOWHERE)) {
            capture->line = entry->line;
            capture_error(capture,
                          "this dump differs from the one at line %zu, and may be of another device; keep "
                          "one, or put its i2cdump command before each",
                          earlier->line);
            return true;
        }
        last[entry->reg] = entry;
    }
    return false;
}

/* A text with a dump is a session rather than a script, so its # may well be a prompt. */
static void warn_of_root_prompt(struct capture *capture)
{
    if (capture->commented_line == 0 || capture->dump_next == 0)
        return;
    capture->line = capture->commented_line;
    capture_warning(capture,
                    "left out: each \"# i2cset\" counts as a comment, so remove the # if it is a prompt");
}

/* Leaves out each setting that breaks a rule, so that the rest is of use. */
static int compile_what_can_be(struct settings *settings, struct target *ret_target, struct report *report)
{
    const struct board board = board_default();

    for (;;) {
        struct report trial = {0};
        const int r = chip_compile(settings, NULL, &board, ret_target, &trial);
        const size_t before = settings_count(settings);

        for (size_t i = 0; i < trial.count && settings_count(settings) == before; i++) {
            const struct finding *finding = &trial.findings[i];
            const int index = finding->key ? setting_find(settings->chip, finding->key) : -ENOENT;

            if (r == 0) {
                report_warning(report, NULL, "%s", finding->text);
            } else if (finding->kind != ERROR_NONE && index >= 0 && settings->present[index]) {
                report_warning(report, NULL, "left out: %s", finding->text);
                settings_remove(settings, (size_t)index);
            }
        }
        const bool is_final = settings_count(settings) == before;
        for (size_t i = 0; is_final && i < trial.count; i++)
            if (trial.findings[i].kind != ERROR_NONE)
                report_error(report, ERROR_INVALID, NULL, "no profile can say this: %s",
                             trial.findings[i].text);
        report_done(&trial);
        if (is_final)
            return r;
    }
}

static void warn_of_differences(const struct chip *chip, const struct replay *replay,
                                const struct image *image, struct report *report)
{
    bool added[REGISTER_SPACE] = {0};
    char list[ERROR_MESSAGE_SIZE / 2];

    for (size_t i = 0; i < chip->register_count; i++) {
        const struct register_info *info = &chip->registers[i];
        const uint8_t found = replay->regs.value[info->address];
        /* On a chip that was just powered up. */
        const uint8_t mask = image->mask[info->address];
        const uint8_t given = (uint8_t)((image->regs.value[info->address] & mask) | (info->reset & ~mask));

        if (!((found ^ given) & info->writable))
            continue;
        if (replay->given[info->address])
            report_warning(report, NULL,
                           "0x%02x (%s) is 0x%02x here and 0x%02x with the profile: no valid setting "
                           "gives the bits 0x%02x that value",
                           info->address, info->name, found, given, found ^ given);
        else
            added[info->address] = true;
    }
    if (format_registers(added, list, sizeof(list)))
        report_warning(report, NULL,
                       "the profile also changes %s from the power-up values, to what the datasheet "
                       "prescribes or the other settings imply",
                       list);
}

/* Such settings look like choices that somebody made, and may switch off a protection or a sensor. */
static void warn_of_inherited(const struct settings *settings, const struct replay *replay,
                              struct report *report)
{
    char list[ERROR_MESSAGE_SIZE * 4];
    size_t used = 0;

    for (size_t i = 0; i < settings->chip->setting_count && used < sizeof(list); i++) {
        const struct setting *setting = &settings->chip->settings[i];
        const struct field *field = &setting->field;

        if (settings->present[i] && field->low.width > 0 && !replay->given[field->low.reg] &&
            !(field->high.width > 0 && replay->given[field->high.reg]))
            used += (size_t)snprintf(list + used, sizeof(list) - used, "%s%s", used > 0 ? ", " : "",
                                     setting->name);
    }
    if (used > 0)
        report_warning(report, NULL,
                       "the file does not set these, so the profile keeps the chip's power-up values; remove "
                       "one to get ledctl's default instead: %s",
                       list);
}

static int make_profile(const struct chip *chip, struct capture *capture, struct profile *ret_profile)
{
    static const bool none[REGISTER_SPACE];
    struct report *report = capture->report;
    struct replay replay;
    struct target target;
    const size_t errors = report->errors;

    replay_entries(chip, capture, &replay);
    if (report->errors > errors)
        return -EINVAL;
    if (memcmp(replay.given, none, sizeof(none)) == 0)
        return report_error(
            report, ERROR_INVALID, NULL, "it gives no register that holds a setting of the %s%s", chip->name,
            capture->entries[0].kind == ENTRY_FAILED_READ ? "; XX means that nothing answered" : "");

    memset(ret_profile, 0, sizeof(*ret_profile));
    chip_decompile(chip, &replay.regs, &ret_profile->settings);
    const size_t count = settings_count(&ret_profile->settings);
    const int r = compile_what_can_be(&ret_profile->settings, &target, report);
    if (r < 0)
        return r;
    /* Which settings are only defaults can be told once they compile. */
    if (settings_count(&ret_profile->settings) < count)
        chip_decompile(chip, &target.image.regs, &ret_profile->settings);
    warn_of_differences(chip, &replay, &target.image, report);
    warn_of_inherited(&ret_profile->settings, &replay, report);
    return 0;
}

/* The forms that a text can have. The last one takes any text. */
static const struct form {
    bool (*recognize)(const char *text);
    void (*read)(struct capture *capture, char *text);
    const char *if_empty;
    const char *if_incomplete;
} forms[] = {
    {events_recognize, events_read,
     "this kernel trace shows no successful write to a register; enable the i2c and smbus events before the "
     "program starts",
     NULL},
    {xtrace_recognize, xtrace_read,
     "this shell trace shows no successful write by i2cset or i2ctransfer; " TRACE_ADVICE,
     "this trace may not show every write; " TRACE_ADVICE},
    {NULL, script_read,
     "found no rows of i2cdump, no i2cset or i2ctransfer line that can be used, no trace and no list like "
     "1E=8A; " TRACE_ADVICE,
     "some writes are left out; " TRACE_ADVICE},
};

static int import(const struct chip *chip, char *text, const struct import_filter *filter,
                  struct capture *capture, struct profile *ret_profile)
{
    struct report *report = capture->report;
    const size_t errors = report->errors;
    const struct form *form = forms;

    while (form->recognize && !form->recognize(text))
        form++;
    form->read(capture, text);
    if (report->errors > errors)
        return -EINVAL;
    if (capture->is_incomplete && capture->limit)
        report_warning(report, NULL,
                       "line %zu: this exceeds the limit of %s, so values from it count as unknown",
                       capture->limit_line, capture->limit);
    if (!capture_has_registers(capture))
        return report_error(report, ERROR_INVALID, NULL, "%s%s", form->if_empty,
                            capture->commented_line > 0
                                ? "; \"# i2cset\" counts as a comment, so remove the # if it is a prompt"
                                : "");
    warn_of_root_prompt(capture);
    int r = devices_choose(chip, capture, filter);
    if (r == 0)
        r = mixes_dumps(capture) ? -EINVAL : make_profile(chip, capture, ret_profile);
    if (capture->warning_count > CAPTURE_MAX_WARNINGS)
        report_warning(report, NULL, "%zu more warnings about single lines are not shown",
                       capture->warning_count - CAPTURE_MAX_WARNINGS);
    if (capture->is_incomplete && r < 0)
        report_error(report, ERROR_INVALID, NULL, "%s", form->if_incomplete);
    else if (capture->is_incomplete)
        report_warning(report, NULL, "%s", form->if_incomplete);
    return r;
}

int import_text(const struct chip *chip, const char *text, size_t length, const struct import_filter *filter,
                struct profile *ret_profile, struct report *report)
{
    static const struct import_filter any = {.address = -1};
    struct report own = {0};

    if (memchr(text, '\0', length))
        return report_error(report, ERROR_INVALID, NULL, "it holds a NUL byte, so it is not text");

    struct capture *capture = xcalloc(1, sizeof(*capture));
    char *copy = plain_copy(text, length);

    capture->report = report ? report : &own;
    capture->dump_place = NOWHERE;
    const int r = import(chip, copy, filter ? filter : &any, capture, ret_profile);

    free(copy);
    free(capture->entries);
    free(capture);
    report_done(&own);
    return r;
}
