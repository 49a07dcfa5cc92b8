/* A chip's manual page. */
#include <math.h>
#include <string.h>

#include "describe/describe.h"

/* Writes markup, text that must not be taken for markup, and markup again. */
static void write_text(FILE *out, const char *before, const char *text, const char *after)
{
    fputs(before, out);
    for (const char *c = text; *c; c++) {
        if (strchr("\\*_", *c) || (c == text && strchr("#-.;[|]", *c)))
            fputc('\\', out);
        fputc(*c, out);
    }
    fputs(after, out);
}

static void write_entry(FILE *out, const char *name, const char *help, bool is_continued)
{
    write_text(out, "\n*", name, "*\n");
    write_text(out, "\t", help, is_continued ? "++\n" : "\n");
}

static void write_setting(FILE *out, const struct setting *setting)
{
    char text[DESCRIBE_TEXT_SIZE];

    write_entry(out, setting->name, setting->help, true);
    setting_allowed(setting, text, sizeof(text));
    write_text(out, "\tAllowed: ", text, "");
    if (setting->step != 0 && !(setting->kind == SETTING_INTEGER && fabs(setting->step) == 1))
        fprintf(out, ", in steps of %.4g", fabs(setting->step));
    describe_default(setting, text, sizeof(text));
    write_text(out, ".\n\tDefault: ", text, ".\n");
    describe_bits(setting, text, sizeof(text));
    if (text[0])
        write_text(out, "\tRegister: ", text, ".\n");
}

static void write_monitoring(FILE *out, const struct chip *chip)
{
    char text[DESCRIBE_TEXT_SIZE];

    if (chip->reading_count > 0)
        fputs("\n# READINGS\n\nA reading that is not current is null.\n", out);
    for (size_t i = 0; i < chip->reading_count; i++) {
        write_entry(out, chip->readings[i].name, chip->readings[i].help, true);
        describe_reading(&chip->readings[i], text, sizeof(text));
        write_text(out, "\tValue: ", text, ".\n");
    }
    fputs("\n# ALARMS\n\nThe daemon adds its own temperature alarms: see *ledctld.json*(5).\n", out);
    for (size_t i = 0; i < chip->alarm_count; i++)
        write_entry(out, chip->alarms[i].name, chip->alarms[i].help, false);
}

static void write_registers(FILE *out, const struct chip *chip)
{
    fputs("\n# REGISTERS\n\n"
          "These are the names that *ledctl reg* and *ledctl trace* show. A raw write may change only the\n"
          "writable bits.\n\n```\nADDRESS  POWER-UP  WRITABLE  NAME\n",
          out);
    for (size_t i = 0; i < chip->register_count; i++) {
        const struct register_info *info = &chip->registers[i];
        char reset[16] = "unknown";

        if (!info->reset_unknown)
            snprintf(reset, sizeof(reset), "0x%02x", info->reset);
        fprintf(out, "0x%02x     %-8s  0x%02x      %s\n", info->address, reset, info->writable, info->name);
    }
    fputs("```\n", out);
}

void reference_write(const struct chip *chip, FILE *out)
{
    char buses[DESCRIBE_TEXT_SIZE];

    fprintf(out, "ledctl-%s(7)\n\n# NAME\n\nledctl-%s - ", chip->name, chip->name);
    write_text(out, "", chip->title, ": settings, readings and alarms\n");
    describe_buses(chip, buses, sizeof(buses));
    fprintf(out,
            "\n# DESCRIPTION\n\nConfigs and profiles call this chip *%s*. It is reached over %s.\n"
            "*ledctl describe %s* prints the same facts, also as JSON.\n"
            "\n# SETTINGS\n\nGive these in a profile (*ledctl-profile*(5)) or to *ledctl set*.\n",
            chip->name, buses, chip->name);
    for (size_t i = 0; i < chip->setting_count; i++)
        write_setting(out, &chip->settings[i]);
    write_monitoring(out, chip);
    write_registers(out, chip);
    fputs("\n# SEE ALSO\n\n*ledctl*(1), *ledctl-profile*(5), *ledctld.json*(5), *ledctld*(8)\n", out);
}
