/* What the reclocker's tests share: the datasheet's map, and a simulated chip under the driver. */
#pragma once

#include "core/compile.h"
#include "drivers/m080x5/m080x5.h"
#include "support/rig.h"

/* Table 5-1. Bit 7 comes first; each letter is a field, and a dot is reserved. */
struct map_row {
    uint8_t address, reset;
    const char *bits;
};
extern const struct map_row datasheet_map[];
extern const size_t datasheet_rows;
uint8_t documented_bits(const struct map_row *row);

/* `json` is the members of a settings object, and may use single quotes: "'input': 1". */
struct settings settings_of(const struct chip *chip, const char *json);
struct target compiled(const struct chip *chip, const char *json);

/* Settings that compile for an M08045. */
struct settings random_settings(struct prng *prng);

struct bench {
    struct rig rig;
    struct target target;
    struct regs held;
    struct sample sample; /* of the latest poll */
    struct input_record record;
};

/* An M08045 with a picture on inputs 0 and 1. */
void bench_open(struct bench *bench, enum bus_kind kind);
void bench_apply(struct bench *bench, const char *json);
/* Lets 10 ms pass, polls as the daemon does, and returns the number of writes that the poll made. */
int bench_poll(struct bench *bench);
size_t alarm_index(const char *name);
struct alarm_sample bench_alarm(const struct bench *bench, const char *name);
double bench_reading(const struct bench *bench, const char *name);
