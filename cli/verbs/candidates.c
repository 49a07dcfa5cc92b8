#include "cli/verbs/candidates.h"

#include <stdlib.h>
#include <string.h>

#include "cli/parse/arguments.h"
#include "cli/remote.h"
#include "client/ledctl.h"
#include "core/chip.h"

enum {
    /* A shell that hangs on Tab is worse than one that offers nothing. */
    COMPLETION_TIMEOUT_MS = 2000
};

struct search {
    struct cli cli;
    const struct candidates *candidates;
    const char *device;      /* named earlier on the line, or NULL */
    const struct chip *chip; /* likewise */
    const char *lead;        /* what goes before each candidate: "KEY=", "--option=" or "" */
};

static void offer(const struct search *search, const char *word, const char *help)
{
    const char *typed = search->candidates->typed;
    char *whole = xasprintf("%s%s", search->lead, word);
    char *shown = printable(whole);

    /* A name with control characters cannot go through a line editor as text. */
    if (strncmp(whole, typed, strlen(typed)) == 0 && strcmp(whole, shown) == 0)
        search->candidates->offer(search->candidates, whole, help);
    free(shown);
    free(whole);
}

static void offer_words(const struct search *search, const char *words)
{
    while (words && words[0]) {
        const size_t length = strcspn(words, " ");
        char *word = xasprintf("%.*s", (int)length, words);

        offer(search, word, "");
        free(word);
        words += length + (words[length] != '\0');
    }
}

/* Offers "KEY="; or, if that has been typed, returns true with it as the lead. */
static bool offer_key(struct search *search, const char *key, const char *help)
{
    const char *typed = search->candidates->typed;
    char *word = xasprintf("%s=", key);
    const bool is_typed = strncmp(typed, word, strlen(word)) == 0;

    if (!is_typed)
        offer(search, word, help);
    free(word);
    return is_typed;
}

/* Offers values after the "KEY=" that has been typed. */
static void offer_values(const struct search *search, const char *words)
{
    const char *typed = search->candidates->typed;
    char *lead = xasprintf("%.*s", (int)strcspn(typed, "=") + 1, typed);
    const struct search values = {.candidates = search->candidates, .lead = lead};

    offer_words(&values, words);
    free(lead);
}

/* NULL without a daemon. */
static struct json_object *ask(struct search *search, const char *method, const char *device)
{
    struct json_object *params = json_object_new_object();
    struct json_object *result = NULL;

    put_text(params, "device", device);
    json_object_put(remote_try(&search->cli, method, params, &result));
    return result;
}

static void offer_devices(struct search *search)
{
    struct json_object *result = ask(search, "status", NULL);

    for (struct entry device = {0}; next_entry(member(result, "devices"), &device);)
        offer(search, device.key, member_text(device.value, "chip"));
    json_object_put(result);
}

/* Leaves out those that have the name of a setting of `except`, which may be NULL. */
static void offer_readings(struct search *search, const struct chip *except)
{
    struct json_object *result = ask(search, "status", search->device);
    struct json_object *device = member(member(result, "devices"), search->device);

    for (struct entry reading = {0}; next_entry(member(device, "readings"), &reading);)
        if (!except || setting_find(except, reading.key) < 0)
            offer(search, reading.key, "");
    json_object_put(result);
}

static void offer_profiles(struct search *search, const struct chip *chip)
{
    struct json_object *result = ask(search, "profiles", NULL);
    struct json_object *profiles = member(result, "profiles");

    for (size_t i = 0; i < item_count(profiles); i++) {
        struct json_object *profile = item(profiles, i);

        if (!member(profile, "error") && chip_find(member_text(profile, "chip")) == chip)
            offer(search, member_text(profile, "name"), member_text(profile, "description"));
    }
    json_object_put(result);
}

static void offer_choices(const struct search *search, const struct setting *setting)
{
    if (setting->kind == SETTING_FLAG)
        offer_values(search, "true false");
    for (size_t i = 0; i < setting->choice_count; i++) {
        char number[32];

        snprintf(number, sizeof(number), "%g", setting->choices[i].number);
        offer_values(search, setting->kind == SETTING_CHOICE ? setting->choices[i].word : number);
    }
}

/* The simulator is no part of the CLI, so its commonest controls are listed here. */
static const struct {
    const char *chips; /* how their names begin */
    const char *keys;
    const char *values; /* NULL for an action */
} controls[] = {
    {"", "power_cycle unplug plug clear", NULL},
    {"", "temperature_c fail fail_after stall_ms drop_writes poke wire_hz", ""},
    {"", "stuck fail_lands", "true false"},
    {"lds8160", "a1 a2 b1 b2 c1 c2", "ok open short_to_ground short_to_vin"},
    {"m0888", "ch0 ch1 ch2", "ok open short"},
    {"m0888", "frames", "running stopped"},
    {"m080", "in0 in1 in2 in3", "none sd hd 3g"},
    {"m080", "reference", "ok missing unlocked"},
};

static void offer_controls(struct search *search, const struct chip *chip)
{
    for (size_t i = 0; i < ARRAY_SIZE(controls); i++) {
        char *keys = xstrdup(controls[i].keys);
        char *rest = keys;
        const bool applies =
            strncmp(chip ? chip->name : "", controls[i].chips, strlen(controls[i].chips)) == 0;

        for (const char *key; applies && (key = strsep(&rest, " "));) {
            if (!controls[i].values)
                offer(search, key, "");
            else if (offer_key(search, key, ""))
                offer_values(search, controls[i].values);
        }
        free(keys);
    }
}

static void offer_for_chip(struct search *search, enum operand operand, const struct chip *chip)
{
    if (operand == OPERAND_PROFILE)
        offer_profiles(search, chip);
    if (operand == OPERAND_KEY_OR_READING)
        offer_readings(search, chip);
    for (size_t i = 0;
         (operand == OPERAND_KEY || operand == OPERAND_KEY_OR_READING) && i < chip->setting_count; i++)
        offer(search, chip->settings[i].name, chip->settings[i].help);
    for (size_t i = 0; operand == OPERAND_ASSIGNMENT && i < chip->setting_count; i++)
        if (offer_key(search, chip->settings[i].name, chip->settings[i].help))
            offer_choices(search, &chip->settings[i]);
    for (size_t i = 0; operand == OPERAND_REGISTER && i < chip->register_count; i++) {
        char address[8];

        snprintf(address, sizeof(address), "0x%02x", chip->registers[i].address);
        if (search->candidates->typed[0] == '0')
            offer(search, address, chip->registers[i].name);
        else
            offer(search, chip->registers[i].name, address);
    }
}

static void offer_operands(struct search *search, enum operand operand, const char *words)
{
    const struct chip *chip = NULL;

    if (operand == OPERAND_KEY_OR_READING && cli_flag(&search->cli, "reading"))
        operand = OPERAND_READING;
    search->candidates->begin(operand == OPERAND_FILE || operand == OPERAND_PROFILE);
    switch (operand) {
    case OPERAND_NONE:
    case OPERAND_TEXT:
    case OPERAND_FILE:
        break;
    case OPERAND_WORD:
        offer_words(search, words);
        break;
    case OPERAND_CHIP:
    case OPERAND_CHIP_OR_DEVICE:
        for (const struct chip *const *each = chips; *each; each++)
            offer(search, (*each)->name, (*each)->title);
        offer_words(search, words);
        if (operand == OPERAND_CHIP_OR_DEVICE)
            offer_devices(search);
        break;
    case OPERAND_VERB:
        for (const struct verb_group *group = verb_groups; group->title; group++)
            for (const struct verb *verb = group->verbs; verb->name; verb++)
                offer(search, verb->name, verb->summary);
        break;
    case OPERAND_DEVICE:
        offer_devices(search);
        break;
    case OPERAND_READING:
        if (search->device)
            offer_readings(search, NULL);
        break;
    case OPERAND_CONTROL:
        if (!search->device)
            offer_devices(search);
        offer_controls(search, search->device ? remote_chip(&search->cli, search->device) : NULL);
        break;
    default:
        chip = search->device ? remote_chip(&search->cli, search->device) : search->chip;
        if (chip)
            offer_for_chip(search, operand, chip);
    }
}

static void offer_options(struct search *search)
{
    const char *typed = search->candidates->typed;
    const struct verb_option *option;

    for (size_t i = 0; (option = option_at(search->cli.verb, i)); i++) {
        char *lead = xasprintf("--%s=", option->name);
        const bool is_typed = strncmp(typed, lead, strlen(lead)) == 0;

        if (is_typed) {
            search->lead = lead;
            offer_operands(search, option->operand, option->words);
            search->lead = "";
        }
        free(lead);
        if (is_typed)
            return;
    }
    search->candidates->begin(false);
    search->lead = "--";
    for (size_t i = 0; (option = option_at(search->cli.verb, i)); i++)
        if (option->repeats || !cli_flag(&search->cli, option->name))
            offer(search, option->name, option->help);
}

static enum operand operand_at(const struct verb *verb, int index)
{
    if (index >= verb->max_operands)
        return OPERAND_NONE;
    index = index < VERB_MAX_OPERANDS ? index : VERB_MAX_OPERANDS - 1;
    while (index > 0 && verb->operands[index] == OPERAND_NONE)
        index--;
    return verb->operands[index];
}

void find_candidates(int count, char **words, const struct candidates *candidates)
{
    struct search search = {.cli.timeout_ms = COMPLETION_TIMEOUT_MS, .candidates = candidates, .lead = ""};
    struct arguments arguments;

    arguments_parse(&search.cli, count, words, &arguments);

    const struct verb *verb = search.cli.verb;
    for (int i = 0; verb && !search.device && i < arguments.operand_count; i++)
        if (operand_at(verb, i) == OPERAND_DEVICE || operand_at(verb, i) == OPERAND_CONTROL)
            search.device = arguments.operands[i];
    if (verb && arguments.operand_count > 0 && operand_at(verb, 0) == OPERAND_CHIP_OR_DEVICE) {
        search.chip = chip_find(arguments.operands[0]);
        search.device = search.chip ? NULL : arguments.operands[0];
    }

    if (arguments.unfinished)
        offer_operands(&search, arguments.unfinished->operand, arguments.unfinished->words);
    else if (candidates->typed[0] == '-' && !arguments.options_ended)
        offer_options(&search);
    else if (verb)
        offer_operands(&search, operand_at(verb, arguments.operand_count), verb->words);
    else
        offer_operands(&search, arguments.verb_word ? OPERAND_NONE : OPERAND_VERB, NULL);
    ledctl_close(search.cli.connection);
    arguments_done(&search.cli, &arguments);
}
