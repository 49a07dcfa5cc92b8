/* The scan, against devices that could be mistaken for ours. tests/e2e/test_scan.py has the real chips. */
#include <errno.h>

#include "bringup/scan.h"
#include "support/rig.h"

enum {
    ROUNDS = 2000
};

/* The same foreign device answers at every address. The bus has no call that writes. */
struct foreign_bus {
    struct bus bus;
    int (*answer)(struct foreign_bus *bus, uint8_t reg);
    uint8_t memory[REGISTER_SPACE];
    unsigned period;
    unsigned position;
    int failure;
};

static int read_foreign(struct bus *bus, uint8_t address, uint8_t reg, uint8_t *ret_value)
{
    struct foreign_bus *foreign = (struct foreign_bus *)bus;
    const int answer = foreign->answer(foreign, reg);

    (void)address;
    *ret_value = (uint8_t)answer;
    return answer < 0 ? answer : 0;
}

/* A small EEPROM, or with a shorter period a sensor or a port expander that ignores the upper bits. */
static int repeating(struct foreign_bus *bus, uint8_t reg)
{
    return bus->memory[reg % bus->period];
}

/* A PCF8574 drives its pins with the register number, and reads them back. */
static int echoing(struct foreign_bus *bus, uint8_t reg)
{
    return reg & bus->memory[0];
}

/* An EEPROM with two address bytes gives its next byte, whatever it was asked. */
static int sequential(struct foreign_bus *bus, uint8_t reg)
{
    (void)reg;
    return bus->memory[bus->position++ % bus->period];
}

static int failing(struct foreign_bus *bus, uint8_t reg)
{
    (void)reg;
    return bus->failure;
}

static int scan_foreign(struct foreign_bus *bus, struct bus_scan *ret_scan)
{
    static const struct bus_ops ops = {.i2c_read = read_foreign};

    bus->bus = (struct bus){.ops = &ops, .kind = BUS_I2C};
    *ret_scan = (struct bus_scan){0};
    return bus_scan(&bus->bus, ret_scan, NULL);
}

static void assert_finds_nothing(struct foreign_bus *bus)
{
    struct bus_scan scan;

    assert_int_equal(scan_foreign(bus, &scan), 0);
    report_done(&scan.notes);
    for (unsigned address = 0; address < I2C_ADDRESSES; address++)
        if (scan.chips[address])
            fail_msg("a device of period %u at 0x%02x was taken for an %s", bus->period, address,
                     scan.chips[address]->name);
}

/* Each chip's ID register and ID, from the datasheets. */
static const uint8_t ids[][2] = {{0xdc, 0xed}, {0x63, 0x0c}, {0x74, 0x3c}, {0x81, 0x0b}};

static void memory_that_holds_an_id_is_not_ours(void **state)
{
    struct foreign_bus bus = {.answer = repeating, .period = REGISTER_SPACE};
    struct prng prng = {1};

    (void)state;
    for (int round = 0; round < ROUNDS; round++) {
        for (size_t i = 0; i < REGISTER_SPACE; i++)
            bus.memory[i] = (uint8_t)prng_below(&prng, 256);
        for (size_t i = 0; i < ARRAY_SIZE(ids); i++)
            bus.memory[ids[i][0]] = ids[i][1];
        assert_finds_nothing(&bus);
    }
    for (unsigned fill = 0; fill < 256; fill++) {
        memset(bus.memory, (int)fill, sizeof(bus.memory));
        assert_finds_nothing(&bus);
    }
    memset(bus.memory, 0, sizeof(bus.memory));
    bus.memory[0xdc] = 0xed;
    assert_finds_nothing(&bus);
}

static void a_device_with_few_registers_is_not_ours(void **state)
{
    (void)state;
    for (unsigned period = 1; period <= 8; period *= 2) {
        for (size_t i = 0; i < ARRAY_SIZE(ids); i++) {
            for (unsigned fill = 0; fill < 256; fill++) {
                struct foreign_bus bus = {.answer = repeating, .period = period};

                memset(bus.memory, (int)fill, sizeof(bus.memory));
                bus.memory[ids[i][0] % period] = ids[i][1];
                assert_finds_nothing(&bus);
            }
        }
    }
}

static void a_port_expander_is_not_ours_whatever_its_pins(void **state)
{
    (void)state;
    for (unsigned pins = 0; pins < 256; pins++)
        assert_finds_nothing(&(struct foreign_bus){.answer = echoing, .memory = {(uint8_t)pins}});
}

static void a_large_eeprom_is_not_ours_even_if_its_bytes_fit_in_turn(void **state)
{
    (void)state;
    assert_finds_nothing(
        &(struct foreign_bus){.answer = sequential, .period = 11, .memory = {0xed, 0x1c, 0x1c}});
}

static void an_adapter_with_its_own_errno_for_silence_gets_one_note(void **state)
{
    struct bus_scan scan;

    (void)state;
    assert_int_equal(scan_foreign(&(struct foreign_bus){.answer = failing, .failure = -EIO}, &scan), 0);
    assert_int_equal(scan.notes.count, 1);
    /* Four addresses of the LDS8160, four of the M08888, and 0x20 to 0x48. */
    assert_non_null(strstr(scan.notes.findings[0].text, "At 49 addresses"));
    report_done(&scan.notes);
}

static void a_bus_that_goes_away_is_an_error(void **state)
{
    struct bus_scan scan;

    (void)state;
    assert_true(scan_foreign(&(struct foreign_bus){.answer = failing, .failure = -ENODEV}, &scan) < 0);
}

static int stuck(struct foreign_bus *bus, uint8_t reg)
{
    (void)reg;
    bus->position++;
    sleep_us(500000);
    return -ETIMEDOUT;
}

static void a_stuck_bus_ends_the_scan_early(void **state)
{
    struct foreign_bus bus = {.answer = stuck};
    struct bus_scan scan;

    (void)state;
    assert_true(scan_foreign(&bus, &scan) < 0);
    assert_int_equal(bus.position, 3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(memory_that_holds_an_id_is_not_ours),
        cmocka_unit_test(a_device_with_few_registers_is_not_ours),
        cmocka_unit_test(a_port_expander_is_not_ours_whatever_its_pins),
        cmocka_unit_test(a_large_eeprom_is_not_ours_even_if_its_bytes_fit_in_turn),
        cmocka_unit_test(an_adapter_with_its_own_errno_for_silence_gets_one_note),
        cmocka_unit_test(a_bus_that_goes_away_is_an_error),
        cmocka_unit_test(a_stuck_bus_ends_the_scan_early),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
