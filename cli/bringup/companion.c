#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/bringup/bringup.h"
#include "cli/bringup/companion_config.h"

char *companion_path(const char *name)
{
    char self[PATH_MAX] = "";
    const ssize_t length = readlink("/proc/self/exe", self, sizeof(self) - 1);
    const char *slash = length > 0 ? strrchr(self, '/') : NULL;

    if (slash) {
        char *beside = xasprintf("%.*s/%s", (int)(slash - self), self, name);

        if (access(beside, X_OK) == 0)
            return beside;
        free(beside);
    }
    return xasprintf("%s/%s", LEDCTL_COMPANION_DIR, name);
}
