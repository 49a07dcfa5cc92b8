/* libledctl against a scripted peer. A socket holds what is written to it, so most tests put the peer's
 * lines there first and need no second thread. */
#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/un.h>
#include <unistd.h>

#include <cmocka.h>

#include "base/util.h"
#include "client/ledctl.h"

#define ANSWER(id, result) "{\"jsonrpc\":\"2.0\",\"id\":" #id ",\"result\":" result "}\n"
#define FAILURE(id, error) "{\"jsonrpc\":\"2.0\",\"id\":" #id ",\"error\":" error "}\n"
#define EVENT(seq) "{\"jsonrpc\":\"2.0\",\"method\":\"event\",\"params\":{\"seq\":" #seq "}}\n"
#define BUSY "{\"code\":-32001,\"message\":\"too many connections\",\"data\":{\"kind\":\"busy\"}}"

enum {
    PATIENCE_MS = 60 * 1000
};

static struct {
    char folder[32];
    struct sockaddr_un address;
    int listener, peer;
    struct ledctl *client;
} the;

static int set_up(void **state)
{
    (void)state;
    copy_text(the.folder, sizeof(the.folder), "/tmp/ledctl-XXXXXX");
    assert_non_null(mkdtemp(the.folder));
    the.address.sun_family = AF_UNIX;
    snprintf(the.address.sun_path, sizeof(the.address.sun_path), "%s/sock", the.folder);
    the.listener = socket(AF_UNIX, SOCK_STREAM, 0);
    assert_int_equal(bind(the.listener, (struct sockaddr *)&the.address, sizeof(the.address)), 0);
    assert_int_equal(listen(the.listener, 1), 0);
    assert_int_equal(ledctl_connect(the.address.sun_path, PATIENCE_MS, &the.client), 0);
    the.peer = accept(the.listener, NULL, NULL);
    return the.peer < 0;
}

static void hang_up(void)
{
    if (the.peer >= 0)
        close(the.peer);
    the.peer = -1;
}

static int tear_down(void **state)
{
    (void)state;
    ledctl_close(the.client);
    hang_up();
    close(the.listener);
    unlink(the.address.sun_path);
    return rmdir(the.folder);
}

static void say(const char *text)
{
    assert_int_equal(send(the.peer, text, strlen(text), MSG_NOSIGNAL), strlen(text));
}

static const char *heard(void)
{
    static char text[512];
    const ssize_t length = recv(the.peer, text, sizeof(text) - 1, MSG_DONTWAIT);

    text[length > 0 ? length : 0] = '\0';
    return text;
}

static int call(int timeout_ms)
{
    return ledctl_call(the.client, "status", NULL, timeout_ms, NULL);
}

static void expect_result(const char *expected)
{
    char *result = NULL;

    assert_int_equal(ledctl_call(the.client, "status", NULL, PATIENCE_MS, &result), 0);
    assert_string_equal(result, expected);
    free(result);
}

static void expect_event(const char *expected)
{
    char *method = NULL;
    char *params = NULL;

    assert_int_equal(ledctl_receive(the.client, 0, &method, &params), 0);
    assert_string_equal(method, "event");
    assert_string_equal(params, expected);
    free(method);
    free(params);
}

static bool is_readable(void)
{
    struct pollfd watched = {.fd = ledctl_get_fd(the.client), .events = POLLIN};

    assert_true(watched.fd >= 0);
    return poll(&watched, 1, 0) == 1;
}

/* A JSON object far larger than a socket holds. */
static char *huge_object(void)
{
    return xasprintf("{\"text\":\"%*s\"}", 900 * 1000, "");
}

static void a_call_is_one_line(void **state)
{
    char *result = NULL;

    (void)state;
    say(ANSWER(1, "{\"path\":\"/dev/i2c-1\",\"ma\":0.1}"));
    assert_int_equal(ledctl_call(the.client, "a\"b", "{\n\"device\": \"x\"\n}\n", -1, &result), 0);
    assert_string_equal(result, "{\"path\":\"/dev/i2c-1\",\"ma\":0.1}");
    assert_string_equal(
        heard(),
        "{\"jsonrpc\":\"2.0\",\"id\":1,\"method\":\"a\\\"b\",\"params\":{\t\"device\": \"x\"\t}\t}\n");
    free(result);
    say(ANSWER(2, "null"));
    expect_result("null");
}

static void a_result_is_the_same_in_any_envelope(void **state)
{
#define TRICKY "{\"a\":\"}\\\"}\\\\\",\"b\":{}}"
    (void)state;
    say(ANSWER(1, TRICKY));
    expect_result(TRICKY);
    say(ANSWER(2, TRICKY ",\"more\":{}"));
    expect_result(TRICKY);
    say("{\"result\": " TRICKY ", \"id\": 3}\r\n");
    expect_result(TRICKY);
    say(ANSWER(4, "{"));
    assert_int_equal(call(PATIENCE_MS), -EPROTO);
}

/* Characters of two, three and four bytes. The strict mode of json-c 0.18 refuses them all. */
#define WIDE "\xc2\xb0 \xe2\x82\xac \xf0\x9f\x92\xa1"
#define WIDE_OBJECT "{\"" WIDE "\":\"" WIDE "\"}"

static void text_outside_ascii_is_sent_and_received_unchanged(void **state)
{
    (void)state;
    say(ANSWER(1, "{}"));
    assert_int_equal(ledctl_call(the.client, "off", WIDE_OBJECT, PATIENCE_MS, NULL), 0);
    assert_string_equal(heard(),
                        "{\"jsonrpc\":\"2.0\",\"id\":1,\"method\":\"off\",\"params\":" WIDE_OBJECT "}\n");

    say("{\"result\":" WIDE_OBJECT ",\"id\":2}\r\n");
    expect_result(WIDE_OBJECT);

    say(FAILURE(3, "{\"code\":-32001,\"message\":\"" WIDE "\"}"));
    assert_int_equal(call(PATIENCE_MS), -EREMOTEIO);
    assert_string_equal(ledctl_error_message(the.client), WIDE);

    say("{\"method\":\"event\",\"params\":" WIDE_OBJECT "}\n");
    expect_event(WIDE_OBJECT);
}

static void text_outside_ascii_does_not_excuse_bad_json(void **state)
{
    static const char *const bad[] = {
        "{\"a\":\"" WIDE "\",}", "{\"a\":" WIDE "}",      "{\"a\":\"\\" WIDE "\"}",
        "{/* " WIDE " */}",      WIDE_OBJECT ",\"id\":7",
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
        assert_int_equal(ledctl_call(the.client, "set", bad[i], 0, NULL), -EINVAL);
    assert_string_equal(heard(), "");
}

static void bad_arguments_send_nothing(void **state)
{
    static const char *const bad[] = {"", "[]", "null", "{", "{},\"id\":7", "{}\n{}", "{\"a\":1,}"};

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
        assert_int_equal(ledctl_call(the.client, "set", bad[i], 0, NULL), -EINVAL);
    assert_int_equal(ledctl_call(the.client, NULL, NULL, 0, NULL), -EINVAL);
    assert_int_equal(ledctl_call(NULL, "status", NULL, 0, NULL), -EINVAL);
    assert_int_equal(ledctl_receive(NULL, 0, NULL, NULL), -EINVAL);
    assert_int_equal(ledctl_get_fd(NULL), -EINVAL);
    assert_int_equal(ledctl_connect(the.address.sun_path, 0, NULL), -EINVAL);
    assert_string_equal(ledctl_error_message(NULL), "");
    ledctl_close(NULL);
    assert_string_equal(heard(), "");
}

static void an_error_lasts_until_the_next_call(void **state)
{
    char *result = NULL;

    (void)state;
    say(FAILURE(1, BUSY));
    assert_int_equal(ledctl_call(the.client, "on", NULL, PATIENCE_MS, &result), -EREMOTEIO);
    assert_null(result);
    assert_string_equal(ledctl_error_kind(the.client), "busy");
    assert_string_equal(ledctl_error_message(the.client), "too many connections");
    assert_int_equal(ledctl_error_code(the.client), -32001);
    assert_string_equal(ledctl_error_json(the.client), BUSY);

    say(ANSWER(2, "{}"));
    expect_result("{}");
    assert_string_equal(ledctl_error_kind(the.client), "");
    assert_string_equal(ledctl_error_json(the.client), "");
    assert_int_equal(ledctl_error_code(the.client), 0);
}

static void late_answers_are_dropped(void **state)
{
    (void)state;
    assert_int_equal(call(1), -ETIMEDOUT);
    assert_int_equal(call(0), -ETIMEDOUT);
    say(ANSWER(2, "\"late\"") FAILURE(1, BUSY) ANSWER(3, "\"mine\""));
    expect_result("\"mine\"");
}

static void a_late_error_without_an_id_is_dropped(void **state)
{
    (void)state;
    assert_int_equal(call(1), -ETIMEDOUT);
    say(FAILURE(null, "{\"code\":-32700,\"message\":\"parse error\"}") ANSWER(2, "\"mine\""));
    expect_result("\"mine\"");
    hang_up();
    assert_int_equal(call(PATIENCE_MS), -ECONNRESET);
}

static void half_an_answer_survives_a_time_out(void **state)
{
    (void)state;
    say("{\"jsonrpc\":\"2.0\",\"id\":1,\"res");
    assert_int_equal(call(1), -ETIMEDOUT);
    say("ult\":1}\n" ANSWER(2, "2"));
    expect_result("2");
}

static void events_during_a_call_are_kept_and_wake_poll(void **state)
{
    (void)state;
    assert_false(is_readable());
    say(EVENT(1) ANSWER(1, "{}") EVENT(2));
    expect_result("{}");
    assert_true(is_readable());
    expect_event("{\"seq\":1}");
    assert_true(is_readable());
    expect_event("{\"seq\":2}");
    assert_false(is_readable());
    assert_int_equal(ledctl_receive(the.client, 0, NULL, NULL), -ETIMEDOUT);
    say(EVENT(3));
    assert_true(is_readable());
    expect_event("{\"seq\":3}");
}

enum {
    FLOOD_EVENTS = 100,
    FLOOD_EVENT_BYTES = 64 * 1024,
};

static void *flood(void *unused)
{
    (void)unused;
    for (int i = 1; i <= FLOOD_EVENTS; i++)
        dprintf(the.peer, "{\"method\":\"event\",\"params\":[%d,\"%*s\"]}\n", i, FLOOD_EVENT_BYTES, "");
    dprintf(the.peer, ANSWER(1, "{}"));
    return NULL;
}

static void a_flood_drops_the_oldest_and_says_so(void **state)
{
    pthread_t thread;
    char *params = NULL;
    long last = 0;
    int kept = 0;

    (void)state;
    assert_int_equal(pthread_create(&thread, NULL, flood, NULL), 0);
    expect_result("{}");
    pthread_join(thread, NULL);
    assert_true(is_readable());
    assert_int_equal(ledctl_receive(the.client, 0, NULL, NULL), -ENOBUFS);
    for (; ledctl_receive(the.client, 0, NULL, &params) == 0; kept++) {
        const long seq = strtol(params + 1, NULL, 10);

        assert_true(kept == 0 || seq == last + 1);
        last = seq;
        free(params);
    }
    assert_int_equal(last, FLOOD_EVENTS);
    assert_int_equal(kept, 63); /* what fits into 4 MiB */
}

/* SIGPIPE has its default action here, and would end the test. */
static void a_refusal_before_the_request_is_reported(void **state)
{
    (void)state;
    say(FAILURE(null, BUSY));
    hang_up();
    assert_int_equal(call(PATIENCE_MS), -EREMOTEIO);
    assert_string_equal(ledctl_error_kind(the.client), "busy");
    assert_int_equal(call(PATIENCE_MS), -ECONNRESET);
}

static void a_refusal_after_a_time_out_is_reported(void **state)
{
    (void)state;
    assert_int_equal(call(1), -ETIMEDOUT);
    say(FAILURE(null, BUSY));
    hang_up();
    assert_int_equal(call(PATIENCE_MS), -EREMOTEIO);
    assert_string_equal(ledctl_error_kind(the.client), "busy");
}

static void a_dropped_subscriber_gets_its_events_then_the_reason(void **state)
{
    (void)state;
    say(EVENT(1) FAILURE(null, BUSY));
    hang_up();
    expect_event("{\"seq\":1}");
    assert_int_equal(ledctl_receive(the.client, -1, NULL, NULL), -EREMOTEIO);
    assert_string_equal(ledctl_error_kind(the.client), "busy");
    assert_true(is_readable());
    assert_int_equal(ledctl_receive(the.client, -1, NULL, NULL), -ECONNRESET);
}

static void a_cut_off_request_ends_the_connection(void **state)
{
    char *params = huge_object();

    (void)state;
    assert_int_equal(ledctl_call(the.client, "apply", params, 1, NULL), -ETIMEDOUT);
    assert_int_equal(call(PATIENCE_MS), -ECONNRESET);
    free(params);
}

/* Writes more than a socket holds before it reads anything. */
static void *talk_first(void *text)
{
    char buffer[4096];
    ssize_t length;

    dprintf(the.peer, "{\"method\":\"event\",\"params\":%s}\n", (const char *)text);
    do
        length = read(the.peer, buffer, sizeof(buffer));
    while (length > 0 && buffer[length - 1] != '\n');
    dprintf(the.peer, "{\"id\":1,\"result\":%s}\n", (const char *)text);
    return NULL;
}

static void long_lines_both_ways_do_not_deadlock(void **state)
{
    char *text = huge_object();
    char *result = NULL;
    pthread_t thread;

    (void)state;
    assert_int_equal(pthread_create(&thread, NULL, talk_first, text), 0);
    assert_int_equal(ledctl_call(the.client, "apply", text, PATIENCE_MS, &result), 0);
    pthread_join(thread, NULL);
    assert_string_equal(result, text);
    expect_event(text);
    free(result);
    free(text);
}

static void another_protocol_is_refused(void **state)
{
    static const char *const lines[] = {"220 ready\n", "[1]\n", "{}\n", "{\"id\":1}\n",
                                        "{\"id\":1,\"error\":5}\n"};

    for (size_t i = 0; i < ARRAY_SIZE(lines); i++) {
        say(lines[i]);
        assert_int_equal(call(PATIENCE_MS), -EPROTO);
        assert_int_equal(ledctl_receive(the.client, -1, NULL, NULL), -EPROTO);
        assert_int_equal(tear_down(state), 0);
        assert_int_equal(set_up(state), 0);
    }
}

static void on_alarm(int signal_number)
{
    (void)signal_number;
}

static void a_signal_ends_a_receive_but_not_a_call(void **state)
{
    const struct sigaction action = {.sa_handler = on_alarm};
    const struct itimerval often = {{0, 5000}, {0, 5000}};
    const struct itimerval never = {{0, 0}, {0, 0}};

    (void)state;
    assert_int_equal(sigaction(SIGALRM, &action, NULL), 0);
    assert_int_equal(setitimer(ITIMER_REAL, &often, NULL), 0);
    const int received = ledctl_receive(the.client, PATIENCE_MS, NULL, NULL);
    const int64_t start_us = monotonic_us();
    const int called = call(30);
    assert_int_equal(setitimer(ITIMER_REAL, &never, NULL), 0);
    assert_int_equal(received, -EINTR);
    assert_int_equal(called, -ETIMEDOUT);
    assert_true(monotonic_us() - start_us >= 30000);
}

static void connecting_tells_why_it_failed(void **state)
{
    char *too_long = xasprintf("%s/%0*d", the.folder, 107 - (int)strlen(the.folder), 0);
    struct ledctl *other = NULL;

    (void)state;
    assert_int_equal(ledctl_connect(too_long, 0, &other), -ENAMETOOLONG);
    too_long[107] = '\0';
    assert_int_equal(ledctl_connect(too_long, 0, &other), -ENOENT);
    assert_int_equal(ledctl_connect("", 0, &other), -ENOENT);
    shutdown(the.listener, SHUT_RDWR);
    assert_int_equal(ledctl_connect(the.address.sun_path, 0, &other), -ECONNREFUSED);
    assert_null(other);
    free(too_long);
}

static void a_full_backlog_times_out(void **state)
{
    struct ledctl *queued[16] = {NULL};
    int r = 0;

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(queued) && r == 0; i++)
        r = ledctl_connect(the.address.sun_path, 5, &queued[i]);
    for (size_t i = 0; i < ARRAY_SIZE(queued); i++)
        ledctl_close(queued[i]);
    assert_int_equal(r, -ETIMEDOUT);
}

static void the_environment_names_the_socket(void **state)
{
    struct ledctl *other = NULL;

    (void)state;
    setenv("LEDCTL_SOCKET", the.address.sun_path, 1);
    assert_int_equal(ledctl_connect(NULL, PATIENCE_MS, &other), 0);
    ledctl_close(other);
    setenv("LEDCTL_SOCKET", "", 1);
    assert_string_equal(ledctl_default_socket(), "/run/ledctl/ledctl.sock");
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_call_is_one_line),
        TEST(a_result_is_the_same_in_any_envelope),
        TEST(text_outside_ascii_is_sent_and_received_unchanged),
        TEST(text_outside_ascii_does_not_excuse_bad_json),
        TEST(bad_arguments_send_nothing),
        TEST(an_error_lasts_until_the_next_call),
        TEST(late_answers_are_dropped),
        TEST(a_late_error_without_an_id_is_dropped),
        TEST(half_an_answer_survives_a_time_out),
        TEST(events_during_a_call_are_kept_and_wake_poll),
        TEST(a_flood_drops_the_oldest_and_says_so),
        TEST(a_refusal_before_the_request_is_reported),
        TEST(a_refusal_after_a_time_out_is_reported),
        TEST(a_dropped_subscriber_gets_its_events_then_the_reason),
        TEST(a_cut_off_request_ends_the_connection),
        TEST(long_lines_both_ways_do_not_deadlock),
        TEST(another_protocol_is_refused),
        TEST(a_signal_ends_a_receive_but_not_a_call),
        TEST(connecting_tells_why_it_failed),
        TEST(a_full_backlog_times_out),
        TEST(the_environment_names_the_socket),
    };

    signal(SIGPIPE, SIG_DFL);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
