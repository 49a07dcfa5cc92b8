"""A system that sleeps: `suspend` and `resume`."""
import contextlib
import os

import pytest

from harness import wait_for
from kinds import NEVER, put, wait_stall
from policy_support import (FOREVER, THERE, assert_never_lit, change, current, every_restart, faked_board,
                            laser, setting_writes, start, take_effect, wait_chip, wait_lit, wait_output)

POLL_TRANSFERS = 12  # more than a quiet poll of an M08888 makes


def guarded(**more):
    return laser(on_exit="off", limits={"trip_c": 100}, **more)


def open_if_read(pipe):
    with contextlib.suppress(OSError):
        return open(os.open(pipe, os.O_WRONLY | os.O_NONBLOCK), "w")


def test_suspend_darkens_only_what_must_not_run_unwatched(daemon):
    start(daemon, a=laser(on_exit="off"), b=laser(THERE)).sim("b", clear=None)
    assert daemon.ctl("suspend").returncode == 0
    assert not daemon.sim("a", clear=None)["lit"]
    assert "sleep" in daemon.status("a")["output_reason"] or "suspend" in daemon.status("a")["output_reason"]
    daemon.ctl("on", "a")
    daemon.sim("a", power_cycle=None)
    change(daemon, "reload", renamed=laser(on_exit="off"), b=laser(THERE))
    assert_never_lit(daemon, "renamed")
    assert daemon.ctl("resume").returncode == 0
    wait_lit(daemon, "renamed")
    assert (current(daemon, "renamed"), setting_writes(daemon.sim("b"))) == (300, [])


def test_resume_lifts_no_off(daemon):
    start(daemon, a=laser(on_exit="off"), b=laser(THERE, on_exit="off")).call("off", device="a")
    daemon.call("suspend")
    daemon.call("off", device="b")
    daemon.call("sim", controls={"clear": None})
    daemon.call("resume")
    for device in "ab":
        assert_never_lit(daemon, device)


def test_resume_reads_the_temperature_before_it_lights(daemon):
    start(daemon, NEVER, a=guarded()).call("suspend")
    daemon.sim("a", temperature_c=120, clear=None)
    daemon.call("resume")
    wait_output(daemon, "a", "tripped")
    daemon.poll("a")
    assert daemon.sim("a")["ch0.peak_ma"] == 0


@pytest.mark.parametrize("source", ["a", "b"], ids=["own", "another"])
@pytest.mark.parametrize("transfers", range(POLL_TRANSFERS))
def test_a_poll_from_before_the_sleep_lights_nothing(daemon, source, transfers):
    """The machine falls asleep at each transfer of a poll in turn, and is hot when it wakes."""
    more = {} if source == "a" else {"temperature_source": "device:b"}
    start(daemon, a=guarded(**more), b=laser(THERE, i2c=2)).call("suspend")
    daemon.wait_polls(source)
    daemon.sim(source, fail_after=transfers, stall_ms=60_000)
    wait_stall(daemon, source)
    daemon.sim(source, temperature_c=120)
    daemon.sim("a", clear=None)
    daemon.call("resume")
    daemon.sim(source, stuck=False)
    wait_output(daemon, "a", "tripped")
    assert_never_lit(daemon, "a")


@pytest.mark.parametrize("is_hot", [True, False], ids=["hot", "cool"])
def test_a_sensor_file_is_read_again_if_the_sleep_interrupts_a_read(daemon, is_hot):
    source, pipe = daemon.folder / "temp", daemon.folder / "pipe"
    put(source, 30000)
    start(daemon, NEVER, a=guarded(temperature_source=str(source)))
    wait_lit(daemon, "a")
    os.mkfifo(pipe)
    pipe.rename(source)
    daemon.call("resume")  # It asks for a reading, which the pipe holds up.
    with wait_for(lambda: open_if_read(source), "a read of the pipe") as reading:
        daemon.call("suspend")
        put(source, 120000 if is_hot else 30000)
        daemon.sim("a", clear=None)
        daemon.call("resume")
        reading.write("30000\n")
    if is_hot:
        wait_for(lambda: "trip_c" in (daemon.status("a").get("output_reason") or ""), "the trip")
        assert daemon.sim("a")["ch0.peak_ma"] == 0
    else:
        wait_lit(daemon, "a")


@pytest.mark.parametrize("level", [1, 0], ids=["active", "inactive"])
def test_resume_reads_the_inhibit_line_before_it_lights(daemon, level):
    """A sleeping machine may miss the edge."""
    with faked_board(daemon) as board:
        chip, lines = board.i2c(1).chip(0x4c, "m08888"), board.gpio(0, ["INHIBIT"])
        lines.set(0, 0)
        start(daemon, NEVER, a=laser(on_exit="off", inhibit_gpio="INHIBIT"))
        wait_chip(chip, True)
        daemon.call("suspend")
        lines.set(0, level, with_edge=False)
        chip.sim("clear")
        daemon.call("resume")
        if level:
            wait_output(daemon, "a", "tripped")
            assert chip.sim()["ch0.peak_ma"] == 0
        else:
            wait_chip(chip, True)
        daemon.stop()


def test_suspend_fails_if_a_light_stays_lit(daemon):
    start(daemon, a=laser(on_exit="off")).sim("a", fail=FOREVER)
    done = daemon.ctl("suspend")
    assert done.returncode != 0 and "a" in done.stderr.replace(":", " ").split()
    daemon.sim("a", fail=0)
    wait_lit(daemon, "a", False)


@every_restart
def test_a_new_daemon_does_not_think_that_the_system_sleeps(daemon, way):
    start(daemon, a=laser(on_exit="off")).call("suspend")
    take_effect(daemon, way)
    wait_lit(daemon, "a")
