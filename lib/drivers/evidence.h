/* Each driver's struct evidence. */
#pragma once

#include "core/evidence.h"

extern const struct evidence lds8160_evidence, m08888_evidence, m08889_evidence, m080x5_evidence;
