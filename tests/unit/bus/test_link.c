/* The link against a scripted bus, so that the bytes are checked without the simulator. */
#include <errno.h>

#include "support/rig.h"

struct scripted {
    struct bus bus;
    struct link link;
    int32_t replies[8]; /* 24 bits for SPI, a value for I2C, or a negative errno */
    uint32_t sent[8];
    size_t count;
    int64_t transfer_us; /* how long each transfer takes */
    size_t befores, afters;
    struct transfer last;
};

static int64_t clock_us;

static int64_t read_clock(void)
{
    return clock_us;
}

static int32_t play(struct bus *bus, uint32_t sent)
{
    struct scripted *script = (struct scripted *)bus;

    assert_in_range(script->count, 0, ARRAY_SIZE(script->sent) - 1);
    clock_us += script->transfer_us;
    script->sent[script->count] = sent;
    return script->replies[script->count++];
}

static int i2c_read(struct bus *bus, uint8_t address, uint8_t reg, uint8_t *ret_value)
{
    const int32_t reply = play(bus, address << 8 | reg);

    *ret_value = (uint8_t)reply;
    return reply < 0 ? reply : 0;
}

static int i2c_write(struct bus *bus, uint8_t address, uint8_t reg, uint8_t value)
{
    return play(bus, address << 16 | reg << 8 | value);
}

static int spi_transfer(struct bus *bus, uint32_t hz, const uint8_t *tx, uint8_t *rx, size_t length)
{
    assert_int_equal(length, 3);
    assert_int_equal(hz, 250000);

    const int32_t reply = play(bus, tx[0] << 16 | tx[1] << 8 | tx[2]);
    if (reply < 0)
        return reply;
    for (size_t i = 0; i < length; i++)
        rx[i] = (uint8_t)(reply >> (16 - 8 * i));
    return 0;
}

static void before(void *context, int64_t now_us)
{
    (void)now_us;
    ((struct scripted *)context)->befores++;
}

static void after(void *context, const struct transfer *transfer)
{
    struct scripted *script = context;

    assert_int_equal(script->befores, ++script->afters);
    script->last = *transfer;
}

static struct io *start(struct scripted *script, enum bus_kind kind)
{
    static const struct bus_ops ops = {
        .i2c_read = i2c_read, .i2c_write = i2c_write, .spi_transfer = spi_transfer};

    script->bus = (struct bus){&ops, kind};
    link_init(&script->link, &script->bus, 0x4d, 250000);
    script->link.before = before;
    script->link.after = after;
    script->link.context = script;
    script->link.now_us = read_clock;
    return &script->link.io;
}

/* The value, or a negative errno. */
static int read_over(struct scripted *script, enum bus_kind kind, uint8_t reg, uint8_t id_register)
{
    struct io *io = start(script, kind);
    uint8_t value = 0x5a;

    script->link.id_register = id_register;
    const int result = io->read(io, reg, &value);
    if (result < 0)
        assert_int_equal(value, 0x5a);
    return result < 0 ? result : value;
}

static void four_wire_frames(void **state)
{
    (void)state;
    struct scripted writing = {0};
    struct io *io = start(&writing, BUS_SPI);

    /* 1, 0, 1000 0101, 1010 0011, padding */
    assert_int_equal(io->write(io, 0x85, 0xa3), 0);
    assert_int_equal(writing.sent[0], 0xa168c0);

    /* 1, 1, 1000 0001; back come ten undriven bits, 1, 0000 1011, and the last bit again and again */
    struct scripted high = {.replies = {0xffe17f}};
    struct scripted low = {.replies = {0x00217f}};
    assert_int_equal(read_over(&high, BUS_SPI, 0x81, 0), 0x0b);
    assert_int_equal(read_over(&low, BUS_SPI, 0x81, 0), 0x0b);
    assert_int_equal(high.sent[0], 0xe04000);
}

static void four_wire_tells_ff_from_a_missing_chip(void **state)
{
    (void)state;
    struct scripted holds_ff = {.replies = {0xffffff, 0xffe180}};
    struct scripted zeros = {0};
    struct scripted ones = {.replies = {0xffffff, 0xffffff, 0xffffff, 0xffffff, 0xffffff, 0xffffff}};
    struct scripted no_witness = ones;

    assert_int_equal(read_over(&holds_ff, BUS_SPI, 0x1c, 0x63), 0xff);
    assert_int_equal(holds_ff.sent[1], 0xd8c000);
    assert_int_equal(read_over(&zeros, BUS_SPI, 0x1c, 0x63), -ENXIO);
    assert_int_equal(read_over(&ones, BUS_SPI, 0x1c, 0x63), -ENXIO);
    assert_int_equal(read_over(&no_witness, BUS_SPI, 0x1c, 0), -ENXIO);
    assert_int_equal(no_witness.count, LINK_TRIES);
}

static void passing_faults_are_retried(void **state)
{
    (void)state;
    struct scripted recovers = {.replies = {-EIO, -ENXIO, 0x42}};
    struct scripted stays = {.replies = {-EIO, -EIO, -EAGAIN, 0}};

    assert_int_equal(read_over(&recovers, BUS_I2C, 0x12, 0), 0x42);
    assert_int_equal(recovers.sent[2], 0x4d12);
    assert_int_equal(recovers.afters, 3);
    assert_int_equal(recovers.last.value, 0x42);

    struct io *io = start(&stays, BUS_I2C);
    assert_int_equal(io->write(io, 0x12, 0x3f), -EAGAIN);
    assert_int_equal(stays.count, 3);
    assert_int_equal(stays.sent[2], 0x4d123f);
    assert_true(stays.last.is_write);
    assert_int_equal(stays.last.result, -EAGAIN);
}

static void lasting_faults_are_not(void **state)
{
    (void)state;
    static const int faults[] = {-EADDRINUSE, -ENODEV, -EOPNOTSUPP, -ETIMEDOUT};

    for (size_t i = 0; i < ARRAY_SIZE(faults); i++) {
        for (enum bus_kind kind = BUS_I2C; kind <= BUS_SPI; kind++) {
            struct scripted script = {.replies = {faults[i]}, .transfer_us = 200000};

            assert_int_equal(read_over(&script, kind, 0x12, 0x63), faults[i]);
            assert_int_equal(script.count, 1);
        }
    }
}

static void every_missing_acknowledge_is_enxio(void **state)
{
    (void)state;
    static const int styles[] = {-ENXIO, -EREMOTEIO, -EIO, -ETIMEDOUT};

    for (size_t i = 0; i < ARRAY_SIZE(styles); i++) {
        /* The CP2112's driver waits up to 50 ms for the bridge's answer. */
        struct scripted missing = {.replies = {styles[i], styles[i], styles[i]}, .transfer_us = 50000};
        struct scripted once = {.replies = {styles[i], 0}, .transfer_us = 50000};
        struct io *io = start(&once, BUS_I2C);

        assert_int_equal(read_over(&missing, BUS_I2C, 0x12, 0), -ENXIO);
        assert_int_equal(missing.last.result, -ENXIO);
        assert_int_equal(io->write(io, 0x12, 0x3f), 0);
        assert_int_equal(once.count, 2);
    }
}

static void spi_has_no_acknowledge_to_miss(void **state)
{
    (void)state;
    struct scripted broken = {.replies = {-EIO, -EIO, -EIO}};
    struct scripted late = {.replies = {-ETIMEDOUT}};

    assert_int_equal(read_over(&broken, BUS_SPI, 0x12, 0), -EIO);
    assert_int_equal(read_over(&late, BUS_SPI, 0x12, 0), -ETIMEDOUT);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(four_wire_frames),
        cmocka_unit_test(four_wire_tells_ff_from_a_missing_chip),
        cmocka_unit_test(passing_faults_are_retried),
        cmocka_unit_test(lasting_faults_are_not),
        cmocka_unit_test(every_missing_acknowledge_is_enxio),
        cmocka_unit_test(spi_has_no_acknowledge_to_miss),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
