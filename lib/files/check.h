/* Everything that is wrong with a file, in one go and without a daemon. */
#pragma once

#include "core/chip.h"

enum file_kind {
    FILE_UNKNOWN,
    FILE_CONFIG,
    FILE_PROFILE,
};

struct checked_file {
    enum file_kind kind;
    const struct chip *chip; /* of a profile, if it names one */
    size_t device_count;     /* of a config */
};

/* With FILE_UNKNOWN the content tells the kind. A config's profiles are checked too, even if the config has
 * errors itself. A profile alone is held to its chip's rules, and to no board's limits. */
int check_file(const char *path, enum file_kind kind, struct checked_file *ret_file, struct report *report);

/* The same, but a config's profiles are looked for in `profile_dir`, unless that is NULL. */
int check_file_in(const char *path, enum file_kind kind, const char *profile_dir,
                  struct checked_file *ret_file, struct report *report);
