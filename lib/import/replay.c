/* Plays the entries into a chip's registers, and points out those that do not do what they seem to. */
#include <errno.h>
#include <string.h>

#include "import/capture.h"

struct player {
    const struct chip *chip;
    struct capture *capture;
    struct replay *replay;
    const struct entry *last[REGISTER_SPACE];     /* the latest for each register */
    const struct entry *repeated[REGISTER_SPACE]; /* the first write that had an earlier one */
    bool overwritten[REGISTER_SPACE];             /* a write changed bits that an earlier one gave */
    bool has_burst;
    bool dumped;
};

/* The command that a write starts, or COMMAND_COUNT. The driver's own steps tell. */
static enum command command_of(const struct chip *chip, const struct entry *entry, uint8_t writable)
{
    struct regs regs;
    struct plan plan;

    chip_reset_values(chip, &regs);
    for (enum command command = 0; command < COMMAND_COUNT; command++) {
        plan_init(&plan, chip, &regs);
        if (chip->command(command, &plan, NULL) < 0)
            continue;
        for (size_t i = 0; i < plan.count; i++) {
            const struct step *step = &plan.steps[i];
            const uint8_t bits = (step->value ^ regs.value[step->reg]) & (uint8_t)~writable;

            if (step->kind == STEP_STROBE && step->reg == entry->reg && bits &&
                ((entry->value ^ regs.value[step->reg]) & entry->mask & ~writable) == bits)
                return command;
        }
    }
    return COMMAND_COUNT;
}

static void play_command(struct player *player, const struct entry *entry, enum command command)
{
    static const char *const verbs[COMMAND_COUNT] = {"reset", "reset --soft", "calibrate", "diagnose"};
    char lost[ERROR_MESSAGE_SIZE / 2];

    capture_warning(player->capture,
                    "0x%02x=0x%02x is a command and no setting: the daemon gives it when it is "
                    "needed, and `ledctl %s` on request",
                    entry->reg, entry->value, verbs[command]);
    if (command != COMMAND_RESET)
        return;
    if (format_registers(player->replay->given, lost, sizeof(lost)))
        capture_warning(player->capture, "this reset undoes the earlier writes to %s", lost);
    chip_reset_values(player->chip, &player->replay->regs);
    memset(player->replay->given, 0, sizeof(player->replay->given));
    memset(player->last, 0, sizeof(player->last));
    memset(player->repeated, 0, sizeof(player->repeated));
}

static void store(struct player *player, const struct register_info *info, const struct entry *entry)
{
    const uint8_t mask = entry->mask & info->writable;
    uint8_t *held = &player->replay->regs.value[entry->reg];

    *held = (uint8_t)((*held & ~mask) | (entry->value & mask));
    player->replay->given[entry->reg] = info->writable != 0;
    player->last[entry->reg] = entry;
}

static void play_write(struct player *player, const struct entry *entry)
{
    const struct register_info *info = chip_register(player->chip, entry->reg);
    const struct entry *earlier = player->last[entry->reg];

    if (entry->kind == ENTRY_BURST && !player->has_burst) {
        capture_warning(
            player->capture,
            "the bytes of this and any later multi-byte write are taken to go to consecutive registers, but "
            "the datasheet does not promise that; compare the result with a dump of the chip");
        player->has_burst = true;
    }
    if (!info) {
        capture_warning(player->capture, "left out: the %s's datasheet lists no register 0x%02x",
                        player->chip->name, entry->reg);
        return;
    }
    const uint8_t others = (entry->value ^ info->reset) & entry->mask & (uint8_t)~info->writable;
    const enum command command = others ? command_of(player->chip, entry, info->writable) : COMMAND_COUNT;

    if (earlier && earlier->kind != ENTRY_READ && (earlier->mask & entry->mask & info->writable) &&
        !player->repeated[entry->reg])
        player->repeated[entry->reg] = entry;
    if (earlier && earlier->kind != ENTRY_READ &&
        ((earlier->value ^ entry->value) & earlier->mask & entry->mask & info->writable))
        player->overwritten[entry->reg] = true;
    if (command != COMMAND_RESET)
        store(player, info, entry);
    if (command != COMMAND_COUNT)
        play_command(player, entry, command);
    else if (others && !info->writable)
        capture_warning(player->capture,
                        "left out: 0x%02x (%s) holds no setting; it is reserved, read-only or a "
                        "command",
                        entry->reg, info->name);
    else if (others)
        capture_warning(player->capture,
                        "left out: 0x%02x changes the bits 0x%02x of 0x%02x (%s), which are "
                        "reserved, flags or commands",
                        entry->value, others, entry->reg, info->name);
}

static void play_read(struct player *player, const struct entry *entry)
{
    const struct register_info *info = chip_register(player->chip, entry->reg);
    const struct entry *earlier = player->last[entry->reg];

    player->dumped = true;
    if (!info || entry->kind == ENTRY_FAILED_READ)
        return;
    const uint8_t held = player->replay->regs.value[entry->reg];
    const uint8_t others = (entry->value ^ info->reset) & (uint8_t) ~(info->writable | info->transient);

    if (earlier && ((entry->value ^ held) & info->writable))
        capture_warning(player->capture,
                        "0x%02x (%s) reads 0x%02x, but line %zu gave 0x%02x; the later value is used",
                        entry->reg, info->name, entry->value, earlier->line, earlier->value);
    if (others && info->writable && !info->reset_unknown)
        capture_warning(player->capture,
                        "left out: 0x%02x (%s) reads 0x%02x, whose reserved bits 0x%02x are not as at "
                        "power-up",
                        entry->reg, info->name, entry->value, others);
    store(player, info, entry);
}

/* The registers of two banks, channels or inputs have names that differ in one character. */
static bool are_siblings(const char *a, const char *b)
{
    size_t differences = 0;

    for (; *a && *b; a++, b++)
        differences += *a != *b;
    return *a == *b && differences == 1;
}

/* A line that was copied for the next bank, and not changed. */
static void warn_of_repeats(struct player *player)
{
    const struct register_info *registers = player->chip->registers;

    for (size_t i = 0; i < player->chip->register_count; i++) {
        const struct entry *repeat = player->repeated[registers[i].address];
        bool missing[REGISTER_SPACE] = {0};
        const struct register_info *first = NULL;
        char list[ERROR_MESSAGE_SIZE / 4];

        for (size_t k = 0; repeat && k < player->chip->register_count; k++) {
            missing[registers[k].address] = registers[k].writable && !player->last[registers[k].address] &&
                                            are_siblings(registers[i].name, registers[k].name);
            first = !first && missing[registers[k].address] ? &registers[k] : first;
        }
        if (!first)
            continue;
        format_registers(missing, list, sizeof(list));
        player->capture->line = repeat->line;
        capture_warning(player->capture, "0x%02x (%s) is written twice and %s (%s%s) never; is that a slip?",
                        repeat->reg, registers[i].name, list, first->name, strlen(list) > 4 ? "..." : "");
    }
}

/* This is also all that shows of a multiplexer that is switched in a way that the text hides. */
static void warn_of_overwrites(const struct player *player)
{
    char list[ERROR_MESSAGE_SIZE / 2];

    if (format_registers(player->overwritten, list, sizeof(list)))
        report_warning(
            player->capture->report, NULL,
            "different values are written to %s, and the profile keeps the last; if they are meant "
            "for two chips or two modes, import each part by itself",
            list);
}

static void warn_of_gaps(const struct player *player)
{
    bool missing[REGISTER_SPACE] = {0};
    char list[ERROR_MESSAGE_SIZE / 2];

    for (size_t i = 0; i < player->chip->register_count; i++) {
        const struct register_info *info = &player->chip->registers[i];

        missing[info->address] = info->writable && !player->replay->given[info->address];
    }
    if (format_registers(missing, list, sizeof(list)))
        report_warning(player->capture->report, NULL,
                       "the dump has no value for %s; power-up values are assumed", list);
}

/* A chip that answers with what the dump shows. */
struct dump_io {
    struct io io;
    const struct capture *capture;
};

static int read_dump(struct io *io, uint8_t reg, uint8_t *ret_value)
{
    const struct capture *capture = ((struct dump_io *)io)->capture;

    for (size_t i = 0; i < capture->entry_count; i++) {
        if (capture->entries[i].kind == ENTRY_READ && capture->entries[i].reg == reg) {
            *ret_value = capture->entries[i].value;
            return 0;
        }
    }
    return -ENODATA;
}

/* Returns whether the entries may be of the chip. */
static bool check_identity(const struct chip *chip, struct capture *capture)
{
    struct dump_io dump = {.io = {.read = read_dump}, .capture = capture};
    char seen[ERROR_MESSAGE_SIZE / 2];
    bool answered = false;
    bool refused = false;
    uint8_t id;

    if (chip->identify(&dump.io, seen, sizeof(seen)) == -EMEDIUMTYPE) {
        report_error(capture->report, ERROR_INVALID, NULL, "this is not a dump of an %s: it shows %s",
                     chip->name, seen);
        return false;
    }
    for (size_t i = 0; i < capture->entry_count; i++) {
        const struct entry *entry = &capture->entries[i];

        answered = answered || entry->kind == ENTRY_READ;
        refused = refused || (entry->kind == ENTRY_FAILED_READ && entry->reg == chip->id_register);
    }
    if (!answered || read_dump(&dump.io, chip->id_register, &id) == 0)
        return true;
    /* `ledctl reg dump` prints XX for the registers that its own chip lacks. */
    if (refused)
        report_error(capture->report, ERROR_INVALID, NULL,
                     "this is not a dump of an %s: it shows XX in 0x%02x, which identifies that chip",
                     chip->name, chip->id_register);
    else
        report_warning(capture->report, NULL,
                       "the dump does not include 0x%02x, so nothing shows that it is of an %s",
                       chip->id_register, chip->name);
    return !refused;
}

void replay_entries(const struct chip *chip, struct capture *capture, struct replay *ret_replay)
{
    struct player player = {.chip = chip, .capture = capture, .replay = ret_replay};

    *ret_replay = (struct replay){0};
    chip_reset_values(chip, &ret_replay->regs);
    if (!check_identity(chip, capture))
        return;
    for (size_t i = 0; i < capture->entry_count; i++) {
        const struct entry *entry = &capture->entries[i];

        capture->line = entry->line;
        if (entry->kind == ENTRY_WRITE || entry->kind == ENTRY_BURST)
            play_write(&player, entry);
        else
            play_read(&player, entry);
    }
    warn_of_repeats(&player);
    warn_of_overwrites(&player);
    if (player.dumped)
        warn_of_gaps(&player);
}
