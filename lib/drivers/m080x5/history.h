/* What the driver remembers of a reclocker's inputs. All times are milliseconds on the caller's clock. */
#pragma once

#include "drivers/m080x5/internal.h"

enum {
    DROPOUT_WINDOW_MS = 10000,
};

/* Lock can only be seen on the selected input, so the verdict on any other stands until it is selected again.
 */
enum lock_verdict {
    LOCK_GOOD,  /* or not known */
    LOCK_DROPS, /* it locked, but lost the lock within the window while it had signal */
    LOCK_FAILS, /* it has signal, and has not locked since it was selected */
};

struct input_history {
    bool watched;
    bool signal_lost; /* in the latest sample */
    bool unstable;

    enum lock_verdict lock;
    int64_t tried_ms;              /* the latest sample in which it was selected */
    int64_t lock_suspect_until_ms; /* one window after it last had signal but no lock */

    int64_t clean_since_ms;   /* its latest loss of any kind, or else when it was first watched */
    int64_t suspect_until_ms; /* one window after its latest loss */

    /* The latest dropout's time, and how long before that each of the recent ones came, newest first. */
    int64_t dropout_ms;
    uint16_t earlier_ms[FAILOVER_DROPOUTS_MAX];
    uint8_t dropout_count;
};

struct history {
    struct input_history inputs[INPUT_COUNT];
    bool started;
    size_t selected;
    int64_t now_ms;

    /* The rest is about the selected input. Lock counts only with failover_on = lock. */
    bool unlocked;          /* in the latest sample, whatever the cause */
    bool has_locked;        /* since it was selected */
    bool lost;              /* it has no signal, or no lock although it has had time to lock */
    int64_t lock_due_ms;    /* its lock is not judged before this time */
    uint32_t lock_settings; /* a digest of the settings that affect the lock */
};

/* Takes in one sample, and adds the alarms inN.unstable to it. */
void m080x5_history_update(struct history *history, const struct input_context *context,
                           struct sample *sample);

/* The number of samples that saw a new dropout on an input within the window. */
unsigned m080x5_history_dropouts(const struct history *history, size_t input);

/* How long an input gets to lock after it is selected. */
int64_t m080x5_lock_time_ms(const struct input_context *context);
