/* What an observer of the board could measure. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "sim/chip.h"

/* Either passes every fact on, or picks out one number. Property tests do that after each write, so it
 * formats nothing. */
struct sim_sink {
    sim_fact_fn *fact;
    void *context;
    const char *wanted;
    double found;
};

static bool is_named(const char *full, const char *part, const char *name)
{
    if (part) {
        const size_t length = strlen(part);

        if (strncmp(full, part, length) != 0 || full[length] != '.')
            return false;
        full += length + 1;
    }
    return strcmp(full, name) == 0;
}

static void pass_on(const struct sim_sink *sink, const char *part, const char *name, double number,
                    const char *word)
{
    char full[48];

    snprintf(full, sizeof(full), "%s%s%s", part ? part : "", part ? "." : "", name);
    sink->fact(sink->context, full, number, word);
}

void sim_number(struct sim_sink *sink, const char *part, const char *name, double number)
{
    if (sink->fact)
        pass_on(sink, part, name, number, NULL);
    else if (is_named(sink->wanted, part, name))
        sink->found = number;
}

void sim_word(struct sim_sink *sink, const char *part, const char *name, const char *word)
{
    if (sink->fact)
        pass_on(sink, part, name, NAN, word);
}

static void report_conditions(const struct die *die, struct sim_sink *sink)
{
    const struct sim_condition *conditions = die_model(die)->conditions;
    const struct sim_quantity *quantities = die_model(die)->quantities;

    for (size_t i = 0; conditions && conditions[i].name; i++)
        for (size_t word = 0; conditions[i].words[word]; word++)
            if (word == die->conditions[i])
                sim_word(sink, NULL, conditions[i].name, conditions[i].words[word]);
    for (size_t i = 0; quantities && quantities[i].name; i++)
        sim_number(sink, NULL, quantities[i].name, die->quantities[i].value);
}

static void report_pins(const struct sim_pins *pins, struct sim_sink *sink)
{
    sim_number(sink, NULL, "enable", !pins->disabled);
    sim_number(sink, NULL, "enable_edges", pins->enable_edges);
    sim_number(sink, NULL, "inhibit", pins->inhibit);
    sim_number(sink, NULL, "inhibit_edges", pins->inhibit_edges);
    sim_number(sink, NULL, "alarm_pin", pins->alarm);
    sim_number(sink, NULL, "alarm_pin_edges", pins->alarm_edges);
    sim_number(sink, NULL, "gpio_fault", pins->gpio_fault);
    for (size_t i = 0; sim_gpio_words[i]; i++)
        if (i == pins->gpio_fault)
            sim_word(sink, NULL, "gpio", sim_gpio_words[i]);
}

static void report_log(const struct sim_traffic *traffic, struct sim_sink *sink)
{
    char text[SIM_LOG_SIZE * sizeof("rr=vv")] = "";
    size_t used = 0;

    for (uint64_t i = traffic->logged > SIM_LOG_SIZE ? traffic->logged - SIM_LOG_SIZE : 0;
         i < traffic->logged; i++) {
        const uint8_t *entry = traffic->log[i % SIM_LOG_SIZE];

        used += (size_t)snprintf(text + used, sizeof(text) - used, "%s%02x=%02x", used ? " " : "", entry[0],
                                 entry[1]);
    }
    sim_word(sink, NULL, "write_log", text);
}

static void report_registers(const struct die *die, struct sim_sink *sink)
{
    char text[SIM_REGISTERS * 2 + 1];

    for (size_t reg = 0; reg < SIM_REGISTERS; reg++)
        snprintf(text + reg * 2, sizeof(text) - reg * 2, "%02x", die_peek(die, (uint8_t)reg));
    sim_word(sink, NULL, "registers", text);
}

/* Works on a copy, so that the callback may take its time, and call the simulator. */
static void report(struct sim_chip *chip, struct sim_sink *sink)
{
    struct sim_state state;

    sim_chip_copy(chip, &state);
    const struct die *die = &state.die;
    const struct sim_model *model = die_model(die);
    const struct sim_traffic *traffic = &state.traffic;

    sim_word(sink, NULL, "chip", model->name);
    sim_number(sink, NULL, "plugged", !die->unplugged);
    sim_number(sink, NULL, "temperature_c", die->temperature_c);
    sim_number(sink, NULL, "lit", die_is_lit(die));
    report_pins(&die->pins, sink);
    report_conditions(die, sink);
    if (model->facts)
        model->facts(die, sink);
    for (size_t i = 0; model->tallies && model->tallies[i]; i++)
        sim_number(sink, NULL, model->tallies[i], die->seen.tallies[i]);

    sim_number(sink, NULL, "resets", die->seen.resets);
    sim_number(sink, NULL, "reads", (double)traffic->reads);
    sim_number(sink, NULL, "writes", (double)traffic->writes);
    sim_number(sink, NULL, "failures", (double)traffic->failures);
    sim_number(sink, NULL, "misreads", (double)traffic->misreads);
    sim_number(sink, NULL, "unanswered", (double)traffic->unanswered);
    sim_number(sink, NULL, "stray_writes", (double)traffic->stray_writes);
    sim_number(sink, NULL, "reserved_changed", (double)traffic->reserved_changed);
    sim_number(sink, NULL, "wire_bits", (double)traffic->wire_bits);
    sim_number(sink, NULL, "faults_pending",
               (double)state.faults.fail + state.faults.misread + (state.faults.stall_ms > 0));
    if (sink->fact) {
        report_log(traffic, sink);
        report_registers(die, sink);
    }
}

void sim_chip_facts(struct sim_chip *chip, sim_fact_fn *fact, void *context)
{
    report(chip, &(struct sim_sink){.fact = fact, .context = context});
}

double sim_chip_measure(struct sim_chip *chip, const char *name)
{
    struct sim_sink sink = {.wanted = name, .found = NAN};

    report(chip, &sink);
    return sink.found;
}

void sim_chip_glance(struct sim_chip *chip, struct sim_glance *ret)
{
    struct die *die = &sim_chip_lock(chip)->die;

    if (!die->glance_is_current) {
        die->glance =
            (struct sim_glance){.lit = die_is_lit(die), .powered = die_is_powered(die), .input = -1};
        if (die_model(die)->glance)
            die_model(die)->glance(die, &die->glance);
        die->glance_is_current = true;
    }
    *ret = die->glance;
    sim_chip_unlock(chip);
}
