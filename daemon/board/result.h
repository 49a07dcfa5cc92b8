/* What follows from a job that has come back. */
#pragma once

#include "daemon/board/slot.h"

/* The `done` of a slot's job. */
void result_take(struct task *task);
