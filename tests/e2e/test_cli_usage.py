"""The command line itself, and what the CLI does without a working daemon."""
import json
import os
import re
import shlex
import subprocess

import pytest

from cli_support import as_stranger, on_terminal, output, silent_listener, stand_in
from harness import LEDCTL, PATIENCE, SOURCE, ledctl

HOSTILE = "a\x1b[2Jb\x9b\u202ec\nd"
ESCAPED = r"a\x1b[2Jb\xc2\x9b\xe2\x80\xaec\x0ad"


def verbs():
    return re.findall(r"^  ([a-z]+)  +[A-Z]", ledctl("--help").stdout, re.M)


def test_every_verb_has_help_examples_and_a_manual_entry(daemon):
    manual = (SOURCE / "man" / "ledctl.1.scd").read_text()
    assert set(verbs()) >= set("status get set apply revert off on export watch events history metrics check "
                               "reload profiles reset calibrate diagnose trace reg sim".split())
    for verb in verbs():
        done = ledctl(verb, "--help")
        assert done.returncode == 0 and done.stdout.startswith(f"Usage: ledctl {verb}")
        assert f"ledctl {verb}" in done.stdout.split("Examples:")[1]
        assert re.search(rf"^\*{verb}[* ]", manual, re.M), verb
        for letter, option in re.findall(r"^  (?:(-\w),|   ) (--[a-z-]+)", done.stdout, re.M):
            assert option in manual or f"*{letter}*" in manual, (verb, option)


def test_the_examples_of_the_daemons_verbs_get_as_far_as_connecting(daemon):
    (daemon.folder / "evening.json").write_text("{}")
    for verb in verbs()[:verbs().index("sim") + 1]:
        for example in re.findall(r"^  ledctl ([^>\n]*)", ledctl("help", verb).stdout, re.M):
            done = daemon.ctl(*shlex.split(example), cwd=daemon.folder)
            assert done.returncode == (2 if "--require-daemon" in example else 3), example
            assert "no daemon at" in done.stdout + done.stderr, example


def test_version():
    version = re.search(r"version: '(.*)'", (SOURCE / "meson.build").read_text())[1]
    assert ledctl("--version").stdout == f"ledctl {version}\n"
    assert json.loads(ledctl("--json", "--version").stdout) == {"version": version}


@pytest.mark.parametrize("line, cause", [
    ("", "a verb is needed"),
    ("stauts", 'the nearest is "status"'),
    ("list", '"status" lists the devices'),
    ("set panel a.current_ma+=1 b.current_ma=2", "cannot go together"),
    ("set panel a.current_ma=1 b.current_ma-=2", "cannot go together"),
    ("set panel a.current_ma+=1 a.current_ma-=2", "a.current_ma is given twice"),
    *((f"set panel {word}", "is not a step") for word in ("+=1", "mode+=rgb", "x+=", "x-=null", "x+=--1")),
    *((f"revert panel --fade={time}", "a time with its unit")
      for time in ("2", "-1s", "1m", "1e3ms", "0x10s", "infs", "1..5s", ".s", "s")),
    ("apply panel day --fade 61min", "at most 1 hour"),
    ("set panel a.current_ma=1 --wait", "needs --fade"),
    ("on", "name a device, or give --all"),
    ("on panel --all", "not both"),
    ("on --all --fade 1s --wait", "cannot go with --all"),
    ("on panel --for 0", "from 1 ms to 24 hours"),
    ("on panel --for 24.1h", "from 1 ms to 24 hours"),
    ("off --fade 1s", 'off has no option "--fade"'),
    ("suspend panel", 'unexpected argument "panel"'),
    ("set panel", "too few arguments"),
    ("on panel engine", 'unexpected argument "engine"'),
    ("set panel a.current_ma", "is not KEY=VALUE"),
    ("set panel =5", "is not KEY=VALUE"),
    ("set panel a.current_ma=", "has no value"),
    ("set panel a.current_ma=1 A.Current_mA=2", "a.current_ma is given twice"),
    ("set panel a.current_ma=1 --dryrun", "the nearest is --dry-run"),
    ("set panel a.current_ma=1 --dry-run=no", "takes no value"),
    ("off -n", 'off has no option "-n"'),
    ("reg read panel 0x00 -n", "reg read has no option --dry-run"),
    ("reg write panel 0x00", "reg write takes DEV REGISTER VALUE"),
    ("reg poke panel", "read, write or dump"),
    ("status --timeout", "--timeout needs SECONDS"),
    ("status --timeout nan", "--timeout takes"),
    ("status -t 1 -t 2", "given twice"),
    ("events --since -1", "whole number"),
    ("watch --count 0", "whole number"),
    ("apply panel missing.json", "missing.json"),
    ("get \udcff", "not UTF-8"),
])
def test_bad_usage_is_named_before_any_call(daemon, line, cause):
    done = daemon.ctl(*line.split())
    assert (done.returncode, done.stdout) == (2, "") and cause in done.stderr
    done = daemon.ctl(*line.split(), "--json")
    error = json.loads(done.stdout)
    assert (done.returncode, done.stderr, error["data"]["kind"]) == (2, "", "invalid")
    assert cause in error["message"]


@pytest.mark.parametrize("line", ["light", "frobnicate", "schema pizza", "status --verbose",
                                  "describe engine"])
def test_a_word_that_is_close_to_nothing_gets_no_hint(daemon, line):
    done = daemon.ctl(*line.split())
    assert done.returncode == 2 and not re.search("nearest|did you mean", done.stderr)


@pytest.mark.parametrize("columns", [0, 50, 80, 100, 132])
@pytest.mark.parametrize("chip", ["", "lds8160", "m08888", "m08889", "m08035", "m08045"])
def test_describe_fits_the_terminal_and_loses_no_word(daemon, chip, columns):
    text = on_terminal(daemon, "describe", *chip.split(), columns=columns, NO_COLOR="1")
    assert max(map(len, text.splitlines())) <= (columns or 80)
    assert text.split() == output(daemon, "describe", *chip.split()).split()


def test_validate_and_lut_read_standard_input(daemon):
    profile = daemon.write_profile("day", "lds8160", {"a.current_ma": 10}, description="Day")
    text = profile.read_text()
    assert "ok, a profile for the lds8160" in output(daemon, "validate", "-", input=text)
    assert output(daemon, "lut", "-", input=text) == output(daemon, "lut", profile)
    for verb in ("validate", "lut"):
        done = daemon.ctl(verb, "-", input=text.replace("10", "99"))
        assert done.returncode == 2 and "a.current_ma" in done.stderr
    with open(profile) as source:
        assert daemon.ctl("lut", "-", "--svg", profile, stdin=source).returncode == 2
    assert profile.read_text() == text


def test_validate_finds_profiles_in_another_folder(daemon):
    daemon.write_profile("day", "lds8160", {"a.current_ma": 10})
    draft = daemon.folder / "elsewhere" / "draft.json"
    draft.parent.mkdir()
    for limit, status in [(10, 0), (9, 2)]:
        draft.write_text(json.dumps({"devices": {"panel": {
            "chip": "lds8160", "i2c": 1, "address": "0x11", "profile": "day",
            "limits": {"max_current_ma": limit}}}}))
        assert 'no profile "day"' in daemon.ctl("validate", draft).stderr
        done = daemon.ctl("validate", draft, "--profile-dir", "profiles", cwd=daemon.folder)
        assert done.returncode == status


def test_no_daemon(daemon):
    done = ledctl("status", env={**os.environ, "LEDCTL_SOCKET": str(daemon.socket)})
    assert (done.returncode, done.stdout) == (3, "")
    assert str(daemon.socket) in done.stderr and "systemctl start ledctld" in done.stderr
    done = daemon.ctl("--json", "watch")
    assert (done.returncode, done.stderr, json.loads(done.stdout)["data"]["kind"]) == (3, "", "no_daemon")


def test_a_daemon_that_never_answers_is_a_time_out(daemon):
    with silent_listener(daemon.socket):
        done = daemon.ctl("off", "--timeout=0.05", "--json")
    assert (done.returncode, json.loads(done.stdout)["data"]["kind"]) == (1, "timeout")


def test_a_socket_out_of_reach_is_not_permitted(daemon):
    with silent_listener(daemon.socket):
        daemon.socket.chmod(0)
        done = as_stranger(daemon, "status")
    assert done.returncode == 4 and "write access to the socket" in done.stderr


@pytest.mark.parametrize("words, status", [(["metrics"], 1), (["metrics", "--json"], 1), (["check"], 3)])
def test_a_failed_write_is_a_failure(daemon, words, status):
    with stand_in(daemon.socket, metrics={"text": "x 1\n"}, status={"devices": {}}), \
            open("/dev/full", "w") as full:
        done = subprocess.run([LEDCTL, "-s", daemon.socket, *words], stdout=full, stderr=subprocess.PIPE,
                              text=True, timeout=PATIENCE)
    assert done.returncode == status and "No space left" in done.stderr


def test_output_never_goes_to_the_socket_in_place_of_a_closed_stdout(daemon):
    with silent_listener(daemon.socket) as listener:
        process = subprocess.Popen([LEDCTL, "-s", daemon.socket, "metrics"], stderr=subprocess.DEVNULL,
                                   preexec_fn=lambda: os.close(1))
        with listener.accept()[0] as connection, connection.makefile("rb") as lines:
            answer = {"id": json.loads(lines.readline())["id"], "result": {"text": "x" * 20000}}
            connection.sendall(json.dumps(answer).encode() + b"\n")
            assert lines.read() == b""
    assert process.wait(PATIENCE) == 1


def test_control_characters_stay_text(daemon):
    device = {"state": HOSTILE, "reason": HOSTILE, "profile": HOSTILE, "readings": {HOSTILE: HOSTILE}}
    results = {"status": {"devices": {HOSTILE: device}},
               "profiles": {"profiles": [{"name": HOSTILE, "description": HOSTILE}]},
               "events": {"events": [{"device": HOSTILE, "name": HOSTILE}]},
               "get": {"settings": {"key": HOSTILE}}}
    for line in ("status", "status x", "profiles", "events", "get x key", "check"):
        with stand_in(daemon.socket, **results):
            output = daemon.ctl(*line.split()).stdout
        assert ESCAPED in output and not set(output) & set("\x1b\x9b\u202e"), line
    with stand_in(daemon.socket, **results):
        output = daemon.ctl("status", "--json").stdout
    assert output.isascii() and json.loads(output) == results["status"]
    assert ESCAPED in daemon.ctl(HOSTILE).stderr


def test_columns_line_up_under_wide_characters(daemon):
    profiles = [{"name": "昼間モード", "chip": "lds8160"}, {"name": "café", "chip": "m08889"}]
    with stand_in(daemon.socket, profiles={"profiles": profiles}):
        assert daemon.ctl("profiles").stdout.splitlines() == [
            "PROFILE     CHIP     DESCRIPTION",
            "昼間モード  lds8160",
            "café        m08889"]


def test_csv_keeps_numbers_and_disarms_formulas(daemon):
    history = {"columns": ["time", "=cmd()", "a,\"b"], "rows": [[1.5, -40.25, "-1+1"], [2, None, True]]}
    with stand_in(daemon.socket, history=history):
        assert daemon.ctl("history", "x", "--csv").stdout == (
            "time,'=cmd(),\"a,\"\"b\"\n1.5,-40.25,'-1+1\n2,,true\n")


def test_a_plot_shows_one_spike_and_leaves_gaps(daemon):
    rows = [[second, 90 if second == 100 else None if 400 < second < 600 else 30] for second in range(1000)]
    with stand_in(daemon.socket, history={"device": "x", "columns": ["time", "temperature_c"], "rows": rows}):
        lines = daemon.ctl("history", "x", env={**os.environ, "LC_ALL": "C", "TZ": "UTC"}).stdout.splitlines()
    top, bottom = lines[2], lines[10]
    assert re.fullmatch(r"90.0 °C \| {7}\*", top)
    assert re.fullmatch(r"30.0 °C \|\*{28,29} {12,14}\*{28,29}", bottom)
    assert lines[12].split() == ["00:00:00", "00:08:19", "00:16:39"]
    assert max(map(len, lines)) < 80


@pytest.mark.parametrize("line", ["status", "status x", "get x", "get x k", "profiles", "events", "history x",
                                  "metrics", "off", "on x", "reload", "suspend", "resume",
                                  "diagnose x", "reg dump x", "sim"])
def test_an_answer_of_the_wrong_shape_is_no_crash(daemon, line):
    odd = {key: 7 for key in "devices settings profiles events columns rows text changes writes warnings "
                             "added faults alarms registers".split()}
    with stand_in(daemon.socket, **{line.split()[0].replace("reg", "reg.dump"): odd}):
        assert daemon.ctl(*line.split()).returncode == 0
