/* Intrusive lists. */
#pragma once

#include <sys/queue.h>
