"""Reload, and whose word counts. Some tests run both ways: a reload must end where a fresh start does."""
import json
import socket

import pytest

from harness import wait_for
from kinds import ENGINE, MONITOR, NEVER, PANEL, SDI, every_light, refused, wait_stall


@pytest.fixture(params=["reload", "restart"])
def take_effect(request, daemon):
    def restart():
        daemon.stop()
        daemon.start()

    return restart if request.param == "restart" else lambda: daemon.call("reload")


def test_reload_adds_removes_and_changes_and_touches_no_other(daemon):
    for kind in (PANEL, ENGINE, MONITOR, SDI):
        kind.write_profiles(daemon)
    daemon.write_config({"same": MONITOR.device(), "changes": ENGINE.device(), "goes": PANEL.device()})
    daemon.start().sim("changes", ch0="open")
    daemon.wait_alarm("changes", "ch0.open_or_short")
    daemon.sim("same", clear=None)
    polls = daemon.status("changes")["counters"]["polls"]

    with daemon.connect() as client:
        client.call("subscribe")
        daemon.write_config({"new": SDI.device(), "same": MONITOR.device(),
                             "changes": ENGINE.device("night")})
        assert client.call("reload") == {"added": ["new"], "removed": ["goes"], "changed": ["changes"],
                                         "warnings": []}
        assert {event["device"] for event in client.notifications} == {"new", "changes"}
    status = daemon.call("status")["devices"]
    assert list(status) == ["new", "same", "changes"]
    assert status["new"]["state"] == "ok"
    assert status["changes"]["counters"]["polls"] >= polls
    alarm = status["changes"]["alarms"]["ch0.open_or_short"]
    assert (alarm["active"], alarm["count"]) == (True, 1)
    assert daemon.sim("changes")["ch0.current_ma"] == pytest.approx(250, abs=1)
    assert daemon.sim("same")["writes"] == 0
    assert daemon.call("reload")["changed"] == []


def test_a_dry_run_of_a_reload_foretells_it_and_changes_nothing(daemon):
    for kind in (PANEL, ENGINE, SDI):
        kind.write_profiles(daemon)
    daemon.write_config({"changes": ENGINE.device(), "goes": PANEL.device()})
    current = daemon.start().sim("changes")["ch0.current_ma"]
    daemon.write_config({"new": SDI.device(), "changes": ENGINE.device("night")})
    foretold = daemon.call("reload", dry_run=True)
    assert (foretold["added"], foretold["removed"], foretold["changed"]) == (["new"], ["goes"], ["changes"])
    daemon.wait_polls("changes")
    assert sorted(daemon.call("status")["devices"]) == ["changes", "goes"]
    assert daemon.sim("changes")["ch0.current_ma"] == current
    assert daemon.call("reload")["changed"] == ["changes"]
    assert daemon.sim("changes")["ch0.current_ma"] != current


def test_sighup_reloads(daemon):
    PANEL.start(daemon)
    daemon.write_config({"dev": PANEL.device("night")})
    daemon.signal("SIGHUP")
    wait_for(lambda: daemon.sim("dev")["a.current_ma"] == 2, "the reload")


@pytest.mark.parametrize("name", ["day", "night"])
def test_an_edited_profile_takes_effect_under_the_overrides(daemon, take_effect, name):
    PANEL.start(daemon).call("apply", device="dev", profile=f"lds8160-{name}")
    daemon.call("set", device="dev", settings={"a.current_ma": 7})
    daemon.write_profile(f"lds8160-{name}", "lds8160", {"a.current_ma": 1, "b.current_ma": 3})
    take_effect()
    facts = daemon.sim("dev")
    assert (facts["a.current_ma"], facts["b.current_ma"], facts["c.current_ma"]) == (7, 3, 0)


def test_a_config_that_names_another_profile_wins_but_lifts_no_off(daemon, take_effect):
    PANEL.start(daemon).call("apply", device="dev", profile={"chip": "lds8160", "settings": PANEL.night})
    daemon.call("set", device="dev", settings={"a.current_ma": 7})
    daemon.call("off")
    for name in ("night", "day"):
        daemon.write_config({"dev": PANEL.device(name)})
        take_effect()
        status = daemon.status("dev")
        assert (status["profile"], status["overrides"], status["output"]) == (f"lds8160-{name}", {}, "off")


def test_new_limits_bind_overrides(daemon, take_effect):
    ENGINE.start(daemon).call("set", device="dev", settings={"ch0.current_ma": 1190, "ch1.current_ma": 100})
    daemon.write_config({"dev": ENGINE.device(limits={"max_current_ma": 1150})})
    take_effect()
    assert daemon.status("dev")["overrides"] == {"ch1.current_ma": 100}
    assert daemon.sim("dev")["ch0.current_ma"] == pytest.approx(900, abs=1)
    wait_for(lambda: "dropped an override: ch0.current_ma" in daemon.log(), "the warning")


@pytest.mark.parametrize("profile", ["m08889-night", {"chip": "m08889", "settings": ENGINE.night}], ids=type)
def test_new_limits_bind_an_applied_profile(daemon, take_effect, profile):
    ENGINE.start(daemon).call("apply", device="dev", profile=profile)
    daemon.write_config({"dev": ENGINE.device(limits={"max_current_ma": 1150})})
    take_effect()
    assert daemon.status("dev")["profile"] == "m08889-day"
    assert daemon.sim("dev")["ch2.current_ma"] == pytest.approx(450, abs=1)


def test_new_limits_bind_a_change_that_is_under_way(daemon):
    PANEL.start(daemon, poll_ms=NEVER).sim("dev", stall_ms=30_000)
    with daemon.connect() as client:
        change = client.send("set", device="dev", settings={"a.current_ma": 22})
        wait_stall(daemon)
        daemon.write_config({"dev": PANEL.device(limits={"max_current_ma": 21})}, poll_ms=NEVER)
        reload = client.send("reload")
        wait_for(lambda: daemon.status("dev")["limits"] == {"max_current_ma": 21}, "the new config")
        daemon.sim("dev", stuck=False)
        assert refused(client.result, change).kind == "limit"
        client.result(reload)
    assert daemon.sim("dev")["a.current_ma"] == 20


def test_a_device_that_returns_to_the_config_has_its_state(daemon, take_effect):
    PANEL.start(daemon).call("set", device="dev", settings={"a.current_ma": 7})
    daemon.call("off")
    for devices in ({}, {"dev": PANEL.device()}):
        daemon.write_config(devices)
        take_effect()
    status = daemon.status("dev")
    assert (status["output"], status["overrides"]) == ("off", {"a.current_ma": 7})


def test_on_exit_holds_for_a_device_that_is_removed_but_not_for_one_that_is_renamed(daemon):
    ENGINE.start(daemon, on_exit="off").sim("dev", clear=None)
    daemon.write_config({"renamed": ENGINE.device(on_exit="off")})
    daemon.call("reload")
    assert "01=" not in daemon.sim("renamed")["write_log"]
    for devices in ({}, {"dev": ENGINE.device(profile=None)}):
        daemon.write_config(devices)
        daemon.call("reload")
    wait_for(lambda: not daemon.sim("dev")["lit"], "the outputs to go off")


@pytest.mark.parametrize("name, text, words", [
    ("ledctld.json", '{"devices": {', "ledctld.json"),
    ("ledctld.json", '{"devices": {"dev": {"chip": "lds8160", "i2c": 1, "address": "0x12"}}}', "address"),
    ("profiles/lds8160-day.json", '{"chip": "lds8160", "settings": {"a.current_ma": 24}}', "a.current_ma"),
    ("profiles/lds8160-night.json", '{"chip": "lds8160", "settings": {"a.current_ma": 24}}', "a.current_ma"),
    ("profiles/lds8160-night.json", '{"chip": "lds8160", "settings": {"a.curent_ma": 2}}', "night.json"),
])
def test_a_bad_file_leaves_the_old_ones_running(daemon, name, text, words):
    PANEL.start(daemon).call("apply", device="dev", profile="lds8160-night")
    night = PANEL.held(daemon)
    (daemon.folder / name).write_text(text)
    assert words in refused(daemon.call, "reload").message
    daemon.sim("dev", power_cycle=None)
    PANEL.wait_held(daemon, night)
    assert daemon.status("dev")["profile"] == "lds8160-night"


def start_broken(daemon, kind, **more):
    kind.start(daemon, **more).call("set", device="dev", settings={kind.key: kind.values[0]})
    held = kind.held(daemon)
    daemon.stop()
    daemon.write_profile(f"{kind.chip}-day", kind.chip, {"no_such_setting": 1})
    SDI.write_profiles(daemon)
    daemon.write_config({"dev": kind.device(**more), "other": SDI.device()})
    daemon.start()
    return held


@every_light
def test_a_broken_profile_fails_its_device_alone_which_still_obeys_off(daemon, kind):
    held = start_broken(daemon, kind)
    status = daemon.status("dev")
    assert status["state"] == "failed"
    assert "no_such_setting" in status["reason"] and "reload" in status["reason"]
    assert daemon.status("other")["state"] == "ok"
    daemon.wait_polls("dev")
    assert kind.held(daemon) == held
    assert refused(daemon.call, "set", device="dev", settings={kind.key: 1}).kind == "device"

    daemon.call("off")
    assert not daemon.sim("dev")["lit"]
    assert "broken" in refused(daemon.call, "on", device="dev").message

    kind.write_profiles(daemon)
    daemon.call("reload")
    daemon.call("on", device="dev")
    assert (daemon.status("dev")["state"], kind.held(daemon)) == ("ok", held)


def test_a_broken_profile_still_obeys_trip_c(daemon):
    start_broken(daemon, ENGINE, limits={"trip_c": 100})
    daemon.sim("dev", temperature_c=110)
    wait_for(lambda: not daemon.sim("dev")["lit"], "the trip")
    assert daemon.status("dev")["output"] == "tripped"


def test_a_chip_above_a_new_limit_is_darkened_if_its_profile_cannot_bring_it_down(daemon):
    ENGINE.start(daemon).stop()
    ENGINE.start(daemon, limits={"max_current_ma": 1000})
    wait_for(lambda: not daemon.sim("dev")["lit"], "the outputs to go off")
    assert "max_current_ma" in daemon.status("dev")["reason"]
    daemon.call("apply", device="dev", profile={"chip": "m08889", "settings": {"ch0.current_ma": 500}})
    wait_for(lambda: daemon.sim("dev")["lit"], "the outputs to come on")
    assert daemon.status("dev")["state"] == "ok"


@every_light
def test_a_light_that_is_off_and_loses_its_profile_stays_dark_until_on(daemon, kind):
    day = kind.held(kind.start(daemon, poll_ms=NEVER))
    daemon.call("off")
    daemon.sim("dev", clear=None, stall_ms=30_000)
    daemon.signal("SIGUSR1")
    wait_stall(daemon)
    daemon.write_config({"dev": kind.device(profile=None)}, poll_ms=NEVER)
    daemon.signal("SIGHUP")
    wait_for(lambda: daemon.status("dev")["profile"] is None, "the reload")
    daemon.sim("dev", stuck=False)
    wait_for(lambda: daemon.status("dev")["counters"]["polls"] >= 3, "the poll that was out, and the next")
    assert all(daemon.sim("dev")[peak] == 0 for peak in kind.peaks)
    daemon.wait_state("dev", "ok")
    daemon.call("on", device="dev")
    assert kind.held(daemon) == day


def test_on_says_so_if_it_cannot_know_how_the_chip_was_lit(daemon):
    """Format 1 of the state did not save what a dark chip would hold, and here its profile is gone too."""
    PANEL.start(daemon).call("off")
    daemon.stop()
    record = {"chip": "lds8160", "bus": "1", "address": 0x11, "output": "off", "config_profile": "gone",
              "profile": "gone", "overrides": {}}
    (daemon.state_dir / "simulated" / "state.json").write_text(
        json.dumps({"format_version": 1, "simulated": True, "seq": 1, "devices": {"dev": record}}))
    PANEL.start(daemon, profile=None)
    assert "keep the outputs off" in daemon.call("on", device="dev")["warnings"][0]


def test_an_absent_chip_that_is_off_and_has_no_profile_is_not_hammered(daemon):
    start_broken(daemon, ENGINE)
    daemon.call("off")
    daemon.sim("dev", unplug=None)
    daemon.write_config({"dev": ENGINE.device(profile=None, poll_ms=NEVER), "other": SDI.device()})
    daemon.call("reload")
    daemon.sim("dev", clear=None)
    daemon.wait_polls("other", 10)
    assert daemon.sim("dev")["unanswered"] < 20


def test_a_new_name_lifts_no_off(daemon, take_effect):
    ENGINE.start(daemon).call("off")
    daemon.write_config({"renamed": ENGINE.device()})
    take_effect()
    assert (daemon.status("renamed")["output"], daemon.sim("renamed")["lit"]) == ("off", 0)


def test_a_new_name_for_its_bus_leaves_the_chip_alone(daemon):
    ENGINE.start(daemon, on_exit="off").wait_polls("dev", 3)
    daemon.sim("dev", clear=None)
    daemon.write_config({"dev": ENGINE.device(on_exit="off", i2c="/dev/i2c-1")}, poll_ms=NEVER)
    daemon.call("reload")
    daemon.poll("dev")
    assert daemon.status("dev")["counters"]["polls"] > 3
    assert {write[:2] for write in daemon.sim("dev")["write_log"].split()} == {"86"}  # the read-back strobe


def test_a_device_can_return_after_its_applied_profile_was_deleted(daemon, take_effect):
    PANEL.start(daemon).call("apply", device="dev", profile="lds8160-night")
    daemon.write_config({})
    take_effect()
    (daemon.folder / "profiles" / "lds8160-night.json").unlink()
    daemon.write_config({"dev": PANEL.device()})
    take_effect()
    assert daemon.status("dev")["state"] == "failed"
    daemon.call("revert", device="dev")
    assert daemon.status("dev")["state"] == "ok"


def test_the_alarms_of_a_device_that_is_removed_are_cleared(daemon):
    ENGINE.start(daemon).sim("dev", ch0="open")
    daemon.wait_alarm("dev", "ch0.open_or_short")
    daemon.write_config({})
    daemon.call("reload")
    assert [event["name"] for event in daemon.events("dev", "alarm_cleared")] == ["ch0.open_or_short"]


def test_a_reload_that_changes_only_the_metrics_port_says_so(daemon):
    daemon.write_config({})
    daemon.start()
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    daemon.write_config({}, metrics={"listen": f"127.0.0.1:{port}"})
    assert daemon.call("reload")["settings"] == ["metrics.listen"]
    assert not daemon.call("reload").get("settings")


def test_a_metrics_port_that_is_taken_refuses_only_a_reload_that_moves_to_it(daemon):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        metrics = {"listen": f"127.0.0.1:{taken.getsockname()[1]}"}
        daemon.write_config({}, metrics=metrics)
        assert "metrics.listen" in daemon.start().call("reload")["warnings"][0]
        daemon.write_config({})
        daemon.call("reload")
        daemon.write_config({}, metrics=metrics)
        assert "metrics.listen" in refused(daemon.call, "reload").message
