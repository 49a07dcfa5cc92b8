/* A device's temperature: where it comes from, its limits, and what host compensation makes of it. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bus/thermometer.h"
#include "daemon/request.h"

enum {
    MISSES_UNTIL_LOST = 3
};

static const double hysteresis_c = 2;
static const char source_has_none[] = "the device that is its temperature_source has no reading";

/* The reading of a file. It outlives its device while the worker has it. */
struct sensor {
    struct task task;
    struct device *device; /* NULL once it is not needed */
    struct daemon *daemon;
    struct worker *worker;
    char source[CONFIG_TEXT_SIZE];
    int64_t asked_us; /* 0 while it is not out */
    bool overdue;
    double celsius;
    struct error error;
};

static bool has_outside_source(const struct device_config *config)
{
    return config->temperature_file[0] || config->temperature_device[0];
}

static bool is_lost(const struct heat *heat)
{
    return heat->misses >= MISSES_UNTIL_LOST;
}

static bool is_cool(const struct device *device)
{
    return device->heat.celsius <= device->config.trip_c - hysteresis_c;
}

bool heat_is_ready(const struct device *device)
{
    return device->heat.tried || !has_outside_source(&device->config);
}

void heat_track(struct device *device)
{
    const struct chip *chip = device->config.chip;
    const struct settings *settings = &device->wanted->target.settings;

    if (wanted_is_managed(device->wanted) && chip->follows_temperature && chip->follows_temperature(settings))
        chip->track(settings, device->heat.steady, &device->heat.thermal);
    else
        device->heat.thermal = (struct thermal){0};
    if (device->wanted->shut_down != device->heat.thermal.shut_down) {
        device->wanted->shut_down = device->heat.thermal.shut_down;
        device_save(device, false);
    }
}

static void refresh_alarms(struct device *device, const char *cause)
{
    const struct device_config *config = &device->config;
    const double celsius = device->heat.celsius;
    const bool tripped = device->latch == LATCH_TOO_HOT;
    bool warm = health_alarm_is_active(device, ALARM_WARNING);
    char detail[ERROR_MESSAGE_SIZE + 64] = "";

    if (!isnan(celsius))
        warm = warm ? celsius > config->warn_c - hysteresis_c : celsius >= config->warn_c;
    if (warm)
        snprintf(detail, sizeof(detail), "%.1f °C, and warn_c is %g", celsius, config->warn_c);
    health_set_alarm(device, ALARM_WARNING, !isnan(config->warn_c), warm, detail);

    if (tripped)
        snprintf(detail, sizeof(detail), "%.1f °C, and trip_c is %g; the outputs are off until `ledctl on`",
                 celsius, config->trip_c);
    health_set_alarm(device, ALARM_TRIP, !isnan(config->trip_c) || tripped, tripped,
                     isnan(celsius) ? NULL : detail);

    if (cause)
        snprintf(detail, sizeof(detail), "%s%s", cause,
                 device->heat.held ? "; the outputs are off until a cool reading is back" : "");
    health_set_alarm(device, ALARM_SOURCE_LOST,
                     has_outside_source(config) || !isnan(config->trip_c) || !isnan(config->warn_c),
                     is_lost(&device->heat), cause ? detail : NULL);
}

void heat_refresh_alarms(struct device *device)
{
    refresh_alarms(device, NULL);
}

static void observe_one(struct device *device, double celsius, const char *cause)
{
    struct heat *heat = &device->heat;
    const bool guarded = !isnan(device->config.trip_c);

    heat->reading = celsius;
    heat->celsius = celsius + device->config.temperature_offset_c;
    if (!isnan(celsius))
        heat->misses = 0;
    else if (!heat->tried && has_outside_source(&device->config))
        heat->misses =
            MISSES_UNTIL_LOST; /* with no reading to go on, a restart must not light what was held */
    else
        heat->misses += !is_lost(heat);
    heat->tried = true;
    if (!isnan(celsius) || is_lost(heat))
        heat->steady = heat->celsius;

    heat->held = guarded && (is_lost(heat) || (heat->held && !is_cool(device)));
    if (guarded && heat->celsius >= device->config.trip_c && device->latch != LATCH_TOO_HOT)
        device_trip(device, LATCH_TOO_HOT, "the temperature reached trip_c");
    else if (guarded && heat->celsius >= device->config.trip_c && device->running &&
             device->running->kind == REQUEST_ON)
        requests_cancel_on(device);
    refresh_alarms(device, isnan(celsius) ? cause : NULL);
    heat_track(device);
    health_show_temperature(device);
    device_refresh(device);
}

/* Passes a reading (NAN if there is none, and why) to a device and to all that take theirs from it. The
 * config has no cycle, and each device has one source, so the list that this grows ends. */
static void observe(struct device *first, double celsius, const char *cause)
{
    struct device *reached[CONFIG_MAX_DEVICES];
    size_t count = 0;

    observe_one(first, celsius, cause);
    reached[count++] = first;
    for (size_t i = 0; i < count; i++) {
        for (struct device *next = reached[i]->heat.followers; next; next = next->heat.next_follower) {
            observe_one(next, reached[i]->heat.celsius, source_has_none);
            device_advance(next);
            reached[count++] = next;
        }
    }
}

void heat_judge_again(struct device *device)
{
    if (!isnan(device->heat.celsius))
        observe_one(device, device->heat.reading, NULL);
}

void heat_catch_up(struct device *source)
{
    for (struct device *next = source->heat.followers; next && source->heat.tried;
         next = next->heat.next_follower)
        if (!next->heat.tried)
            observe(next, source->heat.celsius, source_has_none);
}

void heat_take_sample(struct device *device, const struct sample *sample)
{
    const int index = chip_reading(device->config.chip, "temperature_c");

    if (index >= 0 && !has_outside_source(&device->config))
        observe(device, sample ? sample->readings[index] : NAN, "the chip's own sensor cannot be read");
}

static void read_sensor(struct task *task)
{
    struct sensor *sensor = CONTAINER_OF(task, struct sensor, task);

    if (thermometer_read(sensor->source, &sensor->celsius, &sensor->error) < 0)
        sensor->celsius = NAN;
}

static void sensor_free(struct sensor *sensor)
{
    worker_put(sensor->worker);
    free(sensor);
}

static void sensor_done(struct task *task)
{
    struct sensor *sensor = CONTAINER_OF(task, struct sensor, task);
    struct device *device = sensor->device;

    sensor->asked_us = 0;
    if (!device) {
        struct daemon *daemon = sensor->daemon;

        sensor_free(sensor);
        daemon->errands--;
        daemon_check_stopped(daemon);
        return;
    }
    observe(device, sensor->celsius, sensor->error.message);
    device_advance(device);
}

static void ask_sensor(struct sensor *sensor, int64_t now_us)
{
    sensor->asked_us = now_us;
    sensor->overdue = false;
    worker_submit(sensor->worker, &sensor->task);
}

static struct sensor *sensor_create(struct device *device)
{
    struct sensor *sensor = xcalloc(1, sizeof(*sensor));
    char *key = xasprintf("sensor %s", device->config.temperature_file);

    sensor->task = (struct task){.run = read_sensor, .done = sensor_done};
    sensor->device = device;
    sensor->daemon = device->daemon;
    sensor->worker = worker_get(device->daemon->pool, key);
    copy_text(sensor->source, sizeof(sensor->source), device->config.temperature_file);
    free(key);
    ask_sensor(sensor, monotonic_us());
    return sensor;
}

void heat_release(struct device *device)
{
    struct sensor *sensor = device->heat.sensor;

    device->heat.sensor = NULL;
    if (sensor && sensor->asked_us) {
        sensor->device = NULL;
        device->daemon->errands++;
    } else if (sensor) {
        sensor_free(sensor);
    }
}

void heat_configure(struct device *device, const struct device_config *before)
{
    const struct device_config *config = &device->config;
    struct heat *heat = &device->heat;

    if (!before || strcmp(before->temperature_file, config->temperature_file) != 0 ||
        strcmp(before->temperature_device, config->temperature_device) != 0) {
        heat_release(device);
        heat->celsius = NAN;
        heat->tried = false;
        if (!before || !config->board.has_temperature)
            heat->steady = NAN;
        if (config->temperature_file[0])
            heat->sensor = sensor_create(device);
    }
    /* A sensor that nothing needed may have been off until now. */
    if (before && !before->board.needs_sensor && !has_outside_source(before))
        heat->misses = 0;
    heat->held &= !isnan(config->trip_c);
    refresh_alarms(device, NULL);
    health_show_temperature(device);
}

void heat_tick(struct device *device, bool due, int64_t now_us)
{
    struct sensor *sensor = device->heat.sensor;

    if (due && device->health.stuck)
        heat_take_sample(device, NULL);
    if (sensor && !sensor->asked_us && due) {
        ask_sensor(sensor, now_us);
    } else if (sensor && sensor->asked_us && now_us - sensor->asked_us > STALL_US &&
               (due || !sensor->overdue)) {
        sensor->overdue = true;
        observe(device, NAN, "reading temperature_source blocks");
    }
}

int heat_check_on(const struct device *device, struct report *report)
{
    const struct device_config *config = &device->config;
    const double celsius = device->heat.celsius;

    if (device->latch != LATCH_TOO_HOT || isnan(config->trip_c) || is_cool(device))
        return 0;
    if (isnan(celsius))
        return report_error(report, ERROR_TOO_HOT, NULL,
                            "%s tripped, and its temperature cannot be read to show that it has cooled",
                            config->name);
    return report_error(report, ERROR_TOO_HOT, NULL,
                        "%s is still at %.1f °C: let it cool to %g °C, %g below trip_c", config->name,
                        celsius, config->trip_c - hysteresis_c, hysteresis_c);
}
