#include "bench.h"

struct dice {
    struct prng *prng;
    struct settings *settings;
    double max_ma;
};

/* Puts a channel's setting, if this chip has it. NAN removes it. */
static void put(struct dice *dice, unsigned ch, const char *label, double value)
{
    char name[64];

    snprintf(name, sizeof(name), "ch%u.%s", ch, label);
    const int index = setting_find(dice->settings->chip, name);
    if (index >= 0 && isnan(value))
        settings_remove(dice->settings, index);
    else if (index >= 0)
        settings_put(dice->settings, index, value);
}

static double maybe(struct dice *dice, unsigned percent, double low, double high)
{
    return prng_chance(dice->prng, percent) ? prng_between(dice->prng, low, high) : NAN;
}

static void put_shared(struct dice *dice, const char *name, unsigned percent, double value)
{
    const int index = setting_find(dice->settings->chip, name);

    if (index >= 0 && prng_chance(dice->prng, percent))
        settings_put(dice->settings, index, value);
}

/* `control` is the index of the chip's kind of loop, or 0. */
static void roll_channel(struct dice *dice, unsigned ch, unsigned control, bool mixes)
{
    const bool loop = control != 0 && prng_chance(dice->prng, 70);
    const double top = prng_between(dice->prng, 200, dice->max_ma);
    const double pulse_on = maybe(dice, 8, 6, 300);

    put(dice, ch, "control", loop ? control : 0);
    put(dice, ch, "current_ma", prng_chance(dice->prng, 5) ? top : maybe(dice, 92, 0, top));
    put(dice, ch, "full_scale_ma", loop ? top : maybe(dice, 40, top, 2000));
    put(dice, ch, "low_power_full_scale_ma", maybe(dice, 35, 200, top));
    put(dice, ch, "over_current_ma", maybe(dice, 20, top, top));
    put(dice, ch, "target_ua", maybe(dice, 40, 0, 3250));
    put(dice, ch, "low_power_target_ua", maybe(dice, 10, 0, 3250));
    put(dice, ch, "ipc.photodiode_ua", prng_between(dice->prng, 20, 3000));
    put(dice, ch, "ipc.on_time_us", prng_between(dice->prng, 50, 8000));
    put(dice, ch, "invert", prng_chance(dice->prng, 3));
    put(dice, ch, "delay_us", maybe(dice, 8, 0, 3000));
    put(dice, ch, "pulse_on_us", pulse_on);
    put(dice, ch, "pulse_off_us", isnan(pulse_on) ? NAN : prng_between(dice->prng, 6, 300));
    for (unsigned active = 0; active < 3; active++) {
        char label[16];

        snprintf(label, sizeof(label), "mix.ch%u_ma", ch);
        put(dice, active, label, maybe(dice, mixes ? 50 : 0, 0, top / 2));
    }
}

void random_settings(struct prng *prng, const struct chip *chip, double max_ma, const struct settings *base,
                     struct settings *ret_settings)
{
    struct dice dice = {prng, ret_settings, max_ma};

    if (base) {
        const unsigned ch = prng_below(prng, 3);

        *ret_settings = *base;
        if (prng_chance(prng, 70))
            put(&dice, ch, "current_ma", prng_between(prng, 0, max_ma));
        else
            put(&dice, ch, prng_chance(prng, 50) ? "low_power_full_scale_ma" : "full_scale_ma",
                maybe(&dice, 80, 200, max_ma));
        return;
    }

    const unsigned control = prng_chance(prng, 30) ? 1 + prng_below(prng, 2) : 0;
    const bool mixes = control == 0 && prng_chance(prng, 40);

    settings_init(ret_settings, chip);
    for (unsigned ch = 0; ch < 3; ch++)
        roll_channel(&dice, ch, control, mixes);
    put_shared(&dice, "pin23", 70, 2);
    put_shared(&dice, "dcdc.enable", 10, prng_below(prng, 2));
    put_shared(&dice, "parallel", 5, 1);
    put_shared(&dice, "rgb_decoder", 3, 1);
}

double random_value(struct prng *prng, const struct setting *setting)
{
    switch (setting->kind) {
    case SETTING_FLAG:
        return prng_below(prng, 2);
    case SETTING_CHOICE:
        return prng_below(prng, setting->choice_count);
    case SETTING_LEVEL:
        return setting->choices[prng_below(prng, setting->choice_count)].number;
    case SETTING_INTEGER:
        return round(prng_between(prng, setting->min, setting->max));
    default:
        return prng_between(prng, setting->min, setting->max);
    }
}
