#include "drivers/lds8160/lut.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "drivers/lds8160/curve.h"
#include "drivers/lds8160/pwm.h"

enum {
    NOWHERE = -1,
    ADVICE_SIZE = 192,
    ALL_POINTS = BANKS * LUT_POINTS + 1, /* more misses than there can be */
};

/* One table's task, worked out once for all the breakpoints that are tried. */
struct goal {
    const struct curve *curve;
    bool linear;
    int last_point; /* the hottest at which the LEDs are on */
    double gain[LUT_POINTS];
    int base_code;
    int nearest[LUT_POINTS];
    bool leans_up[LUT_POINTS]; /* the code above the nearest one is better than the code below it */
    int weight;                /* in the choice of the breakpoint */
};

struct table {
    int deltas[LUT_POINTS];
    int misses;      /* points that the slope keeps from their nearest code */
    int too_steep;   /* the first of them, going out from 25 °C, or NOWHERE */
    bool too_bright; /* at too_steep */
    int not_derated; /* the first at which that leaves more current than the derating allows, or NOWHERE */
};

static void aim(struct goal *goal, int base_code)
{
    const double base = pwm_duty(goal->linear, base_code);

    goal->base_code = base_code;
    for (int point = 0; point < LUT_POINTS; point++) {
        const double duty = base * goal->gain[point];
        const int code = pwm_nearest(goal->linear, duty);

        goal->nearest[point] = code;
        goal->leans_up[point] =
            code < PWM_TOP && 2 * duty > pwm_duty(goal->linear, code - 1) + pwm_duty(goal->linear, code + 1);
    }
}

static void goal_init(struct goal *goal, const struct settings *settings, const struct curve *curve)
{
    goal->curve = curve;
    goal->linear = lds8160_is_linear(settings);
    goal->last_point = lut_point(settings->value[SET_SHUTDOWN]);
    for (int point = 0; point < LUT_POINTS; point++)
        goal->gain[point] = curve_gain(curve, lut_celsius(point));
    aim(goal, curve->base_code);
}

/* Each delta starts from the code that the earlier ones really reach, so rounding does not build up. */
static int take_step(const struct goal *goal, int point, int code, int weight, struct table *table)
{
    int distance = goal->nearest[point] - code;

    if (distance % weight != 0)
        distance += goal->leans_up[point] ? 1 : -1;
    if (goal->nearest[point] == 0 && code <= 0)
        distance = 0;

    int delta = distance / weight;
    if (abs(delta) > DELTA_MAX) {
        delta = delta < 0 ? -DELTA_MAX : DELTA_MAX;
        if (point <= goal->last_point) {
            const bool breaks_derating = delta < 0 && curve_derates(goal->curve, lut_celsius(point));

            if (table->misses++ == 0) {
                table->too_steep = point;
                table->too_bright = delta < 0;
            }
            if (breaks_derating && table->not_derated == NOWHERE)
                table->not_derated = point;
        }
    }
    table->deltas[point] = delta;
    return code + delta * weight;
}

static void fit(const struct goal *goal, int breakpoint, struct table *ret_table)
{
    int code = goal->base_code;

    *ret_table = (struct table){.too_steep = NOWHERE, .not_derated = NOWHERE};
    for (int point = REFERENCE_POINT + 1; point <= goal->last_point; point++)
        code = take_step(goal, point, code, point >= breakpoint ? 2 : 1, ret_table);
    code = goal->base_code;
    for (int point = REFERENCE_POINT - 1; point >= 0; point--)
        code = take_step(goal, point, code, point >= breakpoint ? 2 : 1, ret_table);
}

/* Double steps halve the resolution, so they start as late as the steepest table allows. If no breakpoint
 * serves every point, the derating counts before the light. */
static int choose_breakpoint(const struct goal *goals, size_t count)
{
    int best = NO_BREAKPOINT;
    int least_cost = INT32_MAX;

    for (int breakpoint = NO_BREAKPOINT; breakpoint > REFERENCE_POINT && least_cost > 0; breakpoint--) {
        int cost = 0;

        if (breakpoint != NO_BREAKPOINT && breakpoint > goals[0].last_point)
            continue;
        for (size_t i = 0; i < count && cost < least_cost; i++) {
            struct table table;

            fit(&goals[i], breakpoint, &table);
            cost += goals[i].weight * (table.misses + (table.not_derated != NOWHERE ? ALL_POINTS : 0));
        }
        if (cost < least_cost) {
            least_cost = cost;
            best = breakpoint;
        }
    }
    return best;
}

/* What the findings about one table need to know. */
struct review {
    const struct settings *settings;
    const struct goal *goal;
    size_t bank;
    double current_ma; /* the highest among the banks that follow the table */
    double max_ma;
    int breakpoint; /* at which advice must fit */
    struct table table;
};

/* The temperature nearest to 25 °C at which a duty is too high for the curve, or NAN. Between the table's
 * points the derating's start counts, since all that follows is a share of it, and for the host every corner.
 */
static double first_over_ceiling(const struct review *review, const struct goal *goal, int base_code)
{
    const struct number_list *corners = goal->curve->luminosity;
    const bool by_host = lds8160_compensation(review->settings) == COMPENSATION_HOST;
    const double most = pwm_ceiling(goal->linear) / pwm_duty(goal->linear, base_code);
    double over[LUT_POINTS + 1 + LIST_MAX_NUMBERS / 2];
    double first = NAN;
    size_t count = 0;

    for (int point = 0; point < LUT_POINTS; point++)
        if (goal->gain[point] > most)
            over[count++] = lut_celsius(point);
    if (curve_gain(goal->curve, goal->curve->from_c) > most)
        over[count++] = goal->curve->from_c;
    for (size_t i = 0; by_host && i < corners->count; i += 2)
        if (curve_gain(goal->curve, corners->numbers[i]) > most)
            over[count++] = corners->numbers[i];

    for (size_t i = 0; i < count; i++)
        if (over[i] <= lut_celsius(goal->last_point) &&
            (isnan(first) || fabs(over[i] - REFERENCE_C) <= fabs(first - REFERENCE_C)))
            first = over[i];
    return first;
}

static bool fits_at(const struct review *review, struct goal *goal, int base_code)
{
    struct table table;

    if (base_code < 1 || base_code > PWM_TOP || !isnan(first_over_ceiling(review, goal, base_code)))
        return false;
    if (lds8160_compensation(review->settings) == COMPENSATION_HOST)
        return true;
    aim(goal, base_code);
    fit(goal, review->breakpoint, &table);
    return table.misses == 0;
}

/* The nearest code at which the whole curve fits, or NOWHERE. A lower duty leaves more room, and mostly needs
 * fewer codes for the same change of light. */
static int fitting_code(const struct review *review)
{
    const int base_code = review->goal->base_code;
    const double least_duty = pwm_duty(review->goal->linear, 1);
    /* Any curve fits at a duty that is next to dark. Advice that leaves under a quarter of the light is none.
     */
    const double least_useful_duty =
        pwm_duty(review->goal->linear, base_code) * review->current_ma / review->max_ma / 4;
    struct settings roomy = *review->settings;
    struct curve curves[BANKS];
    struct goal goal;

    /* The same average current with all the room there is, so that 100 % does not cut a derating's start. */
    roomy.value[bank_setting(review->bank, SET_DUTY)] = 100 * least_duty;
    for (size_t bank = 0; bank < BANKS; bank++)
        if (lds8160_duty_bank(&roomy, bank) == review->bank)
            roomy.value[bank_setting(bank, SET_CURRENT)] *=
                pwm_duty(review->goal->linear, base_code) / least_duty;
    curves_make(&roomy, curves);
    goal_init(&goal, &roomy, &curves[review->bank]);

    for (int i = 1; i <= 2 * PWM_TOP; i++) {
        const int code = base_code + (i % 2 ? -(i + 1) / 2 : i / 2);

        if (pwm_duty(goal.linear, code) >= least_useful_duty && fits_at(review, &goal, code))
            return code;
    }
    return NOWHERE;
}

/* Names a duty that fits, with the current that gives the same light there. */
static void advise(const struct review *review, char ret_text[ADVICE_SIZE])
{
    const int code = fitting_code(review);

    if (code == NOWHERE) {
        copy_text(ret_text, ADVICE_SIZE, "no current and duty would fit");
        return;
    }

    const double average_ma = review->current_ma * pwm_duty(review->goal->linear, review->goal->base_code);
    const double duty = pwm_duty(review->goal->linear, code);
    const double ma = fmax(1, round(average_ma / duty / CURRENT_STEP_MA)) * CURRENT_STEP_MA;
    const double used_ma = fmin(ma, review->max_ma);
    const char letter = bank_letter(review->bank);
    const int length = snprintf(ret_text, ADVICE_SIZE, "%c.current_ma=%g with %c.duty_percent=%.2f would fit",
                                letter, used_ma, letter, duty * 100);

    if (ma > used_ma)
        snprintf(ret_text + length, (size_t)(ADVICE_SIZE - length),
                 ", at %.3g %% of the light (all of it would take %g mA)", 100 * used_ma * duty / average_ma,
                 ma);
}

static bool is_in_use(const struct review *review)
{
    return review->current_ma > 0 && review->goal->base_code > 0;
}

static bool fits_as_it_is(const struct review *review)
{
    return review->table.misses == 0 &&
           isnan(first_over_ceiling(review, review->goal, review->goal->base_code));
}

/* The banks share the breakpoint, so all advice aims at one: the earliest that spoils no table that fits. */
static int breakpoint_for_advice(const struct review *reviews, size_t count, int chosen)
{
    for (int breakpoint = REFERENCE_POINT + 1; breakpoint < chosen; breakpoint++) {
        struct table table = {0};

        for (size_t i = 0; i < count && table.misses == 0; i++)
            if (is_in_use(&reviews[i]) && fits_as_it_is(&reviews[i]))
                fit(reviews[i].goal, breakpoint, &table);
        if (table.misses == 0)
            return breakpoint;
    }
    return chosen;
}

static void review_table(const struct review *review, struct report *report)
{
    const struct table *table = &review->table;
    const struct goal *goal = review->goal;
    const char *key = bank_key(review->bank, SET_LUMINOSITY);
    const double percent = 100 * pwm_duty(goal->linear, goal->base_code);
    char advice[ADVICE_SIZE];

    if (!is_in_use(review) || fits_as_it_is(review))
        return;
    const double over_c = first_over_ceiling(review, goal, goal->base_code);

    advise(review, advice);
    if (!isnan(over_c))
        report_warning(report, key, "too little light: %g °C needs %.4g %% duty; %s", over_c,
                       percent * curve_gain(goal->curve, over_c), advice);
    if (table->not_derated != NOWHERE)
        report_error(report, ERROR_INVALID, "derate",
                     "cannot be met: at %d °C bank %c would have to fall more steeply than its table can "
                     "hold; %s. Or derate over a wider range, or use compensation \"host\"",
                     lut_celsius(table->not_derated), bank_letter(review->bank), advice);
    else if (table->misses > 0)
        report_warning(report, key,
                       "too %s light: at %d °C the curve is steeper than the table can hold; %s. "
                       "Compensation \"host\" takes any slope",
                       table->too_bright ? "much" : "little", lut_celsius(table->too_steep), advice);
}

/* With the chip's diode as the sensor, a bank runs table A from a duty of its own. */
static void review_follower(const struct goal *leader, const struct curve *curve, size_t bank,
                            const struct regs *regs, struct report *report)
{
    const double base = pwm_duty(leader->linear, curve->base_code);

    for (int point = 0; point <= leader->last_point; point++) {
        const int celsius = lut_celsius(point);
        const int code = curve->base_code + lut_sum(regs, 0, point);
        const int allowed = pwm_nearest(leader->linear, base * curve_gain(curve, celsius)) + 1;

        if (code > PWM_TOP || (curve_derates(curve, celsius) && code > allowed)) {
            report_error(report, ERROR_INVALID, bank_key(bank, SET_DUTY),
                         "with sensor.source \"diode\" this bank follows table A, which at %d °C leaves it "
                         "above %s; give it bank a's duty, and set its light by its current",
                         celsius, code > PWM_TOP ? "100 % duty" : "the derating");
            return;
        }
    }
}

static double highest_current_ma(const struct settings *settings, size_t table_bank)
{
    double ma = 0;

    for (size_t bank = 0; bank < BANKS; bank++)
        if (lds8160_is_lit(settings, bank) && lds8160_table_bank(settings, bank) == table_bank)
            ma = fmax(ma, settings->value[bank_setting(bank, SET_CURRENT)]);
    return ma;
}

/* A dark bank never counts against a lit one. With a curve it still counts, so that switching it on and off
 * leaves the other tables alone. */
static int weight_of(const struct settings *settings, size_t table_bank)
{
    bool any_lit = false;

    for (size_t bank = 0; bank < BANKS; bank++)
        any_lit |= lds8160_is_lit(settings, bank);
    if (!any_lit || highest_current_ma(settings, table_bank) > 0)
        return BANKS * ALL_POINTS;
    return settings->present[bank_setting(table_bank, SET_LUMINOSITY)];
}

static void put_table(struct image *image, size_t bank, const int deltas[LUT_POINTS])
{
    for (size_t i = 0; i < LUT_BYTES; i++) {
        const unsigned byte = ((unsigned)deltas[2 * i] & 0xf) | ((unsigned)deltas[2 * i + 1] & 0xf) << 4;

        image_put(image, (uint8_t)(REG_LUT + bank * LUT_BYTES + i), 0xff, (uint8_t)byte);
    }
}

static void put_breakpoint(struct settings *settings, struct image *image, int breakpoint)
{
    const bool used = breakpoint != NO_BREAKPOINT;

    image_put(image, REG_BREAKPOINT, BREAKPOINT_ON | T_CODE_MASK,
              (uint8_t)(used ? BREAKPOINT_ON | breakpoint : BREAKPOINT_UNUSED));
    if (used)
        settings_put(settings, SET_DOUBLE_STEP_FROM, lut_celsius(breakpoint));
}

/* Puts the given tables, and flat ones elsewhere. Returns the breakpoint if that is settled, or NOWHERE. */
static int put_given(struct settings *settings, struct image *image)
{
    int breakpoint = NOWHERE;

    for (size_t bank = 0; bank < BANKS; bank++) {
        const struct number_list *given = settings_list(settings, bank_setting(bank, SET_LUT));
        int deltas[LUT_POINTS] = {0};

        for (size_t i = 0; i < given->count; i++)
            deltas[i] = (int)given->numbers[i];
        put_table(image, bank, deltas);
        if (given->count > 0)
            breakpoint = NO_BREAKPOINT;
    }
    if (settings->present[SET_DOUBLE_STEP_FROM])
        breakpoint = lut_point(settings->value[SET_DOUBLE_STEP_FROM]);
    put_breakpoint(settings, image, breakpoint == NOWHERE ? NO_BREAKPOINT : breakpoint);
    return breakpoint;
}

static void review_followers(const struct settings *settings, const struct goal *leader,
                             const struct curve curves[BANKS], const struct regs *regs, struct report *report)
{
    for (size_t bank = 1; bank < BANKS; bank++)
        if (lds8160_table_bank(settings, bank) == 0 && lds8160_is_lit(settings, bank) &&
            curves[bank].base_code != curves[0].base_code)
            review_follower(leader, &curves[bank], bank, regs, report);
}

/* With keep_mix the chip runs its tables from dimmed duties. This appends a goal for each table at those, and
 * returns the new number of goals. They count least in the choice of the breakpoint, so that dimming never
 * makes a profile fail that fits at full brightness. */
static size_t add_dimmed_goals(const struct settings *settings, const struct review *reviews, size_t count,
                               struct curve ret_curves[BANKS], struct goal *goals)
{
    curves_make(settings, ret_curves);
    for (size_t bank = 0; bank < BANKS; bank++)
        curve_rebase(&ret_curves[bank], lds8160_is_linear(settings), lds8160_dimmed_code(settings, bank));
    for (size_t i = 0; i < count; i++) {
        goal_init(&goals[count + i], settings, &ret_curves[reviews[i].bank]);
        goals[count + i].weight = reviews[i].current_ma > 0;
        goals[i].weight *= 2 * BANKS * ALL_POINTS;
    }
    return 2 * count;
}

/* At some duties a derating takes more codes than an entry holds. It then starts to fall a little early,
 * rather than end too high. */
static void fall_early(struct goal *goal, int breakpoint)
{
    for (int point = goal->last_point; point > REFERENCE_POINT + 1; point--) {
        const int highest = goal->nearest[point] + DELTA_MAX * (point >= breakpoint ? 2 : 1);

        if (curve_derates(goal->curve, lut_celsius(point)) && goal->nearest[point - 1] >= highest) {
            goal->nearest[point - 1] = highest;
            goal->leans_up[point - 1] = goal->leans_up[point];
        }
    }
}

static void put_dimmed_table(const struct review *review, struct goal *goal, int breakpoint,
                             struct image *image, struct report *report)
{
    struct table table;

    fall_early(goal, breakpoint);
    fit(goal, breakpoint, &table);
    put_table(image, review->bank, table.deltas);
    if (is_in_use(review) && table.misses > review->table.misses)
        report_warning(
            report, "brightness_percent",
            "at this brightness bank %c gives too %s light at %d °C, where its curve is steeper than "
            "the table can hold. Compensation \"host\" takes any slope",
            bank_letter(review->bank), table.too_bright ? "much" : "little", lut_celsius(table.too_steep));
}

static void put_tables(struct settings *settings, const struct board *board, struct image *image,
                       struct report *report)
{
    const enum compensation compensation = lds8160_compensation(settings);
    const int fixed_breakpoint = put_given(settings, image);
    struct curve curves[BANKS];
    struct curve dimmed[BANKS];
    struct goal goals[2 * BANKS];
    struct review reviews[BANKS];
    size_t count = 0;

    if (compensation == COMPENSATION_OFF)
        return;
    curves_make(settings, curves);
    for (size_t bank = 0; bank < BANKS; bank++) {
        if (lds8160_table_bank(settings, bank) != bank ||
            (curves[bank].luminosity->count == 0 && !settings->present[SET_DERATE_FROM]))
            continue;
        goal_init(&goals[count], settings, &curves[bank]);
        goals[count].weight = weight_of(settings, bank);
        reviews[count] = (struct review){
            .settings = settings,
            .goal = &goals[count],
            .bank = bank,
            .current_ma = highest_current_ma(settings, bank),
            .max_ma = floor(fmin(CURRENT_MAX_MA, board->max_current_ma) / CURRENT_STEP_MA) * CURRENT_STEP_MA,
            .table = {.too_steep = NOWHERE, .not_derated = NOWHERE},
        };
        count++;
    }
    if (count == 0)
        return;

    const bool chooses = compensation == COMPENSATION_CHIP && fixed_breakpoint == NOWHERE;
    const bool dims = compensation == COMPENSATION_CHIP && lds8160_keeps_mix(settings) &&
                      settings->value[SET_BRIGHTNESS] < 100;
    const size_t goal_count = dims ? add_dimmed_goals(settings, reviews, count, dimmed, goals) : count;
    const int breakpoint = chooses ? choose_breakpoint(goals, goal_count) : fixed_breakpoint;
    if (chooses)
        put_breakpoint(settings, image, breakpoint);
    for (size_t i = 0; compensation == COMPENSATION_CHIP && i < count; i++) {
        fit(&goals[i], breakpoint, &reviews[i].table);
        put_table(image, reviews[i].bank, reviews[i].table.deltas);
    }
    const int advised = chooses ? breakpoint_for_advice(reviews, count, breakpoint) : breakpoint;
    for (size_t i = 0; i < count; i++) {
        reviews[i].breakpoint = advised;
        review_table(&reviews[i], report);
    }
    review_followers(settings, &goals[0], curves, &image->regs, report);
    for (size_t i = 0; dims && i < count; i++)
        put_dimmed_table(&reviews[i], &goals[count + i], breakpoint, image, report);
}

void lut_encode(struct settings *settings, const struct board *board, struct image *image,
                struct report *report)
{
    put_tables(settings, board, image, report);
    /* The datasheet says both that WLED mode uses table A alone, and that it needs all three loaded. */
    for (size_t i = LUT_BYTES; lds8160_is_wled(settings) && i < (size_t)BANKS * LUT_BYTES; i++)
        image_put(image, (uint8_t)(REG_LUT + i), 0xff, image->regs.value[REG_LUT + i % LUT_BYTES]);
}
