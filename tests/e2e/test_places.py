"""Safety state belongs to a chip's place on its bus, whatever the config calls the device."""
import pytest

from harness import wait_for
from kinds import NEVER, put, refused, wait_stall
from policy_support import (HERE, THERE, assert_never_lit, change, configure, current, every_way, faked_board,
                            has_reason, laser, panel, setting_writes, start, start_watching, take_effect,
                            wait_lit, wait_output, wait_saved, watched)


def switch_off(daemon, device="a"):
    daemon.call("off", device=device)
    daemon.sim(device, clear=None)


@every_way
def test_off_stays_with_the_chip_when_names_are_swapped(daemon, way):
    switch_off(start(daemon, a=laser(), b=laser(THERE)))
    change(daemon, way, b=laser(), a=laser(THERE))
    assert_never_lit(daemon, "b")
    assert daemon.status("b")["output"] == "off"
    for device in "ab":
        daemon.call("on", device=device)
        assert current(daemon, device) == 300


@every_way
def test_a_trip_stays_with_the_chip_when_names_are_swapped(daemon, way):
    limits = {"trip_c": 100}
    start(daemon, a=laser(limits=limits), b=laser(THERE, limits=limits)).sim("a", temperature_c=120)
    wait_lit(daemon, "a", False)
    wait_saved(daemon, "a", has_reason("hot"))
    daemon.sim("a", temperature_c=25, clear=None)
    change(daemon, way, b=laser(), a=laser(THERE))
    assert_never_lit(daemon, "b")
    assert daemon.status("b")["output"] == "tripped"


@every_way
def test_off_survives_a_rename_with_the_bus_respelt(daemon, way):
    switch_off(start(daemon, a=laser()))
    change(daemon, way, b=laser(i2c="/dev/i2c-1"))
    assert_never_lit(daemon, "b")


@every_way
@pytest.mark.parametrize("before, after", [(1, "main"), ("main", "/sys/class/i2c-dev/i2c-1")])
def test_off_survives_a_rename_with_the_adapter_named_another_way(daemon, way, before, after):
    with faked_board(daemon) as board:
        chip = board.i2c(1, "main").chip(0x4c, "m08888")
        start(daemon, a=laser(i2c=before)).call("off", device="a")
        chip.sim("clear")
        change(daemon, way, b=laser(i2c=after))
        daemon.wait_polls("b")
        assert (daemon.status("b")["output"], chip.sim()["ch0.peak_ma"]) == ("off", 0)


@pytest.mark.parametrize("name", ["a", "b"])
def test_off_survives_a_reboot_that_gives_the_bus_another_number(daemon, name):
    with faked_board(daemon) as board:
        bus = board.i2c(1, "main")
        chip = bus.chip(0x4c, "m08888")
        start(daemon, a=laser(i2c="main")).call("off", device="a")
        daemon.stop()
        bus.remove()
        bus.plug(7)
        chip.sim("power_cycle", "clear")
        daemon.env["LEDCTL_BOOT_ID"] = "second boot"
        start(daemon, **{name: laser(i2c="main")}).wait_polls(name)
        assert (daemon.status(name)["output"], chip.sim()["ch0.peak_ma"]) == ("off", 0)


@every_way
def test_off_stays_when_a_new_name_takes_the_address(daemon, way):
    switch_off(start(daemon, a=laser()))
    change(daemon, way, new=laser(), a=laser(THERE))
    assert_never_lit(daemon, "new")


@every_way
def test_off_stays_when_a_name_with_state_of_its_own_takes_the_address(daemon, way):
    start(daemon, a=laser(), b=laser(THERE)).call("set", device="b", settings={"ch0.current_ma": 100})
    switch_off(daemon)
    change(daemon, way, b=laser())
    assert_never_lit(daemon, "b")


@every_way
def test_off_waits_for_a_chip_that_returns_under_another_name(daemon, way):
    switch_off(start(daemon, a=laser()))
    change(daemon, way)
    change(daemon, way, b=laser(profile="100"))
    assert_never_lit(daemon, "b")


@every_way
def test_a_lifted_off_does_not_come_back_after_two_renames(daemon, way):
    switch_off(start(daemon, a=laser()))
    change(daemon, way, b=laser())
    daemon.call("on", device="b")
    daemon.sim("b", clear=None)
    for name in "ca":
        change(daemon, way, **{name: laser()})
        daemon.wait_polls(name)
        assert (daemon.status(name)["output"], setting_writes(daemon.sim(name))) == ("on", [])


@every_way
def test_a_rename_keeps_the_applied_profile_and_the_overrides(daemon, way):
    start(daemon, a=laser()).call("apply", device="a", profile="100")
    daemon.call("set", device="a", settings={"ch0.current_ma": 20})
    daemon.sim("a", clear=None)
    change(daemon, way, b=laser())
    daemon.wait_polls("b")
    status = daemon.status("b")
    assert (status["profile"], status["overrides"]) == ("100", {"ch0.current_ma": 20})
    assert setting_writes(daemon.sim("b")) == []


@every_way
def test_overrides_stay_with_their_chips_when_names_are_swapped(daemon, way):
    start(daemon, a=laser(), b=laser(THERE)).call("set", device="a", settings={"ch0.current_ma": 100})
    change(daemon, way, b=laser(), a=laser(THERE))
    daemon.wait_polls("a")
    assert (current(daemon, "b"), current(daemon, "a")) == (100, 300)


@every_way
def test_a_rename_keeps_a_host_shutdown_whose_source_is_lost(daemon, way):
    source = daemon.folder / "temp"
    put(source, 86000)
    daemon.write_profile("host", "lds8160", {"a.current_ma": 10, "compensation": "host", "shutdown_c": 85})
    device = panel(profile="host", temperature_source=str(source))
    start(daemon, a=device).wait_alarm("a", "over_temperature")
    daemon.wait_polls("a")
    wait_saved(daemon, "a", lambda record: record.get("shut_down"))
    source.unlink()
    daemon.sim("a", clear=None)
    change(daemon, way, b=device)
    daemon.wait_polls("b", 4)
    assert daemon.sim("b")["a.peak_average_ma"] == 0
    put(source, 40000)
    wait_for(lambda: daemon.sim("b")["a.average_ma"] == 10, "the light")


@every_way
def test_a_watched_device_that_moves_gives_the_other_chip_nothing(daemon, way):
    start_watching(daemon, a=watched(), b=watched(THERE)).sim("b", clear=None)
    daemon.call("set", device="a", settings={"ch1.current_ma": 50})
    change(daemon, way, a=watched(THERE))
    daemon.wait_polls("a")
    facts = daemon.sim("a")
    assert (current(daemon, "a"), facts["ch0.peak_ma"]) == (100, facts["ch0.current_ma"])
    assert setting_writes(facts) == []


@every_way
def test_a_watched_device_that_moves_while_off_leaves_each_chip_its_own_currents(daemon, way):
    start_watching(daemon, a=watched()).call("off", device="a")
    change(daemon, way, a=watched(THERE), b=watched(HERE))
    for device, milliamps in (("a", 100), ("b", 300)):
        daemon.call("on", device=device)
        assert current(daemon, device) == milliamps


@every_way
def test_on_lights_a_watched_chip_that_was_renamed(daemon, way):
    switch_off(start_watching(daemon, a=watched()))
    change(daemon, way, b=watched())
    assert_never_lit(daemon, "b")
    daemon.call("on", device="b")
    assert current(daemon, "b") == 300


@every_way
@pytest.mark.parametrize("name", ["a", "b"])
def test_on_lights_a_chip_that_lost_its_profile(daemon, way, name):
    switch_off(start(daemon, a=laser()))
    change(daemon, way, **{name: watched()})
    take_effect(daemon, way)
    assert_never_lit(daemon, name)
    daemon.call("on", device=name)
    assert current(daemon, name) == 300


def test_a_poll_that_was_queued_under_the_old_name_relights_nothing(daemon):
    start(daemon, NEVER, a=laser(), neighbour=laser(THERE)).sim("neighbour", stall_ms=30_000)
    with daemon.connect() as client:
        client.send("reg.read", device="neighbour", register=0)
        wait_stall(daemon, "neighbour")
        daemon.sim("a", power_cycle=None, clear=None)
        daemon.signal("SIGUSR1")
        configure(daemon, NEVER, b=laser(), neighbour=laser(THERE))
        client.send("reload")
        wait_for(lambda: "b" in daemon.call("status")["devices"], "the reload")
        client.send("off", device="b")
        wait_output(daemon, "b", "off")
        daemon.sim("neighbour", stuck=False)
        daemon.wait_state("b", "ok")
    daemon.poll("b")
    assert daemon.sim("b")["ch0.peak_ma"] == 0


@every_way
def test_off_holds_when_the_config_names_another_chip_for_the_place(daemon, way):
    switch_off(start(daemon, a=laser(THERE)))
    daemon.write_profile("other", "m08889", {"ch0.current_ma": 300})
    change(daemon, way, b=laser(THERE, chip="m08889", profile="other"))
    change(daemon, way, c=laser(THERE))
    assert_never_lit(daemon, "c")


@every_way
def test_a_limit_binds_a_watched_chip(daemon, way):
    start_watching(daemon, a=watched(THERE, limits={"max_current_ma": 200})).sim("a", clear=None)
    take_effect(daemon, way)
    daemon.wait_polls("a")
    assert (current(daemon, "a"), setting_writes(daemon.sim("a"))) == (100, [])
    assert refused(daemon.call, "set", device="a", settings={"ch0.current_ma": 250}).kind == "limit"
    assert refused(daemon.call, "apply", device="a", profile="300").kind == "limit"
    daemon.call("adjust", device="a", by={"ch0.current_ma": 500})
    assert 195 < daemon.sim("a")["ch0.peak_ma"] <= 200


@every_way
def test_a_watched_chip_above_its_limit_is_dark_until_it_is_set_lower(daemon, way):
    start_watching(daemon, a=watched())
    change(daemon, way, a=watched(limits={"max_current_ma": 200}))
    wait_lit(daemon, "a", False)
    daemon.sim("a", clear=None)
    for _ in range(2):
        assert "max_current_ma" in daemon.status("a")["output_reason"]
        for verb in ("on", "revert", "on"):
            daemon.ctl(verb, "a")
            assert_never_lit(daemon, "a")
        take_effect(daemon, way)
    daemon.call("set", device="a", settings={"ch0.current_ma": 150})
    daemon.call("on", device="a")
    assert current(daemon, "a") == 150
    daemon.ctl("revert", "a")
    daemon.wait_polls("a")
    assert daemon.sim("a")["ch0.peak_ma"] <= 200


def test_a_watched_chip_that_someone_raises_above_its_limit_is_darkened(daemon):
    start_watching(daemon, a=watched(THERE, limits={"max_current_ma": 200}), b=watched())
    bright, dim = (bytes.fromhex(daemon.sim(device)["registers"]) for device in "ba")
    for address in range(0x62):
        if bright[address] != dim[address]:
            daemon.sim("a", poke=f"{address:#x}:{bright[address]:#x}")
    daemon.signal("SIGUSR1")
    wait_lit(daemon, "a", False)
    daemon.wait_alarm("a", "over_limit")
