#include "drivers/evidence.h"

const struct evidence m080x5_evidence = {0};
