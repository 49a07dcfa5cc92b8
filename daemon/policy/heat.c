#include "daemon/policy/heat.h"

#include <math.h>

#include "core/evidence.h"

enum {
    MISSES_UNTIL_LOST = 3,
    RAMP_US = 1400000, /* with a poll before it, the light follows the line within 2 s */
};

/* One code of an M0888x's sensor is 0.65 °C. Derating ignores a rise of one code and a fall of two, so that
 * it comes to rest even if the reading swings by a code each way. */
static const double noise_c = 0.7;

bool heat_has_outside_source(const struct device_config *config)
{
    return config->temperature_file[0] || config->temperature_device[0];
}

double heat_celsius(const struct heat *heat, const struct device_config *config)
{
    return heat->reading + config->temperature_offset_c;
}

bool heat_is_cool(const struct heat *heat, const struct device_config *config)
{
    return heat_celsius(heat, config) <= config->trip_c - HEAT_HYSTERESIS_C;
}

bool heat_is_compensated(const struct wanted *wanted)
{
    const struct settings *settings = &wanted->target.settings;

    return wanted_is_managed(wanted) && settings->chip->follows_temperature &&
           settings->chip->follows_temperature(settings);
}

static double derating_line(const struct wanted *wanted, double celsius)
{
    const struct settings *settings = &wanted->target.settings;

    return wanted_is_managed(wanted) && settings->chip->derating ? settings->chip->derating(settings, celsius)
                                                                 : NAN;
}

bool heat_is_needed(const struct device_config *config, const struct wanted *wanted)
{
    return !isnan(config->trip_c) || heat_is_compensated(wanted) || !isnan(derating_line(wanted, NAN));
}

bool heat_needs_own_sensor(const struct device_config *config, const struct wanted *wanted)
{
    return heat_is_needed(config, wanted) && !heat_has_outside_source(config);
}

void heat_init(struct heat *heat, bool shut_down)
{
    *heat = (struct heat){
        .reading = NAN,
        .steady = NAN,
        .thermal.shut_down = shut_down,
        .derating = {.celsius = NAN, .share = 1, .to = 1},
    };
}

void heat_await(struct heat *heat, int64_t now_us)
{
    heat->state = HEAT_PENDING;
    heat->reading = NAN;
    heat->misses = 0;
    heat->expires_us = now_us + FIRST_READING_US;
}

void heat_distrust(struct heat *heat, int64_t now_us)
{
    heat->trusted_us = now_us;
    if (heat->state == HEAT_KNOWN)
        heat_await(heat, now_us);
}

bool heat_is_outdated(const struct heat *heat, const struct device_config *config, double reading,
                      int64_t asked_us)
{
    return asked_us < heat->trusted_us && !(reading + config->temperature_offset_c >= config->trip_c);
}

void heat_lose(struct heat *heat)
{
    heat->state = HEAT_LOST;
    heat->reading = heat->steady = NAN;
    heat->expires_us = NEVER_US;
}

static bool is_plausible(const struct device_config *config, double reading)
{
    if (!isnan(config->temperature_low_c))
        return reading >= config->temperature_low_c && reading <= config->temperature_high_c;
    return heat_has_outside_source(config) ? !isnan(reading)
                                           : reading > config->chip->evidence->dead_sensor_c;
}

void heat_take(struct heat *heat, const struct device_config *config, double reading, uint32_t period_ms,
               int64_t now_us)
{
    if (is_plausible(config, reading)) {
        const int64_t periods_us = (int64_t)period_ms * 1000 * MISSES_UNTIL_LOST;

        heat->state = HEAT_KNOWN;
        heat->reading = reading;
        heat->misses = 0;
        heat->expires_us = now_us + (periods_us > FIRST_READING_US ? periods_us : FIRST_READING_US);
        return;
    }
    heat->reading = NAN;
    /* A chip's own sensor may need some polls to start, so only time ends the wait for its first reading. */
    if (heat->state == HEAT_PENDING ? heat_has_outside_source(config) : ++heat->misses >= MISSES_UNTIL_LOST)
        heat_lose(heat);
}

static void follow_derating(struct heat *heat, const struct wanted *wanted, bool at_once, int64_t now_us)
{
    struct derating *derating = &heat->derating;

    const double rise_c = heat->steady - derating->celsius;

    if (!(rise_c <= noise_c && rise_c >= -2 * noise_c))
        derating->celsius = heat->steady;

    const double line = derating_line(wanted, derating->celsius);
    const double to = isnan(line) ? 1 : line;
    if (at_once || to < derating->share)
        derating->share = to;
    if (to != derating->to) {
        derating->from = derating->share;
        derating->to = to;
        derating->since_us = now_us;
    }
}

void heat_follow(struct heat *heat, const struct device_config *config, const struct wanted *wanted,
                 bool at_once, int64_t now_us)
{
    const double celsius = heat_celsius(heat, config);

    if (!isnan(celsius)) {
        heat->steady = celsius;
        heat->warm = heat->warm ? celsius > config->warn_c - HEAT_HYSTERESIS_C : celsius >= config->warn_c;
    }
    if (heat_is_compensated(wanted))
        config->chip->track(&wanted->target.settings, heat->steady, &heat->thermal);
    else
        heat->thermal = (struct thermal){0};
    follow_derating(heat, wanted, at_once, now_us);
}

bool heat_is_ramping(const struct heat *heat)
{
    return heat->derating.share < heat->derating.to;
}

void heat_advance_ramp(struct heat *heat, int64_t now_us)
{
    struct derating *derating = &heat->derating;
    const double progress = (double)(now_us - derating->since_us) / RAMP_US;

    if (heat_is_ramping(heat))
        derating->share =
            progress >= 1 ? derating->to : derating->from + (derating->to - derating->from) * progress;
}

double heat_share(const struct heat *heat, const struct wanted *wanted)
{
    const double line = derating_line(wanted, heat->derating.celsius);

    return line == heat->derating.to ? heat->derating.share : line;
}
