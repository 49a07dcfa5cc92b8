/* Texts as people have them, and the profile and the findings that each gives. */
#include "core/compile.h"
#include "files/json.h"
#include "outcome.h"

#define ROW_00 "00: 00 00 00 00 00 00 20 42 c8 88 00 08 02 00 00 00"
#define DATA SOURCE_DIR "/tests/unit/import/data/"

static void every_spelling_of_two_writes_gives_the_same(void **state)
{
    static const char *const texts[] = {
        SET "0x07 0x42\n" SET "0x12 0x08\n",
        SET "0x07 0x42\r\n" SET "0x12 0x08\r\n",
        "sudo /usr/sbin/i2cset -f -y -r 1 33 7 66 b; sudo -u root i2cset -yf /dev/i2c-1 0X21 18 8 bp",
        SET "7 0x42 && sleep 0.1 && " SET "0x12 8 # HD; " SET "7 0x41",
        "#!/bin/bash\n# " SET "7 0x41\necho \"running " SET "7 0x41\"\n\t" SET "7 \\\n  0x42\n" SET "0x12 8",
        "i2cset -y -m 0x03 1 0x21 7 0xfe\ni2cset -ym0x0c 1 0x21 0x12 0xfb",
        SET "7 0x42 >/dev/null 2>&1 || { echo \"can't\"; exit 1; }\n" SET "0x12 8 &> log",
        "B=1 A0=0x21\nexport R='0x07'; readonly V=\"42\"\ni2cset -y $B ${A0} \"$R\" 0x$V\ni2cset -y $B $A0 "
        "18 ${X:-8}",
        "W=\"i2cset -y 1 0x21\"\n$W 7 0x42\n$W 18 8",
        "i2cset -y \"bcm2835 (i2c@7e205000)\" 0x21 7 0x42; i2cset -y 'bcm2835 (i2c@7e205000)' 0x21 18 8",
        "BUS=$(find_bus | cut -c1)\ni2cset -y $BUS 0x21 7 0x42; i2cset -y \"${BUS}\" 0x21 18 8",
        "w() { " SET "$1 $2; }\nfunction never\n{\n " SET "7 0x41\n}\nw 7 0x42; w 18 8",
        "w()\n{\n " SET "\"$@\"\n}\nmain() { w 7 0x42; w 18 8; }\nmain \"$@\"",
        "for pair in '7 0x42' \"18 8\"\ndo\n " SET "$pair\ndone",
        "if ! " SET "7 0x42; then exit 1; fi\n" SET "18 8",
        "command -v i2cset >/dev/null || exit\ncat <<-'EOF'\n\tdon't (\n\tEOF\n" SET "7 0x42\n" SET "18 8",
        "user@board:~ $ " SET "7 0x42\n[root@board ~]# " SET "18 8\n[root@board ~]# ",
        "$ " SET "7 0x42\nValue 0x42 written, readback matched\n/ # busybox " SET "18 8",
        "\x1b[01;32muser@board\x1b[00m:~$ " SET "7\xc2\xa0"
        "0x42\n> bash-5.2# " SET "18 8",
        SET "7 0x42\ni2ctransfer -y 1 w2@0x21 18 8",
        "07=42 12=08",
        "+ input: 07=42\n+ rate: 12=08",
        "- start-up: 0x07 = 0x42, 12h=8 # HD",
        "7=42;\n\n12=08 // HD\n",
        "07=42\n" SET "18 8",
    };

    (void)state;
    for (size_t i = 0; i < ARRAY_SIZE(texts); i++)
        check_cases(&(struct text_case){texts[i], INPUT_2_HD, NULL}, 1);
}

static void what_is_left_out_is_told(void **state)
{
#define AND(text) SET "7 0x42\n" text, INPUT_2
    static const struct text_case cases[] = {
        {AND("i2cset -y 1 0x70 0 1"), "left out: all that is for 0x70 on bus 1"},
        {AND(SET "18 $((4 * 2))"), "line 2: left out: only running"},
        {AND(SET "18 $UNSET"), "line 2: left out: only running"},
        {AND(SET "18 `cat rate`"), "line 2: left out: only running"},
        {AND("R=8; if [ -e x ]; then R=4; fi; " SET "18 $R"), "only running"},
        {AND("R=4; read R; " SET "18 $R"), "only running"},
        {AND("R=4; ((R+=4)); " SET "18 $R"), "only running"},
        {AND("R=4; R+=0; " SET "18 $R"), "only running"},
        {AND("w() { shift $N; " SET "$1 $2; }; w 7 18 8"), "only running"},
        {AND("if [ -e x ]; then\n" SET "18 8\nelse\n" SET "18 4\nfi"), "line 5: left out: whether"},
        {AND("true ||\n" SET "18 8"), "line 3: left out: whether"},
        {AND("[ \"$1\" = hd ] && " SET "18 8"), "whether"},
        {AND("grep -q hd mode && sleep 1 && " SET "18 8"), "whether"},
        {AND("case $1 in\nhd) " SET "18 8;;\nesac"), "whether"},
        {AND("while true; do " SET "18 8; done"), "whether"},
        {AND("for r in $(seq 3); do " SET "18 8; done"), "whether"},
        {AND("for r in {1..3}; do " SET "$r 4; done"), "whether"},
        {AND("exit 0\n" SET "18 8"), "line 3: left out: the script exits"},
        {AND("cat <<EOF\n" SET "18 8\nEOF"), "line 3: left out: this i2cset is inside"},
        {AND("os.system(\"" SET "18 8\")"), "no plain call"},
        {AND("i2ctransfer -y 1 w2@0x21 18 $((4 * 2))"), "because arithmetic is not worked out"},
        {AND(SET "18 0x${HIGH}0"), "the value of $HIGH is not known"},
        {AND("i2cwrite 1 0x21 18 8"), "i2cwrite may write"},
        {AND("sudo timeout 5 python3 rest.py"), "this runs python3"},
        {AND("12 08"), "line 2: left out: this is no i2cset line"},
        {AND(SET "18"), "without a value"},
        {AND(SET "18 8 0 s"), "sends its length first"},
        {AND(SET "0x40 1"), "lists no register 0x40"},
        {AND(SET "0x08 0"), "0x08 (reserved_08) holds no setting"},
        {AND("w() { " SET "$1 $2; }\n\nw 9 8"), "line 4: left out: 0x08 changes the bits 0x80 of 0x09"},
        {AND(SET "0x16 0"), "0x16 (reclocker_bandwidth) is 0x00 here and 0x20 with the profile"},
        {SET "18 8\n" SET "0x80 0xaa\n" SET "7 0x42", INPUT_2,
         "line 2: this reset undoes the earlier writes to 0x12"},
        {SET "7 0x42\n" SET "18 010", INPUT_2_HD, "reads the value 010 as octal"},
        {SET "7 0x42\n" SET "0x10 0x30 0 8 i", INPUT_2_HD, "consecutive registers"},
        {SET "7 0x42\n" SET "0x11 0x0800 w", INPUT_2_HD, "consecutive registers"},
        {"01=04 01=04", "{\"in1.equalizer\":\"small\"}",
         "0x01 (input_eq_1) is written twice and 0x00, 0x02-0x03"},
    };

    (void)state;
    check_cases(cases, ARRAY_SIZE(cases));
}

static void what_is_damaged_or_ambiguous_is_refused(void **state)
{
    static const struct text_case cases[] = {
        {"", NULL, "found no rows"},
        {"# " SET "7 0x42", NULL, "counts as a comment"},
        {SET "7 0x42\n" SET "0x12 A0", NULL, "line 2: the value \"A0\" is not a number"},
        {SET "7 08", NULL, "is not a number"},
        {SET "7 0x142", NULL, "above 0xff"},
        {"i2cset -y 1 0x9a 7 1", NULL, "7-bit addresses"},
        {"i2cset -y 1 0x21", NULL, "cut off"},
        {"i2cset -x 1 0x21 7 1", NULL, "no option \"-x\""},
        {"i2cset -m 0 1 0x21 7 1", NULL, "refuses a mask"},
        {SET "7 1 2", NULL, "takes one value"},
        {SET "0xff 1 2 i", NULL, "past register 0xff"},
        {"w() { " SET "7 0x42", NULL, "has no end"},
        {"w() { w; }; w", NULL, "nests too deeply"},
        {"L='1 2 3 4 5 6 7 8 9'; L=\"$L $L $L $L\"; for a in $L; do for b in $L; do for c in $L; do for d in "
         "$L; do "
         "for e in $L; do :; done; done; done; done; done",
         NULL, "runs too long"},
        {SET "7 1; i2cset -y 1 0x22 7 1", NULL, "0x21 on bus 1, 0x22 on bus 1; choose one"},
        {SET "7 1; i2cset -y 2 0x21 7 1", NULL, "0x21 on bus 1, 0x21 on bus 2; choose one"},
        {"i2cset -y $A 0x21 7 1; i2cset -y $B 0x21 7 1", NULL, "0x21 on bus $A, 0x21 on bus $B; choose one"},
        {"R=(1 2\n" SET "7 0x42", NULL, "line 1: this array has no end"},
        {"w() if true; then " SET "7 0x42; fi", NULL, "put its body in { }"},
        {"i2cset -y 1 0x11 7 1", NULL, "where this chip cannot be"},
        {"07=42 12=0G", NULL, "\"12=0G\" is not a register"},
        {"07=142", NULL, "is not a register"},
        {"import smbus\nb=smbus.SMBus(1)", NULL, "if this file is a program"},
        {"0x07=66", NULL, "hex or decimal"},
        {"00: 00 00 00 00 00 00 20 42 c8 8", NULL, "line 1: row 00 does not have 16 cells"},
        {"00: 42 c8 88 00 08 02 00 00 00 B??.??...", NULL, "lost the spaces"},
        {"00: XX XX XX XX XX XX XX XX XX XX XX XX XX XX XX XX    XXXXXXXXXXXXXXXX", NULL, "nothing answered"},
        {"80: ff ff ff ff ff ff ff ff ff ff ff ff ff ff ff ff", NULL, "not a dump of an m08045"},
    };
    struct profile profile;

    (void)state;
    check_cases(cases, ARRAY_SIZE(cases));
    assert_true(import_text(chip_find("m08045"), "07=42\0 07=41", 12, NULL, &profile, NULL) < 0);
}

/* `repeated` comes `count` times, and each "@" in it becomes the number of that time. */
static void check_repeated(const char *before, const char *repeated, int count, const char *after,
                           const char *settings, const char *words)
{
    char *text = xstrdup(before);

    for (int i = 0; i <= count; i++) {
        const int plain = (int)strcspn(repeated, "@");
        char *longer = i == count ? xasprintf("%s%s", text, after)
                       : repeated[plain]
                           ? xasprintf("%s%.*s%d%s", text, plain, repeated, i, repeated + plain + 1)
                           : xasprintf("%s%s", text, repeated);
        free(text);
        text = longer;
    }
    check_cases(&(struct text_case){text, settings, words}, 1);
    free(text);
}

static void each_limit_is_named(void **state)
{
#define FIRST SET "7 0x42\n"
    (void)state;
    check_repeated(FIRST "for v in", " 8", 64, "; do " SET "18 $v; done", INPUT_2_HD, "written twice");
    check_repeated(FIRST "for v in", " 8", 65, "; do " SET "18 $v; done", INPUT_2,
                   "the loop at line 2 exceeds the limit of 64 words");
    check_repeated(FIRST "for v in ", "x", 1024, "; do " SET "18 8; done", INPUT_2,
                   "the limit of 1024 characters");
    check_repeated(FIRST "i2ctransfer -y 1 w70@0x21", " 8", 70, "", INPUT_2,
                   "this i2ctransfer exceeds the limit of 64 words");
    check_repeated(FIRST "w() { " SET "18 $1; }; w", " 8", 64, "", INPUT_2,
                   "line 2: this exceeds the limit of 64 words");
    check_repeated(FIRST "V=", "0", 1024, "10; " SET "18 $V", INPUT_2, "1024 characters in a value");
    check_repeated(FIRST, "V@=8; ", 257, SET "18 $V1", INPUT_2, "the limit of 256 variables");
    check_repeated(FIRST, "f@() { :; }\n", 65, "", NULL, "the limit of 64 functions");
    check_repeated(FIRST, SET "18 $V\n", 250, "", INPUT_2, "150 more warnings");
    check_repeated(FIRST, SET "18 $V\n", 250, "", INPUT_2, "bash -x");
}

static void arguments_are_passed_as_the_shell_passes_them(void **state)
{
    static const struct text_case cases[] = {
        {"w() { " SET "$1 $2 $3; }; w 7 0x42", INPUT_2, NULL},
        {"w() { " SET "7 \"$@\" 0x42; }; w", INPUT_2, NULL},
        {"v() { " SET "$1; }; w() { v \"$*\"; }; w 7 0x42", INPUT_2, NULL},
        {"w() { for v in \"$@\"; do " SET "7 $v; done; }; w 0x42; w", INPUT_2, NULL},
        {SET "7 0x42; w() { " SET "18 ${2:-8}; }; w $(cat pair)", INPUT_2,
         "an argument or a special parameter"},
    };

    (void)state;
    check_cases(cases, ARRAY_SIZE(cases));
}

static void a_filter_chooses_among_devices(void **state)
{
    static const char text[] = SET "7 0x41; i2cset -y 2 0x21 7 0x42; i2cset -y 2 0x60 7 0x43";
    struct outcome outcome = run("m08045", text, &(struct import_filter){"/dev/i2c-2", -1});

    (void)state;
    assert_outcome(&outcome, text, INPUT_2, "0x21 on bus 1, 0x60 on bus 2");
    outcome = run("m08045", text, &(struct import_filter){NULL, 0x60});
    assert_outcome(&outcome, text, "{\"input\":3}", "left out");
    outcome = run("m08045", text, &(struct import_filter){NULL, 0x22});
    assert_outcome(&outcome, text, NULL, "not for the device that was asked for");
}

/* The files are what i2cdump 4.3 printed for a faked node. */
static void dumps_are_read_by_column(void **state)
{
    static const struct text_case cases[] = {
        {"    " ROW_00, INPUT_2, "no value for 0x12, 0x14, 0x16, 0x18, 0x85, 0x96"},
        {"00:\t00  00 00 00 00 00 20 42 C8 88 00 08 02 00 00 00 ...... B??.??...", INPUT_2, "no value"},
        {"00: XX 00 00 00 00 00 20 42 c8 88 00 08 02 00 00 00", INPUT_2, "no value for 0x00, 0x12"},
        {ROW_00, INPUT_2, "does not include 0x81"},
        {"00: 00 00 00 00 00 00 20 42 c8 88 00 08 02 00 00 00    <<A B=( \"\n"
         "10: 30 00 08 00 00 00 20 c0 c8 03 55 XX XX XX XX XX    \"",
         INPUT_2_HD, "no value for 0x85"},
        {"07=41\n" ROW_00, INPUT_2, "line 2: 0x07 (input_mux) reads 0x42, but line 1 gave 0x41"},
        {"00: 00 00 00 00 00 00 20 02 c8 88 00 08 02 00 00 00", INPUT_2, "reserved bits 0x40"},
        {"$ i2cdump -y 1 0x50\n00: 11 11 11 11 11 11 11 11 11 11 11 11 11 11 11 11\n$ i2cdump -y 1 "
         "0x21\n" ROW_00,
         INPUT_2, "all that is for 0x50 on bus 1"},
        {"I will probe file /dev/i2c-3, address 0x11, mode byte\n" ROW_00, NULL, "0x11 on bus 3"},
    };
    struct outcome outcome = run_file("m08045", DATA "m08045.dump");

    (void)state;
    assert_outcome(&outcome, "whole",
                   "{\"input\":1,\"rate\":\"hd\",\"loop_bandwidth\":2,\"in0.equalizer\":\"medium\","
                   "\"out_a.swing_mv\":600,\"out_a.deemphasis_db\":2}",
                   NULL);
    outcome = run_file("m08045", DATA "m08045-range.dump");
    assert_outcome(&outcome, "range",
                   "{\"input\":1,\"rate\":\"hd\",\"out_a.swing_mv\":600,\"out_a.deemphasis_db\":2}",
                   "no value for 0x00-0x06, 0x14");
    outcome = run_file("m08045", DATA "words.dump");
    assert_outcome(&outcome, "words", NULL, "dump again in byte mode");
    check_cases(cases, ARRAY_SIZE(cases));
}

static void a_setting_that_breaks_a_rule_is_left_out(void **state)
{
    const struct outcome outcome = run("m08035", "07=42 12=0C", NULL);

    (void)state;
    assert_outcome(&outcome, "3G", INPUT_2, "left out: rate: the M08035 has no 3G");
}

static double value_of(const struct outcome *outcome, const char *name)
{
    const int index = setting_find(outcome->profile.settings.chip, name);

    assert_true(index >= 0 && outcome->profile.settings.present[index]);
    return outcome->profile.settings.value[index];
}

/* The profile gives each "register=value" of the list back. */
static void assert_gives(const struct outcome *outcome, const char *list)
{
    const struct board board = board_default();
    struct target target;

    assert_int_equal(outcome->result, 0);
    assert_int_equal(chip_compile(&outcome->profile.settings, NULL, &board, &target, NULL), 0);
    for (char *end; *list; list = end) {
        const unsigned long reg = strtoul(list, &end, 16);

        assert_int_equal(target.image.regs.value[reg], strtoul(end + 1, &end, 16));
    }
}

/* The start-up writes of the openSRI and ManuvrOS projects. */
static void two_public_lds8160_sequences(void **state)
{
#define OPEN_SRI                                                                                             \
    "1E=8A 00=A0 01=A0 02=A0 03=3F 04=00 49=00 4A=1C 4B=1F A0=36 A2=48 A2=48 A4=48 C0=40 D4=04 D6=04 D8=04 " \
    "DA=04"
#define MANUVR_OS "00=90 01=90 02=90 03=3F 04=B4 05=DC 06=DC 07=DC"
    struct outcome outcome = run("lds8160", OPEN_SRI " 1F=10", NULL);

    (void)state;
    assert_gives(&outcome, OPEN_SRI);
    assert_near(value_of(&outcome, "c.current_ma"), 20, 0);
    assert_non_null(strstr(outcome.findings, "0xa2 (a_vf) is written twice and 0xa6 (c_vf) never"));
    assert_non_null(strstr(outcome.findings, "`ledctl calibrate`"));

    outcome = run("lds8160", MANUVR_OS, NULL);
    assert_gives(&outcome, MANUVR_OS);
    assert_near(value_of(&outcome, "a.current_ma"), 18, 0);
    assert_near(value_of(&outcome, "b.duty_percent"), 48.4, 0.05);
    assert_null(strstr(outcome.findings, "left out"));
}

static void the_projector_drivers(void **state)
{
    struct outcome outcome = run_file("m08889", DATA "m08889.sh");

    (void)state;
    assert_gives(&outcome, "00=50 03=80 05=7f 16=1c 2b=57 61=95 62=2f 72=01");
    assert_near(value_of(&outcome, "ch0.current_ma"), 200, 0.01);
    assert_near(value_of(&outcome, "ch1.current_ma"), 1000, 0.01);
    assert_near(value_of(&outcome, "ch2.current_ma"), 2000.0 * 256 / 1023, 0.01);
    assert_null(strstr(outcome.findings, "left out"));
    assert_null(strstr(outcome.findings, "twice"));
    assert_non_null(strstr(strstr(outcome.findings, "does not set these"), "over_temperature_protection"));

    outcome =
        run("m08888", "i2cset -y 0 0x4c 0x18 1; i2cset -y 0 0x4c 0x19 0xff; i2cset -y 0 0x4c 0x1a 0", NULL);
    assert_gives(&outcome, "18=01 19=ff 1a=00");
    assert_near(value_of(&outcome, "ch0.current_ma"), 200.0 * 511 / 1023, 0.01);
}

static void random_registers_give_a_valid_profile_or_the_reason(void **state)
{
    const struct board board = board_default();
    struct prng prng = {1};

    (void)state;
    for (const struct chip *const *chip = chips; *chip; chip++) {
        for (int round = 0; round < 30; round++) {
            char text[256] = "";
            struct target target;
            size_t used = 0;

            while (used < 200)
                used += snprintf(text + used, sizeof(text) - used, "%02x=%02x ",
                                 (*chip)->registers[prng_below(&prng, (*chip)->register_count)].address,
                                 prng_below(&prng, 256));
            /* The last of those may be a reset, which leaves nothing to import. */
            snprintf(text + used, sizeof(text) - used, "02=00");
            const struct outcome outcome = run((*chip)->name, text, NULL);
            if (outcome.result == 0)
                assert_int_equal(chip_compile(&outcome.profile.settings, NULL, &board, &target, NULL), 0);
            else if (!strstr(outcome.findings, "no profile can say this"))
                fail_msg("%s\n%s", text, outcome.findings);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_spelling_of_two_writes_gives_the_same),
        cmocka_unit_test(what_is_left_out_is_told),
        cmocka_unit_test(what_is_damaged_or_ambiguous_is_refused),
        cmocka_unit_test(each_limit_is_named),
        cmocka_unit_test(arguments_are_passed_as_the_shell_passes_them),
        cmocka_unit_test(a_filter_chooses_among_devices),
        cmocka_unit_test(dumps_are_read_by_column),
        cmocka_unit_test(a_setting_that_breaks_a_rule_is_left_out),
        cmocka_unit_test(two_public_lds8160_sequences),
        cmocka_unit_test(the_projector_drivers),
        cmocka_unit_test(random_registers_give_a_valid_profile_or_the_reason),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
