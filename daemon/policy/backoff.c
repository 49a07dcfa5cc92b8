#include "daemon/policy/backoff.h"

#include <math.h>

void backoff_count(struct backoff *backoff, struct backoff_rule rule, int64_t now_us)
{
    backoff->streak += backoff->streak < UINT16_MAX;
    if (backoff->streak <= rule.prompt_tries)
        return;
    const double pause_us = ldexp((double)rule.first_us, (int)(backoff->streak - rule.prompt_tries - 1));

    backoff->next_us = now_us + (int64_t)fmin(pause_us, (double)rule.longest_us);
}
