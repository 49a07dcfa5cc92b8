/* The daemon's clocks. Nothing else in the daemon asks the system for the time. */
#pragma once

#include <stdint.h>

/* Monotonic microseconds, which stand still while the machine is suspended. Any thread may ask. */
int64_t clock_now_us(void);

/* The same, but running on through a suspend, for the age of something that users see. */
int64_t clock_since_boot_us(void);

/* Unix seconds, only for time stamps. */
double clock_unix_seconds(void);
