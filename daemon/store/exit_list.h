/* The devices with "on_exit": "off" in the config that last ran. They are kept in the state folder, so that
 * --exit-outputs finds them even after a bad edit of the config. */
#pragma once

#include "daemon/os/worker.h"
#include "files/config.h"

/* The list is in the config's own format, so that the config's reader serves. */
#define EXIT_LIST "on-exit.json"

/* Writes the list on a worker. It borrows the folder's name. */
void exit_list_save(struct worker *worker, const char *folder, const struct config *config);
