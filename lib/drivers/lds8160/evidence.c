#include "drivers/evidence.h"

const struct evidence lds8160_evidence = {0};
