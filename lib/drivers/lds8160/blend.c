/* One step of a fade.
 *
 * A bank's light is its current times its duty. Two codes that both move would make it flicker by their
 * rounding, so only one moves, and the other stays at the higher of its two ends. */
#include <math.h>
#include <string.h>

#include "core/lightness.h"
#include "drivers/lds8160/lut.h"
#include "drivers/lds8160/pwm.h"

/* The old tables stay unless they would keep a bank under this share of its brighter end. */
#define REACH_WITH_OLD_TABLES 0.85

enum {
    FROM,
    GOAL,
    ENDS,
};

/* A bank at both ends. Light is in current codes at 100 % duty. */
struct bank {
    double current[ENDS];
    double duty[ENDS];
    double most[LUT_POINTS]; /* the light of the brighter end at each temperature */
    int top_code;            /* the highest sum of duty and table that a step may reach */
    uint8_t leds;
};

/* The banks that one PWM drives: each bank by itself, or in WLED mode all three. */
struct group {
    const struct bank *banks; /* all of the chip's */
    size_t first, end;
    bool linear;
    bool moves_duty;
    int code;                  /* the highest that the duty may have */
    double max_current[BANKS]; /* the highest that each current may have */
    double reach;              /* the least share of its brighter end that these leave a bank */
};

static bool is_linear(const struct regs *regs)
{
    return regs->value[REG_CONFIG] & CONFIG_LINEAR;
}

static size_t pwm_of(const struct regs *regs, size_t bank)
{
    return regs->value[REG_CONFIG] & CONFIG_RGB ? bank : 0;
}

static int code_of(const struct regs *regs, size_t bank)
{
    return regs->value[REG_DUTY + pwm_of(regs, bank)] - regs->value[REG_DIMMING];
}

static uint8_t leds_of(const struct regs *regs, size_t bank)
{
    return in_standby(regs) ? 0 : regs->value[REG_ENABLE] & bank_leds(bank);
}

/* What the engine adds to a bank's code at each point. */
static void add_up_table(const struct regs *regs, size_t bank, int ret_sums[LUT_POINTS])
{
    const size_t table = regs->value[REG_CONFIG] & CONFIG_DIODE ? 0 : pwm_of(regs, bank);
    const int breakpoint = lut_breakpoint(regs);

    ret_sums[REFERENCE_POINT] = 0;
    for (int way = -1; way <= 1; way += 2)
        for (int point = REFERENCE_POINT + way; point >= 0 && point < LUT_POINTS; point += way)
            ret_sums[point] =
                ret_sums[point - way] + lut_delta(regs, table, point) * (point >= breakpoint ? 2 : 1);
}

static double light_of(const struct bank *bank, size_t end)
{
    return bank->current[end] * bank->duty[end];
}

static double brighter_end(const struct bank *bank)
{
    return fmax(light_of(bank, FROM), light_of(bank, GOAL));
}

static void read_end(const struct regs *regs, size_t index, size_t end, bool with_tables, struct bank *bank)
{
    const int code = code_of(regs, index);
    int sums[LUT_POINTS] = {0};

    bank->current[end] = regs->value[REG_CURRENT + index];
    bank->duty[end] = leds_of(regs, index) ? pwm_duty(is_linear(regs), code) : 0;
    if (!with_tables || light_of(bank, end) == 0)
        return;
    if (engine_runs(regs))
        add_up_table(regs, index, sums);
    for (int point = 0; point < LUT_POINTS; point++) {
        const double light = bank->current[end] * pwm_duty(is_linear(regs), code + sums[point]);

        if (light > bank->most[point])
            bank->most[point] = light;
        /* A given table that overflows at an end has had its warning. */
        if (point <= regs->value[REG_SHUTDOWN] && code + sums[point] > bank->top_code)
            bank->top_code = code + sums[point];
    }
}

static void read_bank(const struct regs *from, const struct regs *goal, size_t index, struct bank *ret_bank)
{
    struct bank *bank = ret_bank;

    *bank = (struct bank){.top_code = PWM_TOP};
    read_end(goal, index, GOAL, engine_runs(goal), bank);
    read_end(from, index, FROM, engine_runs(goal), bank);
    bank->leds = leds_of(light_of(bank, GOAL) > 0 ? goal : from, index);

    /* An LED that joins a lit bank must not start above its goal. */
    if ((bank->leds & ~leds_of(from, index)) && light_of(bank, FROM) > 0) {
        const double start = fmin(light_of(bank, FROM), light_of(bank, GOAL));

        memset(bank->most, 0, sizeof(bank->most));
        read_end(goal, index, GOAL, engine_runs(goal), bank);
        bank->current[FROM] = bank->current[GOAL];
        bank->duty[FROM] = start / bank->current[GOAL];
    }
    /* A dark end takes the other end's value for the factor that is not zero. */
    for (size_t end = 0; end < ENDS; end++) {
        if (bank->current[end] == 0 && light_of(bank, GOAL - end) > 0)
            bank->duty[end] = bank->duty[GOAL - end];
        else if (bank->duty[end] == 0)
            bank->current[end] = bank->current[GOAL - end];
    }
}

/* One duty can fade several banks only if they have the same duties and keep their currents. */
static bool can_move_duty(const struct group *group)
{
    const struct bank *first = NULL;

    for (const struct bank *bank = &group->banks[group->first]; bank < &group->banks[group->end]; bank++) {
        if (brighter_end(bank) == 0)
            continue;
        if (first &&
            (bank->duty[FROM] != first->duty[FROM] || bank->duty[GOAL] != first->duty[GOAL] ||
             bank->current[FROM] * first->current[GOAL] != bank->current[GOAL] * first->current[FROM]))
            return false;
        first = first ? first : bank;
    }
    return first && first->duty[FROM] != first->duty[GOAL];
}

/* Lowers the factor that moves until, with these tables, no temperature takes a bank above both ends. */
static void hold_under_ends(struct group *group, size_t index, const int sums[LUT_POINTS], int last_point)
{
    const struct bank *bank = &group->banks[index];
    double *current = &group->max_current[index];

    for (int point = 0; point <= last_point; point++) {
        const double duty = pwm_duty(group->linear, group->code + sums[point]);

        if (*current * duty <= bank->most[point] + 1e-9)
            continue;
        if (group->moves_duty)
            group->code = pwm_floor(group->linear, bank->most[point] / *current) - sums[point];
        else
            *current = floor(bank->most[point] / duty + 1e-9);
    }
}

static void fit_to_tables(struct group *group, const struct regs *regs)
{
    const int last_point = regs->value[REG_SHUTDOWN] & T_CODE_MASK;
    int sums[LUT_POINTS];

    add_up_table(regs, group->first, sums);
    for (size_t i = group->first; i < group->end; i++)
        for (int point = 0; group->max_current[i] > 0 && point <= last_point; point++)
            if (group->code + sums[point] > group->banks[i].top_code)
                group->code = group->banks[i].top_code - sums[point];
    for (size_t i = group->first; i < group->end; i++)
        hold_under_ends(group, i, sums, last_point);
}

/* Works out what is the same at every step. `regs` gives the steps' modes and tables. */
static struct group make_group(const struct bank banks[BANKS], size_t first, const struct regs *regs)
{
    struct group group = {.banks = banks, .first = first, .linear = is_linear(regs), .reach = 1};
    double duty = 0;

    group.end = regs->value[REG_CONFIG] & CONFIG_RGB ? first + 1 : BANKS;
    group.moves_duty = can_move_duty(&group);
    for (size_t i = first; i < group.end; i++) {
        if (brighter_end(&banks[i]) == 0)
            continue;
        group.max_current[i] = fmax(banks[i].current[FROM], banks[i].current[GOAL]);
        duty = fmax(duty, group.moves_duty ? brighter_end(&banks[i]) / group.max_current[i]
                                           : fmax(banks[i].duty[FROM], banks[i].duty[GOAL]));
    }
    group.code = pwm_floor(group.linear, duty);
    for (size_t i = first; !group.moves_duty && group.code > 0 && i < group.end; i++)
        group.max_current[i] = fmin(
            group.max_current[i], floor(brighter_end(&banks[i]) / pwm_duty(group.linear, group.code) + 1e-9));
    if (engine_runs(regs))
        fit_to_tables(&group, regs);
    for (size_t i = first; i < group.end; i++)
        if (brighter_end(&banks[i]) > 0)
            group.reach = fmin(group.reach, group.max_current[i] * pwm_duty(group.linear, group.code) /
                                                brighter_end(&banks[i]));
    return group;
}

/* Returns the least reach of the groups. */
static double make_groups(const struct bank banks[BANKS], const struct regs *regs,
                          struct group ret_groups[BANKS])
{
    double reach = 1;

    for (size_t first = 0; first < BANKS; first = ret_groups[first].end) {
        ret_groups[first] = make_group(banks, first, regs);
        reach = fmin(reach, ret_groups[first].reach);
    }
    return reach;
}

static void put_group(const struct group *group, const struct regs *goal, double progress,
                      struct image *image)
{
    int code = code_of(goal, group->first);

    for (size_t i = group->first; i < group->end; i++) {
        const struct bank *bank = &group->banks[i];
        const double light = lightness_blend(light_of(bank, FROM), light_of(bank, GOAL), progress);
        double current = group->max_current[i];

        if (brighter_end(bank) == 0 || group->code < 0) {
            /* It must stay dark although the fade may lift standby, give a duty to a PWM that it shares, or
             * lower the dimming that outweighs its table. */
            if (goal->value[REG_CURRENT + i] > 0 &&
                (in_standby(goal) || engine_runs(goal) || group->end - group->first > 1))
                image_put(image, REG_ENABLE, bank_leds(i), 0);
            continue;
        }
        code = group->code;
        if (group->moves_duty)
            code = (int)fmin(code, pwm_nearest(group->linear, light / current));
        else if (code > 0)
            current = fmin(current, round(light / pwm_duty(group->linear, code)));
        image_put(image, (uint8_t)(REG_CURRENT + i), 0xff, (uint8_t)current);
        image_put(image, REG_ENABLE, bank_leds(i), bank->leds);
    }
    image_put(image, (uint8_t)(REG_DUTY + group->first), 0xff,
              (uint8_t)fmin(PWM_TOP, fmax(0, code + image->regs.value[REG_DIMMING])));
}

static bool same(const struct regs *a, const struct regs *b, uint8_t reg, size_t count)
{
    return memcmp(&a->value[reg], &b->value[reg], count) == 0;
}

static bool same_tables(const struct regs *a, const struct regs *b)
{
    return same(a, b, REG_BREAKPOINT, 1) && same(a, b, REG_LUT, (size_t)BANKS * LUT_BYTES);
}

static bool same_modes(const struct regs *a, const struct regs *b)
{
    return !((a->value[REG_CONFIG] ^ b->value[REG_CONFIG]) &
             (CONFIG_ENGINE_OFF | CONFIG_DIODE | CONFIG_LINEAR | CONFIG_RGB));
}

static bool only_dimming_differs(const struct regs *from, const struct regs *goal)
{
    for (size_t bank = 0; bank < BANKS; bank++)
        if (leds_of(from, bank) != leds_of(goal, bank))
            return false;
    return same(from, goal, REG_CURRENT, BANKS) && same(from, goal, REG_DUTY, BANKS) &&
           same_modes(from, goal) && (!engine_runs(goal) || same_tables(from, goal));
}

/* The bank with the highest duty sets the pace, since it is the last to go dark. */
static void blend_dimming(const struct regs *from, double progress, struct image *image)
{
    const struct regs *goal = &image->regs;
    const bool linear = is_linear(goal);
    const int ends[ENDS] = {from->value[REG_DIMMING], goal->value[REG_DIMMING]};
    int top = 0;

    for (size_t bank = 0; bank < BANKS; bank++)
        if (leds_of(goal, bank) && goal->value[REG_CURRENT + bank] > 0)
            top = (int)fmax(top, goal->value[REG_DUTY + pwm_of(goal, bank)]);

    const double duty =
        lightness_blend(pwm_duty(linear, top - ends[FROM]), pwm_duty(linear, top - ends[GOAL]), progress);
    const double dimming = fmax(top - pwm_nearest(linear, duty), fmin(ends[FROM], ends[GOAL]));

    image_put(image, REG_DIMMING, 0xff, (uint8_t)dimming);
}

/* Tables that were compiled anew for the goal's duties wait for the end, since they take many writes. */
static void keep_old_tables(const struct regs *from, const struct bank banks[BANKS], double reach,
                            struct group groups[BANKS], struct image *image)
{
    struct regs regs = image->regs;
    struct group with_old[BANKS];

    if (!engine_runs(&regs) || !same_modes(from, &regs) || same_tables(from, &regs) ||
        same(from, &regs, REG_DUTY, BANKS) || in_standby(from) || is_disabled(from))
        return;
    regs.value[REG_BREAKPOINT] = from->value[REG_BREAKPOINT];
    memcpy(&regs.value[REG_LUT], &from->value[REG_LUT], (size_t)BANKS * LUT_BYTES);
    if (make_groups(banks, &regs, with_old) < fmin(reach, REACH_WITH_OLD_TABLES))
        return;
    memcpy(groups, with_old, sizeof(with_old));
    image->regs = regs;
}

void lds8160_blend(const struct regs *from, double progress, struct image *image)
{
    const struct regs goal = image->regs;
    struct bank banks[BANKS];
    struct group groups[BANKS];
    double light = 0;

    if (only_dimming_differs(from, &goal)) {
        blend_dimming(from, progress, image);
        return;
    }
    for (size_t i = 0; i < BANKS; i++) {
        read_bank(from, &goal, i, &banks[i]);
        light += brighter_end(&banks[i]);
    }
    if (light == 0)
        return;
    keep_old_tables(from, banks, make_groups(banks, &goal, groups), groups, image);

    /* The lower dimming leaves room for the codes of both ends. A goal of standby waits for the end. */
    image_put(image, REG_DIMMING, 0xff,
              is_linear(from) == is_linear(&goal)
                  ? (uint8_t)fmin(from->value[REG_DIMMING], goal.value[REG_DIMMING])
                  : 0);
    image_put(image, REG_CONTROL, CONTROL_STANDBY, 0);
    for (size_t first = 0; first < BANKS; first = groups[first].end)
        put_group(&groups[first], &goal, progress, image);
}
