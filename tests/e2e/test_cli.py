"""The verbs that talk to the daemon, as people and scripts see them."""
import csv
import json
import os
import re
import select
import shutil
import signal
import subprocess

import pytest

from cli_support import as_stranger, on_terminal, output, rows, start_board
from harness import LEDCTL, PATIENCE, SOURCE, wait_for


@pytest.fixture
def board(daemon):
    return start_board(daemon)


def follow(daemon, *args):
    """Returns once the subscription is live."""
    process = subprocess.Popen([LEDCTL, "-s", daemon.socket, *args], stdout=subprocess.PIPE,
                               stderr=subprocess.PIPE, text=True)
    assert process.stderr.readline().startswith("Following")
    return process


def test_status_overview_and_details(board):
    output(board, "sim", "engine", "temperature_c=90")
    output(board, "set", "panel", "a.current_ma=20mA")
    board.wait_alarm("engine", "temperature_warning")
    text = output(board, "status")
    assert "simulated" in text.splitlines()[0]
    devices = {row[0]: row for row in rows(text)}
    assert devices["panel"][1:5] == ["lds8160", "ok", "on", "day +1"]
    assert float(devices["engine"][5].removesuffix(" °C")) == pytest.approx(90, abs=2)
    assert devices["engine"][6] == "temperature_warning"
    assert ["a.current_ma", "20 mA"] in rows(output(board, "status", "panel"))
    assert ["temperature_warning", "WARNING", "1"] in rows(output(board, "status", "engine"))

    output(board, "sim", "panel", "unplug")
    assert board.wait_state("panel", "absent")["reason"] in output(board, "status")
    assert ["panel", "lds8160", "absent", "on", "day +1", "-", "-"] in rows(output(board, "status"))
    assert "clear" not in output(board, "status", "panel")


def test_colour_is_for_terminals_that_want_it(board):
    assert "\x1b[32mok\x1b[0m" in on_terminal(board, "status")
    assert "\x1b" not in on_terminal(board, "status", NO_COLOR="1")
    assert "\x1b" not in on_terminal(board, "status", TERM="dumb")
    assert "\x1b" not in output(board, "status", env={**os.environ, "TERM": "xterm"})
    assert json.loads(on_terminal(board, "status", "--json"))["simulated"] is True


def test_set_get_and_revert(board):
    dry = rows(output(board, "set", "-n", "panel", "a.current_ma=0.02A"))
    # Register 0x00 holds bank A's current in steps of 0.125 mA.
    assert ["a.current_ma", "10 mA", "20 mA"] in dry and ["0x00", "0xa0"] in [row[:2] for row in dry]
    assert output(board, "get", "panel", "a.current_ma") == "10\n"

    assert "1 register write." in output(board, "set", "panel", "a.current_ma=12.5")
    assert output(board, "get", "panel", "a.current_ma") == "12.5\n"
    assert ["a.current_ma", "12.5 mA"] in rows(output(board, "get", "panel"))
    assert output(board, "get", "sdi", "rate") == "auto\n"
    assert "did you mean a.current_ma?" in board.ctl("get", "panel", "a.curent_ma").stderr
    assert "no register" in output(board, "set", "sdi", "failover=" + output(board, "get", "sdi", "failover"))

    output(board, "revert", "panel", "--dry-run")
    assert board.status("panel")["overrides"] == {"a.current_ma": 12.5}
    output(board, "set", "panel", "a.current_ma=null")
    assert board.status("panel")["overrides"] == {}
    output(board, "apply", "panel", "night")
    assert board.sim("panel")["a.current_ma"] == 2
    output(board, "revert", "panel")
    assert board.sim("panel")["a.current_ma"] == 10


def test_get_takes_groups_and_readings(board):
    group = rows(output(board, "get", "engine", "CH0"))
    assert group[0] == ["SETTING", "VALUE"] and ["ch0.control", "open_loop"] in group
    assert all(row[0].startswith("ch0.") for row in group[1:])
    assert rows(output(board, "get", "panel", "derate"))[1] == ["derate.from_c", "-"]

    board.sim("engine", temperature_c=60)
    board.call("off", device="engine")
    board.wait_polls("engine")
    assert float(output(board, "get", "engine", "temperature_c")) == pytest.approx(60, abs=2)
    assert float(output(board, "get", "engine", "ch0.current_ma")) == pytest.approx(500, abs=1)
    assert output(board, "get", "engine", "ch0.current_ma", "--reading") == "0\n"
    assert output(board, "get", "sdi", "rate", "--reading") == "3g\n"
    assert ["locked", "true"] in rows(output(board, "get", "sdi", "--reading"))
    assert json.loads(output(board, "get", "sdi", "rate", "locked", "--json")) == {
        "settings": {"rate": "auto"}, "readings": {"locked": True}}

    for line, cause in [("panel red.current_ma", "did you mean c.current_ma?"),
                        ("engine temperature", "did you mean temperature_c?"),
                        ("engine max_current_ma", '"ledctl describe engine" lists them'),
                        ("sdi failover --reading", 'sdi has no reading "failover"')]:
        done = board.ctl("get", *line.split())
        assert (done.returncode, done.stdout) == (2, "") and cause in done.stderr, line


def test_set_gives_a_hint_only_when_it_is_close(board):
    assert "did you mean c.current_ma?" in board.ctl("set", "panel", "red.current_ma=1").stderr
    for line in ("set engine max_current_ma=1", "set engine ch3.current_ma=1", "set sdi rate=quick",
                 "apply panel zebra", "sim panel zebra=1"):
        done = board.ctl(*line.split())
        assert done.returncode == 2 and not re.search("did you mean|nearest", done.stderr), line


def test_describe_takes_a_devices_name(board):
    assert output(board, "describe", "engine") == output(board, "describe", "m08889")
    assert output(board, "describe", "panel", "c") == output(board, "describe", "lds8160", "c")
    assert "did you mean engine?" in board.ctl("describe", "enigne").stderr
    board.stop()
    done = board.ctl("describe", "engine")
    assert done.returncode == 2 and "did you mean" not in done.stderr and "no daemon at" in done.stderr


def test_export_fills_its_lines_with_a_table(board):
    table = [-1] * 12 + [0] + [1] * 19
    curve = [[25, 1], [85, 0.9]]
    board.call("set", device="panel", settings={"a.duty_percent": 50, "a.lut": table, "b.luminosity": curve})
    text = output(board, "export", "panel")
    assert json.loads(text) == board.call("export", device="panel")
    assert '"b.luminosity": [[25, 1], [85, 0.9]]' in text
    assert len(text.splitlines()) < 20 and max(map(len, text.splitlines())) <= 80


def test_errors_have_their_exit_status_and_kind(board):
    board.sim("panel", unplug=None)
    board.wait_state("panel", "absent")
    for line, status, kind, cause in [("status pnael", 2, "unknown_device", "panel"),
                                      ("events pnael", 2, "unknown_device", "panel"),
                                      ("apply engine cinmea", 2, "unknown_profile", "cinema"),
                                      ("set engine ch0.curent_ma=1", 2, "invalid", "ch0.current_ma"),
                                      ("set engine ch0.current_ma=1300", 2, "limit", "1200"),
                                      ("history engine heat", 2, "invalid", "temperature_c"),
                                      ("reg read panel 0x00", 1, "device", "panel")]:
        done = board.ctl(*line.split())
        assert (done.returncode, done.stdout) == (status, "") and cause in done.stderr, line
        done = board.ctl(*line.split(), "--json")
        assert (done.returncode, done.stderr, json.loads(done.stdout)["data"]["kind"]) == (status, "", kind)


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can become another user")
def test_another_user_may_look_and_is_told_how_to_change(board):
    assert as_stranger(board, "get", "panel", "a.current_ma").stdout == "10\n"
    done = as_stranger(board, "off")
    assert done.returncode == 4 and "usermod -aG ledctl" in done.stderr


def test_json_is_the_methods_result(board):
    for line, method, params in [("get engine", "get", {"device": "engine"}),
                                 ("export sdi", "export", {"device": "sdi"}),
                                 ("profiles", "profiles", {}),
                                 ("apply panel night -n", "apply",
                                  {"device": "panel", "profile": "night", "dry_run": True}),
                                 ("reg read panel 0", "reg.read", {"device": "panel", "register": 0})]:
        done = board.ctl("--json", *line.split())
        assert (json.loads(done.stdout), done.stderr) == (board.call(method, **params), ""), line
    assert 'ledctl_device_up{device="panel"' in output(board, "metrics")
    assert ["night", "lds8160", "Dim"] in rows(output(board, "profiles"))


def test_apply_reads_files_and_names_them(board):
    file = board.folder / "mine.json"
    exported = output(board, "export", "panel")
    assert "no register" in output(board, "apply", "panel", "-", input=exported)

    file.write_text('\ufeff{"chip": "lds8160", // as people save it\r\n"settings": {"a.current_ma": 5,}}')
    output(board, "apply", "panel", "mine.json", cwd=board.folder)
    assert board.sim("panel")["a.current_ma"] == 5

    file.write_text('{"chip": "lds8160", "settings": {"a.curent_ma": 5,\n"b": {"current_ma": 99}}}')
    done = board.ctl("apply", "panel", file)
    assert done.returncode == 2
    assert [line[-8:] for line in done.stderr.splitlines()] == ["(line 1)", "(line 2)"]
    assert [line.split(": ")[1:3] for line in done.stderr.splitlines()] == [[str(file), "a.curent_ma"],
                                                                            [str(file), "b.current_ma"]]
    assert json.loads(board.ctl("apply", "panel", file, "--json").stdout)["message"].startswith(str(file))

    file.write_text('"night"')
    assert board.ctl("apply", "panel", file).returncode == 2
    file.rename(board.folder / "mine")
    assert "put ./ before it" in board.ctl("apply", "panel", "mine", cwd=board.folder).stderr
    assert board.sim("panel")["a.current_ma"] == 5


def test_off_on_and_the_chip_commands(board):
    assert "Switched off engine, panel" in output(board, "off")
    assert [board.sim(device)["lit"] for device in ("panel", "engine", "sdi")] == [0, 0, 1]
    output(board, "on", "panel")
    assert board.sim("panel", clear=None)["lit"] == 1

    output(board, "calibrate", "panel")
    assert board.sim("panel")["calibrations"] == 1
    output(board, "reset", "panel")
    assert board.sim("panel")["resets"] == 1

    assert "No faults" in output(board, "diagnose", "panel")
    output(board, "sim", "panel", "a1=open")
    assert output(board, "diagnose", "panel").startswith("1 fault: a1.open_or_short\n")


def test_reload_tells_what_changed(board):
    assert "nothing has changed" in output(board, "reload")
    config = json.loads(board.config.read_text())
    del config["devices"]["sdi"]
    board.config.write_text(json.dumps(config))
    assert output(board, "reload") == "Reloaded: removed sdi.\n"
    board.config.write_text("{")
    done = board.ctl("reload")
    assert done.returncode == 2 and str(board.config) in done.stderr


def test_registers(board):
    name = board.call("reg.read", device="panel", register=0)["name"]
    for register in ("0x00", name):
        assert output(board, "reg", "read", "panel", register) == "0x50\n"
    assert board.ctl("reg", "write", "panel", "0x00", "41").returncode == 2
    output(board, "reg", "write", "panel", "0x00", "41h")

    lines = output(board, "reg", "dump", "panel").splitlines()
    assert lines[0] == "     0  1  2  3  4  5  6  7  8  9  a  b  c  d  e  f    0123456789abcdef"
    assert lines[1].startswith("00: 41 00 00 ") and lines[1][55:58] == "A.."
    assert lines[16] == "f0: " + "XX " * 16 + "   " + "X" * 16
    assert ["0x00", "0x41", name] in rows(output(board, "reg", "dump", "panel", "--names"))

    output(board, "reg", "write", "panel", "0x00", "null")
    assert output(board, "reg", "read", "panel", "0") == "0x50\n"


def test_sim_tells_a_device_from_an_action(board):
    assert ["panel", "a.current_ma", "10 mA"] in rows(output(board, "sim", "panel"))
    done = board.ctl("sim", "pnael", "unplug")
    assert done.returncode == 2 and 'the nearest is "panel"' in done.stderr
    board.wait_polls("engine")
    assert board.status("engine")["state"] == "ok"
    output(board, "sim", "unplug")
    for device in ("panel", "engine", "sdi"):
        board.wait_state(device, "absent")


def test_events_and_history(board):
    since = board.call("events")["events"][-1]["seq"]
    board.call("set", device="engine", settings={"ch0.current_ma": 0})
    board.call("set", device="panel", settings={"a.current_ma": 1})
    table = rows(output(board, "events", "panel", "--since", since))
    assert [row[2:] for row in table[1:]] == [
        ["panel", "changed", f"set: a.current_ma 10 mA -> 1 mA (uid {os.getuid()})"]]
    assert "missed" in board.ctl("events", "--since=1", "--run=other").stderr

    wait_for(lambda: any(row[1] is not None for row in board.call("history", device="engine")["rows"]))
    samples = list(csv.reader(output(board, "history", "engine", "temperature_c", "--csv").splitlines()))
    assert samples[0] == ["time", "temperature_c"]
    assert float(samples[-1][1]) == pytest.approx(board.sim("engine")["temperature_c"], abs=2)
    assert re.search("°C ┤.*[\u2801-\u28ff]",
                     output(board, "history", "engine", env={**os.environ, "LC_ALL": "C.UTF-8"}))
    assert "locked" in output(board, "history", "sdi")


def test_watch_and_trace_follow_and_end_cleanly(board):
    with follow(board, "watch", "panel") as watch, follow(board, "trace", "panel", "-w", "-c1") as trace:
        board.call("set", device="panel", settings={"a.current_ma": 20})
        assert "set: a.current_ma 10 mA -> 20 mA" in watch.stdout.readline()
        watch.send_signal(signal.SIGINT)
        assert (watch.wait(PATIENCE), watch.stderr.read()) == (0, "")
        assert trace.stdout.read().split()[1:4] == ["write", "0x00", "0xa0"]
        assert trace.wait(PATIENCE) == 0
    transfer = json.loads(output(board, "trace", "engine", "--count=1", "--json"))
    assert transfer["device"] == "engine"


def test_watch_ends_with_its_reader_or_the_daemon(board):
    with follow(board, "watch") as unread, follow(board, "watch") as watch:
        unread.stdout.close()
        assert unread.wait(PATIENCE) == 0
        board.stop()
        assert watch.wait(PATIENCE) == 3 and "went away" in watch.stderr.read()


@pytest.mark.skipif(not shutil.which("jq"), reason="the example needs jq")
def test_the_manuals_example_runs_a_command_on_an_alarm(board):
    manual = (SOURCE / "man" / "ledctl.1.scd").read_text()
    example = re.search(r"^ledctl watch --json \|.*?^done$", manual, re.M | re.S)[0]
    script = 'logger() { echo "$1"; }\n' + example
    env = {**os.environ, "PATH": f"{LEDCTL.parent}:{os.environ['PATH']}", "LEDCTL_SOCKET": str(board.socket)}

    def alarm_is_reported():
        """The script gives no sign of having subscribed, so the alarm is raised until it notices."""
        for celsius, active in [(90, True), (30, False)]:
            board.sim("engine", temperature_c=celsius)
            board.wait_alarm("engine", "temperature_warning", active)
        return select.select([shell.stdout], [], [], 0)[0]

    with subprocess.Popen(["sh", "-c", script], stdout=subprocess.PIPE, text=True, env=env) as shell:
        try:
            wait_for(alarm_is_reported)
        finally:
            board.stop()
        assert shell.stdout.readline() == "engine raised the warning alarm temperature_warning\n"
