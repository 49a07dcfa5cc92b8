/* The enable, inhibit and alarm lines of a simulated chip. */
#include "sim/model.h"

enum {
    USUAL_START_UP_US = 5000
};

void pins_set_enable(struct die *die, bool enable)
{
    struct sim_pins *pins = &die->pins;
    const uint32_t start_up_us = die_model(die)->start_up_us;

    if (pins->disabled == !enable)
        return;
    pins->disabled = !enable;
    pins->enable_edges++;
    if (!enable) {
        pins->disabled_at_us = die->now_us;
        return;
    }
    if (pins->registers_lost)
        die_power_up(die);
    pins->registers_lost = false;
    pins->answers_from_us = die->now_us + (start_up_us > 0 ? start_up_us : USUAL_START_UP_US);
}

void pins_tick(struct die *die)
{
    struct sim_pins *pins = &die->pins;

    if (!pins->disabled || pins->registers_lost)
        return;

    const uint32_t retention_us = die_model(die)->retention_us;
    if (retention_us == 0 || die->now_us - pins->disabled_at_us > retention_us) {
        pins->registers_lost = true;
        die_power_up(die);
        die_settle(die);
    }
}

void pins_set_inhibit(struct die *die, bool inhibit)
{
    die->pins.inhibit_edges += die->pins.inhibit != inhibit;
    die->pins.inhibit = inhibit;
}

void pins_set_alarm(struct die *die, bool asserted)
{
    die->pins.alarm_edges += die->pins.alarm != asserted;
    die->pins.alarm = asserted;
}

void pins_pulse_alarm(struct die *die)
{
    pins_set_alarm(die, true);
    pins_set_alarm(die, false);
}
