/* The few file operations that saved state needs. All of them block. */
#pragma once

#include <stddef.h>

#include "base/error.h"

/* Makes a folder and its missing parents. */
int disk_make_folder(const char *path);

/* Takes the lock that keeps a second daemon out of a folder, and returns the descriptor that holds it.
 * -EBUSY if another has it. */
int disk_lock_folder(const char *path, struct error *error);

/* A whole regular file, with a NUL after it. The caller frees. */
int disk_read(const char *path, char **ret_text, size_t *ret_length);

/* After a power cut the file has its old content or its new one, never a part. */
int disk_replace(const char *folder, const char *name, const char *text, struct error *error);

/* Survives the death of the process, but not a power cut. */
int disk_append(const char *folder, const char *name, const char *text, struct error *error);

/* These return 0 or a negative errno. disk_link() gives a file a second name, and disk_move() a new one; both
 * give -EEXIST if that name is taken. */
int disk_link(const char *folder, const char *name, const char *new_name);
int disk_move(const char *folder, const char *name, const char *new_name);
int disk_remove(const char *folder, const char *name);
