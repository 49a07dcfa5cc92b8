#include "base/error.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static const struct {
    const char *name;
    int code;
    int exit_status;
    int rpc_code;
} kinds[ERROR_KIND_COUNT] = {
    [ERROR_NONE] = {"none", EINVAL, 1, -32603},
    [ERROR_INVALID] = {"invalid", EINVAL, 2, -32602},
    [ERROR_LIMIT] = {"limit", ERANGE, 2, -32005},
    [ERROR_UNKNOWN_DEVICE] = {"unknown_device", ENODEV, 2, -32006},
    [ERROR_UNKNOWN_PROFILE] = {"unknown_profile", ENOENT, 2, -32007},
    [ERROR_DEVICE] = {"device", EIO, 1, -32000},
    [ERROR_BUSY] = {"busy", EBUSY, 1, -32001},
    [ERROR_TIMEOUT] = {"timeout", ETIMEDOUT, 1, -32002},
    [ERROR_TOO_HOT] = {"too_hot", EAGAIN, 1, -32003},
    [ERROR_PERMISSION] = {"permission", EACCES, 4, -32004},
};

int error_set(struct error *error, enum error_kind kind, const char *format, ...)
{
    if (error) {
        /* The arguments may point into the old message. */
        char message[sizeof(error->message)];
        va_list args;

        va_start(args, format);
        vsnprintf(message, sizeof(message), format, args);
        va_end(args);
        error->kind = kind;
        copy_text(error->message, sizeof(error->message), message);
    }
    return -kinds[kind].code;
}

const char *error_kind_name(enum error_kind kind)
{
    return kinds[kind].name;
}

enum error_kind error_kind_from_name(const char *name)
{
    for (size_t i = 0; i < ARRAY_SIZE(kinds); i++)
        if (strcmp(kinds[i].name, name) == 0)
            return (enum error_kind)i;
    return ERROR_NONE;
}

int error_kind_exit_status(enum error_kind kind)
{
    return kinds[kind].exit_status;
}

int error_kind_rpc_code(enum error_kind kind)
{
    return kinds[kind].rpc_code;
}

const char *errno_text(int code)
{
    static _Thread_local char buffer[96];

#ifdef __GLIBC__
    return strerror_r(-code, buffer, sizeof(buffer));
#else
    /* Other C libraries have the POSIX function, which returns a status. */
    return strerror_r(-code, buffer, sizeof(buffer)) == 0 ? buffer : "an unknown error";
#endif
}
