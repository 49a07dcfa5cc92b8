"""warn_c, trip_c, and temperatures that cannot be read."""
import os

import pytest

from harness import wait_for
from kinds import ENGINE, LASER, NEVER, PANEL, SDI, every_chip, put, refused, wait_stall


def heat(daemon, source, celsius):
    put(source, round(celsius * 1000))
    wait_for(lambda: daemon.status("dev")["readings"]["temperature_c"] == celsius, f"{celsius} °C")
    return daemon.status("dev")


def wait_lit(daemon, lit):
    wait_for(lambda: daemon.sim("dev")["lit"] == lit, f"lit to be {lit}")


@pytest.fixture
def source(daemon):
    path = daemon.folder / "temp"
    put(path, 30000)
    return path


def test_warn_c_has_hysteresis(daemon, source):
    PANEL.start(daemon, temperature_source=str(source), limits={"warn_c": 60})
    seen = [heat(daemon, source, celsius)["alarms"]["temperature_warning"]["active"]
            for celsius in (59.9, 60, 59, 60.5, 58.1, 58, 59.9)]
    assert seen == [False, True, True, True, True, False, False]
    alarm = daemon.status("dev")["alarms"]["temperature_warning"]
    assert alarm == {"active": False, "count": 1, "severity": "warning"}
    assert daemon.sim("dev")["lit"]


@every_chip
def test_a_trip_holds_across_restarts_until_on_when_cool(daemon, source, kind):
    kind.start(daemon, temperature_source=str(source), limits={"trip_c": 90})
    day = kind.held(daemon)
    assert heat(daemon, source, 89.9)["output"] == "on"
    status = heat(daemon, source, 90)
    assert (status["output"], status["alarms"]["temperature_trip"]["active"]) == ("tripped", True)
    daemon.wait_polls("dev", 2)  # The first may have made its last transfer before the trip.
    assert not daemon.sim("dev")["lit"]
    assert refused(daemon.call, "on", device="dev").kind == "too_hot"
    heat(daemon, source, 89)
    assert refused(daemon.call, "on", device="dev").kind == "too_hot"

    heat(daemon, source, 40)
    saved = daemon.state_dir / "simulated" / "state.json"
    wait_for(lambda: saved.exists() and "tripped" in saved.read_text(), "the trip to be synced")
    daemon.call("apply", device="dev", profile=f"{kind.chip}-day")
    daemon.call("off", device="dev")
    daemon.kill()
    status = daemon.start().status("dev")
    assert (status["output"], status["alarms"]["temperature_trip"]["active"]) == ("tripped", True)
    assert not daemon.sim("dev")["lit"]

    daemon.call("on", device="dev")
    status = daemon.status("dev")
    assert (status["output"], status["alarms"]["temperature_trip"]["active"]) == ("on", False)
    assert kind.held(daemon) == day


@pytest.mark.parametrize("kind", [LASER, ENGINE], ids=lambda kind: kind.chip)
def test_the_chips_own_sensor_trips_it_and_cannot_be_switched_off(daemon, kind):
    kind.start(daemon, limits={"trip_c": 100}, temperature_offset_c=10, allow_raw_writes=True)
    assert daemon.status("dev")["output"] == "on"
    assert refused(daemon.call, "reg.write", device="dev", register=8, value=0x62).kind == "invalid"
    daemon.sim("dev", temperature_c=92)
    wait_lit(daemon, 0)
    status = daemon.status("dev")
    assert status["output"] == "tripped"
    assert status["readings"]["temperature_c"] == pytest.approx(102, abs=0.65)


def test_a_board_that_is_hot_at_start_up_is_never_lit(daemon, source):
    put(source, 95000)
    PANEL.start(daemon, temperature_source=str(source), limits={"trip_c": 90})
    assert (daemon.status("dev")["output"], daemon.sim("dev")["a.peak_ma"]) == ("tripped", 0)


@pytest.mark.parametrize("loss", ["missing", "nonsense", "impossible"])
def test_a_lost_source_holds_the_outputs_off_but_does_not_latch(daemon, source, loss):
    PANEL.start(daemon, temperature_source=str(source), limits={"trip_c": 90})
    if loss == "missing":
        source.unlink()
    else:
        put(source, "warm" if loss == "nonsense" else 900000)
    wait_lit(daemon, 0)
    status = daemon.status("dev")
    assert status["readings"]["temperature_c"] is None
    assert [key for key, alarm in status["alarms"].items() if alarm["active"]] == ["temperature_source_lost"]
    assert "cool reading" in daemon.call("on", device="dev")["warnings"][0]

    daemon.sim("dev", clear=None)
    daemon.kill()
    daemon.start()
    heat(daemon, source, 89)
    daemon.wait_polls("dev")
    assert daemon.sim("dev")["a.peak_ma"] == 0
    heat(daemon, source, 50)
    wait_lit(daemon, 1)
    assert daemon.status("dev")["output"] == "on"


def test_a_source_that_is_lost_without_trip_c_only_raises_its_alarm(daemon, source):
    PANEL.start(daemon, temperature_source=str(source))
    source.unlink()
    daemon.wait_alarm("dev", "temperature_source_lost")
    daemon.wait_polls("dev")
    assert daemon.sim("dev")["lit"]


def test_a_source_that_blocks_holds_up_nothing_else(daemon, source):
    PANEL.start(daemon, temperature_source=str(source), limits={"trip_c": 90})
    pipe = daemon.folder / "pipe"
    os.mkfifo(pipe)
    writer = os.open(pipe, os.O_RDWR)
    pipe.rename(source)
    wait_lit(daemon, 0)
    daemon.wait_polls("dev", 3)
    put(source, 30000)
    os.close(writer)
    wait_lit(daemon, 1)


def test_another_device_can_be_the_source(daemon):
    for kind in (PANEL, LASER, SDI):
        kind.write_profiles(daemon)
    daemon.write_config({
        "last": SDI.device(temperature_source="device:dev"),
        "dev": PANEL.device(temperature_source="device:laser", temperature_offset_c=-5,
                            limits={"trip_c": 90}),
        "laser": LASER.device()})
    assert daemon.start().sim("dev")["lit"]
    assert daemon.status("last")["readings"]["temperature_c"] == pytest.approx(20, abs=0.65)

    daemon.sim("laser", stuck=True)
    wait_lit(daemon, 0)
    daemon.sim("laser", stuck=False)
    wait_lit(daemon, 1)
    daemon.sim("laser", temperature_c=100)
    daemon.wait_alarm("dev", "temperature_trip")


def test_adding_trip_c_does_not_flicker_a_chip_whose_sensor_was_off(daemon):
    ENGINE.start(daemon, allow_raw_writes=True).call("reg.write", device="dev", register=8, value=0x62)
    daemon.wait_polls("dev", 5)
    assert daemon.status("dev")["readings"]["temperature_c"] is None
    daemon.sim("dev", clear=None)
    daemon.write_config({"dev": ENGINE.device(limits={"trip_c": 100}, allow_raw_writes=True)})
    assert "dropped" in daemon.call("reload")["warnings"][0]
    daemon.wait_polls("dev", 5)
    assert daemon.status("dev")["readings"]["temperature_c"] == 25
    assert "01=" not in daemon.sim("dev")["write_log"]


def test_trip_c_without_a_source_is_a_config_error(daemon):
    PANEL.write_profiles(daemon)
    daemon.write_config({"dev": PANEL.device(limits={"trip_c": 90})})
    done = daemon.run_once()
    assert done.returncode == 2 and "temperature_source" in done.stderr


def test_a_host_shutdown_is_an_alarm_and_outlasts_a_restart_without_the_source(daemon, source):
    daemon.write_profile("host", "lds8160", {"a.current_ma": 10, "compensation": "host", "shutdown_c": 85})
    daemon.write_config({"dev": {**PANEL.device(temperature_source=str(source)), "profile": "host"}})
    daemon.start()
    put(source, 86000)
    daemon.wait_alarm("dev", "over_temperature")
    daemon.stop()
    source.unlink()
    assert daemon.start().sim("dev")["a.average_ma"] == 0
    put(source, 40000)
    daemon.wait_alarm("dev", "over_temperature", False)
    wait_for(lambda: daemon.sim("dev")["a.average_ma"] == 10, "the light")


def test_an_on_that_is_under_way_is_refused_if_it_gets_hot_again(daemon, source):
    put(source, 95000)
    LASER.write_profiles(daemon)
    PANEL.write_profiles(daemon)
    daemon.write_config({"dev": PANEL.device(temperature_source="device:laser", limits={"trip_c": 90},
                                             poll_ms=NEVER),
                         "laser": LASER.device(temperature_source=str(source))})
    heat(daemon.start(), source, 50)
    daemon.sim("dev", stall_ms=30_000)
    with daemon.connect() as client:
        on = client.send("on", device="dev")
        wait_stall(daemon)
        put(source, 120000)
        assert refused(client.result, on).kind == "busy"
    daemon.sim("dev", stuck=False)
    wait_for(lambda: daemon.sim("dev")["write_log"].endswith("03=3f 03=00"), "the undo")


def test_a_source_device_is_polled_as_often_as_its_followers_need(daemon):
    for kind in (PANEL, LASER):
        kind.write_profiles(daemon)
    daemon.write_config({"dev": PANEL.device(temperature_source="device:laser", limits={"trip_c": 90}),
                         "laser": LASER.device(poll_ms=NEVER)})
    daemon.start().sim("laser", temperature_c=120)
    wait_lit(daemon, 0)


def test_a_reload_holds_the_present_reading_against_a_new_trip_c_first(daemon, source):
    put(source, 80000)
    PANEL.start(daemon, poll_ms=NEVER, profile="night", temperature_source=str(source), limits={"trip_c": 90})
    daemon.write_config({"dev": PANEL.device(temperature_source=str(source), limits={"trip_c": 70})},
                        poll_ms=NEVER)
    daemon.call("reload")
    facts = daemon.sim("dev")
    assert (daemon.status("dev")["output"], facts["lit"], facts["a.peak_ma"]) == ("tripped", 0, 2)


def test_a_host_shutdown_does_not_wait_for_a_back_off(daemon, source):
    daemon.write_profile("host", "lds8160", {"a.current_ma": 10, "compensation": "host", "shutdown_c": 85})
    daemon.write_config({"dev": {**PANEL.device(poll_ms=NEVER, temperature_source="device:sdi"),
                                 "profile": "host"},
                         "sdi": SDI.device(profile=None, temperature_source=str(source))})
    daemon.start()
    for repairs in range(1, 8):
        daemon.sim("dev", poke="0x02:0x05")
        daemon.signal("SIGUSR1")
        wait_for(lambda: daemon.status("dev")["counters"]["repairs"] == repairs, "the repair")
    daemon.sim("dev", poke="0x02:0x05", fail=3)
    refused(daemon.call, "reg.read", device="dev", register=0)  # so that the next job finds the change
    put(source, 110000)
    wait_for(lambda: daemon.sim("dev")["a.average_ma"] == 0, "the shutdown")
