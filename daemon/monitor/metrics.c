#include "daemon/monitor/metrics.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/buffer.h"
#include "build_config.h"
#include "daemon/os/clock.h"

enum family_id {
    FAMILY_INFO,
    FAMILY_UP,
    FAMILY_STATE,
    FAMILY_OUTPUT,
    FAMILY_SAVED,
    FAMILY_AGE,
    FAMILY_ALARM_ACTIVE,
    FAMILY_ALARM_CRITICAL,
    FAMILY_ALARMS_RAISED,
    FAMILY_POLLS,
    FAMILY_MISSED_POLLS,
    FAMILY_BUS_ERRORS,
    FAMILY_REPAIRS,
    FAMILY_FAILOVERS,
    FAMILY_MISREADS,
    FAMILY_DARK_BY,
    FAMILY_FADE,
    FAMILY_OFF_IN,
    FAMILY_STILL_LIT,
    FAMILY_CURRENT_LIMIT,
    FAMILY_WARN_LIMIT,
    FAMILY_TRIP_LIMIT,
    FAMILY_TEMPERATURE,
    FAMILY_CURRENT,
    FAMILY_COUNT,
};

/* Readings that have no row here get a family made from their chip's table. */
static const struct {
    const char *name;
    const char *help;
} known_families[FAMILY_COUNT] = {
    [FAMILY_INFO] = {"device_info", "Facts about the device, as labels."},
    [FAMILY_UP] = {"device_up", "Whether the device's state is ok."},
    [FAMILY_STATE] = {"device_state", "1 for the device's present state, 0 for the others."},
    [FAMILY_OUTPUT] = {"device_output", "1 for what the outputs are at present, 0 for the others."},
    [FAMILY_SAVED] = {"device_saved", "Whether the device's wanted state could be stored."},
    [FAMILY_AGE] = {"poll_age_seconds", "Time since the last good poll."},
    [FAMILY_ALARM_ACTIVE] = {"alarm_active", "Whether a watched alarm is raised."},
    [FAMILY_ALARM_CRITICAL] = {"alarm_critical", "For each raised alarm, 1 if critical and 0 if a warning."},
    [FAMILY_ALARMS_RAISED] = {"alarm_raised_total", "How often a watched alarm was raised."},
    [FAMILY_POLLS] = {"polls_total", "Polls of the chip."},
    [FAMILY_MISSED_POLLS] = {"missed_polls_total", "Polls that were due and did not take place."},
    [FAMILY_BUS_ERRORS] = {"bus_errors_total", "Transfers that failed."},
    [FAMILY_REPAIRS] = {"repairs_total", "How often the chip had lost settings that were then put back."},
    [FAMILY_FAILOVERS] = {"failovers_total", "Moves to another input, returns included."},
    [FAMILY_MISREADS] = {"misreads_total", "Reads that a second look contradicted."},
    [FAMILY_DARK_BY] = {"device_dark_by",
                        "1 for the setting that keeps every output dark although it is on."},
    [FAMILY_FADE] = {"fade_remaining_seconds", "What is left of a fade that is under way."},
    [FAMILY_OFF_IN] = {"off_in_seconds", "What is left of the time that `on --for` gave."},
    [FAMILY_STILL_LIT] =
        {"removed_devices_lit",
         "Devices that have left the config and must be dark, but could not be switched off yet."},
    [FAMILY_CURRENT_LIMIT] = {"limit_max_current_amperes", "The config's limit for each output."},
    [FAMILY_WARN_LIMIT] = {"limit_warn_celsius", "The temperature that raises a warning."},
    [FAMILY_TRIP_LIMIT] = {"limit_trip_celsius", "The temperature that switches the outputs off."},
    [FAMILY_TEMPERATURE] = {"temperature_celsius", "The device's temperature."},
    [FAMILY_CURRENT] = {"current_amperes", "The current of an output, as the chip reports it."},
};

static const struct unit {
    const char *ending;
    const char *base;
    double per_base;
} units[] = {
    {"_c", "_celsius", 1},   {"_ma", "_amperes", 1e3}, {"_ua", "_amperes", 1e6},    {"_mv", "_volts", 1e3},
    {"_v", "_volts", 1},     {"_mw", "_watts", 1e3},   {"_us", "_seconds", 1e6},    {"_ms", "_seconds", 1e3},
    {"_db", "_decibels", 1}, {"_ohm", "_ohms", 1},     {"_percent", "_ratio", 100}, {"", "", 1},
};

/* The format wants all samples of a metric together, so each collects its own text. */
struct family {
    char name[64];
    const char *help;
    struct buffer samples;
};

struct page {
    struct family *families;
    size_t count;
    struct buffer device; /* the start of the present device's labels */
};

struct label {
    const char *name;
    const char *value; /* NULL: no such label */
};

static bool ends_with(const char *text, const char *ending)
{
    return strlen(text) >= strlen(ending) && strcmp(text + strlen(text) - strlen(ending), ending) == 0;
}

static void add_escaped(struct buffer *out, const char *text, const char *special)
{
    for (;;) {
        const size_t plain = strcspn(text, special);

        buffer_add(out, text, plain);
        if (text[plain] == '\0')
            return;
        buffer_add_text(out, text[plain] == '\n' ? "\\n" : text[plain] == '"' ? "\\\"" : "\\\\");
        text += plain + 1;
    }
}

static void add_label(struct buffer *out, const char *before, struct label label)
{
    if (!label.value)
        return;
    buffer_add_text(out, before);
    buffer_add_text(out, label.name);
    buffer_add_text(out, "=\"");
    add_escaped(out, label.value, "\\\"\n");
    buffer_add_text(out, "\"");
}

static size_t find_family(struct page *page, const char *name, const char *help)
{
    for (size_t i = 0; i < page->count; i++)
        if (strcmp(page->families[i].name, name) == 0)
            return i;
    page->families = xrealloc(page->families, page->count + 1, sizeof(*page->families));
    page->families[page->count] = (struct family){.help = help};
    copy_text(page->families[page->count].name, sizeof(page->families->name), name);
    return page->count++;
}

/* A value that is not finite is not current, or not set, and is left out. */
static void add_labelled(struct page *page, size_t family, const struct label *labels, size_t count,
                         double value)
{
    struct buffer *out = &page->families[family].samples;

    if (!isfinite(value))
        return;
    buffer_add_text(out, "ledctl_");
    buffer_add_text(out, page->families[family].name);
    buffer_add(out, page->device.data, page->device.length);
    for (size_t i = 0; i < count; i++)
        add_label(out, ",", labels[i]);
    buffer_add_text(out, "} ");
    if (value >= 0 && value < 0x1p63 && value == floor(value))
        buffer_add_count(out, (uint64_t)value);
    else
        buffer_add_number(out, value);
    buffer_add_text(out, "\n");
}

static void add_sample(struct page *page, size_t family, double value)
{
    add_labelled(page, family, NULL, 0, value);
}

/* The dot after a channel's name, such as "ch0" or "a", or NULL. */
static const char *channel_end(const char *name)
{
    const char *dot = strchr(name, '.');

    return dot && dot > name && (dot == name + 1 || isdigit((unsigned char)dot[-1])) ? dot : NULL;
}

/* "ch0.current_ma" becomes current_amperes{channel="ch0"}, and the word "dcdc.mode" dcdc_mode{dcdc_mode=}. */
static void add_reading(struct page *page, const struct reading_status *reading)
{
    const struct reading_info *info = reading->info;
    const char *dot = channel_end(info->name);
    const char *quantity = dot ? dot + 1 : info->name;
    const struct unit *unit = units;
    char channel[sizeof(page->families->name)];
    char name[sizeof(page->families->name)];

    if (!isfinite(reading->value))
        return;
    while (!ends_with(quantity, unit->ending))
        unit++;
    snprintf(channel, sizeof(channel), "%.*s", dot ? (int)(dot - info->name) : 0, info->name);
    snprintf(name, sizeof(name), "%.*s%s", (int)(strlen(quantity) - strlen(unit->ending)), quantity,
             unit->base);
    for (char *c = name; *c; c++)
        *c = isalnum((unsigned char)*c) ? *c : '_';

    const size_t family = find_family(page, name, info->help);
    struct label labels[] = {{"channel", dot ? channel : NULL}, {name, NULL}};
    if (info->kind != READING_WORD) {
        add_labelled(page, family, labels, 1, reading->value / unit->per_base);
        return;
    }
    for (size_t i = 0; info->words[i]; i++) {
        labels[1].value = info->words[i];
        add_labelled(page, family, labels, 2, reading->value == (double)i);
    }
}

static void add_alarm(struct page *page, const struct alarm_status *alarm)
{
    const struct label label = {"alarm", alarm->info->name};

    add_labelled(page, FAMILY_ALARM_ACTIVE, &label, 1, alarm->active);
    add_labelled(page, FAMILY_ALARMS_RAISED, &label, 1, (double)alarm->count);
    if (alarm->active)
        add_labelled(page, FAMILY_ALARM_CRITICAL, &label, 1, !alarm->minor);
}

static void add_info(struct page *page, const struct status *status, bool simulated)
{
    const struct device_config *config = status->config;
    char address[8];

    snprintf(address, sizeof(address), "0x%02x", config->address);
    const struct label labels[] = {
        {"chip", config->chip->name},
        {"bus", config->bus},
        {"address", config->bus_kind == BUS_I2C ? address : NULL},
        {"profile", status_profile(status)},
        {"simulated", simulated ? "true" : "false"},
        {"version", LEDCTL_VERSION},
    };
    add_labelled(page, FAMILY_INFO, labels, ARRAY_SIZE(labels), 1);
    add_sample(page, FAMILY_CURRENT_LIMIT, config->board.max_current_ma / 1e3);
    add_sample(page, FAMILY_WARN_LIMIT, config->warn_c);
    add_sample(page, FAMILY_TRIP_LIMIT, config->trip_c);
}

static void add_device(struct page *page, const struct status *status, bool simulated)
{
    add_label(&page->device, "{", (struct label){"device", status->config->name});
    add_info(page, status, simulated);

    add_sample(page, FAMILY_UP, status->state == STATE_OK);
    for (enum device_state state = 0; state < STATE_COUNT; state++)
        add_labelled(page, FAMILY_STATE, &(struct label){"state", device_state_name(state)}, 1,
                     status->state == state);
    for (enum output output = 0; output < OUTPUT_COUNT; output++)
        add_labelled(page, FAMILY_OUTPUT, &(struct label){"output", output_name(output)}, 1,
                     status_output(status) == output);
    const struct label dark_by = {"setting", status_dark_by(status)};
    add_labelled(page, FAMILY_DARK_BY, &dark_by, 1, dark_by.value ? 1 : NAN);
    add_sample(page, FAMILY_FADE, status_fade_ms(status) / 1e3);
    add_sample(page, FAMILY_OFF_IN, status_off_in_ms(status) / 1e3);
    add_sample(page, FAMILY_SAVED, status->saved);
    if (status->sampled_us != 0)
        add_sample(page, FAMILY_AGE, (double)(clock_since_boot_us() - status->sampled_us) / 1e6);

    add_sample(page, FAMILY_POLLS, (double)status->counters.polls);
    add_sample(page, FAMILY_MISSED_POLLS, (double)status->counters.missed_polls);
    add_sample(page, FAMILY_BUS_ERRORS, (double)status->counters.bus_errors);
    add_sample(page, FAMILY_REPAIRS, (double)status->counters.repairs);
    add_sample(page, FAMILY_FAILOVERS, (double)status->counters.failovers);
    add_sample(page, FAMILY_MISREADS, (double)status->counters.misreads);

    for (size_t i = 0; i < status->reading_count; i++)
        add_reading(page, &status->readings[i]);
    for (size_t i = 0; i < status->alarm_count; i++)
        if (status->alarms[i].watched)
            add_alarm(page, &status->alarms[i]);
    buffer_done(&page->device);
}

static void add_family(struct buffer *out, const struct family *family)
{
    buffer_add_text(out, "# HELP ledctl_");
    buffer_add_text(out, family->name);
    buffer_add_text(out, " ");
    add_escaped(out, family->help, "\\\n");
    buffer_add_text(out, "\n# TYPE ledctl_");
    buffer_add_text(out, family->name);
    buffer_add_text(out, ends_with(family->name, "_total") ? " counter\n" : " gauge\n");
    buffer_add(out, family->samples.data, family->samples.length);
}

static void add_still_lit(struct page *page, const struct overview *overview)
{
    struct buffer *out = &page->families[FAMILY_STILL_LIT].samples;
    const struct status *status;
    uint64_t count = 0;

    LIST_FOREACH(status, &overview->leaving, leaving_link)
        count += policy_owes_darkness(status->policy);
    buffer_add_text(out, "ledctl_");
    buffer_add_text(out, page->families[FAMILY_STILL_LIT].name);
    buffer_add_text(out, " ");
    buffer_add_count(out, count);
    buffer_add_text(out, "\n");
}

char *metrics_text(const struct overview *overview)
{
    struct page page = {0};
    struct buffer out = {0};

    for (size_t i = 0; i < FAMILY_COUNT; i++)
        find_family(&page, known_families[i].name, known_families[i].help);
    for (size_t i = 0; i < overview->device_count; i++)
        add_device(&page, overview->devices[i], overview->simulated);
    add_still_lit(&page, overview);
    for (size_t i = 0; i < page.count; i++) {
        if (page.families[i].samples.length > 0)
            add_family(&out, &page.families[i]);
        buffer_done(&page.families[i].samples);
    }
    free(page.families);
    return buffer_take(&out, NULL);
}
