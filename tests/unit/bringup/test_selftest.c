/* The selftest on simulated chips: sound ones pass and are left alone, and each automatic check can fail. */
#include <errno.h>
#include <json.h>

#include "bringup/selftest.h"
#include "files/json.h"
#include "support/rig.h"

#define OPEN_LOOP "{\"ch0.current_ma\": 900, \"ch1.current_ma\": 300, \"ch0.full_scale_ma\": 1000}"
#define CPC "{\"ch0.control\": \"cpc\", \"ch0.full_scale_ma\": 400, \"ch0.target_ua\": 200}"
#define PANEL "{\"a.current_ma\": 10}"
#define VIDEO "{\"input\": 0}"

/* What the silicon does differently from the simulator. */
enum quirk {
    QUIRK_NONE,
    QUIRK_READS_OTHERWISE, /* .reg reads with the bits of .bits flipped */
    QUIRK_IGNORES_WRITES,  /* to .reg */
    QUIRK_TAKES_ONE_WRITE, /* to .reg, and ignores the later ones */
};

struct setup {
    const char *chip;
    const char *settings; /* NULL leaves the chip as it powered up */
    bool dark;
    bool spi;
    const char *control, *value;
    enum quirk quirk;
    uint8_t reg, bits;
};

struct bench {
    struct io io;
    struct rig rig;
    struct setup setup;
    struct device_config config;
    struct regs held;
    uint8_t before[REGISTER_SPACE];
    unsigned transfers, writes_to_reg;
    unsigned fail_at; /* the transfer, counted from 1, that gives .failure */
    unsigned damage_at;
    int failure;
    bool was_lit;
    struct selftest result;
};

static int bench_read(struct io *io, uint8_t reg, uint8_t *ret_value)
{
    struct bench *bench = (struct bench *)io;

    if (++bench->transfers == bench->fail_at)
        return bench->failure;

    const int r = bench->rig.io->read(bench->rig.io, reg, ret_value);
    if (bench->setup.quirk == QUIRK_READS_OTHERWISE && reg == bench->setup.reg)
        *ret_value ^= bench->setup.bits;
    if (bench->transfers == bench->damage_at)
        *ret_value ^= 0xff;
    return r;
}

static int bench_write(struct io *io, uint8_t reg, uint8_t value)
{
    struct bench *bench = (struct bench *)io;
    const enum quirk quirk = reg == bench->setup.reg ? bench->setup.quirk : QUIRK_NONE;

    if (++bench->transfers == bench->fail_at)
        return bench->failure;
    if (quirk == QUIRK_IGNORES_WRITES || (quirk == QUIRK_TAKES_ONE_WRITE && bench->writes_to_reg++ > 0))
        return 0;
    return bench->rig.io->write(bench->rig.io, reg, value);
}

static void bench_wait(struct io *io, uint16_t ms)
{
    rig_advance_ms(&((struct bench *)io)->rig, ms);
}

static void apply(struct bench *bench)
{
    static struct target target;
    static struct plan plan;
    const struct chip *chip = bench->config.chip;
    struct settings settings = {.chip = chip};
    struct json_object *json = json_tokener_parse(bench->setup.settings);

    assert_int_equal(settings_from_json(json, &settings, NULL, NULL), 0);
    json_object_put(json);
    assert_int_equal(chip_compile(&settings, NULL, &bench->config.board, &target, NULL), 0);
    if (bench->setup.dark)
        chip_darken(chip, &target.image);
    plan_make(&plan, chip, &bench->held, &target.image, false);
    assert_int_equal(io_run_plan(bench->rig.io, &plan, true, &bench->held, NULL), 0);
    strcpy(bench->config.profile, "some");
}

static struct bench *bench_create(const struct setup *setup)
{
    struct bench *bench = xcalloc(1, sizeof(*bench));
    const struct chip *chip = chip_find(setup->chip);

    bench->io = (struct io){.read = bench_read, .write = bench_write, .wait = bench_wait};
    bench->setup = *setup;
    bench->config = (struct device_config){
        .name = "unit", .chip = chip, .bus_kind = setup->spi ? BUS_SPI : BUS_I2C, .board = board_default()};
    rig_init(&bench->rig, setup->chip, bench->config.bus_kind);
    assert_int_equal(io_read_all(bench->rig.io, chip, &bench->held, NULL), 0);
    if (setup->settings)
        apply(bench);
    rig_advance_ms(&bench->rig, 100);
    rig_control(&bench->rig, "clear", NULL);
    if (setup->control)
        rig_control(&bench->rig, setup->control, setup->value);
    /* The daemon has read the chip through the same quirk. */
    if (setup->quirk == QUIRK_READS_OTHERWISE)
        bench->held.value[setup->reg] ^= setup->bits;
    for (unsigned reg = 0; reg < REGISTER_SPACE; reg++)
        bench->before[reg] = sim_chip_peek(bench->rig.chip, (uint8_t)reg);
    return bench;
}

static void bench_free(struct bench *bench)
{
    rig_done(&bench->rig);
    free(bench);
}

static int run(struct bench *bench)
{
    return selftest_run(bench->config.chip, &bench->io, &bench->held, &bench->config, &bench->result);
}

static const char *verdict_of(const struct bench *bench, const char *id)
{
    for (size_t i = 0; i < bench->result.count; i++)
        if (strcmp(bench->result.checks[i].id, id) == 0)
            return selftest_verdict_name(bench->result.checks[i].verdict);
    return "absent";
}

static void assert_no_failure(const struct bench *bench)
{
    for (size_t i = 0; i < bench->result.count; i++)
        if (bench->result.checks[i].verdict == SELFTEST_FAIL)
            fail_msg("%s: %s: %s", bench->setup.chip, bench->result.checks[i].id,
                     bench->result.checks[i].detail);
}

static void assert_registers_kept(struct bench *bench)
{
    const struct chip *chip = bench->config.chip;

    for (size_t i = 0; i < chip->register_count; i++)
        if (chip->registers[i].writable)
            assert_int_equal(sim_chip_peek(bench->rig.chip, chip->registers[i].address),
                             bench->before[chip->registers[i].address]);
}

#define STILL .control = "frames", .value = "stopped"
#define READS(number, flipped) .quirk = QUIRK_READS_OTHERWISE, .reg = (number), .bits = (flipped)
#define IGNORES(number) .quirk = QUIRK_IGNORES_WRITES, .reg = (number)

struct example {
    const char *id;
    struct setup setup;
};

static const struct example sound[] = {
    {"write", {"lds8160", PANEL}},
    {"identity", {"lds8160", PANEL, .dark = true}},
    {"power_up_tables", {"lds8160"}},
    {"signature", {"m08888"}},
    {"register_24", {"m08889"}},
    {"sensor", {"m08888", CPC}},
    {"detectors", {"m08889", CPC}},
    {"dac_read_back", {"m08888", OPEN_LOOP}},
    {"edges", {"m08889", OPEN_LOOP}},
    {"edges", {"m08889", OPEN_LOOP, .control = "frame_hz", .value = "24"}},
    {"spi_frame", {"m08888", OPEN_LOOP, .spi = true}},
    {"latch_while_disabled", {"m08889", OPEN_LOOP, .dark = true}},
    {"polarity_edge", {"m08888", OPEN_LOOP, .dark = true, STILL}},
    {"polarity_edge", {"m08889", OPEN_LOOP, .dark = true, STILL}},
    {"registers", {"m08035", VIDEO}},
    {"restored", {"m08035", VIDEO, .dark = true}},
    {"register_18", {"m08045", VIDEO, .spi = true}},
    {"power_down_access", {"m08045", "{\"power_down\": true}"}},
    {"eeprom_sum", {"m08045", READS(0x87, 0x2e)}},
};

static const struct example faulty[] = {
    {"identity", {"lds8160", PANEL, .control = "chip", .value = "eeprom"}},
    {"signature", {"m08045", VIDEO, READS(0x10, 0x30)}},
    {"registers", {"lds8160", PANEL, .control = "poke", .value = "0x00:0x01"}},
    {"write", {"m08889", OPEN_LOOP, .control = "drop_writes", .value = "1"}},
    {"spi_frame", {"m08045", VIDEO, .spi = true, IGNORES(0x0e)}},
    {"restored", {"m08045", VIDEO, .quirk = QUIRK_TAKES_ONE_WRITE, .reg = 0x0e}},
    {"power_up_tables", {"lds8160", .control = "poke", .value = "0x59:0x00"}},
    {"sensor", {"m08889", OPEN_LOOP, .control = "sensor", .value = "dead"}},
    {"detectors", {"m08888", OPEN_LOOP, .control = "ch1", .value = "open"}},
    {"register_24", {"m08889", READS(0x24, 0x10)}},
    {"dac_read_back", {"m08889", OPEN_LOOP, .control = "read_back", .value = "dead"}},
    {"edges", {"m08889", OPEN_LOOP, STILL}},
    {"edges", {"m08888", OPEN_LOOP, .control = "frame_hz", .value = "1"}},
    {"latch_while_disabled", {"m08888", OPEN_LOOP, .dark = true, .control = "latch", .value = "stuck"}},
    {"polarity_edge", {"m08889", OPEN_LOOP, .dark = true, STILL, IGNORES(0x02)}},
    {"register_18", {"m08035", READS(0x18, 0xc8)}},
    {"power_down_access", {"m08045", "{\"power_down\": true}", IGNORES(0x0e)}},
    {"eeprom_sum", {"m08045", READS(0x87, 0x2f)}},
};

static bool is_projector(const struct bench *bench)
{
    return strncmp(bench->setup.chip, "m0888", strlen("m0888")) == 0;
}

static void assert_same_output(void *context, const struct transfer *transfer)
{
    struct bench *bench = context;

    (void)transfer;
    assert_int_equal(rig_fact(&bench->rig, "lit"), bench->was_lit);
}

static void sound_chips_pass_and_are_left_as_they_were(void **state)
{
    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(sound); i++) {
        struct bench *bench = bench_create(&sound[i].setup);
        struct rig *rig = &bench->rig;
        const double current_ma = is_projector(bench) ? rig_fact(rig, "ch0.current_ma") : 0;

        bench->was_lit = rig_fact(rig, "lit") != 0;
        rig->link.after = assert_same_output;
        rig->link.context = bench;
        assert_int_equal(run(bench), 0);
        assert_no_failure(bench);
        if (strcmp(verdict_of(bench, sound[i].id), "pass") != 0)
            fail_msg("example %zu: %s is %s", i, sound[i].id, verdict_of(bench, sound[i].id));
        assert_registers_kept(bench);
        assert_int_equal(rig_fact(rig, "resets") + rig_fact(rig, "stray_writes"), 0);
        assert_int_equal(rig_fact(rig, "reserved_changed"), 0);
        if (is_projector(bench)) {
            assert_near(rig_fact(rig, "ch0.current_ma"), current_ma, 1e-9);
            assert_true(rig_fact(rig, "ch0.peak_ma") <= current_ma + 1e-9);
            assert_int_equal(rig_fact(rig, "live_switches"), 0);
        } else {
            assert_int_equal(rig_fact(rig, bench->config.chip->is_light ? "calibrations" : "dropouts"), 0);
        }
        bench_free(bench);
    }
}

static void each_automatic_check_can_fail(void **state)
{
    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(faulty); i++) {
        struct bench *bench = bench_create(&faulty[i].setup);

        assert_int_equal(run(bench), 0);
        if (strcmp(verdict_of(bench, faulty[i].id), "fail") != 0)
            fail_msg("example %zu: %s is %s", i, faulty[i].id, verdict_of(bench, faulty[i].id));
        bench_free(bench);
    }
}

static bool can_fail(const char *id)
{
    for (size_t i = 0; i < ARRAY_SIZE(faulty); i++)
        if (strcmp(faulty[i].id, id) == 0)
            return true;
    return false;
}

static void every_check_is_documented_and_none_only_passes(void **state)
{
    char *page;
    size_t length;

    (void)state;
    assert_int_equal(text_read_file(SOURCE_DIR "/docs/assumptions.md", &page, &length, NULL), 0);
    for (size_t i = 0; i < ARRAY_SIZE(sound); i++) {
        struct bench *bench = bench_create(&sound[i].setup);

        assert_int_equal(run(bench), 0);
        for (size_t k = 0; k < bench->result.count; k++) {
            const struct selftest_check *check = &bench->result.checks[k];
            char row[64];

            snprintf(row, sizeof(row), "\n| `%s` |", check->id);
            if (!strstr(page, row) || (check->verdict == SELFTEST_PASS && !can_fail(check->id)))
                fail_msg("%s lacks a row in the page, or an example that fails", check->id);
            assert_null(strstr(check->detail, "DEV"));
            assert_int_equal(check->detail[strlen(check->detail) - 1], '.');
        }
        bench_free(bench);
    }
    free(page);
}

static void a_chip_that_is_not_as_believed_gets_no_write(void **state)
{
    static const struct setup setups[] = {
        {"m08889", OPEN_LOOP, .control = "chip", .value = "m08888"},
        {"lds8160", PANEL, .control = "chip", .value = "eeprom"},
        /* Someone has lit it. */
        {"m08889", OPEN_LOOP, .dark = true, .control = "poke", .value = "0x01:0x80"},
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(setups); i++) {
        struct bench *bench = bench_create(&setups[i]);

        assert_int_equal(run(bench), 0);
        assert_string_equal(verdict_of(bench, "write"), "manual");
        assert_string_equal(rig_word(&bench->rig, "write_log"), "");
        bench_free(bench);
    }
}

static void latched_alarms_stay_latched(void **state)
{
    struct bench *bench =
        bench_create(&(struct setup){"m08889", OPEN_LOOP, .control = "ch0", .value = "open"});

    (void)state;
    rig_control(&bench->rig, "ch0", "ok");
    assert_int_equal(run(bench), 0);
    assert_int_equal(sim_chip_peek(bench->rig.chip, 0x83) & 0x01, 0x01);
    bench_free(bench);

    bench = bench_create(&(struct setup){"m08045", VIDEO, .control = "glitch", .value = "in0"});
    assert_int_equal(run(bench), 0);
    assert_int_equal(sim_chip_peek(bench->rig.chip, 0x83) & 0x04, 0x04);
    bench_free(bench);
}

/* The setup that makes the most kinds of write. */
static const struct setup busiest = {"m08889", OPEN_LOOP, .dark = true, STILL};

static unsigned count_transfers(void)
{
    struct bench *bench = bench_create(&busiest);

    assert_int_equal(run(bench), 0);
    const unsigned count = bench->transfers;
    bench_free(bench);
    return count;
}

static void a_failure_at_any_transfer_ends_the_run_safely(void **state)
{
    (void)state;
    for (unsigned at = count_transfers(); at > 0; at--) {
        for (int cancels = 0; cancels <= 1; cancels++) {
            struct bench *bench = bench_create(&busiest);

            bench->fail_at = at;
            bench->failure = cancels ? -ECANCELED : -EIO;
            assert_int_equal(run(bench), bench->failure);
            assert_int_equal(bench->result.count, 0);
            assert_near(rig_fact(&bench->rig, "ch0.peak_ma"), 0, 0);
            if (cancels)
                assert_int_equal(bench->transfers, at);
            else
                assert_registers_kept(bench);
            bench_free(bench);
        }
    }
}

static void one_damaged_read_changes_nothing(void **state)
{
    (void)state;
    for (unsigned at = count_transfers(); at > 0; at--) {
        struct bench *bench = bench_create(&busiest);

        bench->damage_at = at;
        assert_int_equal(run(bench), 0);
        assert_no_failure(bench);
        assert_registers_kept(bench);
        bench_free(bench);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sound_chips_pass_and_are_left_as_they_were),
        cmocka_unit_test(each_automatic_check_can_fail),
        cmocka_unit_test(every_check_is_documented_and_none_only_passes),
        cmocka_unit_test(a_chip_that_is_not_as_believed_gets_no_write),
        cmocka_unit_test(latched_alarms_stay_latched),
        cmocka_unit_test(a_failure_at_any_transfer_ends_the_run_safely),
        cmocka_unit_test(one_damaged_read_changes_nothing),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
