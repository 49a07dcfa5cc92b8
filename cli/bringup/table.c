/* The verbs for a new board. */
#include "cli/verbs.h"

const struct verb new_board_verbs[] = {
    {0},
};
