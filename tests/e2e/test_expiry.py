"""A temperature expires, darkness waits for nothing, and light waits for a cool reading."""
import contextlib
import os
import threading
import time

import pytest

from harness import RpcError, wait_for
from kinds import NEVER, put
from policy_support import (FOREVER, THERE, assert_never_lit, change, check, configure, end, every_restart,
                            every_way, faked_board, laser, panel, setting_writes, start, take_effect,
                            wait_chip, wait_lit, wait_output)

TRIP = {"trip_c": 100}
EXPIRY_S = 1.5


@contextlib.contextmanager
def blocked_sensor(path):
    """A sensor file that does not answer until the block ends, and is cool from then on."""
    pipe = path.with_name("pipe")
    os.mkfifo(pipe)
    writer = os.open(pipe, os.O_RDWR)
    pipe.rename(path)
    try:
        yield
    finally:
        put(path, 30000)
        os.write(writer, b"30000\n")
        os.close(writer)


@contextlib.contextmanager
def clients_repeating(daemon, method, **params):
    done = threading.Event()

    def repeat():
        with daemon.connect() as client:
            while not done.is_set():
                with contextlib.suppress(RpcError):
                    client.call(method, **params)

    threads = [threading.Thread(target=repeat) for _ in range(4)]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        done.set()
        for thread in threads:
            thread.join()


def follower():
    return panel(temperature_source="device:a", limits=TRIP)


@every_way
def test_a_long_dump_does_not_hide_heat(daemon, way):
    start(daemon, a=laser(), led=follower())
    take_effect(daemon, way)
    daemon.sim("a", wire_hz=1000, clear=None)
    with daemon.connect() as client:
        client.send("reg.dump", device="a")
        wait_for(lambda: daemon.sim("a")["reads"] > 3, "the dump to begin")
        daemon.sim("a", temperature_c=120)
        wait_lit(daemon, "led", False)
        # The chip has well over 100 registers, so the dump is still under way.
        assert daemon.sim("a")["reads"] < 100
        assert check(daemon)[0] == 2
        daemon.sim("a", wire_hz=0)


@pytest.mark.parametrize("method", ["off", "on"])
def test_repeated_requests_do_not_starve_the_polls(daemon, method):
    start(daemon, a=laser(), led=follower()).sim("a", wire_hz=10_000)
    with clients_repeating(daemon, method, device="a"):
        daemon.wait_polls("a", 5)
        daemon.sim("a", temperature_c=120)
        wait_output(daemon, "led", "tripped")
        wait_lit(daemon, "led", False)


def test_a_chips_own_reading_expires_and_its_light_returns_with_a_cool_one(daemon):
    start(daemon, a=laser(limits=TRIP), led=follower()).sim("a", stuck=True)
    daemon.wait_alarm("a", "temperature_source_lost")
    wait_lit(daemon, "led", False)
    for device in ("a", "led"):
        status = daemon.status(device)
        assert status["readings"]["temperature_c"] is None
        assert status["output"] != "on" and "temperature" in status["output_reason"]
    daemon.sim("a", stuck=False)
    for device in ("a", "led"):
        wait_output(daemon, device, "on")
        wait_lit(daemon, device)


@every_way
def test_a_dead_sensor_darkens_its_own_chip(daemon, way):
    start(daemon, a=laser(limits=TRIP)).sim("a", sensor="dead")
    wait_lit(daemon, "a", False)
    daemon.sim("a", clear=None)
    change(daemon, way, b=laser(limits=TRIP))
    daemon.ctl("on", "b")
    assert_never_lit(daemon, "b")
    daemon.sim("b", sensor="ok")
    wait_lit(daemon, "b")


def test_time_in_which_the_daemon_did_not_run_expires_nothing(daemon):
    source = daemon.folder / "temp"
    put(source, 30000)
    start(daemon, a=laser(limits=TRIP), led=follower(),
          file=panel(i2c=3, temperature_source=str(source), limits=TRIP))
    wait_lit(daemon, "led")
    daemon.call("sim", controls={"clear": None})
    daemon.signal("SIGSTOP")
    time.sleep(EXPIRY_S + 0.5)
    daemon.signal("SIGCONT")
    for device in ("a", "led", "file"):
        daemon.wait_polls(device)
        assert daemon.status(device)["alarms"]["temperature_source_lost"]["count"] == 0
    assert setting_writes(daemon.sim("a")) == []
    assert "03=" not in daemon.sim("led")["write_log"] + daemon.sim("file")["write_log"]


def test_a_reading_lasts_for_three_long_poll_periods(daemon):
    start(daemon, a=laser(limits=TRIP, poll_ms=NEVER), clock=panel(poll_ms=100))
    daemon.wait_polls("clock", 18)
    assert (daemon.status("a")["output"], daemon.sim("a")["lit"]) == ("on", 1)


@every_restart
def test_a_saved_off_is_written_before_the_source_answers(daemon, way):
    with faked_board(daemon) as board:
        chip = board.i2c(1).chip(0x4c, "m08888")
        start(daemon, NEVER, a=laser())
        chip.sim(fail=FOREVER)
        assert daemon.ctl("off", "a").returncode != 0
        end(daemon, way)
        assert chip.sim(fail=0)["lit"]
        slow = board.i2c(2)
        slow.chip(0x4c, "m08888")
        slow.stick(900)
        configure(daemon, NEVER, a=laser(temperature_source="device:slow", limits=TRIP), slow=laser(i2c=2))
        board.log.write_text("")
        daemon.start()
        wait_chip(chip, False)
        # The log has each transfer when it ends. Bit 1 of register 01 switches the outputs off.
        before_darkness, _ = board.log.read_text().split("write 4c 01 02", 1)
        assert f"{slow.folder.name} read" not in before_darkness
        slow.stick(None)


@every_way
@pytest.mark.parametrize("chip", ["m08888", "m08889"])
def test_a_hot_chip_is_never_lit_before_its_own_sensor_is_read(daemon, way, chip):
    start(daemon, a=laser(THERE, chip=chip, profile=None)).sim("a", temperature_c=120)
    daemon.write_profile("own", chip, {"ch0.current_ma": 300})
    change(daemon, way, a=laser(THERE, chip=chip, profile="own", limits=TRIP))
    assert_never_lit(daemon, "a")
    assert daemon.status("a")["output"] == "tripped"


def test_a_chip_that_comes_back_hot_is_never_lit(daemon):
    start(daemon, a=laser(limits=TRIP)).sim("a", unplug=None)
    daemon.wait_state("a", "absent")
    daemon.sim("a", temperature_c=120, clear=None, plug=None)
    wait_output(daemon, "a", "tripped")
    assert_never_lit(daemon, "a")


@every_way
def test_a_cool_chip_does_not_flicker(daemon, way):
    start(daemon, a=laser(limits=TRIP), led=follower())
    wait_lit(daemon, "led")
    daemon.call("sim", controls={"clear": None})
    change(daemon, way, a=laser(limits=TRIP), renamed=follower())
    daemon.wait_polls("renamed")
    assert setting_writes(daemon.sim("a")) == []
    assert "03=" not in daemon.sim("renamed")["write_log"]


@every_way
def test_a_lit_chip_goes_dark_if_its_first_reading_does_not_come(daemon, way):
    source = daemon.folder / "temp"
    start(daemon, a=laser())
    with blocked_sensor(source):
        change(daemon, way, a=laser(temperature_source=str(source), limits=TRIP))
        wait_lit(daemon, "a", False)
    wait_lit(daemon, "a")


def test_a_dark_chip_stays_dark_until_its_first_reading_comes(daemon):
    source = daemon.folder / "temp"
    with blocked_sensor(source):
        start(daemon, a=laser(temperature_source=str(source), limits=TRIP))
        assert_never_lit(daemon, "a")
    wait_lit(daemon, "a")


def test_reloads_do_not_prolong_the_wait_for_a_first_reading(daemon):
    source = daemon.folder / "temp"
    start(daemon, a=laser())
    names = (f"name{number}" for number in range(1_000_000))

    def dark_after_a_rename():
        name = next(names)
        configure(daemon, **{name: laser(temperature_source=str(source), limits=TRIP)})
        daemon.call("reload")
        return not daemon.sim(name)["lit"]

    with blocked_sensor(source):
        wait_for(dark_after_a_rename, "the chip to go dark")
