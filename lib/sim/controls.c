/* Conditions and faults, set by name. */
#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "sim/chip.h"

enum {
    COUNT_MAX = 1000000000,
    COLDEST_C = -100,
    HOTTEST_C = 300,
    SLOWEST_HZ = 1000,
};

/* A control's value, in the form that its kind gives it. */
struct argument {
    double number;
    uint32_t whole; /* a count, the index of a word or a model, or a register */
    uint8_t value;  /* for that register */
};

enum control_kind {
    TAKES_NOTHING,
    TAKES_WORD,
    TAKES_COUNT,
    TAKES_QUANTITY,
    TAKES_HERTZ,
    TAKES_CELSIUS,
    TAKES_MODEL,
    TAKES_WRITE,
};

struct control {
    const char *name;
    enum control_kind kind;
    const char *const *words;
    void (*apply)(struct sim_state *state, const struct argument *argument);
    size_t index;     /* which of the model's conditions or quantities it sets, if there is no `apply` */
    uint32_t highest; /* of a quantity */
};

static void set_temperature(struct sim_state *state, const struct argument *argument)
{
    state->die.temperature_c = argument->number;
}

static void power_cycle(struct sim_state *state, const struct argument *argument)
{
    (void)argument;
    die_power_up(&state->die);
}

static void unplug(struct sim_state *state, const struct argument *argument)
{
    state->die.unplugged = true;
    power_cycle(state, argument);
}

static void plug(struct sim_state *state, const struct argument *argument)
{
    if (state->die.unplugged) {
        state->die.unplugged = false;
        power_cycle(state, argument);
    }
}

static void set_chip(struct sim_state *state, const struct argument *argument)
{
    die_fit(&state->die, (uint8_t)argument->whole);
}

static void set_fail(struct sim_state *state, const struct argument *argument)
{
    state->faults.fail = argument->whole;
    if (argument->whole == 0 && state->faults.stall_ms == 0)
        state->faults.fail_after = 0;
}

static void set_fail_after(struct sim_state *state, const struct argument *argument)
{
    state->faults.fail_after = argument->whole;
}

static void set_fail_lands(struct sim_state *state, const struct argument *argument)
{
    state->faults.fail_lands = argument->whole != 0;
}

static const char *const errno_words[] = {"enxio", "eio", "timeout", NULL};
static const int errnos[] = {ENXIO, EIO, ETIMEDOUT};

static void set_fail_as(struct sim_state *state, const struct argument *argument)
{
    state->faults.fail_errno = errnos[argument->whole];
}

static void set_nack_as(struct sim_state *state, const struct argument *argument)
{
    state->faults.nack_errno = errnos[argument->whole];
}

/* Calling off the last misreads also calls off the good reads that were to come first. */
static void drop_unused_delay(struct sim_faults *faults)
{
    if (faults->misread == 0 && faults->misread_every == 0)
        faults->misread_after = 0;
}

static void set_misread(struct sim_state *state, const struct argument *argument)
{
    state->faults.misread = argument->whole;
    drop_unused_delay(&state->faults);
}

static void set_misread_every(struct sim_state *state, const struct argument *argument)
{
    state->faults.misread_every = argument->whole;
    state->faults.reads_in_period = 0;
    drop_unused_delay(&state->faults);
}

static void set_misread_after(struct sim_state *state, const struct argument *argument)
{
    state->faults.misread_after = argument->whole;
}

static void set_misread_as(struct sim_state *state, const struct argument *argument)
{
    state->faults.misread_as = argument->whole;
}

static void set_enable(struct sim_state *state, const struct argument *argument)
{
    pins_set_enable(&state->die, argument->whole != 0);
}

static void set_inhibit(struct sim_state *state, const struct argument *argument)
{
    pins_set_inhibit(&state->die, argument->whole != 0);
}

static void pulse_inhibit(struct sim_state *state, const struct argument *argument)
{
    const bool level = state->die.pins.inhibit;

    (void)argument;
    pins_set_inhibit(&state->die, !level);
    pins_set_inhibit(&state->die, level);
}

static void set_gpio(struct sim_state *state, const struct argument *argument)
{
    state->die.pins.gpio_fault = (uint8_t)argument->whole;
}

static void set_stall(struct sim_state *state, const struct argument *argument)
{
    state->faults.stall_ms = argument->whole;
}

static void set_stuck(struct sim_state *state, const struct argument *argument)
{
    state->faults.stuck = argument->whole != 0;
    if (!state->faults.stuck)
        state->faults.releases++;
}

static void set_drop_writes(struct sim_state *state, const struct argument *argument)
{
    state->faults.drop_writes = argument->whole;
}

static void poke(struct sim_state *state, const struct argument *argument)
{
    if (die_is_powered(&state->die))
        die_write(&state->die, (uint8_t)argument->whole, argument->value);
}

static void set_wire_hz(struct sim_state *state, const struct argument *argument)
{
    state->faults.wire_hz = argument->whole;
}

static void set_spi_idle(struct sim_state *state, const struct argument *argument)
{
    state->faults.so_idles_low = argument->whole != 0;
}

static void clear(struct sim_state *state, const struct argument *argument)
{
    (void)argument;
    if (die_model(&state->die)->clear)
        die_model(&state->die)->clear(&state->die);
    memset(&state->traffic, 0, sizeof(state->traffic));
    memset(&state->die.seen, 0, sizeof(state->die.seen));
    state->die.pins.enable_edges = 0;
}

static void act(struct sim_state *state, const struct argument *argument)
{
    die_model(&state->die)->act(&state->die, (uint8_t)argument->whole);
}

static const char *const booleans[] = {"false", "true", NULL};
static const char *const levels[] = {"ones", "zeros", NULL};
static const char *const damages[] = {"top_bit", "ff", "00", NULL};
const char *const sim_gpio_words[] = {"ok", "missing", "stuck", NULL};

static const struct control common[] = {
    {.name = "temperature_c", .kind = TAKES_CELSIUS, .apply = set_temperature},
    {.name = "power_cycle", .apply = power_cycle},
    {.name = "unplug", .apply = unplug},
    {.name = "plug", .apply = plug},
    {.name = "chip", .kind = TAKES_MODEL, .apply = set_chip},
    {.name = "fail", .kind = TAKES_COUNT, .apply = set_fail},
    {.name = "fail_after", .kind = TAKES_COUNT, .apply = set_fail_after},
    {.name = "fail_lands", .kind = TAKES_WORD, .words = booleans, .apply = set_fail_lands},
    {.name = "fail_as", .kind = TAKES_WORD, .words = errno_words, .apply = set_fail_as},
    {.name = "nack_as", .kind = TAKES_WORD, .words = errno_words, .apply = set_nack_as},
    {.name = "misread", .kind = TAKES_COUNT, .apply = set_misread},
    {.name = "misread_after", .kind = TAKES_COUNT, .apply = set_misread_after},
    {.name = "misread_every", .kind = TAKES_COUNT, .apply = set_misread_every},
    {.name = "misread_as", .kind = TAKES_WORD, .words = damages, .apply = set_misread_as},
    {.name = "stall_ms", .kind = TAKES_COUNT, .apply = set_stall},
    {.name = "stuck", .kind = TAKES_WORD, .words = booleans, .apply = set_stuck},
    {.name = "drop_writes", .kind = TAKES_COUNT, .apply = set_drop_writes},
    {.name = "poke", .kind = TAKES_WRITE, .apply = poke},
    {.name = "wire_hz", .kind = TAKES_HERTZ, .apply = set_wire_hz},
    {.name = "spi_idle", .kind = TAKES_WORD, .words = levels, .apply = set_spi_idle},
    {.name = "enable", .kind = TAKES_WORD, .words = booleans, .apply = set_enable},
    {.name = "inhibit", .kind = TAKES_WORD, .words = booleans, .apply = set_inhibit},
    {.name = "inhibit_pulse", .apply = pulse_inhibit},
    {.name = "gpio", .kind = TAKES_WORD, .words = sim_gpio_words, .apply = set_gpio},
    {.name = "clear", .apply = clear},
};

enum {
    CONTROLS_MAX = SIM_CONDITIONS_MAX + SIM_QUANTITIES_MAX + 1 + ARRAY_SIZE(common)
};

static size_t list_controls(const struct sim_model *model, struct control *ret_controls)
{
    const struct sim_condition *action = &model->action;
    size_t count = 0;

    for (const struct sim_condition *each = model->conditions; each && each->name; each++, count++)
        ret_controls[count] =
            (struct control){.name = each->name, .kind = TAKES_WORD, .words = each->words, .index = count};
    for (size_t i = 0; model->quantities && model->quantities[i].name; i++)
        ret_controls[count++] = (struct control){.name = model->quantities[i].name,
                                                 .kind = TAKES_QUANTITY,
                                                 .index = i,
                                                 .highest = model->quantities[i].highest};
    if (action->name)
        ret_controls[count++] = (struct control){.name = action->name,
                                                 .kind = action->words ? TAKES_WORD : TAKES_NOTHING,
                                                 .words = action->words,
                                                 .apply = act};
    memcpy(ret_controls + count, common, sizeof(common));
    return count + ARRAY_SIZE(common);
}

static bool parse_number(const char *text, double lowest, double highest, double *ret_number)
{
    char *end;

    *ret_number = strtod(text, &end);
    return end != text && *end == '\0' && *ret_number >= lowest && *ret_number <= highest;
}

static bool parse_count(const char *text, uint32_t *ret_count)
{
    double number;

    if (!parse_number(text, 0, COUNT_MAX, &number) || number != floor(number))
        return false;
    *ret_count = (uint32_t)number;
    return true;
}

/* Takes "0x4d" and the character after it. Returns what follows, or NULL. */
static const char *parse_byte(const char *text, char after, uint8_t *ret_byte)
{
    char *end;

    if (!text || strncasecmp(text, "0x", 2) != 0 || !isxdigit((uint8_t)text[2]))
        return NULL;
    const unsigned long byte = strtoul(text, &end, 16);
    *ret_byte = (uint8_t)byte;
    return byte <= UINT8_MAX && *end == after ? end + 1 : NULL;
}

static bool parse(const struct control *control, const char *text, struct argument *ret_argument)
{
    uint32_t *whole = &ret_argument->whole;
    uint8_t reg = 0;

    /* A bare word is an action, or switches something on. */
    if (!text || text[0] == '\0')
        text = "true";

    switch (control->kind) {
    case TAKES_NOTHING:
        return strcasecmp(text, "true") == 0;
    case TAKES_WORD:
        while (control->words[*whole] && strcasecmp(control->words[*whole], text) != 0)
            ++*whole;
        return control->words[*whole] != NULL;
    case TAKES_COUNT:
        return parse_count(text, whole);
    case TAKES_QUANTITY:
        return parse_count(text, whole) && *whole <= control->highest;
    case TAKES_HERTZ:
        return parse_count(text, whole) && (*whole == 0 || *whole >= SLOWEST_HZ);
    case TAKES_CELSIUS:
        return parse_number(text, COLDEST_C, HOTTEST_C, &ret_argument->number);
    case TAKES_MODEL:
        *whole = (uint32_t)sim_model_find(text);
        return sim_model_find(text) >= 0;
    case TAKES_WRITE:
        text = parse_byte(parse_byte(text, ':', &reg), '\0', &ret_argument->value);
        *whole = reg;
        return text != NULL;
    }
    return false;
}

static void append(char *list, size_t size, const char *item)
{
    const size_t used = strlen(list);

    snprintf(list + used, size - used, "%s%s", used ? ", " : "", item);
}

static int refuse_value(const struct control *control, const char *value, struct error *error)
{
    char allowed[160] = "";
    char shown[64];

    for (size_t i = 0; control->kind == TAKES_WORD && control->words[i]; i++)
        append(allowed, sizeof(allowed), control->words[i]);
    for (size_t i = 0; control->kind == TAKES_MODEL && sim_models[i]; i++)
        append(allowed, sizeof(allowed), sim_models[i]->name);
    if (control->kind == TAKES_NOTHING)
        snprintf(allowed, sizeof(allowed), "no value");
    else if (control->kind == TAKES_COUNT)
        snprintf(allowed, sizeof(allowed), "a whole number from 0 to %d", COUNT_MAX);
    else if (control->kind == TAKES_QUANTITY)
        snprintf(allowed, sizeof(allowed), "a whole number from 0 to %u", (unsigned)control->highest);
    else if (control->kind == TAKES_HERTZ)
        snprintf(allowed, sizeof(allowed), "0, or a whole number from %d to %d", SLOWEST_HZ, COUNT_MAX);
    else if (control->kind == TAKES_CELSIUS)
        snprintf(allowed, sizeof(allowed), "a number from %d to %d", COLDEST_C, HOTTEST_C);
    else if (control->kind == TAKES_WRITE)
        snprintf(allowed, sizeof(allowed), "a register and a value in hex, such as 0x12:0x3f");

    copy_printable(shown, sizeof(shown), value ? value : "");
    return error_set(error, ERROR_INVALID, "%s cannot be \"%s\": it takes %s", control->name, shown, allowed);
}

static int refuse_key(const struct sim_model *model, const struct control *controls, size_t count,
                      const char *key, struct error *error)
{
    struct nearest nearest = {.word = key};
    char names[ERROR_MESSAGE_SIZE] = "";
    char shown[64];

    for (size_t i = 0; i < count; i++) {
        nearest_offer(&nearest, controls[i].name);
        append(names, sizeof(names), controls[i].name);
    }
    copy_printable(shown, sizeof(shown), key);
    if (nearest.close)
        error_set(error, ERROR_INVALID,
                  "a simulated %s has no control \"%s\" (the nearest is %s); it takes %s", model->name, shown,
                  nearest.close, names);
    else
        error_set(error, ERROR_INVALID, "a simulated %s has no control \"%s\"; it takes %s", model->name,
                  shown, names);
    return -ENOENT;
}

static int control_locked(struct sim_state *state, const char *key, const char *value, struct error *error)
{
    const struct sim_model *model = die_model(&state->die);
    struct control controls[CONTROLS_MAX];
    const size_t count = list_controls(model, controls);

    for (const struct control *control = controls; control < controls + count; control++) {
        struct argument argument = {0};

        if (strcasecmp(control->name, key) != 0)
            continue;
        if (!parse(control, value, &argument))
            return refuse_value(control, value, error);
        if (control->apply)
            control->apply(state, &argument);
        else if (control->kind == TAKES_QUANTITY)
            state->die.quantities[control->index] = (struct sim_amount){argument.whole, state->die.now_us};
        else
            state->die.conditions[control->index] = (uint8_t)argument.whole;
        die_settle(&state->die);
        return 0;
    }
    return refuse_key(model, controls, count, key, error);
}

int sim_chip_control(struct sim_chip *chip, const char *key, const char *value, struct error *error)
{
    const int result = control_locked(sim_chip_lock(chip), key, value, error);

    sim_chip_unlock(chip);
    return result;
}

int sim_chip_check_control(struct sim_chip *chip, const char *key, const char *value, struct error *error)
{
    struct sim_state copy;

    sim_chip_copy(chip, &copy);
    return control_locked(&copy, key, value, error);
}
