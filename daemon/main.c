#include <getopt.h>
#include <malloc.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>

#include "build_config.h"
#include "daemon/daemon.h"
#include "daemon/os/log.h"
#include "files/check.h"

static const char usage[] =
    "Usage: ledctld [-c CONFIG] [--socket PATH] [--state-dir DIR] [--simulate] [--check] [-v]\n"
    "\n"
    "Keeps LED drivers, laser drivers and reclockers in the state that their profiles describe.\n"
    "\n"
    "  -c, --config CONFIG  the board's config (" LEDCTL_DEFAULT_CONFIG ")\n"
    "      --socket PATH    where to listen (" LEDCTL_DEFAULT_SOCKET ")\n"
    "      --state-dir DIR  where to save state (" LEDCTL_DEFAULT_STATE_DIR ")\n"
    "      --simulate       replace every bus by simulated chips\n"
    "      --check          validate the config and its profiles, and exit\n"
    "      --exit-outputs   switch off the devices that have \"on_exit\": \"off\", and exit\n"
    "  -v, --verbose        log more\n"
    "  -h, --help           show this\n"
    "      --version        show the version\n"
    "\n"
    "Examples:\n"
    "  ledctld --check -c board.json\n"
    "  ledctld --simulate -c board.json --socket /tmp/board.sock --state-dir /tmp/board\n";

enum action {
    ACTION_RUN,
    ACTION_CHECK = 256,
    ACTION_EXIT_OUTPUTS,
    ACTION_VERSION,
};

enum {
    OPTION_SOCKET = 512,
    OPTION_STATE_DIR,
    OPTION_SIMULATE,
};

static const struct option long_options[] = {
    {"config", required_argument, NULL, 'c'},
    {"socket", required_argument, NULL, OPTION_SOCKET},
    {"state-dir", required_argument, NULL, OPTION_STATE_DIR},
    {"simulate", no_argument, NULL, OPTION_SIMULATE},
    {"check", no_argument, NULL, ACTION_CHECK},
    {"exit-outputs", no_argument, NULL, ACTION_EXIT_OUTPUTS},
    {"verbose", no_argument, NULL, 'v'},
    {"help", no_argument, NULL, 'h'},
    {"version", no_argument, NULL, ACTION_VERSION},
    {0},
};

static int check(const char *path)
{
    struct report report = {0};
    struct checked_file file;
    const int r = check_file(path, FILE_CONFIG, &file, &report);
    char text[4 * ERROR_MESSAGE_SIZE];

    for (size_t i = 0; i < report.count; i++) {
        copy_printable(text, sizeof(text), report.findings[i].text);
        fprintf(stderr, "%s: %s\n", report.findings[i].kind == ERROR_NONE ? "warning" : "error", text);
    }
    report_done(&report);
    if (r < 0)
        return EXIT_BAD_INPUT;
    copy_printable(text, sizeof(text), path);
    printf("%s: ok, %zu device%s\n", text, file.device_count, file.device_count == 1 ? "" : "s");
    return EXIT_SUCCESS;
}

static void prepare_process(void)
{
    struct rlimit limit;

    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN); /* a limit on file size is one more full disk */
    /* Until the event loop takes them: start-up reads the config and every chip anyway. */
    signal(SIGHUP, SIG_IGN);
    signal(SIGUSR1, SIG_IGN);
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0 && limit.rlim_cur < limit.rlim_max) {
        limit.rlim_cur = limit.rlim_max;
        (void)setrlimit(RLIMIT_NOFILE, &limit);
    }
#ifdef M_MMAP_THRESHOLD
    /* Left to itself, glibc raises this after the first long answer, and then keeps such blocks for good. */
    (void)mallopt(M_MMAP_THRESHOLD, 128 * 1024);
    /* The workers hardly allocate, so a heap for each would only hold pages. */
    (void)mallopt(M_ARENA_MAX, 1);
#endif
}

static int bad_usage(void)
{
    fputs("Try 'ledctld --help'.\n", stderr);
    return EXIT_BAD_INPUT;
}

int main(int argc, char **argv)
{
    struct options options = {LEDCTL_DEFAULT_CONFIG, LEDCTL_DEFAULT_SOCKET, LEDCTL_DEFAULT_STATE_DIR, false};
    enum action action = ACTION_RUN;
    bool verbose = false;

    for (int option; (option = getopt_long(argc, argv, "c:vh", long_options, NULL)) != -1;) {
        switch (option) {
        case 'c':
            options.config = optarg;
            break;
        case OPTION_SOCKET:
            options.socket = optarg;
            break;
        case OPTION_STATE_DIR:
            options.state_dir = optarg;
            break;
        case OPTION_SIMULATE:
            options.simulate = true;
            break;
        case 'v':
            verbose = true;
            break;
        case ACTION_CHECK:
        case ACTION_EXIT_OUTPUTS:
            action = action == ACTION_CHECK ? action : (enum action)option;
            break;
        case 'h':
            return fputs(usage, stdout) < 0;
        case ACTION_VERSION:
            return puts("ledctld " LEDCTL_VERSION) < 0;
        default:
            return bad_usage();
        }
    }
    if (optind < argc) {
        fputs("ledctld: it takes no arguments but options; give the config with -c\n", stderr);
        return bad_usage();
    }
    if (!options.config[0] || !options.socket[0] || !options.state_dir[0]) {
        fputs("ledctld: a path is empty\n", stderr);
        return bad_usage();
    }
    if (action == ACTION_CHECK)
        return check(options.config);

    prepare_process();
    log_open(verbose);
    const int status = action == ACTION_EXIT_OUTPUTS ? exit_outputs_run(&options) : daemon_run(&options);
    log_close();
    return status;
}
