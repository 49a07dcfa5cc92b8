"""ledctl selftest. tests/unit/bringup shows that each check can fail."""
import json
import subprocess

import pytest

from cli_support import stand_in, start_board


@pytest.mark.parametrize("verdict, status, summary", [("pass", 0, "2 passed, 0 failed, 1 left"),
                                                      ("fail", 1, "1 passed, 1 failed, 1 left")])
def test_only_a_failed_check_gives_status_1(daemon, verdict, status, summary):
    checks = [{"id": name, "verdict": word, "detail": f"About {name}."}
              for name, word in (("identity", "pass"), ("mute", "manual"), ("write", verdict))]
    with stand_in(daemon.socket, selftest={"checks": checks}):
        done = daemon.ctl("selftest", "sdi", "--yes")
    assert done.returncode == status and summary in done.stdout
    assert ["write", verdict, "About", "write."] in map(str.split, done.stdout.splitlines())


def test_it_needs_consent(daemon):
    start_board(daemon).sim("panel", clear=None)
    for words in (["selftest", "panel"], ["report", "--selftest"]):
        done = daemon.ctl(*words, stdin=subprocess.DEVNULL)
        assert (done.returncode, done.stdout) == (2, "") and "--yes" in done.stderr
    assert daemon.sim("panel")["writes"] == 0


def selftest(daemon, device):
    done = daemon.ctl("--json", "selftest", device, "--yes")
    return done.returncode, {check["id"]: check["verdict"] for check in json.loads(done.stdout)["checks"]}


@pytest.mark.parametrize("device", ["panel", "engine", "sdi"])
def test_a_sound_chip_passes_and_is_left_alone(daemon, device):
    before = start_board(daemon).sim(device, clear=None)
    status, verdicts = selftest(daemon, device)
    assert (status, set(verdicts.values()), verdicts["write"]) == (0, {"pass", "manual"}, "pass")
    daemon.wait_polls(device)
    after = daemon.sim(device)
    for fact in ("lit", "resets", "calibrations", "dropouts", "a.peak_ma", "ch0.peak_ma", "ch0.current_ma"):
        assert after.get(fact) == before.get(fact), fact
    assert daemon.status(device)["counters"]["repairs"] == 0


def test_an_output_that_is_off_stays_dark(daemon):
    start_board(daemon).call("off", device="engine")
    daemon.sim("engine", frames="stopped", clear=None)
    status, verdicts = selftest(daemon, "engine")
    assert (status, verdicts["latch_while_disabled"], verdicts["polarity_edge"]) == (0, "pass", "pass")
    assert daemon.sim("engine")["ch0.peak_ma"] == 0


def test_a_failed_check_gives_status_1_and_says_why(daemon):
    start_board(daemon).sim("engine", frames="stopped")
    done = daemon.ctl("selftest", "engine", "-y")
    assert done.returncode == 1
    assert "I0_ON seems to have no edges" in done.stdout and "1 failed" in done.stdout
    assert "ledctl status engine" in done.stdout


def test_a_chip_that_cannot_be_reached_gives_status_1(daemon):
    start_board(daemon).sim("panel", unplug=None)
    assert daemon.ctl("selftest", "panel", "--yes").returncode == 1


def test_the_report_has_the_daemons_config_and_on_request_the_selftest(daemon):
    document = json.loads(start_board(daemon).ctl("report", "--selftest", "--yes").stdout)
    assert document["missing"] == []
    assert document["config"] == {"path": str(daemon.config), "text": daemon.config.read_text()}
    assert all(device["selftest"][0]["verdict"] == "pass" for device in document["devices"].values())
