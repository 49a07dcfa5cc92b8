/* The board around any chip: wrong reads, the adapter's errors, and the pins. */
#include <errno.h>

#include "fixture.h"

/* Reads the reclocker's ID register, which holds 0b, once for each byte that is expected. */
static void expect_ids(struct rig *rig, const char *expected)
{
    for (char *end = NULL; *expected != '\0'; expected = end)
        assert_int_equal(rig_read(rig, 0x81), strtoul(expected, &end, 16));
}

static void reads_are_damaged_on_both_buses(void **state)
{
    static const enum bus_kind kinds[] = {BUS_I2C, BUS_SPI};
    struct rig rig;

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(kinds); i++) {
        rig_init(&rig, "m08045", kinds[i]);
        rig_control(&rig, "misread_after", "1");
        expect_ids(&rig, "0b");
        rig_control(&rig, "misread", "2");
        rig_script(&rig, "07=41 07=40");
        expect_fact(&rig, "faults_pending", 2);
        expect_ids(&rig, "0b 8b 8b 0b");
        expect_fact(&rig, "faults_pending", 0);

        rig_control(&rig, "misread_as", "00");
        rig_control(&rig, "misread_every", "3");
        expect_ids(&rig, "0b 0b 00 0b 0b 00 0b 0b");
        /* This read is due too, but its register holds 00 already. */
        assert_int_equal(rig_read(&rig, 0x00), 0x00);
        rig_control(&rig, "misread_every", "0");
        expect_ids(&rig, "0b 0b 0b 0b");
        expect_fact(&rig, "misreads", 4);

        rig_control(&rig, "misread_as", "ff");
        rig_control(&rig, "misread", "1");
        assert_int_equal(rig_read(&rig, 0x07), 0xff);
        assert_int_equal(rig_read(&rig, 0x07), 0x40);
        expect_fact(&rig, "failures", 0);
        rig_done(&rig);
    }
}

static void a_failed_read_uses_up_no_misread(void **state)
{
    struct rig *rig = *state;

    rig_control(rig, "fail", "1");
    rig_control(rig, "misread", "1");
    expect_ids(rig, "8b 0b");
}

static void poke_reaches_reserved_bits(void **state)
{
    struct rig *rig = *state;

    rig_control(rig, "poke", "0x1a:0xdc");
    assert_int_equal(rig_read(rig, 0x1a), 0xdc);
    expect_fact(rig, "reserved_changed", 0);
}

static void errors_come_as_the_adapter_names_them(void **state)
{
    static const struct {
        const char *word;
        int result;
    } cases[] = {{"timeout", -ETIMEDOUT}, {"eio", -EIO}, {"enxio", -ENXIO}};
    struct rig *rig = *state;

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        rig_control(rig, "nack_as", cases[i].word);
        rig_control(rig, "unplug", NULL);
        assert_int_equal(write_once(rig, 0x00, 1), cases[i].result);
        rig_control(rig, "plug", NULL);
    }
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        rig_control(rig, "fail_as", cases[i].word);
        rig_control(rig, "fail", "1");
        assert_int_equal(write_once(rig, 0x00, 1), cases[i].result);
        assert_int_equal(write_once(rig, 0x00, 1), 0);
    }
}

/* Disables a lit chip for a time, and checks that it answers exactly when its start-up is over. */
static void pulse_enable(struct rig *rig, int64_t low_us, int64_t start_up_us)
{
    assert_true(glance_at(rig).lit);
    rig_control(rig, "enable", "false");
    expect_fact(rig, "enable", 0);
    expect_fact(rig, "lit", 0);
    assert_false(glance_at(rig).powered);
    assert_near(glance_at(rig).most_ma[0], 0, 0);
    assert_int_equal(write_once(rig, 0x01, 0), -ENXIO);

    sim_chip_advance(rig->chip, low_us);
    rig_control(rig, "enable", "true");
    sim_chip_advance(rig->chip, start_up_us - 1);
    assert_int_equal(write_once(rig, 0x01, 0), -ENXIO);
    sim_chip_advance(rig->chip, 1);
    rig_control(rig, "enable", "true");
    assert_int_equal(write_once(rig, 0x01, 0), 0);
}

static void the_lds8160_outlasts_a_short_disable(void **state)
{
    struct rig *rig = *state;

    rig_script(rig, "00=a0 03=01 05=ff");
    pulse_enable(rig, 10000, 500);
    assert_int_equal(rig_read(rig, 0x00), 0xa0);
    pulse_enable(rig, 10001, 500);
    assert_int_equal(rig_read(rig, 0x00), 0x00);
    expect_fact(rig, "enable_edges", 4);
    rig_control(rig, "clear", NULL);
    expect_fact(rig, "enable_edges", 0);
}

static void any_disable_resets_a_laser_driver(void **state)
{
    struct rig *rig = *state;

    start(rig);
    rig_script(rig, "19=ff");
    pulse_enable(rig, 0, 5000);
    assert_int_equal(rig_read(rig, 0x19), 0x00);
    expect_fact(rig, "started", 0);
}

static void any_disable_resets_a_reclocker(void **state)
{
    struct rig *rig = *state;

    rig_script(rig, "07=41");
    pulse_enable(rig, 0, 5000);
    assert_int_equal(rig_read(rig, 0x07), 0x40);
    expect_fact(rig, "dropouts", 1);
    expect_fact(rig, "out_a", 1);
}

static void the_board_s_lines_outlast_the_chip(void **state)
{
    struct rig *rig = *state;

    rig_control(rig, "inhibit_pulse", NULL);
    expect_fact(rig, "inhibit", 0);
    rig_control(rig, "inhibit", "true");
    rig_control(rig, "inhibit", "true");
    expect_fact(rig, "lit", 1);
    rig_control(rig, "gpio", "missing");
    expect_fact(rig, "gpio_fault", 1);
    rig_control(rig, "gpio", "stuck");
    rig_control(rig, "glitch", "in0");

    rig_control(rig, "clear", NULL);
    rig_control(rig, "power_cycle", NULL);
    rig_control(rig, "chip", "lds8160");
    expect_fact(rig, "inhibit", 1);
    expect_fact(rig, "inhibit_edges", 3);
    expect_fact(rig, "alarm_pin_edges", 2);
    expect_fact(rig, "gpio_fault", 2);
    assert_string_equal(rig_word(rig, "gpio"), "stuck");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reads_are_damaged_on_both_buses),
        chip_test(a_failed_read_uses_up_no_misread, "m08045"),
        chip_test(poke_reaches_reserved_bits, "m08888"),
        chip_test(poke_reaches_reserved_bits, "m08889"),
        chip_test(errors_come_as_the_adapter_names_them, "lds8160"),
        chip_test(the_lds8160_outlasts_a_short_disable, "lds8160"),
        chip_test(any_disable_resets_a_laser_driver, "m08888"),
        chip_test(any_disable_resets_a_laser_driver, "m08889"),
        chip_test(any_disable_resets_a_reclocker, "m08045"),
        chip_test(the_board_s_lines_outlast_the_chip, "m08045"),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
