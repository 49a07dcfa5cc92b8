/* One failure, in words for people and as a kind for programs.
 *
 * Throughout ledctl a function that can fail returns 0 or a negative errno. Where the cause needs words it
 * also fills a struct error, or adds to a struct report if there can be several. */
#pragma once

#include "base/util.h"

enum error_kind {
    ERROR_NONE,
    ERROR_INVALID,
    ERROR_LIMIT,
    ERROR_UNKNOWN_DEVICE,
    ERROR_UNKNOWN_PROFILE,
    ERROR_DEVICE,
    ERROR_BUSY,
    ERROR_TIMEOUT,
    ERROR_TOO_HOT,
    ERROR_PERMISSION,
    ERROR_KIND_COUNT,
};

enum {
    ERROR_MESSAGE_SIZE = 512
};

struct error {
    enum error_kind kind;
    char message[ERROR_MESSAGE_SIZE];
};

/* Fills *error, which may be NULL, and returns the negative errno that goes with the kind. */
SELDOM int error_set(struct error *error, enum error_kind kind, const char *format, ...) PRINTF_LIKE(3, 4);

/* The system's words for a negative errno. Any thread may call it; the text lasts until its next call. */
const char *errno_text(int code);

/* The protocol's data.kind, and back; an unknown word gives ERROR_NONE. */
const char *error_kind_name(enum error_kind kind);
enum error_kind error_kind_from_name(const char *name);

/* The CLI's exit status for a kind, and its JSON-RPC error code. */
int error_kind_exit_status(enum error_kind kind);
int error_kind_rpc_code(enum error_kind kind);
