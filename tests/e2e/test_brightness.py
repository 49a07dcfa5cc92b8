"""Brightness scales all channels alike, and on the LDS8160 it can hold the colour."""
import json

import pytest

from harness import SOURCE, wait_for
from kinds import ENGINE, PANEL, put
from light_support import (CHANNELS, CPC, IPC, MIXING, OPEN_LOOP, change, every_projector, start, wanted,
                           written)

SCALE_REGISTERS = {0x12, 0x13, 0x16, 0x17, 0x1a, 0x1b}


def assert_shares(daemon, full, names, code_size):
    for percent in (75, 50, 33, 10):
        change(daemon, {"brightness_percent": percent})
        facts = daemon.sim("dev")
        for name in names:
            share = full[name] * percent / 100
            assert facts[name] == pytest.approx(share, rel=0.01, abs=code_size / 2), (name, percent)
    assert not SCALE_REGISTERS & {register for register, _ in written(facts)}


@every_projector
def test_open_loop_scales_the_currents_by_their_codes(daemon, kind):
    full = start(daemon, kind, OPEN_LOOP, limits={"max_current_ma": 1000})
    assert_shares(daemon, full, [f"{channel}.current_ma" for channel in CHANNELS], 1000 / 1023)
    assert wanted(daemon, "ch0.current_ma") == 1000


def test_mixing_and_low_power_currents_follow(daemon):
    full = start(daemon, ENGINE, MIXING)
    assert_shares(daemon, full, ["ch0.mix.ch1_ma", "ch2.mix.ch0_ma", "ch1.low_power_ma"], 1000 / 1023)


@every_projector
@pytest.mark.parametrize("settings", [CPC, IPC], ids=["cpc", "ipc"])
def test_a_loop_is_dimmed_by_its_target(daemon, kind, settings):
    full = start(daemon, kind, settings)
    assert_shares(daemon, full, [f"{channel}.target" for channel in CHANNELS], 1)


@every_projector
def test_dimming_does_not_admit_a_current_above_the_limit(daemon, kind):
    start(daemon, kind, OPEN_LOOP, limits={"max_current_ma": 1000})
    done = daemon.ctl("set", "dev", "brightness_percent=10", "ch0.current_ma=1500")
    assert done.returncode == 2 and "max_current_ma" in done.stderr


def start_shipped(daemon, name, **more):
    settings = json.loads((SOURCE / "conf" / "profiles" / f"{name}.json").read_text())["settings"]
    put(daemon.folder / "temp", 25000)
    start(daemon, PANEL, {**settings, **more}, temperature_source="temp")


def light_at(daemon, celsius):
    put(daemon.folder / "temp", celsius * 1000)
    daemon.sim("dev", temperature_c=celsius)
    wait_for(lambda: daemon.status("dev")["readings"]["temperature_c"] == celsius, f"{celsius} °C")
    daemon.wait_polls("dev")
    facts = daemon.sim("dev")
    return [facts[f"{bank}.light_percent"] for bank in "abc"]


@pytest.mark.parametrize("profile", ["panel-steady", "panel-day", "rgb-derated"])
def test_the_shipped_profiles_keep_their_mix(daemon, profile):
    start_shipped(daemon, profile)
    full = light_at(daemon, 25)
    for percent, error in ((50, 0.025), (10, 0.025), (5, 0.025), (3, 0.05), (2, 0.05)):
        assert change(daemon, {"brightness_percent": percent})["warnings"] == []
        assert light_at(daemon, 25) == pytest.approx([light * percent / 100 for light in full], rel=error)


@pytest.mark.parametrize("compensation", ["host", "chip"])
@pytest.mark.parametrize("fade_ms", [0, 100])
def test_compensation_is_still_right_when_dimmed(daemon, compensation, fade_ms):
    start_shipped(daemon, "panel-steady", compensation=compensation, keep_mix=True)
    change(daemon, {"brightness_percent": 10}, fade_ms=fade_ms)
    wait_for(lambda: daemon.status("dev")["fade"] is None, "the fade to end")
    assert light_at(daemon, 70) == pytest.approx(light_at(daemon, 25), rel=0.03)
    assert daemon.sim("dev")["calibrations"] == 0


def test_a_given_table_stays_with_a_warning(daemon):
    start_shipped(daemon, "rgb-factory")
    tables = PANEL.held(daemon)
    warnings = change(daemon, {"keep_mix": True, "brightness_percent": 10})["warnings"]
    assert any("lut" in warning for warning in warnings)
    assert all(PANEL.held(daemon)[address] == tables[address] for address in range(0x50, 0x80))


def test_a_shifting_mix_draws_a_warning_unless_it_was_asked_for(daemon):
    start(daemon, PANEL, {"a.current_ma": 10, "c.current_ma": 10, "c.duty_percent": 61.7})
    assert "keep_mix" in change(daemon, {"brightness_percent": 2})["warnings"][0]
    assert change(daemon, {"keep_mix": False})["warnings"] == []
