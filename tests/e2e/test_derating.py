"""An M0888x dims before heat trips it."""
import pytest

from cli_support import output
from harness import wait_for
from kinds import ENGINE, put
from light_support import (CPC, HOUR_MS, IPC, MIXING, OPEN_LOOP, change, configure, every_projector, raised,
                           start, wait_fact, wanted, was_darkened, written)

DERATE = {"derate.from_c": 60, "derate.to_c": 100, "derate.to_percent": 20}  # 2 % for each degree


def start_derated(daemon, kind, settings=OPEN_LOOP, **config):
    put(daemon.folder / "temp", 25000)
    return start(daemon, kind, {**settings, **DERATE}, temperature_source="temp", **config)


def heat(daemon, celsius):
    put(daemon.folder / "temp", celsius * 1000)


def share(daemon):
    return daemon.status("dev")["readings"]["derating_percent"]


def test_a_light_that_is_derated_to_nothing_says_why_it_is_dark(daemon):
    start_derated(daemon, ENGINE)
    change(daemon, {"derate.to_percent": 0})
    assert daemon.status("dev")["dark_by"] is None
    heat(daemon, 100)
    wait_fact(daemon, "ch0.current_ma", 0)
    assert daemon.status("dev")["dark_by"] == "derate.to_percent"
    heat(daemon, 25)
    wait_for(lambda: daemon.status("dev")["dark_by"] is None, "the light to come back")


@every_projector
def test_the_light_follows_the_line_and_does_not_trip(daemon, kind):
    start_derated(daemon, kind, limits={"trip_c": 110})
    for celsius, percent in ((60, 100), (70, 80), (90, 40), (100, 20), (108, 20)):
        heat(daemon, celsius)
        wait_fact(daemon, "ch0.current_ma", 10 * percent, within=1)
        wait_for(lambda: share(daemon) == pytest.approx(percent, abs=0.1), "the reading")
    assert "derated to 20 %" in output(daemon, "status") and wanted(daemon, "ch0.current_ma") == 1000
    assert 'ledctl_derating_ratio{device="dev"} 0.2\n' in daemon.call("metrics")["text"]
    assert raised(daemon) == [] and not was_darkened(daemon.sim("dev"))
    assert daemon.status("dev")["counters"]["repairs"] == 0


@pytest.mark.parametrize("settings, fact",
                         [(CPC, "ch1.target"), (IPC, "ch1.target"), (MIXING, "ch0.mix.ch1_ma")],
                         ids=["cpc", "ipc", "mixing"])
def test_it_multiplies_the_brightness_in_every_mode(daemon, settings, fact):
    full = start_derated(daemon, ENGINE, settings)[fact]
    change(daemon, {"brightness_percent": 50})
    heat(daemon, 90)
    wait_fact(daemon, fact, full * 0.5 * 0.4, within=1)


@every_projector
@pytest.mark.parametrize("start_percent, end_percent", [(100, 60), (90, 100)])
def test_it_acts_during_a_fade_whose_edges_have_stopped(daemon, kind, start_percent, end_percent):
    start_derated(daemon, kind, {**OPEN_LOOP, "brightness_percent": start_percent})
    change(daemon, {"brightness_percent": end_percent}, fade_ms=HOUR_MS)
    daemon.sim("dev", frames="stopped")
    heat(daemon, 90)
    wait_fact(daemon, "ch0.flowing_ma", 10 * start_percent * 0.4, within=10)
    assert daemon.status("dev")["fade"]


def test_it_rises_gently(daemon):
    start_derated(daemon, ENGINE)
    heat(daemon, 100)
    wait_fact(daemon, "ch0.current_ma", 200, within=1)
    daemon.sim("dev", clear=True)
    heat(daemon, 25)
    wait_for(lambda: daemon.sim("dev")["ch0.current_ma"] > 201, "the light to rise")
    wait_fact(daemon, "ch0.current_ma", 1000)
    assert sum(register == 0x19 for register, _ in written(daemon.sim("dev"))) >= 4


@every_projector
def test_one_code_of_noise_moves_nothing(daemon, kind):
    start(daemon, kind, {**OPEN_LOOP, **DERATE})
    daemon.sim("dev", temperature_c=80, sensor_noise=1)

    def see_the_noise():
        for hotter in (True, False, True, False):
            wait_for(lambda: 70 < (celsius := daemon.status("dev")["readings"]["temperature_c"])
                     and (celsius > 80) == hotter, "the noise to turn")

    see_the_noise()
    daemon.sim("dev", clear=True)
    see_the_noise()
    assert kind.write_log(daemon) == "" and share(daemon) == pytest.approx(60, abs=3)


@every_projector
def test_without_a_temperature_the_light_is_at_its_lowest(daemon, kind):
    start(daemon, kind, {**OPEN_LOOP, **DERATE})
    daemon.sim("dev", sensor="dead")
    wait_fact(daemon, "ch0.current_ma", 200, within=1)
    assert daemon.sim("dev")["lit"]


@every_projector
@pytest.mark.parametrize("source", ["file", "chip"])
@pytest.mark.parametrize("upset", ["restart", "reload", "power_cycle", "off_and_on", "apply"])
def test_a_hot_light_never_flashes_to_full(daemon, kind, source, upset):
    config = {"temperature_source": "temp"} if source == "file" else {}
    heat(daemon, 25)
    start(daemon, kind, {**OPEN_LOOP, **DERATE}, **config)
    heat(daemon, 90)
    daemon.sim("dev", temperature_c=90)
    wait_fact(daemon, "ch0.current_ma", 400, within=1)
    daemon.wait_polls("dev", 4)
    daemon.sim("dev", clear=True)
    if upset == "restart":
        daemon.kill()
        daemon.start()
    elif upset == "reload":
        configure(daemon, kind, limits={"trip_c": 120}, **config)
        daemon.call("reload")
    elif upset == "power_cycle":
        daemon.sim("dev", power_cycle=True)
    elif upset == "off_and_on":
        daemon.call("off", device="dev")
        daemon.call("on", device="dev")
    else:
        daemon.call("apply", device="dev", profile="main")
    daemon.wait_polls("dev", 3)
    if upset in ("restart", "reload", "apply"):
        assert kind.write_log(daemon) == "", "the light flickered"
    wait_fact(daemon, "ch0.current_ma", 400, within=15)
    assert daemon.sim("dev")["ch0.peak_ma"] <= 401


def test_it_acts_during_a_fade(daemon):
    start_derated(daemon, ENGINE)
    change(daemon, {"brightness_percent": 99}, fade_ms=HOUR_MS)
    heat(daemon, 90)
    wait_fact(daemon, "ch0.current_ma", 400, within=2)
    assert daemon.status("dev")["fade"]


@every_projector
def test_it_lowers_what_flows_on_a_board_without_edges(daemon, kind):
    start_derated(daemon, kind)
    daemon.sim("dev", frames="stopped")
    heat(daemon, 90)
    wait_fact(daemon, "ch0.flowing_ma", 400, within=1)


def test_it_needs_a_temperature(daemon):
    start(daemon, ENGINE, {**OPEN_LOOP, "sensor.enable": False})
    done = daemon.ctl("set", "dev", *(f"{key}={value}" for key, value in DERATE.items()))
    assert done.returncode == 2 and "temperature" in done.stderr
    assert daemon.status("dev")["overrides"] == {}
