#include <stdlib.h>
#include <string.h>

#include "daemon/rpc/internal.h"
#include "files/json.h"

static const char *const notification_names[TOPIC_COUNT] = {
    [TOPIC_EVENT] = "event",
    [TOPIC_TRACE] = "transfer",
};

static bool covers(const struct subscription *subscription, const char *device)
{
    if (subscription->all || !device)
        return true;
    for (size_t i = 0; i < subscription->device_count; i++)
        if (strcmp(subscription->devices[i], device) == 0)
            return true;
    return false;
}

void call_subscribe(struct call *call, enum topic topic, const char *device)
{
    struct connection *connection = call->connection;
    struct subscription *subscription = connection->subscriptions[topic];

    if (connection->is_gone)
        return;
    if (!subscription) {
        subscription = xcalloc(1, sizeof(*subscription));
        subscription->connection = connection;
        connection->subscriptions[topic] = subscription;
        LIST_INSERT_HEAD(&connection->server->subscriptions[topic], subscription, link);
    }
    if (!device) {
        subscription->all = true;
    } else if (!covers(subscription, device)) {
        subscription->devices =
            xrealloc(subscription->devices, subscription->device_count + 1, sizeof(char *));
        subscription->devices[subscription->device_count++] = xstrdup(device);
    }
    call->holds++;
    connection->holds++;
}

void release_holds(struct connection *connection, size_t count)
{
    connection->holds -= count;
    if (count > 0 && connection->holds == 0)
        outbox_move(&connection->output, &connection->held);
}

bool is_subscribed(const struct connection *connection)
{
    for (size_t topic = 0; topic < TOPIC_COUNT; topic++)
        if (connection->subscriptions[topic])
            return true;
    return false;
}

void unsubscribe_all(struct connection *connection)
{
    for (size_t topic = 0; topic < TOPIC_COUNT; topic++) {
        struct subscription *subscription = connection->subscriptions[topic];

        if (!subscription)
            continue;
        LIST_REMOVE(subscription, link);
        for (size_t i = 0; i < subscription->device_count; i++)
            free(subscription->devices[i]);
        free(subscription->devices);
        free(subscription);
        connection->subscriptions[topic] = NULL;
    }
}

static size_t count_subscribers(const struct server *server, enum topic topic, const char *device)
{
    const struct subscription *subscription;
    size_t count = 0;

    LIST_FOREACH(subscription, &server->subscriptions[topic], link)
        count += covers(subscription, device);
    return count;
}

bool server_has_subscriber(const struct server *server, enum topic topic, const char *device)
{
    return count_subscribers(server, topic, device) > 0;
}

void server_publish_text(struct server *server, enum topic topic, const char *device, const char *params)
{
    const size_t count = count_subscribers(server, topic, device);
    const struct subscription *subscription;

    if (count == 0)
        return;

    const struct span pieces[] = {
        SPAN("{\"jsonrpc\":\"2.0\",\"method\":\""),
        {notification_names[topic], strlen(notification_names[topic])},
        SPAN("\",\"params\":"),
        {params, strlen(params)},
        SPAN("}\n"),
    };
    struct message *message = message_create(pieces, ARRAY_SIZE(pieces));
    message->is_notification = true;
    message->cost /= count;

    LIST_FOREACH(subscription, &server->subscriptions[topic], link) {
        struct connection *connection = subscription->connection;

        if (!covers(subscription, device))
            continue;
        outbox_add(connection->holds > 0 ? &connection->held : &connection->output, message);
        connection_touch(connection);
    }
    message_release(message);
}

void server_publish(struct server *server, enum topic topic, const char *device, struct json_object *params)
{
    if (server_has_subscriber(server, topic, device))
        server_publish_text(server, topic, device, json_line(params));
}
