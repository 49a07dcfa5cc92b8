/* ledctl eeprom FILE -o IMAGE */
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/verbs.h"
#include "cli/verbs/same_file.h"
#include "drivers/m080x5/m080x5.h"
#include "files/json.h"
#include "files/profile.h"

static int write_bytes(int fd, const uint8_t *bytes)
{
    struct stat status;

    for (size_t done = 0; done < M080X5_EEPROM_SIZE;) {
        const ssize_t written = write(fd, bytes + done, M080X5_EEPROM_SIZE - done);

        if (written <= 0)
            return written < 0 ? -errno : -ENOSPC;
        done += (size_t)written;
    }
    if (fstat(fd, &status) < 0)
        return -errno;
    return S_ISREG(status.st_mode) && ftruncate(fd, M080X5_EEPROM_SIZE) < 0 ? -errno : 0;
}

/* In place, because the path may be the kernel's file for the EEPROM itself. An old image is cut to size
 * only afterwards, so that a full disk does not lose it. */
static int write_image(const char *path, const uint8_t *bytes)
{
    int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    const bool created = fd >= 0;

    if (!created && errno == EEXIST)
        fd = open(path, O_WRONLY | O_NOCTTY | O_CLOEXEC);
    if (fd < 0)
        return -errno;
    int r = write_bytes(fd, bytes);

    if (close(fd) < 0 && r == 0)
        r = -errno;
    if (r < 0 && created)
        (void)unlink(path);
    return r;
}

static void print_result(const struct cli *cli, const char *path, const uint8_t *bytes,
                         const struct report *report)
{
    if (!cli->json) {
        cli_warn_report(cli, report);
        cli_print(cli, STYLE_PLAIN, "%s: %d bytes for an AT24C01, checksum 0x%02x", path, M080X5_EEPROM_SIZE,
                  bytes[M080X5_EEPROM_CHECKSUM_AT]);
        putchar('\n');
        return;
    }
    struct json_object *result = json_object_new_object();

    json_object_object_add(result, "image", json_text(path));
    json_object_object_add(result, "bytes", json_object_new_int(M080X5_EEPROM_SIZE));
    json_object_object_add(result, "checksum", json_object_new_int(bytes[M080X5_EEPROM_CHECKSUM_AT]));
    json_object_object_add(result, "warnings", report_warnings(report));
    cli_print_json(result);
    json_object_put(result);
}

static int deliver(struct cli *cli, const char *path, const uint8_t *bytes, const struct report *report)
{
    if (strcmp(path, "-") == 0 || strcmp(path, "/dev/stdout") == 0) {
        if (cli->json || isatty(STDOUT_FILENO))
            return cli_fail_usage(cli,
                                  "the image is binary: send it to a file or a pipe, and without --json");
        cli_warn_report(cli, report);
        fwrite(bytes, 1, M080X5_EEPROM_SIZE, stdout);
        return EXIT_DONE;
    }
    const int r = write_image(path, bytes);

    if (r < 0)
        return cli_fail(cli, ERROR_DEVICE, "cannot write %s: %s", path, strerror(-r));
    print_result(cli, path, bytes, report);
    return EXIT_DONE;
}

int verb_eeprom(struct cli *cli, int argc, char **argv)
{
    const char *path = cli_option(cli, "output");
    struct report report = {.file = argv[0]};
    struct profile profile;
    uint8_t bytes[M080X5_EEPROM_SIZE];
    int status;

    (void)argc;
    if (!path)
        return cli_fail_usage(cli, "eeprom needs -o IMAGE, the file to write");
    if (is_same_file(path, argv[0]))
        return cli_fail_usage(cli, "%s is the profile itself; give the image another name", path);

    if (profile_read_file(argv[0], NULL, &profile, &report) < 0 ||
        m080x5_eeprom(&profile.settings, &profile.raw, bytes, &report) < 0)
        status = cli_fail_report(cli, &report);
    else
        status = deliver(cli, path, bytes, &report);
    report_done(&report);
    return status;
}
