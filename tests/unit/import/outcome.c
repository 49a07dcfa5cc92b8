#include "outcome.h"

#include "files/json.h"

struct outcome run(const char *chip, const char *text, const struct import_filter *filter)
{
    struct outcome outcome = {0};
    struct report report = {0};
    size_t used = 0;

    outcome.result = import_text(chip_find(chip), text, strlen(text), filter, &outcome.profile, &report);
    for (size_t i = 0; i < report.count && used < sizeof(outcome.findings); i++)
        used += snprintf(outcome.findings + used, sizeof(outcome.findings) - used, "%s\n",
                         report.findings[i].text);
    assert_int_equal(outcome.result<0, report.errors> 0);
    report_done(&report);
    return outcome;
}

struct outcome run_file(const char *chip, const char *path)
{
    char *text;
    size_t length;

    assert_int_equal(text_read_file(path, &text, &length, NULL), 0);
    const struct outcome outcome = run(chip, text, NULL);
    free(text);
    return outcome;
}

void assert_outcome(const struct outcome *outcome, const char *label, const char *settings, const char *words)
{
    struct json_object *json = outcome->result == 0 ? settings_to_json(&outcome->profile.settings) : NULL;
    const char *got = json ? json_line(json) : "a failure";

    if (strcmp(got, settings ? settings : "a failure") != 0 ||
        (words ? !strstr(outcome->findings, words) : outcome->findings[0] != '\0'))
        fail_msg("%s\ngave %s\n%s", label, got, outcome->findings);
    json_object_put(json);
}

void check_cases(const struct text_case *cases, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const struct outcome outcome = run("m08045", cases[i].text, NULL);

        assert_outcome(&outcome, cases[i].text, cases[i].settings, cases[i].words);
    }
}
