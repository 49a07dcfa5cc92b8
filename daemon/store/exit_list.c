#include "daemon/store/exit_list.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/os/disk.h"
#include "files/json.h"

struct list {
    struct task task;
    const char *folder;
    char *text; /* NULL if there is no such device */
};

static char *list_text(const struct config *config)
{
    struct json_object *devices = json_object_new_object();
    struct json_object *json = json_object_new_object();

    json_object_object_add(json, "devices", devices);
    for (size_t i = 0; i < config->device_count; i++)
        if (config->devices[i].off_on_exit)
            json_object_object_add(devices, config->devices[i].name,
                                   device_config_to_json(&config->devices[i]));

    char *text = json_object_object_length(devices) > 0 ? xasprintf("%s\n", json_line(json)) : NULL;
    json_object_put(json);
    return text;
}

/* A failure is not reported. The config itself still serves, and saving state on the same disk fails loudly.
 */
static void write_list(struct task *task)
{
    const struct list *list = CONTAINER_OF(task, struct list, task);
    char *path = xasprintf("%s/" EXIT_LIST, list->folder);
    char *old = NULL;
    size_t length;

    if (!list->text)
        (void)disk_remove(list->folder, EXIT_LIST);
    else if (disk_read(path, &old, &length) < 0 || strcmp(old, list->text) != 0)
        (void)disk_replace(list->folder, EXIT_LIST, list->text, NULL);
    free(old);
    free(path);
}

static void list_was_written(struct task *task)
{
    struct list *list = CONTAINER_OF(task, struct list, task);

    free(list->text);
    free(list);
}

void exit_list_save(struct worker *worker, const char *folder, const struct config *config)
{
    struct list *list = xcalloc(1, sizeof(*list));

    *list = (struct list){{.run = write_list, .done = list_was_written}, folder, list_text(config)};
    worker_submit(worker, &list->task, URGENCY_NORMAL);
}
