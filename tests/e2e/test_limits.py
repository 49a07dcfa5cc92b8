"""Limits bind what the chip holds, whoever wrote it, and a command checks the chip and not its memory."""
import tempfile

import pytest

from fakenode import Board
from harness import Daemon, wait_for
from kinds import ENGINE, LASER, NEVER, PANEL, refused, wait_stall
from light_support import HOUR_MS, change, every_projector, raised, start, wait_fact

# The profile, the limit, another master's write, and the fact that it takes above the limit.
SCALED = {"ch0.current_ma": 300, "ch0.full_scale_ma": 1200}
EXCESSES = {
    "code": (SCALED, 400, "0x18:0x03", "ch0.current_ma"),
    "low_byte": ({"ch0.current_ma": 310, "ch0.full_scale_ma": 1200}, 400, "0x19:0xff", "ch0.current_ma"),
    "scale": ({"ch0.current_ma": 400}, 400, "0x1a:0x3f", "ch0.current_ma"),
    "low_power_scale": ({"ch0.current_ma": 400}, 400, "0x1b:0x3f", "ch0.low_power_ma"),
    "unused_channel": ({**SCALED, "ch2.full_scale_ma": 2000}, 400, "0x10:0x03", "ch2.current_ma"),
}
CASES = {f"{kind.chip}-{name}": (kind, *excess)
         for kind in (LASER, ENGINE) for name, excess in EXCESSES.items()}
CASES["m08888-low_power_scale"] = (LASER, {"ch0.current_ma": 400, "pin23": "low_power"},
                                   *EXCESSES["low_power_scale"][1:])
CASES["lds8160"] = (PANEL, {"a.current_ma": 10}, 12, "0x00:0xc8", "a.current_ma")
every_excess = pytest.mark.parametrize("kind, settings, limit, poke, fact", CASES.values(), ids=CASES)


def start_watching(daemon, kind, settings, limit):
    start(daemon, kind, settings)
    daemon.stop()
    daemon.write_config({"dev": kind.device(None, limits={"max_current_ma": limit})})
    daemon.start()
    assert not daemon.status("dev")["managed"] and daemon.sim("dev")["lit"]


@every_excess
def test_a_managed_chip_is_repaired_within_two_polls(daemon, kind, settings, limit, poke, fact):
    before = start(daemon, kind, settings, limits={"max_current_ma": limit})[fact]
    daemon.sim("dev", poke=poke)
    daemon.wait_polls("dev", 3)  # The first may have been under way.
    facts = daemon.sim("dev")
    assert facts[fact] == before and facts["lit"] and raised(daemon) == ["over_limit"]
    daemon.wait_alarm("dev", "over_limit", active=False)


@every_excess
def test_a_watched_chip_is_darkened_within_two_polls(daemon, kind, settings, limit, poke, fact):
    start_watching(daemon, kind, settings, limit)
    daemon.sim("dev", poke=poke)
    daemon.wait_polls("dev", 3)
    assert raised(daemon) == ["over_limit"]
    daemon.wait_polls("dev", 1)  # The job that darkens goes before the next poll.
    assert not daemon.sim("dev")["lit"]
    assert "max_current_ma" in daemon.status("dev")["output_reason"] and daemon.ctl("check").returncode == 2
    for verb in ("on", "revert"):
        daemon.ctl(verb, "dev")
        facts = daemon.sim("dev")
        assert not facts["lit"] or facts[fact] <= limit, verb


@every_projector
def test_a_watched_chip_may_be_changed_within_its_limit(daemon, kind):
    start_watching(daemon, kind, SCALED, 400)
    daemon.sim("dev", poke="0x19:0x20")
    daemon.wait_polls("dev", 3)
    assert daemon.sim("dev")["lit"] and raised(daemon) == [] and not daemon.status("dev")["managed"]


@every_projector
def test_an_excess_that_latched_on_a_bench_ends_too(daemon, kind):
    start(daemon, kind, {"ch0.current_ma": 400}, poll_ms=NEVER, limits={"max_current_ma": 400})
    assert daemon.sim("dev", frames="stopped", poke="0x1a:0x3f", frame=True)["ch0.flowing_ma"] == 2000
    daemon.signal("SIGUSR1")
    wait_fact(daemon, "ch0.flowing_ma", 400, within=1)


@every_projector
def test_an_excess_during_a_fade_ends_too(daemon, kind):
    start(daemon, kind, {"ch0.current_ma": 400}, limits={"max_current_ma": 400})
    change(daemon, {"brightness_percent": 10}, fade_ms=HOUR_MS)
    daemon.sim("dev", poke="0x1a:0x3f")
    daemon.wait_polls("dev", 3)
    assert daemon.sim("dev")["ch0.current_ma"] <= 400
    daemon.wait_polls("dev", 10)  # A current that is not proven raises its alarm after five.
    assert raised(daemon) == ["over_limit"] and daemon.status("dev")["readings"]["ch0.current_ma"] > 390


@every_projector
def test_an_excess_that_latched_during_a_fade_ends_without_edges(daemon, kind):
    start(daemon, kind, {"ch0.current_ma": 400}, limits={"max_current_ma": 400})
    change(daemon, {"brightness_percent": 10}, fade_ms=HOUR_MS)
    daemon.sim("dev", frames="stopped", poke="0x1a:0x3f", frame=True)
    daemon.wait_polls("dev", 3)
    assert daemon.sim("dev")["ch0.flowing_ma"] <= 400


@pytest.mark.parametrize("kind", (PANEL, LASER, ENGINE), ids=lambda kind: kind.chip)
@pytest.mark.parametrize("command", ["set", "step", "apply", "revert"])
def test_a_command_that_changes_nothing_still_checks_the_chip(daemon, kind, command):
    kind.start(daemon, poll_ms=NEVER)
    before = kind.held(daemon)
    key = "b.current_ma" if kind is PANEL else kind.key
    daemon.sim("dev", poke=kind.drift)
    line = {"set": f"set dev {key}={kind.day[key]}", "step": f"set dev {key}+=0",
            "apply": f"apply dev {kind.chip}-day", "revert": "revert dev"}[command]
    assert daemon.ctl(*line.split()).returncode == 0
    assert kind.held(daemon) == before


@every_projector
def test_off_and_on_check_the_chip(daemon, kind):
    kind.start(daemon, poll_ms=NEVER)
    lit = kind.held(daemon)[0x01]
    daemon.sim("dev", poke=f"0x01:{lit | 0x02:#04x}")
    daemon.call("on", device="dev")
    assert daemon.sim("dev")["lit"]
    daemon.call("off", device="dev")
    daemon.sim("dev", poke=f"0x01:{lit:#04x}")
    daemon.call("off", device="dev")
    assert not daemon.sim("dev")["lit"]


@every_projector
def test_on_does_not_light_what_another_master_wrote_in_the_dark(daemon, kind):
    start(daemon, kind, {"ch0.current_ma": 400}, poll_ms=NEVER, limits={"max_current_ma": 400})
    daemon.call("off", device="dev")
    daemon.sim("dev", poke="0x1a:0x3f", clear=True)
    daemon.call("on", device="dev")
    assert daemon.sim("dev")["ch0.peak_ma"] <= 400


@every_projector
def test_a_rise_does_not_meet_another_masters_scale(daemon, kind):
    start(daemon, kind, {"ch0.current_ma": 50, "ch0.full_scale_ma": 400}, poll_ms=NEVER,
          limits={"max_current_ma": 400})
    daemon.sim("dev", poke="0x1a:0x3f", clear=True)
    change(daemon, {"ch0.current_ma": 390})
    assert daemon.sim("dev")["ch0.peak_ma"] <= 400


@pytest.mark.parametrize("kind", (ENGINE, LASER), ids=["i2c", "spi"])
def test_a_second_daemon_is_refused_the_chip_until_the_first_has_gone(daemon, kind):
    board = Board(daemon.folder / "board")
    bus = board.i2c(1)
    bus.chip(0x11, "lds8160")
    chip = bus.chip(0x4d, "m08889") if kind is ENGINE else board.spi().chip("m08888")
    board.attach(daemon)
    kind.start(daemon)
    with tempfile.TemporaryDirectory(prefix="ledctl-") as folder:
        second = Daemon(folder)
        board.attach(second)
        kind.write_profiles(second)
        second.write_config({"dev": kind.device("night"), "panel": PANEL.device(None)})
        try:
            status = second.start().status("dev")
            assert status["state"] == "failed" and "another" in status["reason"], status["reason"]
            assert refused(second.call, "set", device="dev", settings={kind.key: 100}).kind == "device"
            second.wait_polls("panel")
            assert second.status("panel")["state"] == "ok"
            assert chip.sim()["ch0.current_ma"] == pytest.approx(900, abs=1)
            assert daemon.status("dev")["counters"]["repairs"] == 0
            daemon.kill()
            wait_for(lambda: abs(chip.sim()["ch0.current_ma"] - 250) < 1, "the second daemon's profile")
        finally:
            second.stop()


@every_projector
@pytest.mark.parametrize("transfers", range(5))
def test_a_reset_during_a_change_is_no_excess(daemon, kind, transfers):
    """A code of the change lands on the power-up scale of 2 A, but the chip has not been started."""
    start(daemon, kind, {"ch0.current_ma": 100, "ch0.full_scale_ma": 400}, NEVER,
          limits={"max_current_ma": 400})
    daemon.sim("dev", fail_after=transfers, stall_ms=60_000)
    with daemon.connect() as client:
        client.send("set", device="dev", settings={"ch0.current_ma": 380})
        wait_stall(daemon)
        daemon.sim("dev", power_cycle=None, stuck=False)
        daemon.poll("dev")
        wait_fact(daemon, "lit", 1)
    daemon.poll("dev")
    assert "over_limit" not in raised(daemon) and daemon.sim("dev")["ch0.peak_flowing_ma"] <= 400
