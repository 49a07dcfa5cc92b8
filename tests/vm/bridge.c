/* Usage: bridge FOLDER
 * Plays a CP2112 USB bridge through /dev/uhid, so that the kernel's own driver makes an I2C adapter and a
 * GPIO chip. The board of wiring.c is behind it, and its chips live in FOLDER. SIGTERM unplugs the bridge.
 *
 * It transfers one register at a time, which is all that ledctl does. A transfer that the simulator fails
 * looks like a bus that is held low. The controls `stuck` and `stall_ms` would stop the GPIO lines too. */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/input.h>
#include <linux/uhid.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "base/util.h"
#include "wiring.h"

enum {
    VENDOR_ID = 0x10c4,
    PRODUCT_ID = 0xea90,
    PART_NUMBER = 0x0c,
    REVISION = 2, /* the first that can make a repeated start */
    REPORT_SIZE = 64,
    SMBUS_CONFIG_SIZE = 14,
};

/* The first byte of every report. */
enum report_id {
    GPIO_CONFIG = 0x02,
    GPIO_GET = 0x03,
    GPIO_SET = 0x04,
    VERSION = 0x05,
    SMBUS_CONFIG = 0x06,
    READ_REQUEST = 0x10,
    WRITE_READ_REQUEST = 0x11,
    DATA_REQUEST = 0x12,
    DATA_RESPONSE = 0x13,
    WRITE_REQUEST = 0x14,
    STATUS_REQUEST = 0x15,
    STATUS_RESPONSE = 0x16,
    LOCK_BYTE = 0x20,
};

enum status {
    STATUS_COMPLETE = 2,
    STATUS_ERROR = 3,
};

enum outcome {
    OUTCOME_NO_ACKNOWLEDGE = 0,
    OUTCOME_BUS_NOT_FREE = 1,
    OUTCOME_INCOMPLETE = 4,
    OUTCOME_SUCCESS = 5,
};

struct bridge {
    int uhid;
    uint8_t outputs, output_levels;

    /* The latest transfer. */
    enum outcome outcome;
    uint8_t bytes_read, value;
};

static void send_event(const struct bridge *bridge, const struct uhid_event *event)
{
    if (write(bridge->uhid, event, sizeof(*event)) < 0)
        err(1, "cannot write to /dev/uhid");
}

static void plug_in(const struct bridge *bridge)
{
    /* The kernel drops an input report that the descriptor does not declare. */
    /* clang-format off */
    static const uint8_t descriptor[] = {
        0x06, 0x00, 0xff, 0x09, 1, 0xa1, 1,          /* a collection on the vendor's usage page */
        0x15, 0, 0x26, 0xff, 0x00,                   /* values from 0 to 255 */
        0x75, 8, 0x95, REPORT_SIZE - 1,              /* the bytes that follow a report's ID */
        0x85, DATA_RESPONSE, 0x09, 1, 0x81, 2,       /* an input report */
        0x85, STATUS_RESPONSE, 0x09, 1, 0x81, 2,     /* another */
        0xc0,                                        /* the end of the collection */
    };
    /* clang-format on */
    struct uhid_event event = {
        .type = UHID_CREATE2,
        .u.create2 = {.name = "Simulated CP2112",
                      .rd_size = sizeof(descriptor),
                      .bus = BUS_USB,
                      .vendor = VENDOR_ID,
                      .product = PRODUCT_ID},
    };

    memcpy(event.u.create2.rd_data, descriptor, sizeof(descriptor));
    send_event(bridge, &event);
}

static void transfer(struct bridge *bridge, const uint8_t *request)
{
    /* A write is {ID, address, length, register, value}. A read is {ID, address, length in two bytes,
     * length of the register's number, register}. */
    const bool is_write = request[0] == WRITE_REQUEST && request[2] == 2;
    const bool is_read =
        request[0] == WRITE_READ_REQUEST && request[2] == 0 && request[3] == 1 && request[4] == 1;
    const uint8_t address = request[1] >> 1;

    bridge->bytes_read = 0;
    if (!is_write && !is_read) {
        warnx("refused a transfer to 0x%02x, which is not of one register", address);
        bridge->outcome = OUTCOME_INCOMPLETE;
        return;
    }

    const int result = is_write ? wiring_write(address, request[3], request[4])
                                : wiring_read(address, request[5], &bridge->value);
    if (result < 0) {
        bridge->outcome = result == -ENXIO ? OUTCOME_NO_ACKNOWLEDGE : OUTCOME_BUS_NOT_FREE;
        return;
    }
    bridge->outcome = OUTCOME_SUCCESS;
    bridge->bytes_read = is_read;
}

static void take_output(struct bridge *bridge, const uint8_t *request)
{
    struct uhid_event event = {.type = UHID_INPUT2, .u.input2.size = REPORT_SIZE};
    uint8_t *response = event.u.input2.data;

    response[1] = bridge->outcome == OUTCOME_SUCCESS ? STATUS_COMPLETE : STATUS_ERROR;
    switch (request[0]) {
    case READ_REQUEST:
    case WRITE_READ_REQUEST:
    case WRITE_REQUEST:
        transfer(bridge, request);
        return;
    case STATUS_REQUEST:
        response[0] = STATUS_RESPONSE;
        response[2] = (uint8_t)bridge->outcome;
        response[6] = bridge->bytes_read;
        break;
    case DATA_REQUEST:
        response[0] = DATA_RESPONSE;
        response[2] = bridge->bytes_read;
        response[3] = bridge->value;
        break;
    default:
        return;
    }
    send_event(bridge, &event);
}

static void get_feature(const struct bridge *bridge, const struct uhid_get_report_req *request)
{
    const struct {
        uint8_t size;
        uint8_t start[3]; /* the rest is zero */
    } features[] = {
        {5, {GPIO_CONFIG, bridge->outputs}},
        {2, {GPIO_GET, wiring_levels()}},
        {3, {VERSION, PART_NUMBER, REVISION}},
        {SMBUS_CONFIG_SIZE, {SMBUS_CONFIG}},
        {2, {LOCK_BYTE}},
    };
    struct uhid_event event = {.type = UHID_GET_REPORT_REPLY,
                               .u.get_report_reply = {.id = request->id, .err = EIO}};

    for (size_t i = 0; i < ARRAY_SIZE(features); i++) {
        if (features[i].start[0] != request->rnum)
            continue;
        event.u.get_report_reply.err = 0;
        event.u.get_report_reply.size = features[i].size;
        memcpy(event.u.get_report_reply.data, features[i].start, sizeof(features[i].start));
    }
    send_event(bridge, &event);
}

static void set_feature(struct bridge *bridge, const struct uhid_set_report_req *request)
{
    const struct uhid_event event = {.type = UHID_SET_REPORT_REPLY, .u.set_report_reply.id = request->id};
    const uint8_t lines = request->data[1];
    const uint8_t mask = request->data[2];

    if (request->rnum == GPIO_CONFIG)
        bridge->outputs = lines;
    else if (request->rnum == GPIO_SET)
        bridge->output_levels = (uint8_t)((bridge->output_levels & ~mask) | (lines & mask));
    wiring_drive(bridge->outputs, bridge->output_levels);
    send_event(bridge, &event);
}

static void serve_event(struct bridge *bridge)
{
    struct uhid_event event = {0};

    if (read(bridge->uhid, &event, sizeof(event)) < 0)
        err(1, "cannot read from /dev/uhid");
    if (event.type == UHID_OUTPUT)
        take_output(bridge, event.u.output.data);
    else if (event.type == UHID_GET_REPORT)
        get_feature(bridge, &event.u.get_report);
    else if (event.type == UHID_SET_REPORT)
        set_feature(bridge, &event.u.set_report);
}

static int watch_sigterm(void)
{
    sigset_t signals;

    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    sigprocmask(SIG_BLOCK, &signals, NULL);

    const int fd = signalfd(-1, &signals, SFD_CLOEXEC);
    if (fd < 0)
        err(1, "signalfd");
    return fd;
}

int main(int argc, char **argv)
{
    if (argc != 2)
        errx(2, "usage: bridge FOLDER");

    struct bridge bridge = {.uhid = open("/dev/uhid", O_RDWR | O_CLOEXEC), .output_levels = UINT8_MAX};
    if (bridge.uhid < 0)
        err(1, "/dev/uhid");
    wiring_open(argv[1]);
    wiring_drive(0, 0);

    struct pollfd waits[] = {{.fd = watch_sigterm(), .events = POLLIN},
                             {.fd = bridge.uhid, .events = POLLIN}};
    plug_in(&bridge);
    while (!waits[0].revents) {
        if (poll(waits, ARRAY_SIZE(waits), -1) < 0)
            err(1, "poll");
        if (waits[1].revents)
            serve_event(&bridge);
    }
    wiring_drive(0, 0);
    /* This returns only once every program has closed the adapter. */
    close(bridge.uhid);
    return 0;
}
