/* reg read, reg write and reg dump. */
#include <ctype.h>
#include <string.h>

#include "cli/remote.h"
#include "cli/verbs.h"
#include "core/chip.h"

static void print_value(const struct cli *cli, struct json_object *result)
{
    (void)cli;
    printf("0x%02x\n", member_byte(result, "value"));
}

static char dump_character(int value)
{
    if (value < 0)
        return 'X';
    if (value == 0x00 || value == 0xff)
        return '.';
    return (char)(value < ' ' || value > '~' ? '?' : value);
}

static void print_dump(const struct cli *cli, struct json_object *result)
{
    struct json_object *registers = member(result, "registers");
    int values[256];

    if (cli_flag(cli, "names")) {
        print_registers(cli, registers);
        return;
    }
    for (size_t i = 0; i < ARRAY_SIZE(values); i++)
        values[i] = -1;
    for (size_t i = 0; i < item_count(registers); i++)
        if (member(item(registers, i), "value"))
            values[member_byte(item(registers, i), "register")] = member_byte(item(registers, i), "value");

    puts("     0  1  2  3  4  5  6  7  8  9  a  b  c  d  e  f    0123456789abcdef");
    for (size_t row = 0; row < ARRAY_SIZE(values); row += 16) {
        printf("%02zx: ", row);
        for (size_t i = row; i < row + 16; i++) {
            if (values[i] < 0)
                cli_print(cli, STYLE_DIM, "XX ");
            else
                printf("%02x ", (unsigned)values[i]);
        }
        fputs("   ", stdout);
        for (size_t i = row; i < row + 16; i++)
            cli_print(cli, values[i] < 0 ? STYLE_DIM : STYLE_PLAIN, "%c", dump_character(values[i]));
        putchar('\n');
    }
}

/* The daemon reads the text, and refuses digits that could be hex or decimal. One digit is both. */
static struct json_object *byte_param(const char *word)
{
    if (isdigit((unsigned char)word[0]) && !word[1])
        return json_object_new_int(word[0] - '0');
    return strcasecmp(word, "null") == 0 ? NULL : json_object_new_string(word);
}

static int add_register(struct cli *cli, struct json_object *params, const char *device, const char *word)
{
    const bool is_address =
        isdigit((unsigned char)word[0]) || !word[strspn(word, "0123456789abcdefABCDEFhH")];
    /* If the chip stays unknown, the call itself will fail and tell why. */
    const struct chip *chip = is_address ? NULL : remote_chip(cli, device);
    struct nearest nearest = {.word = word};

    if (!chip) {
        json_object_object_add(params, "register", byte_param(word));
        return EXIT_DONE;
    }
    for (size_t i = 0; i < chip->register_count; i++) {
        if (strcasecmp(chip->registers[i].name, word) == 0) {
            json_object_object_add(params, "register", json_object_new_int(chip->registers[i].address));
            return EXIT_DONE;
        }
        nearest_offer(&nearest, chip->registers[i].name);
    }
    if (nearest.close)
        return cli_fail(cli, ERROR_INVALID, "the %s has no register \"%s\"; the nearest name is \"%s\"",
                        chip->name, word, nearest.close);
    return cli_fail(cli, ERROR_INVALID, "the %s has no register \"%s\"; ledctl-%s(7) lists their names",
                    chip->name, word, chip->name);
}

static const struct action {
    const char *name;
    const char *operands;
    int operand_count;
    const char *option; /* the one that goes with it */
    const char *method;
    print_fn *print;
} actions[] = {
    {"read", "DEV REGISTER", 2, "", "reg.read", print_value},
    {"write", "DEV REGISTER VALUE", 3, "dry-run", "reg.write", print_outcome},
    {"dump", "DEV", 1, "names", "reg.dump", print_dump},
};

static int run_action(struct cli *cli, const struct action *action, int argc, char **argv)
{
    if (argc != action->operand_count)
        return cli_fail_usage(cli, "reg %s takes %s", action->name, action->operands);
    for (const struct verb_option *option = cli->verb->options; option->name; option++)
        if (cli_flag(cli, option->name) && strcmp(option->name, action->option) != 0)
            return cli_fail_usage(cli, "reg %s has no option --%s", action->name, option->name);

    struct json_object *params = device_params(cli, argv[0]);
    const int status = argc > 1 ? add_register(cli, params, argv[0], argv[1]) : EXIT_DONE;
    if (status != EXIT_DONE) {
        json_object_put(params);
        return status;
    }
    if (argc > 2)
        json_object_object_add(params, "value", byte_param(argv[2]));
    return remote_show(cli, action->method, params, action->print);
}

int verb_reg(struct cli *cli, int argc, char **argv)
{
    for (size_t i = 0; i < ARRAY_SIZE(actions); i++)
        if (strcmp(argv[0], actions[i].name) == 0)
            return run_action(cli, &actions[i], argc - 1, argv + 1);
    return cli_fail_usage(cli, "reg can read, write or dump, not \"%s\"", argv[0]);
}
