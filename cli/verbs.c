#include "cli/verbs.h"

const struct verb watching_verbs[] = {{0}};
const struct verb changing_verbs[] = {{0}};
const struct verb bring_up_verbs[] = {{0}};
