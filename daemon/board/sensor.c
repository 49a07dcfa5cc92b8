#include "daemon/board/sensor.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bus/thermometer.h"
#include "daemon/monitor/history.h"
#include "daemon/os/clock.h"

/* It outlives its slot while the worker has it. */
struct sensor {
    struct task task;
    struct slot *slot; /* NULL once it is not needed */
    struct worker *worker;
    bool is_out;
    bool has_given_number;
    int64_t asked_us;

    char source[CONFIG_TEXT_SIZE];
    struct thermometer_options options;
    int result;
    struct thermometer_reading reading;
    struct error error;
};

static void read_file(struct task *task)
{
    struct sensor *sensor = CONTAINER_OF(task, struct sensor, task);

    sensor->result = thermometer_take(sensor->source, &sensor->options, &sensor->reading, &sensor->error);
}

static void sensor_free(struct sensor *sensor)
{
    worker_put(sensor->worker);
    free(sensor);
}

static void file_was_read(struct task *task)
{
    struct sensor *sensor = CONTAINER_OF(task, struct sensor, task);
    struct slot *slot = sensor->slot;
    const double celsius = sensor->result == 0 ? sensor->reading.celsius : NAN;

    sensor->is_out = false;
    if (!slot) {
        sensor_free(sensor);
        return;
    }
    if (sensor->result == 0 && sensor->reading.is_small && !sensor->has_given_number)
        slot_log(
            slot, LOG_TOPIC_STATE, LOG_WARNING,
            "%s holds only a small number, which reads as %g °C: millidegrees are expected, so 45 °C must be "
            "written as 45000",
            sensor->source, celsius);
    sensor->has_given_number |= sensor->result == 0;

    slot->health.sensor_fault = sensor->result < 0 ? sensor->error.message : NULL;
    slot_step(slot,
              (struct policy_event){EVENT_TEMPERATURE, .temperature = {celsius, sensor->asked_us, false}});
    slot->health.sensor_fault = NULL;
    history_record(slot->status.history, &slot->status);
}

void sensor_ask_if_due(struct slot *slot)
{
    struct sensor *sensor = slot->sensor;
    const struct device_config *config = &slot->config;

    if (!slot->sensor_is_due || !sensor || sensor->is_out)
        return;
    slot->sensor_is_due = false;
    sensor->is_out = true;
    sensor->asked_us = clock_now_us();
    sensor->options = (struct thermometer_options){config->temperature_low_c, config->temperature_high_c,
                                                   config->temperature_max_age_s};
    worker_submit(sensor->worker, &sensor->task, URGENCY_NORMAL);
}

void sensor_configure(struct slot *slot)
{
    const char *source = slot->policy.is_leaving ? "" : slot->config.temperature_file;
    struct sensor *sensor = slot->sensor;

    if (sensor && strcmp(sensor->source, source) == 0)
        return;
    if (sensor && sensor->is_out)
        sensor->slot = NULL;
    else if (sensor)
        sensor_free(sensor);
    slot->sensor = NULL;
    if (!source[0])
        return;

    char *key = xasprintf("sensor %s", source);
    sensor = slot->sensor = xcalloc(1, sizeof(*sensor));
    sensor->task = (struct task){.run = read_file, .done = file_was_read};
    sensor->slot = slot;
    sensor->worker = worker_get(key);
    copy_text(sensor->source, sizeof(sensor->source), source);
    free(key);
    slot->sensor_is_due = true;
    wakeup_soon(&slot->turn);
}
