/* The enable line: it darkens a chip whose bus does not, and powers it again when that may help. */
#pragma once

#include "daemon/policy/policy.h"

bool power_has_line(const struct policy *policy);

/* Whether the line has darkened the chip, or will if the bus does not. */
bool power_can_darken(const struct policy *policy);

/* Asks for the line to be active, as at start-up. */
void power_start(struct policy *policy, int64_t now_us);

/* The line has taken a level, or cannot be driven. */
void power_take_news(struct policy *policy, bool active, bool failed, int64_t now_us);

/* A line that has not answered in time counts as one that cannot be driven. */
void power_check_line(struct policy *policy, int64_t now_us);

/* Cuts or restores the power if either is due. Returns whether it restored it. */
bool power_decide(struct policy *policy, int64_t now_us);

/* From when on the chip should answer. It is NEVER_US while the chip is unpowered. */
int64_t power_ready_us(const struct policy *policy);

/* From when on the line has been inactive for long enough to have shut the chip down, or NEVER_US. */
int64_t power_gone_us(const struct policy *policy);

/* When power_check_line() or power_decide() next has something to do, unless an event comes first. */
int64_t power_due_us(const struct policy *policy);
