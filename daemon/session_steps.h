/* Private to a session: the steps that its jobs are made of. Each reports to session->result. */
#pragma once

#include "daemon/session.h"

/* Note that nothing is known of the chip any more, and why, and return the code. The first builds on the
 * words in result.error; the second is for a hook, which gives none. */
int session_lose(struct session *session, int code);
int session_lose_while(struct session *session, int code, const char *activity);

/* Opens the bus, identifies the chip and reads it, unless it is known. Start-up, a chip that returns and a
 * chip that was reset all begin here. */
int session_get_to_know(struct session *session);

/* Whether a value has the same writable bits as the chip is known to hold. */
bool session_holds(const struct session *session, const struct register_info *info, uint8_t value);

/* These read registers back, and forget the chip if one has changed: one that shows a reset; those that hold
 * the outputs off, if they should; and all those and a poll's share of the rest. */
int session_check_for_reset(struct session *session);
int session_check_darkness(struct session *session);
int session_check_registers(struct session *session);

int session_take_sample(struct session *session);

/* Takes a sample now if a trip could no longer be seen once the chip has reached `goal`, or with NULL has
 * been reset. After one that shows a trip the job keeps the outputs dark. */
int session_look_for_trip(struct session *session, const struct image *goal);

enum manner {
    CANCELLABLE = 1,
    EVEN_IF_DARK = 2,
};

int session_command(struct session *session, enum command command, unsigned manner);

/* Brings the chip to an image, darkened if the session is dark or becomes so on the way. */
int session_converge(struct session *session, const struct image *lit, unsigned manner);

/* Converges, and keeps account of whether that mended anything. */
int session_reach(struct session *session, const struct image *goal, unsigned manner);
