#include "drivers/evidence.h"

const struct evidence m08888_evidence = {0};
const struct evidence m08889_evidence = {0};
