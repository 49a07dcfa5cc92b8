/* What all simulated chips share: controls, faults, the wire, and life in a file. */
#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "fixture.h"
#include "sim/chip.h"

static void expect_refusal(struct rig *rig, const char *key, const char *value, int result, const char *words)
{
    struct error error;

    assert_int_equal(sim_chip_check_control(rig->chip, key, value, NULL), result);
    assert_int_equal(sim_chip_control(rig->chip, key, value, &error), result);
    if (!strstr(error.message, words))
        fail_msg("\"%s\" lacks \"%s\"", error.message, words);
}

static void bad_controls_change_nothing(void **state)
{
    (void)state;
    struct rig rig;

    assert_null(sim_chip_open("lds8161", NULL));
    rig_init(&rig, "lds8160", BUS_I2C);
    expect_refusal(&rig, "temperature", "70", -ENOENT, "nearest is temperature_c");
    expect_refusal(&rig, "ch0", "open", -ENOENT, "a1, a2");
    expect_refusal(&rig, "a1", "short", -EINVAL, "ok, open, short_to_ground, short_to_vin");
    expect_refusal(&rig, "a1", NULL, -EINVAL, "ok, open");
    expect_refusal(&rig, "temperature_c", "nan", -EINVAL, "-100 to 300");
    expect_refusal(&rig, "temperature_c", "70,5", -EINVAL, "70,5");
    expect_refusal(&rig, "fail", "-1", -EINVAL, "whole number");
    expect_refusal(&rig, "fail", "1.5", -EINVAL, "whole number");
    expect_refusal(&rig, "wire_hz", "1", -EINVAL, "1000");
    expect_refusal(&rig, "unplug", "false", -EINVAL, "no value");
    expect_refusal(&rig, "chip", "z80", -EINVAL, "m08045, eeprom");
    expect_refusal(&rig, "poke", "0x00:0x100", -EINVAL, "0x12:0x3f");
    expect_refusal(&rig, "poke", "0:16", -EINVAL, "0x12:0x3f");
    expect_refusal(&rig, "poke", "0x00", -EINVAL, "0x12:0x3f");
    assert_int_equal(sim_chip_check_control(rig.chip, "temperature_c", "70", NULL), 0);

    assert_near(rig_fact(&rig, "temperature_c"), 25, 0);
    assert_string_equal(rig_word(&rig, "a1"), "ok");
    assert_int_equal(write_once(&rig, 0x00, 1), 0);
    assert_true(isnan(sim_chip_measure(rig.chip, "a.nothing")));

    /* This chip has the most controls, and the message must still hold the last of them. */
    rig_control(&rig, "chip", "m08889");
    expect_refusal(&rig, "misread_everything", "1", -ENOENT, "gpio, clear");
    expect_refusal(&rig, "frame_hz", "10001", -EINVAL, "0 to 10000");
    expect_refusal(&rig, "sensor_noise", "256", -EINVAL, "0 to 255");
    rig_done(&rig);
}

static void faults_come_when_asked(void **state)
{
    (void)state;
    struct rig rig;

    rig_init(&rig, "lds8160", BUS_I2C);
    rig_control(&rig, "fail_after", "1");
    assert_int_equal(write_once(&rig, 0x00, 1), 0);
    rig_control(&rig, "fail", "2");
    assert_int_equal(write_once(&rig, 0x00, 2), 0);
    assert_int_equal(write_once(&rig, 0x00, 3), -EIO);
    assert_int_equal(sim_chip_peek(rig.chip, 0x00), 2);
    rig_control(&rig, "fail_lands", "true");
    assert_int_equal(write_once(&rig, 0x00, 4), -EIO);
    rig_control(&rig, "drop_writes", "1");
    assert_int_equal(write_once(&rig, 0x00, 5), 0);
    assert_int_equal(rig_read(&rig, 0x00), 4);
    rig_control(&rig, "poke", "0x01:0xA0");
    assert_int_equal(rig_read(&rig, 0x01), 0xa0);

    assert_string_equal(rig_word(&rig, "write_log"), "00=01 00=02 00=04");
    assert_near(rig_fact(&rig, "writes"), 4, 0);
    assert_near(rig_fact(&rig, "reads"), 2, 0);
    assert_near(rig_fact(&rig, "failures"), 2, 0);

    rig_control(&rig, "clear", NULL);
    for (int i = 0; i < 300; i++)
        rig_write(&rig, 0x02, (uint8_t)i);
    assert_int_equal(strlen(rig_word(&rig, "write_log")), 256 * 6 - 1);
    assert_memory_equal(rig.word, "02=2c 02=2d", 11);
    rig_done(&rig);
}

static void a_chip_can_go_or_be_another(void **state)
{
    (void)state;
    struct rig rig;

    rig_init(&rig, "m08045", BUS_I2C);
    assert_int_equal(rig.bus->ops->i2c_write(rig.bus, RIG_ADDRESS + 1, 0x07, 0x41), -ENXIO);
    rig_script(&rig, "07=41");
    rig_control(&rig, "plug", NULL);
    assert_int_equal(rig_read(&rig, 0x07), 0x41);
    rig_control(&rig, "unplug", NULL);
    assert_int_equal(write_once(&rig, 0x07, 0x42), -ENXIO);
    assert_near(rig_fact(&rig, "lit"), 0, 0);
    rig_control(&rig, "plug", NULL);
    assert_int_equal(rig_read(&rig, 0x07), 0x40);
    assert_int_equal(rig_read(&rig, 0x88) & 1, 0);

    rig_control(&rig, "chip", "eeprom");
    rig_script(&rig, "dc=ed");
    assert_int_equal(strspn(rig_word(&rig, "registers"), "f"), 512);
    sim_bus_detach(rig.bus, rig.chip);
    assert_int_equal(write_once(&rig, 0, 0), -ENXIO);
    rig_done(&rig);
}

/* Sends the top `length` bytes, and returns the reply in the same place. */
static uint32_t clock_out(struct rig *rig, uint32_t hz, uint32_t bits, size_t length)
{
    const uint8_t tx[4] = {bits >> 24, bits >> 16, bits >> 8, bits};
    uint8_t rx[4] = {0};

    assert_int_equal(rig->bus->ops->spi_transfer(rig->bus, hz, tx, rx, length), 0);
    return (uint32_t)rx[0] << 24 | rx[1] << 16 | rx[2] << 8 | rx[3];
}

static void spi_is_decoded_clock_by_clock(void **state)
{
    (void)state;
    struct rig rig;

    rig_init(&rig, "m08888", BUS_SPI);
    /* 10 0001 0001 1010 0101 writes a5 to 11: not if cut short, and to 12 too if a byte follows. */
    clock_out(&rig, 1000000, 0x84694000, 2);
    clock_out(&rig, 1000000, 0x04694000, 3);
    clock_out(&rig, 3500000, 0x84694000, 3);
    assert_string_equal(rig_word(&rig, "write_log"), "");
    clock_out(&rig, 3400000, 0x84694000, 3);
    clock_out(&rig, 1000000, 0x84694000, 4);
    assert_string_equal(rig_word(&rig, "write_log"), "11=a5 11=a5 12=00");

    assert_int_equal(clock_out(&rig, 1000000, 0xd8c00000, 3), 0xffe18000);
    assert_int_equal(rig_read(&rig, 0x1c), 0xff);
    rig_control(&rig, "spi_idle", "zeros");
    assert_int_equal(clock_out(&rig, 1000000, 0xc4400000, 3), 0x0034bf00);
    rig_control(&rig, "unplug", NULL);
    assert_int_equal(clock_out(&rig, 1000000, 0xd8c00000, 3), 0);
    rig_control(&rig, "spi_idle", "ones");
    assert_int_equal(clock_out(&rig, 1000000, 0xd8c00000, 3), 0xffffff00);
    rig_done(&rig);
}

static void transfers_take_at_least_their_time(void **state)
{
    (void)state;
    struct rig rig;

    rig_init(&rig, "lds8160", BUS_I2C);
    rig_control(&rig, "wire_hz", "10000");
    int64_t start_us = monotonic_us();
    rig_write(&rig, 0x00, rig_read(&rig, 0x00));
    assert_true(monotonic_us() - start_us >= 3900 + 2900);
    assert_near(rig_fact(&rig, "wire_bits"), 39 + 29, 0);

    rig_control(&rig, "stall_ms", "20");
    start_us = monotonic_us();
    rig_script(&rig, "00=07");
    assert_true(monotonic_us() - start_us >= 20000);
    assert_int_equal(sim_chip_peek(rig.chip, 0x00), 7);
    rig_done(&rig);
}

static void *write_in_background(void *rig)
{
    return write_once(rig, 0x00, 0x10) == 0 ? rig : NULL;
}

static void a_waiting_transfer_holds_no_lock_and_can_be_released(void **state)
{
    (void)state;
    struct rig rig;
    pthread_t thread;
    void *succeeded = NULL;

    rig_init(&rig, "lds8160", BUS_I2C);
    rig_control(&rig, "stuck", "true");
    rig_control(&rig, "stall_ms", "1000000000");
    assert_int_equal(pthread_create(&thread, NULL, write_in_background, &rig), 0);
    while (rig_fact(&rig, "faults_pending") > 0)
        sleep_us(1000);
    sim_bus_detach(rig.bus, rig.chip);
    assert_int_equal(sim_chip_peek(rig.chip, 0x00), 0);

    rig_control(&rig, "stuck", "false");
    pthread_join(thread, &succeeded);
    assert_non_null(succeeded);
    assert_int_equal(sim_chip_peek(rig.chip, 0x00), 0x10);
    rig_done(&rig);
}

static int make_file(void **state)
{
    *state = xstrdup("/tmp/ledctl-sim-XXXXXX");
    return close(mkstemp(*state));
}

static int remove_file(void **state)
{
    unlink(*state);
    free(*state);
    return 0;
}

/* Opens a chip, and warms it by a degree. Returns the temperature that it had. */
static double visit(const char *model, const char *path)
{
    struct sim_chip *chip = sim_chip_open(model, path);
    char warmer[16];

    if (!chip)
        return NAN;
    const double celsius = sim_chip_measure(chip, "temperature_c");
    snprintf(warmer, sizeof(warmer), "%g", celsius + 1);
    assert_int_equal(sim_chip_control(chip, "temperature_c", warmer, NULL), 0);
    sim_chip_close(chip);
    return celsius;
}

static void a_chip_lives_on_in_its_file(void **state)
{
    const char *path = *state;

    assert_true(isnan(visit(NULL, path)));
    assert_near(visit("m08889", path), 25, 0);
    assert_near(visit("m08889", path), 26, 0);
    assert_near(visit(NULL, path), 27, 0);

    /* Another model replaces it, and leaves the old one to whoever has it open. */
    struct sim_chip *old = sim_chip_open(NULL, path);
    assert_near(visit("lds8160", path), 25, 0);
    assert_near(sim_chip_measure(old, "temperature_c"), 28, 0);
    sim_chip_close(old);

    struct sim_chip *earlier_boot = sim_chip_open(NULL, path);
    earlier_boot->store->label.boot_id[0] ^= 1;
    sim_chip_close(earlier_boot);
    assert_near(visit("lds8160", path), 25, 0);

    assert_int_equal(truncate(path, 100), 0);
    assert_true(isnan(visit(NULL, path)));
    assert_near(visit("lds8160", path), 25, 0);
    assert_near(visit("lds8160", "/nonexistent/chip"), 25, 0);
}

/* qemu-user has none, though glibc makes them there without complaint. */
static bool has_robust_locks(void)
{
    void *head;
    size_t length;

    return syscall(SYS_get_robust_list, 0, &head, &length) == 0;
}

static void a_chip_survives_a_process_killed_in_a_transfer(void **state)
{
    int status = 0;

    if (!has_robust_locks())
        skip();
    assert_near(visit("m08889", *state), 25, 0);
    const pid_t child = fork();
    if (child == 0) {
        sim_chip_lock(sim_chip_open(NULL, *state));
        raise(SIGKILL);
    }
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_int_equal(WTERMSIG(status), SIGKILL);
    assert_near(visit("m08889", *state), 26, 0);
    assert_near(visit("m08889", *state), 27, 0);
}

static void a_chip_is_small_and_keeps_no_descriptor(void **state)
{
    const int free_fd = dup(STDERR_FILENO);
    close(free_fd);
    struct sim_chip *chip = sim_chip_open("m08889", *state);

    assert_true(chip->is_mapped);
    assert_in_range(sizeof(*chip->store), 1, 4096);
    assert_int_equal(dup(STDERR_FILENO), free_fd);
    close(free_fd);
    sim_chip_close(chip);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bad_controls_change_nothing),
        cmocka_unit_test(faults_come_when_asked),
        cmocka_unit_test(a_chip_can_go_or_be_another),
        cmocka_unit_test(spi_is_decoded_clock_by_clock),
        cmocka_unit_test(transfers_take_at_least_their_time),
        cmocka_unit_test(a_waiting_transfer_holds_no_lock_and_can_be_released),
        cmocka_unit_test_setup_teardown(a_chip_lives_on_in_its_file, make_file, remove_file),
        cmocka_unit_test_setup_teardown(a_chip_survives_a_process_killed_in_a_transfer, make_file,
                                        remove_file),
        cmocka_unit_test_setup_teardown(a_chip_is_small_and_keeps_no_descriptor, make_file, remove_file),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
