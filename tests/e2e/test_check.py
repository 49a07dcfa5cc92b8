"""`ledctl check` against the Monitoring Plugins guidelines."""
import json
import re

import pytest

from cli_support import silent_listener, stand_in, start_board
from harness import wait_for

VERDICTS = ["OK", "WARNING", "CRITICAL", "UNKNOWN"]
NUMBER = r"-?\d+(?:\.\d+)?"
DATUM = re.compile(rf" (?:'([^'=]+)'|([^'= ]+))=((?:{NUMBER}c?|U)(?:;(?:(?:~:)?{NUMBER})?){{0,4}})(?= |$)")


def check(daemon, *args):
    """Holds the line to the format, and returns its verdict, its text and its performance data."""
    done = daemon.ctl("check", *args)
    assert done.stderr == "" and done.stdout.count("\n") == 1 and done.stdout.count("|") <= 1
    text, _, data = done.stdout.rstrip("\n").partition(" |")
    verdict = VERDICTS[done.returncode]
    assert text.startswith(f"LEDCTL {verdict} - ") and DATUM.sub("", data) == ""
    values = {quoted or bare: value for quoted, bare, value in DATUM.findall(data)}
    return verdict, text.split(" - ", 1)[1], values


def test_verdicts_follow_the_board(daemon):
    start_board(daemon)
    wait_for(lambda: check(daemon)[0] == "OK")
    daemon.call("off", device="panel")
    verdict, text, data = check(daemon)
    assert (verdict, text) == ("OK", "3 devices ok, no alarms [simulated]")
    assert data["devices_ok"] == "3;;;0;3" and data["engine.temperature_c"].endswith(";~:85;~:105")

    daemon.sim("sdi", in1="none")
    daemon.wait_alarm("sdi", "in1.signal_lost")
    assert check(daemon)[:2] == ("WARNING", "sdi: in1.signal_lost [simulated]")
    daemon.sim("engine", temperature_c=90)
    daemon.wait_alarm("engine", "temperature_warning")
    assert check(daemon, "engine")[0] == "WARNING" and check(daemon, "panel")[0] == "OK"

    daemon.sim("sdi", in0="none")
    daemon.wait_alarm("sdi", "lock_lost")
    verdict, text, _ = check(daemon)
    assert verdict == "CRITICAL" and text.index("lock_lost") < text.index("temperature_warning")
    assert json.loads(daemon.ctl("check", "--json").stdout)["status"] == "CRITICAL"

    daemon.sim("engine", unplug=None)
    daemon.wait_state("engine", "absent")
    verdict, text, data = check(daemon, "engine")
    assert verdict == "CRITICAL" and text.startswith("engine: absent (")
    assert data["engine.temperature_c"] == "U;~:85;~:105" and data["engine.bus_errors"].endswith("c")
    assert check(daemon, "enigne")[0] == "UNKNOWN"


def test_a_trip_stays_critical_after_it_has_cooled(daemon):
    start_board(daemon)
    daemon.sim("engine", temperature_c=110)
    daemon.wait_alarm("engine", "temperature_trip")
    daemon.sim("engine", temperature_c=30)
    daemon.wait_alarm("engine", "temperature_warning", active=False)
    verdict, text, _ = check(daemon, "engine")
    assert verdict == "CRITICAL" and "engine: tripped" in text


@pytest.mark.parametrize("args", [[], ["a", "b"], ["--bogus"], ["-t", "soon"], ["-t"], ["a", "b|c\nd"]])
def test_no_daemon_and_bad_usage_are_unknown(daemon, args):
    assert check(daemon, *args)[0] == "UNKNOWN"
    done = daemon.ctl("check", "--json", *args)
    assert done.returncode == 3 and json.loads(done.stdout)["message"]


def test_a_required_daemon_that_is_missing_is_critical(daemon):
    verdict, text, _ = check(daemon, "--require-daemon")
    assert verdict == "CRITICAL" and text.startswith("no daemon at")
    done = daemon.ctl("check", "--require-daemon", "--json")
    assert (done.returncode, json.loads(done.stdout)["status"]) == (2, "CRITICAL")
    assert check(daemon, "--require-daemon", "--bogus")[0] == "UNKNOWN"
    with stand_in(daemon.socket, status=lambda _: None):
        assert check(daemon, "--require-daemon")[0] == "CRITICAL"
    start_board(daemon)
    assert check(daemon, "--require-daemon", "panel")[0] == "OK"
    assert check(daemon, "--require-daemon", "pnael")[0] == "UNKNOWN"


@pytest.mark.parametrize("facts, expected", [
    ({"output": "tripped", "output_reason": "it was too hot"}, ("CRITICAL", "x: tripped (it was too hot)")),
    ({"output": "off", "output_reason": "it was switched off"}, ("OK", "1 device ok, no alarms")),
    ({"saved": False}, ("WARNING", "x: its state could not be saved")),
    ({"saved": False, "alarms": {"state_not_saved": {"active": True, "severity": "warning"}}},
     ("WARNING", "x: state_not_saved")),
])
def test_a_trip_gives_its_reason_and_unsaved_state_is_a_warning(daemon, facts, expected):
    with stand_in(daemon.socket, status={"devices": {"x": {"state": "ok", **facts}}}):
        assert check(daemon)[:2] == expected


def test_it_has_a_time_out_of_its_own(daemon):
    with silent_listener(daemon.socket):
        verdict, text, _ = check(daemon, "-t", "0.05")
    assert verdict == "UNKNOWN" and "within 0.05 s" in text


def test_an_answer_without_devices_is_unknown(daemon):
    with stand_in(daemon.socket, status={}):
        assert check(daemon)[0] == "UNKNOWN"


def test_names_and_numbers_cannot_break_the_format(daemon):
    readings = {"temperature_c": -1e-7, "big": 1e21, "locked": True, "rate": "3g"}
    devices = {"it's a|b=c\n": {"state": "failed", "reason": "x|y\nz", "readings": readings},
               **{f"d{i}": {"state": "absent"} for i in range(9)}}
    with stand_in(daemon.socket, status={"devices": devices}):
        verdict, text, data = check(daemon, "x")
    assert verdict == "CRITICAL" and text.endswith("d3: absent and 5 more")
    label = r"it%27s a%7Cb%3Dc\x0a"
    assert (data[f"{label}.big"], data[f"{label}.locked"]) == ("1" + "0" * 21, "1")
    assert float(data[f"{label}.temperature_c"]) == 0
