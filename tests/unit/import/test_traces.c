/* What a program did: i2ctransfer's messages, shell traces and the kernel's events, and the chips in them. */
#include "outcome.h"

#define TRANSFER "i2ctransfer -y 1 "
#define TASK "         python3-812     [001] .....   20.104257: "
#define WRITE(bus, rest) TASK "i2c_write: i2c-" #bus " " rest "\n"
#define RESULT(bus, rest) TASK "i2c_result: i2c-" #bus " " rest "\n"
#define SENT(bus, rest) WRITE(bus, "#0 " rest) RESULT(bus, "n=1 ret=1")
#define CALL(bus, rest) TASK "smbus_write: i2c-" #bus " " rest "\n"
#define RETURN(bus, code) TASK "smbus_result: i2c-" #bus " a=021 f=0000 c=7 BYTE_DATA wr res=" #code "\n"
#define INPUT "a=021 f=0000 l=2 [07-42]"
#define RATE "a=021 f=0000 l=2 [12-08]"
#define INPUT_CALL "a=021 f=0000 c=7 BYTE_DATA l=1 [42]"
#define EIGHT "00-00-00-00-00-00-00-00"

static void i2ctransfer_is_read_as_that_program_reads_it(void **state)
{
    static const struct text_case cases[] = {
        {"sudo /usr/sbin/i2ctransfer -f -y 1 w2@0x21 7 0x42 w2 18 8", INPUT_2_HD, NULL},
        {TRANSFER "w2@33 7 66 w1 0x12 r1 r?@0x50 w0@0x22", INPUT_2, NULL},
        {TRANSFER "w2@0x21 7 0x42 w3 0x11 0 8", INPUT_2_HD, "consecutive registers"},
        {TRANSFER "w2@0x21 7 0x42 w3@0x50 0xff 1 2", INPUT_2, "all that is for 0x50"},
        {TRANSFER "w2@0x21 7 0x42 w2@0x22 7 0x41", NULL, "several devices"},
        {"$ " TRANSFER "w2@0x21 7 0x42\n$ " TRANSFER "w2@0x21 18 8\n"
         "Error: Sending messages failed: Remote I/O error",
         INPUT_2, "line 2: left out: line 3 shows"},
        {TRANSFER "w1@0x21 7 r1", NULL, "found no rows"},
        {TRANSFER "w3@0x21 7 0x42", NULL, "announces 3 bytes, but has only 2"},
        {TRANSFER "w1@0x21 7 0x42", NULL, "expects a message such as w2@0x21 or r1, not \"0x42\""},
        {TRANSFER "w2 7 0x42", NULL, "needs an address"},
        {TRANSFER "w2@0x21 7 0x142", NULL, "above 0xff, so i2ctransfer refuses it"},
        {TRANSFER "w2@0x9a 7 1", NULL, "7-bit addresses"},
        {TRANSFER, NULL, "cut off"},
    };

    (void)state;
    check_cases(cases, ARRAY_SIZE(cases));
}

static void shell_traces_give_the_commands_that_ran(void **state)
{
    static const struct text_case cases[] = {
        {"+ A0=36\n+ w 7 0x42\n+ " SET "7 0x42\n+++ sudo " SET "18 8\n+ exit 0", INPUT_2_HD, NULL},
        {"$ sh -x init.sh\r\n+ " SET "7 0x42\r\n07=41\r\n+ CMD=" SET "7 0x41\r\n", INPUT_2, NULL},
        {"+ i2cset -y 'bcm2835 (i2c@7e205000)' 0x21 7 0x42", INPUT_2, NULL},
        {"+init.sh:3> " SET "7 0x42\n++ [10:15:02] " SET "18 8", INPUT_2_HD, NULL},
        {"+ echo '" SET "7 0x41'\n+ which i2cset\n+ command -v i2cset\n+ " SET "7 0x42", INPUT_2, NULL},
        {"+ " SET "7 0x42\n+ log 'did " SET "7 0x42'\ndid " SET "7 0x42", INPUT_2, NULL},
        {"+ " SET "7 0x42\n+ echo 'Error: no fan'\nError: no fan", INPUT_2, NULL},
        {"echo + " SET "7 0x41\n" SET "7 0x42", INPUT_2, NULL},
        {"echo \"+ " SET "7 0x41\"\n" SET "7 0x42", INPUT_2, NULL},
        {"+ " SET "7 0x42\n+ " SET "18 8\ninit.sh: line 4: i2cset: command not found", INPUT_2,
         "line 3 shows"},
        {"+ " SET "7 0x42\n+ " SET "18 8\ni2cset: write failed: Remote I/O error", INPUT_2, "line 3 shows"},
        {"+ " SET "7 0x42\n+ tee log\nError: Write failed", INPUT_2, "does not show which"},
        {"+ " SET "7 0x42\n+ run " SET "18 8\n+ echo dry run", INPUT_2, "line 2: left out: \"run i2cset"},
        {"+ " SET "7 0x42\n$ " SET "18 8", INPUT_2,
         "line 2: left out: this line names a write, but is not part"},
        {"+ " SET "7 0x42\n+ python3 rest.py", INPUT_2, "this runs python3"},
        {"+ cd /opt\n+ ./vendor-init", NULL, "kernel's i2c and smbus trace events"},
        {"+ " SET "7 0x42\n+ i2cset -y 1 0x2", NULL, "line 2: i2cset needs"},
    };

    (void)state;
    check_cases(cases, ARRAY_SIZE(cases));
}

static void kernel_events_give_each_write_once(void **state)
{
    static const struct text_case cases[] = {
        {"# tracer: nop\n# entries-in-buffer/entries-written: 4/4   #P:4\n" SENT(1, INPUT) SENT(1, RATE),
         INPUT_2_HD, NULL},
        {CALL(1, INPUT_CALL) RETURN(1, 0), INPUT_2, NULL},
        {"python3 812 [001] 20.1: i2c:i2c_write:     i2c-1 #0 " INPUT "\r\ni2c_result: i2c-1 n=1 ret=1",
         INPUT_2, NULL},
        /* An emulated call, which may add a checksum. */
        {CALL(1, "a=021 f=0004 c=1 BYTE_DATA l=1 [04]") SENT(1, "a=021 f=0004 l=3 [01-04-5a]") RETURN(1, 0),
         "{\"in1.equalizer\":\"small\"}", NULL},
        {CALL(1, INPUT_CALL) RETURN(1, 0) CALL(1, "a=021 f=0000 c=11 WORD_DATA l=2 [00-08]") RETURN(1, 0),
         INPUT_2_HD, "consecutive"},
        {SENT(1, INPUT) CALL(1, "a=021 f=0000 c=12 I2C_BLOCK_DATA l=2 [01-08]") SENT(1, RATE) RETURN(1, 0),
         INPUT_2_HD, NULL},
        {SENT(1, INPUT) CALL(1, "a=021 f=0000 c=11 BLOCK_DATA l=2 [01-08]") RETURN(1, 0), INPUT_2_HD,
         "consecutive"},
        {WRITE(1, "#0 a=021 f=0000 l=1 [07]") WRITE(1, "#1 a=021 f=4000 l=1 [42]") RESULT(1, "n=2 ret=2"),
         INPUT_2, NULL},
        /* Reads, probes and ten-bit addresses. */
        {SENT(1, INPUT) WRITE(1, "#0 a=021 f=0000 l=1 [12]") TASK
         "i2c_read: i2c-1 #1 a=021 f=0001 l=1\n" TASK
         "i2c_reply: i2c-1 #1 a=021 f=0001 l=1 [08]\n" RESULT(1, "n=2 ret=2")
             CALL(1, "a=022 f=0000 c=0 QUICK l=0 []") RETURN(1, -6) SENT(1, "a=021 f=0010 l=2 [07-41]"),
         INPUT_2, NULL},
        /* A multiplexer that the kernel drives. */
        {CALL(5, INPUT_CALL) WRITE(5, "#0 " INPUT) CALL(1, "a=070 f=0000 c=2 BYTE l=0 []")
             SENT(1, "a=070 f=0000 l=1 [02]") RETURN(1, 0) SENT(1, INPUT) RESULT(5, "n=1 ret=1") RETURN(5, 0),
         INPUT_2, NULL},
        {SENT(1, INPUT) SENT(2, INPUT), NULL, "0x21 on bus 1, 0x21 on bus 2"},
        {WRITE(1, "#0 " INPUT) WRITE(2, "#0 " INPUT), NULL, "0x21 on bus 1, 0x21 on bus 2"},
        {CALL(1, INPUT_CALL) WRITE(1, "#0 " INPUT) WRITE(1, "#0 a=021 f=0000 l=2 [07-41]")
             WRITE(1, "#0 " INPUT),
         INPUT_2, "no result"},
    };

    (void)state;
    check_cases(cases, ARRAY_SIZE(cases));
}

static void failed_lost_and_damaged_events_are_told(void **state)
{
    static const struct text_case cases[] = {
        {SENT(1, INPUT) WRITE(1, "#0 " RATE) RESULT(1, "n=1 ret=-121"), INPUT_2,
         "line 3: left out: line 4 shows"},
        {SENT(1, INPUT) CALL(1, "a=021 f=0000 c=7 BYTE_DATA l=1 [41]") RETURN(1, -6), INPUT_2,
         "to 0x21 failed"},
        {WRITE(1, "#0 " INPUT) WRITE(1, "#1 " RATE) RESULT(1, "n=2 ret=1"), INPUT_2, "line 2: left out"},
        {WRITE(1, "#0 " INPUT) WRITE(2, "#0 a=050 f=0000 l=2 [00-00]") RESULT(2, "n=1 ret=-6")
             RESULT(1, "n=1 ret=1"),
         INPUT_2, "to 0x50 failed"},
        {CALL(1, INPUT_CALL) WRITE(1, "#0 " INPUT) RESULT(1, "n=1 ret=-6"), NULL, "no successful write"},
        {SENT(1, INPUT) SENT(1, "a=050 f=0000 l=66 [" EIGHT "-" EIGHT "-" EIGHT "-" EIGHT "-" EIGHT "-" EIGHT
                                "-" EIGHT "-" EIGHT "]"),
         INPUT_2, "prints only 64 bytes"},
        {"# tracer: nop\n#\n", NULL, "enable the i2c and smbus events"},
        {"# entries-in-buffer/entries-written: 2/900   #P:4\n" SENT(1, INPUT), NULL,
         "the kernel lost events"},
        {SENT(1, INPUT) "CPU:1 [LOST 12 EVENTS]\n", NULL, "line 3: the kernel lost events"},
        {SENT(1, INPUT) WRITE(1, "#0 a=021 f=0000 l=2 [12-0"), NULL, "line 3: this trace event is cut off"},
        {SENT(1, INPUT) WRITE(1, "#0 a=021 f=0000 l=1 [12-08]"), NULL, "cut off or damaged"},
        {SENT(1, INPUT) TASK "i2c_write: i2", NULL, "cut off or damaged"},
        {"# " WRITE(1, "#0 " RATE) SET "7 0x42", INPUT_2, NULL},
    };

    (void)state;
    check_cases(cases, ARRAY_SIZE(cases));
}

static void what_may_be_two_chips_is_never_merged_in_silence(void **state)
{
#define AROUND(text) SET "7 0x42\n" text "\n" SET "18 8"
#define MUX "i2cset -y 1 0x70 "
    static const struct text_case cases[] = {
        {MUX "1\n" AROUND(MUX "2"), NULL, "0x21 on bus 1/0x70=0x01, 0x21 on bus 1/0x70=0x02"},
        {AROUND(MUX "0 2"), NULL, "0x21 on bus 1/none, 0x21 on bus 1/0x70=0x02"},
        {MUX "1\n" AROUND(MUX "0; i2cset -y 1 0x71 1"), NULL, "1/0x70=0x01, 0x21 on bus 1/0x71=0x01"},
        {MUX "$A\n" AROUND(MUX "$B"), NULL, "1/0x70=unknown1, 0x21 on bus 1/0x70=unknown2"},
        {SENT(1, "a=074 f=0000 l=1 [01]") SENT(1, INPUT) SENT(1, "a=074 f=0000 l=1 [02]") SENT(1, RATE), NULL,
         "multiplexer"},
        {"ssh a " SET "7 0x42; ssh b sudo " SET "18 8", NULL, "bus 1/ssh,a, 0x21 on bus 1/ssh,b"},
        {AROUND("i2cset -y 1 0x58 3 0x80"), INPUT_2_HD,
         "line 2 writes to 0x58; if that switches a multiplexer"},
        {AROUND(TRANSFER "w1@0x70 2 r1"), INPUT_2_HD, "line 2 writes to 0x70"},
        {AROUND("i2cget -y 1 0x70 2"), INPUT_2_HD, "line 2 writes to 0x70"},
        {AROUND("i2cset -y 1 $MUX 2"), INPUT_2_HD, "line 2 may write to any address"},
        {AROUND("out=$(" MUX "2)"), INPUT_2_HD, "line 2 may write to any address"},
        {AROUND("gpioset 0 17=1"), INPUT_2_HD, "line 2 sets a GPIO line"},
        {AROUND("echo 1 >/sys/class/gpio/gpio17/value"), INPUT_2_HD, "line 2 sets a GPIO line"},
        {AROUND("echo high | sudo tee $PIN/direction"), INPUT_2_HD, "line 2 sets a GPIO line"},
        {"F=/sys/class/gpio/gpio4/value; pick() { printf $1 > \"$F\"; }; " SET "7 0x42; pick 1; " SET "18 8",
         INPUT_2_HD, "line 1 sets a GPIO line"},
        {SET "7 0x41; echo 1 >/sys/board/select; " SET "7 0x42", INPUT_2,
         "different values are written to 0x07"},
        /* These stay with one chip. */
        {MUX "1\n" AROUND(MUX "2; " MUX "1") "\n" MUX "0", INPUT_2_HD, NULL},
        {AROUND("i2cset -y 2 0x70 1"), INPUT_2_HD, NULL},
        {AROUND("echo done >>/tmp/log; cat /sys/class/gpio/gpio17/value"), INPUT_2_HD, NULL},
        {AROUND(MUX "2\nError: Write failed"), INPUT_2_HD, "this command failed"},
    };
    static const char text[] = AROUND(MUX "2");
    struct outcome outcome = run("m08045", text, &(struct import_filter){"/dev/i2c-1/none", -1});

    (void)state;
    check_cases(cases, ARRAY_SIZE(cases));
    assert_outcome(&outcome, text, INPUT_2, "all that is for 0x21 on bus 1/0x70=0x02");
    outcome = run("m08045", text, &(struct import_filter){"1/all", -1});
    assert_outcome(&outcome, text, INPUT_2_HD, NULL);
    outcome = run("m08045", AROUND(MUX "2; i2cset -y 1 0x22 7 1"), &(struct import_filter){"1/all", -1});
    assert_outcome(&outcome, "two addresses", NULL, "choose one with --address");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(i2ctransfer_is_read_as_that_program_reads_it),
        cmocka_unit_test(shell_traces_give_the_commands_that_ran),
        cmocka_unit_test(kernel_events_give_each_write_once),
        cmocka_unit_test(failed_lost_and_damaged_events_are_told),
        cmocka_unit_test(what_may_be_two_chips_is_never_merged_in_silence),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
