"""`on --for`, and `on --all`."""
import pytest

from cli_support import output, start_board
from harness import wait_for
from kinds import ENGINE, NEVER, every_light, refused
from light_support import HOUR_MS, wait_fact, wait_fade


def wait_off(daemon):
    wait_for(lambda: daemon.status("dev")["output"] == "off" and not daemon.sim("dev")["lit"], "darkness")


@every_light
def test_the_light_goes_off_by_itself_without_a_poll(daemon, kind):
    kind.start(daemon, poll_ms=NEVER)
    output(daemon, "on", "dev", "--for", "100ms")
    wait_off(daemon)
    status = daemon.status("dev")
    assert status["off_in_ms"] is None and "--for" in status["output_reason"]
    assert wait_for(lambda: [event for event in daemon.events("dev", "changed") if event["name"] == "off"])


def test_another_on_renews_or_cancels_the_time(daemon):
    ENGINE.start(daemon)
    daemon.call("on", device="dev", for_ms=100)
    output(daemon, "on", "dev", "--for", "1h")
    daemon.wait_polls("dev", 10)
    assert 100 < daemon.status("dev")["off_in_ms"] <= HOUR_MS and daemon.sim("dev")["lit"]
    assert "goes off by itself in" in output(daemon, "status")
    assert 'ledctl_off_in_seconds{device="dev"} 3' in daemon.call("metrics")["text"]
    output(daemon, "on", "dev")
    daemon.kill()
    assert daemon.start().status("dev")["off_in_ms"] is None and daemon.sim("dev")["lit"]


def test_nothing_else_cancels_the_time(daemon):
    ENGINE.start(daemon)
    daemon.call("on", device="dev", for_ms=HOUR_MS)
    daemon.write_config({"dev": ENGINE.device("night", limits={"max_current_ma": 1300})})
    for line in ("set dev ch0.current_ma=100", "apply dev m08889-night", "revert dev", "reload", "reset dev",
                 "sim dev power_cycle", "suspend", "resume"):
        output(daemon, *line.split())
        daemon.wait_polls("dev")
        assert daemon.status("dev")["off_in_ms"], line


@every_light
@pytest.mark.parametrize("end", ["kill", "stop"])
def test_a_daemon_that_starts_with_a_time_keeps_the_device_off(daemon, kind, end):
    kind.start(daemon)
    daemon.call("on", device="dev", for_ms=HOUR_MS)
    getattr(daemon, end)()
    status = daemon.start().status("dev")
    assert (status["output"], status["off_in_ms"], daemon.sim("dev")["lit"]) == ("off", None, 0)


@every_light
def test_the_time_also_ends_a_fade_and_binds_a_watched_chip(daemon, kind):
    kind.start(daemon).stop()
    kind.start(daemon, profile=None)
    daemon.call("on", device="dev", for_ms=50)
    wait_off(daemon)
    assert not wait_fade(daemon, daemon.call("on", device="dev", for_ms=1000, fade_ms=HOUR_MS))
    wait_off(daemon)


def test_a_chip_that_was_away_when_the_time_ran_out_comes_back_dark(daemon):
    ENGINE.start(daemon)
    daemon.call("on", device="dev", for_ms=200)
    daemon.sim("dev", unplug=True)
    daemon.wait_state("dev", "absent")
    wait_off(daemon)
    daemon.sim("dev", clear=True, plug=True)
    daemon.wait_state("dev", "ok")
    assert daemon.sim("dev")["ch0.peak_ma"] == 0


def test_a_refused_on_does_not_renew_the_time(daemon):
    ENGINE.start(daemon, limits={"trip_c": 90})
    daemon.sim("dev", temperature_c=100)
    wait_fact(daemon, "lit", 0)
    assert refused(daemon.call, "on", device="dev", for_ms=HOUR_MS).kind == "too_hot"
    assert daemon.status("dev")["off_in_ms"] is None


@pytest.mark.parametrize("for_ms", [0, -1, 24 * HOUR_MS + 1, "1s"])
def test_a_bad_time_lights_nothing(daemon, for_ms):
    ENGINE.start(daemon)
    daemon.call("off", device="dev")
    assert "for_ms" in refused(daemon.call, "on", device="dev", for_ms=for_ms).message
    assert not daemon.sim("dev")["lit"]


def test_on_all_lifts_no_trip_and_leaves_reclockers_alone(daemon):
    start_board(daemon)
    daemon.sim("engine", temperature_c=110)
    wait_for(lambda: daemon.status("engine")["output"] == "tripped", "the trip")
    daemon.sim("engine", temperature_c=25)
    daemon.wait_polls("engine")
    for line in ("off", "off sdi", "on --all --for 1h --fade 50ms"):
        output(daemon, *line.split())
    devices = daemon.call("status")["devices"]
    assert [name for name, status in devices.items() if status["output"] == "on"] == ["panel"]
    assert [name for name, status in devices.items() if status["off_in_ms"]] == ["panel"]


def test_on_all_renews_the_timers_that_run_and_cancels_none(daemon):
    start_board(daemon)
    daemon.call("off", device="engine")
    daemon.call("on", all=True, for_ms=HOUR_MS)
    assert daemon.call("on", all=True, for_ms=3 * HOUR_MS)["devices"] == ["engine"]
    assert daemon.status("engine")["off_in_ms"] > 2 * HOUR_MS and daemon.status("panel")["off_in_ms"] is None
    result = daemon.call("on", all=True)
    assert result["devices"] == [] and "still goes off by itself" in result["warnings"][0]
    assert daemon.status("engine")["off_in_ms"] > 2 * HOUR_MS
