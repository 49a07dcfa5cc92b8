#include "daemon/os/clock.h"

#include "base/util.h"

int64_t clock_now_us(void)
{
    return monotonic_us();
}

int64_t clock_since_boot_us(void)
{
    return boottime_us();
}

double clock_unix_seconds(void)
{
    return unix_seconds();
}
