/* The method `profiles`. Anyone may call it, so callers share one reading of the folder at a time. */
#include <stdlib.h>
#include <string.h>

#include "daemon/api/methods.h"
#include "files/json.h"

struct entry {
    const struct chip *chip;
    char description[DESCRIPTION_SIZE];
    struct error error;
};

struct listing {
    struct task task;
    struct api *api;
    struct call **calls;
    size_t call_count;

    /* The worker's. */
    char *folder;
    char **names;
    struct entry *entries;
};

static void read_entry(const char *folder, const char *name, struct entry *entry)
{
    struct report report = {0};
    struct profile profile = {0};
    char *path = NULL;

    if (profile_find(folder, name, &path, &report) == 0)
        (void)profile_read_file(path, NULL, &profile, &report);
    entry->chip = profile.settings.chip;
    copy_text(entry->description, sizeof(entry->description), profile.description);
    report_summary(&report, &entry->error);
    report_done(&report);
    free(path);
}

static void read_folder(struct task *task)
{
    struct listing *listing = CONTAINER_OF(task, struct listing, task);
    size_t count = 0;

    listing->names = profile_names(listing->folder);
    while (listing->names[count])
        count++;
    listing->entries = xcalloc(count, sizeof(*listing->entries));
    for (size_t i = 0; i < count; i++)
        read_entry(listing->folder, listing->names[i], &listing->entries[i]);
}

static void folder_was_read(struct task *task)
{
    struct listing *listing = CONTAINER_OF(task, struct listing, task);
    struct api *api = listing->api;
    struct json_object *result = json_object_new_object();
    struct json_object *list = json_object_new_array();

    json_object_object_add(result, "profiles", list);
    for (size_t i = 0; listing->names[i]; i++) {
        const struct entry *entry = &listing->entries[i];
        struct json_object *json = json_object_new_object();

        json_object_object_add(json, "name", json_text(listing->names[i]));
        json_object_object_add(json, "chip", json_text(entry->chip ? entry->chip->name : NULL));
        json_object_object_add(json, "description", json_text(entry->description));
        if (entry->error.kind != ERROR_NONE)
            json_object_object_add(json, "error", json_text(entry->error.message));
        json_object_array_add(list, json);
    }
    const char *text = json_line(result);
    for (size_t i = 0; i < listing->call_count; i++)
        call_reply_text(listing->calls[i], text, strlen(text));

    json_object_put(result);
    profile_names_free(listing->names);
    free(listing->entries);
    free(listing->folder);
    free(listing->calls);
    free(listing);
    api->listing = NULL;
}

void method_profiles(void *context, struct call *call)
{
    struct api *api = context;
    struct listing *listing = api->listing;

    if (api->devices->is_stopping) {
        call_fail(call, ERROR_BUSY, "the daemon is stopping");
        return;
    }
    if (!listing) {
        listing = api->listing = xcalloc(1, sizeof(*listing));
        listing->task = (struct task){.run = read_folder, .done = folder_was_read};
        listing->api = api;
        listing->folder = xstrdup(api->devices->profile_dir);
        worker_submit(api->devices->reader, &listing->task, URGENCY_NORMAL);
    }
    listing->calls = xrealloc(listing->calls, listing->call_count + 1, sizeof(struct call *));
    listing->calls[listing->call_count++] = call;
}
