"""LDS8160 temperature compensation through the real daemon, on the chip and on the host."""
import shutil

import pytest

from harness import SOURCE, RpcError, wait_for

PANEL = {"chip": "lds8160", "i2c": 1, "address": "0x11"}


def start(daemon, profile, **more):
    shutil.copy(SOURCE / "conf" / "profiles" / f"{profile}.json", daemon.folder / "profiles")
    daemon.write_config({"panel": {**PANEL, "profile": profile, **more}})
    daemon.start().wait_state("panel", "ok")
    return daemon


def report(daemon, text):
    """Replaces the sensor's file whole, so that no poll sees it empty."""
    (daemon.folder / "next").write_text(f"{text}\n")
    (daemon.folder / "next").rename(daemon.folder / "temp")


def settle(daemon, celsius):
    report(daemon, round(celsius * 1000))
    wait_for(lambda: daemon.status("panel")["readings"]["temperature_c"] == pytest.approx(celsius),
             f"a reading of {celsius}")
    daemon.wait_polls("panel")


def heat(daemon, celsius):
    daemon.sim("panel", temperature_c=celsius)
    settle(daemon, celsius)
    return daemon.sim("panel")


def per_bank(facts, name):
    return [facts[f"{bank}.{name}"] for bank in "abc"]


def wait_for_codes(daemon, codes):
    wait_for(lambda: per_bank(daemon.sim("panel"), "pwm_code") == codes, f"the codes {codes}")


@pytest.fixture
def steady(daemon):
    report(daemon, 25000)
    return start(daemon, "panel-steady", temperature_source=str(daemon.folder / "temp"))


def test_the_chip_runs_compiled_tables_alone(daemon):
    start(daemon, "rgb-derated").sim("panel", clear=None)
    facts = daemon.sim("panel", temperature_c=85)
    assert per_bank(facts, "average_ma") == pytest.approx([5.16, 5.37, 6.19], rel=0.035)
    assert per_bank(daemon.sim("panel", temperature_c=90), "average_ma") == [0, 0, 0]
    daemon.call("set", device="panel", settings={"brightness_percent": 50, "keep_mix": False})
    daemon.wait_polls("panel")
    assert daemon.sim("panel")["write_log"] == "04=21"


def test_tables_follow_a_brightness_that_keeps_the_mix(daemon):
    start(daemon, "rgb-derated").call("set", device="panel", settings={"brightness_percent": 10})
    assert per_bank(daemon.sim("panel"), "average_ma") == pytest.approx([1.5] * 3, rel=0.025)
    facts = daemon.sim("panel", temperature_c=85)
    assert per_bank(facts, "average_ma") == pytest.approx([0.516, 0.537, 0.619], rel=0.035)


def test_export_keeps_curves_as_curves(daemon):
    exported = start(daemon, "rgb-derated").call("export", device="panel")
    assert exported["settings"]["c.luminosity"] == [[-35, 145], [25, 100], [50, 83.3]]
    assert not {"c.lut", "double_step_from_c", "compensation"} & set(exported["settings"])
    assert daemon.call("apply", device="panel", profile=exported)["writes"] == []


@pytest.mark.parametrize("settings, cause", [({"compensation": "host"}, "needs a temperature_source"),
                                             ({"derate.from_c": 80}, "cannot be met: at 85 °C")])
def test_what_cannot_be_had_writes_nothing(daemon, settings, cause):
    start(daemon, "rgb-derated").sim("panel", clear=None)
    with pytest.raises(RpcError, match=cause):
        daemon.call("set", device="panel", settings=settings)
    assert daemon.sim("panel")["writes"] == 0


@pytest.mark.parametrize("brightness", [100, 30])
def test_the_host_holds_the_light_steady(steady, brightness):
    steady.call("set", device="panel", settings={"brightness_percent": brightness})
    light = per_bank(heat(steady, 25), "light_percent")
    assert light[0] == pytest.approx(40 * brightness / 100, rel=0.02)
    for celsius in (-20, 43.3, 70, 85):
        assert per_bank(heat(steady, celsius), "light_percent") == pytest.approx(light, rel=0.016)
    assert steady.sim("panel")["calibrations"] == 0
    assert steady.status("panel")["counters"]["repairs"] == 0
    assert steady.call("get", device="panel")["settings"]["c.duty_percent"] == pytest.approx(61.69, abs=0.01)


def test_noise_and_a_restart_write_nothing(steady):
    heat(steady, 80)
    steady.sim("panel", clear=None)
    for celsius in (80.49, 79.51, 80.3, 80):
        settle(steady, celsius)
    steady.stop()
    steady.start().wait_polls("panel")
    assert steady.sim("panel")["write_log"] == ""


@pytest.mark.parametrize("text", [None, "", "warm", "999000"])
def test_a_lost_source_holds_the_lowest_level(steady, text):
    warm = per_bank(heat(steady, 60), "pwm_code")
    if text is None:
        (steady.folder / "temp").unlink()
    else:
        report(steady, text)
    steady.wait_alarm("panel", "temperature_source_lost")
    # The duties at -35 °C: 100 %, 88.26 % / 1.1 and 61.69 % / 1.45.
    wait_for_codes(steady, [0xff, 0xf2, 0xd4])
    settle(steady, 60)
    steady.wait_alarm("panel", "temperature_source_lost", active=False)
    wait_for_codes(steady, warm)


def test_shutdown_outlasts_a_lost_source(steady):
    assert all(per_bank(heat(steady, 85), "average_ma"))
    assert not any(per_bank(heat(steady, 85.1), "average_ma"))
    steady.sim("panel", clear=None)
    (steady.folder / "temp").unlink()
    steady.wait_alarm("panel", "temperature_source_lost")
    steady.call("set", device="panel", settings={"brightness_percent": 90})
    steady.wait_polls("panel")
    assert not any(per_bank(steady.sim("panel"), "peak_average_ma"))
    assert all(per_bank(heat(steady, 80), "average_ma"))


def test_a_hot_board_never_lights_at_start(daemon):
    report(daemon, 95000)
    start(daemon, "panel-steady", temperature_source=str(daemon.folder / "temp")).wait_polls("panel")
    assert not any(per_bank(daemon.sim("panel"), "peak_average_ma"))


def test_off_outlasts_a_change_of_temperature(steady):
    steady.call("off", device="panel")
    steady.sim("panel", clear=None)
    assert not any(per_bank(heat(steady, 70), "peak_average_ma"))


def test_a_dimmed_bank_derates_from_the_current_that_it_has(steady):
    steady.call("apply", device="panel", profile={"chip": "lds8160", "settings": {
        "compensation": "host", "brightness_percent": 50, "shutdown_c": 85,
        "c": {"current_ma": 15, "luminosity": [[25, 100], [50, 80]]},
        "derate": {"from_c": 50, "to_c": 85, "to_percent": 50}}})
    for celsius, share in ((50, 1), (51, 1 - 0.5 / 35), (85, 0.5)):
        assert heat(steady, celsius)["c.average_ma"] == pytest.approx(15 * 0.5 / 0.8 * share, rel=0.025)
