"""A dead sensor is not a cool one."""
import os
import time

import pytest

from fakenode import Board
from harness import wait_for
from kinds import ENGINE, PANEL, put, refused
from light_support import OPEN_LOOP, configure, every_projector, start, wait_fact

TRIP = {"limits": {"trip_c": 90}}


def start_with_file(daemon, text, **config):
    path = daemon.folder / "temp"
    put(path, text)
    start(daemon, ENGINE, OPEN_LOOP, **{"temperature_source": str(path), **TRIP, **config})
    return path


def wait_lost(daemon):
    daemon.wait_alarm("dev", "temperature_source_lost")
    wait_fact(daemon, "lit", 0)
    assert daemon.status("dev")["readings"]["temperature_c"] is None


def wait_believed(daemon, celsius):
    wait_for(lambda: daemon.status("dev")["readings"]["temperature_c"] == pytest.approx(celsius, abs=0.4),
             f"{celsius} °C")
    daemon.wait_alarm("dev", "temperature_source_lost", active=False)
    wait_fact(daemon, "lit", 1)


@every_projector
@pytest.mark.parametrize("offset_c", [0, 10])
def test_code_0_is_no_reading(daemon, kind, offset_c):
    start(daemon, kind, OPEN_LOOP, temperature_offset_c=offset_c, **TRIP)
    daemon.sim("dev", sensor="dead")
    wait_lost(daemon)
    daemon.sim("dev", sensor="ok")
    wait_believed(daemon, 25 + offset_c)


@every_projector
def test_a_dead_sensor_does_not_let_on_through_after_a_trip(daemon, kind):
    start(daemon, kind, OPEN_LOOP, **TRIP)
    daemon.sim("dev", temperature_c=100)
    wait_fact(daemon, "lit", 0)
    daemon.sim("dev", sensor="dead", clear=True)
    assert daemon.ctl("on", "dev").returncode == 1
    wait_lost(daemon)
    assert "temperature" in refused(daemon.call, "on", device="dev").message
    assert daemon.sim("dev")["ch0.peak_ma"] == 0


@every_projector
def test_a_range_applies_to_the_chips_own_sensor(daemon, kind):
    start(daemon, kind, OPEN_LOOP, temperature_range_c=[0, 120], **TRIP)
    daemon.sim("dev", temperature_c=-20)
    wait_lost(daemon)


def test_a_range_may_admit_code_0(daemon):
    start(daemon, ENGINE, OPEN_LOOP, temperature_range_c=[-50, 130], **TRIP)
    daemon.sim("dev", temperature_c=-40)
    wait_believed(daemon, -40)


@pytest.mark.parametrize("text", ["4999", "120001", "95"])
def test_a_file_outside_its_range_is_no_reading(daemon, text):
    path = start_with_file(daemon, 40000, temperature_range_c=[5, 120])
    put(path, text)
    wait_lost(daemon)
    put(path, 5000)
    wait_believed(daemon, 5)


def test_an_old_file_is_no_reading(daemon):
    path = start_with_file(daemon, 40000, temperature_max_age_s=3600)
    wait_believed(daemon, 40)
    os.utime(path, (time.time() - 86400,) * 2)
    wait_lost(daemon)
    assert "temperature_max_age_s" in daemon.log()
    path.touch()
    wait_believed(daemon, 40)


def test_without_a_limit_an_old_file_is_believed_until_a_reload_sets_one(daemon):
    path = start_with_file(daemon, 40000)
    os.utime(path, (time.time() - 86400,) * 2)
    daemon.wait_polls("dev", 5)
    wait_believed(daemon, 40)
    configure(daemon, ENGINE, temperature_source=str(path), temperature_max_age_s=60, **TRIP)
    daemon.call("reload")
    wait_lost(daemon)


def test_whole_degrees_draw_one_warning(daemon):
    start_with_file(daemon, 95, poll_ms=10)
    wait_for(lambda: "millidegrees" in daemon.log(), "the warning")
    daemon.wait_polls("dev", 20)
    assert daemon.log().count("millidegrees") == 1


def test_a_file_that_cools_to_near_zero_draws_no_warning(daemon):
    path = start_with_file(daemon, 3000, poll_ms=10)
    wait_believed(daemon, 3)
    put(path, 95)
    daemon.wait_polls("dev", 30)
    assert "millidegrees" not in daemon.log()


def test_a_star_must_match_exactly_one_file_each_time(daemon):
    first, second = daemon.folder / "zone1", daemon.folder / "zone2"
    put(first, 40000)
    start(daemon, ENGINE, OPEN_LOOP, temperature_source=str(daemon.folder / "zone*"), **TRIP)
    wait_believed(daemon, 40)
    put(second, 50000)
    wait_lost(daemon)
    first.unlink()
    wait_believed(daemon, 50)
    second.unlink()
    wait_lost(daemon)


@pytest.mark.parametrize("source", ["hwmon:tmp421/temp2", "/sys/class/hwmon/hwmon0/temp2_input",
                                    "/sys/class/hwmon/hwmon*/temp2_input"])
def test_an_hwmon_input_with_a_fault_is_no_reading(daemon, source):
    board = Board(daemon.folder / "board")
    chip = board.i2c(1).chip(0x11, "lds8160")
    board.hwmon(0, "tmp421", temp2=41000, temp2_fault=0)
    board.attach(daemon)
    PANEL.start(daemon, temperature_source=source, **TRIP)
    wait_for(lambda: chip.sim()["lit"], "light")
    board.hwmon(0, "tmp421", temp2_fault=1)
    daemon.wait_alarm("dev", "temperature_source_lost")
    wait_for(lambda: not chip.sim()["lit"], "darkness")
    board.hwmon(0, "tmp421", temp2_fault=0)
    wait_for(lambda: chip.sim()["lit"], "light")


def test_a_device_that_borrows_a_dead_sensor_has_no_temperature(daemon):
    for kind in (PANEL, ENGINE):
        kind.write_profiles(daemon)
    daemon.write_config({"dev": PANEL.device(temperature_source="device:engine", **TRIP),
                         "engine": ENGINE.device()})
    daemon.start()
    wait_believed(daemon, 25)
    daemon.sim("engine", sensor="dead")
    wait_lost(daemon)
