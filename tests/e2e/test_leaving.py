"""A light that leaves the config, and a daemon that stops."""
import pytest

from harness import wait_for
from kinds import put
from policy_support import (FOREVER, THERE, change, check, configure, end, every_restart, every_way,
                            faked_board, forget_state, laser, owes_darkness, panel, start, stop, take_effect,
                            wait_chip, wait_output, wait_saved)

every_debt = pytest.mark.parametrize("debt", ["on_exit", "off"])


@pytest.fixture
def bus(daemon):
    with faked_board(daemon) as board:
        board.i2c(2).chip(0x11, "lds8160")
        yield board.i2c(1)


def abandon(daemon, bus, debt, way="reload"):
    """Removes a lit laser whose bus fails. The panel that stays serves as a clock."""
    chip = bus.chip(0x4c, "m08888")
    start(daemon, a=laser(on_exit="off" if debt == "on_exit" else None), clock=panel())
    chip.sim(fail=FOREVER)
    if debt == "off":
        assert daemon.ctl("off", "a").returncode != 0
    wait_saved(daemon, "a", owes_darkness)
    result = change(daemon, way, clock=panel())
    assert chip.sim()["lit"]
    return chip, result


def wait_tries(chip):
    failures = chip.sim()["failures"]
    wait_for(lambda: chip.sim()["failures"] > failures + 3, "another try")


@every_debt
def test_a_reload_warns_of_a_light_that_it_could_not_darken(daemon, bus, debt):
    chip, result = abandon(daemon, bus, debt)
    assert result["removed"] == ["a"]
    assert "may still be lit: a:" in result["warnings"][0]
    assert stop(daemon) == 1


@every_way
@every_debt
def test_a_removed_light_is_darkened_when_its_bus_recovers(daemon, bus, debt, way):
    chip, _ = abandon(daemon, bus, debt, way)
    wait_tries(chip)
    chip.sim(fail=0)
    wait_chip(chip, False)


@every_way
@every_debt
def test_the_debt_outlasts_reloads_and_restarts(daemon, bus, debt, way):
    chip, _ = abandon(daemon, bus, debt)
    for _ in range(2):
        take_effect(daemon, way)
    chip.sim(fail=0)
    wait_chip(chip, False)


@every_debt
def test_exit_outputs_pays_the_debt(daemon, bus, debt):
    chip, _ = abandon(daemon, bus, debt)
    daemon.kill()
    assert daemon.run_once("--exit-outputs").returncode == 1
    chip.sim(fail=0)
    assert daemon.run_once("--exit-outputs").returncode == 0
    assert not chip.sim()["lit"]


def test_check_is_critical_while_a_removed_light_may_be_lit(daemon, bus):
    chip, _ = abandon(daemon, bus, "on_exit")
    status = check(daemon)[0]
    chip.sim(fail=0)
    wait_for(lambda: check(daemon)[0] == 0, "the debt to be paid")
    assert status == 2


def test_a_trip_that_is_owed_outlasts_the_removal(daemon, bus):
    chip, source = bus.chip(0x4c, "m08888"), daemon.folder / "temp"
    put(source, 30000)
    start(daemon, a=laser(temperature_source=str(source), limits={"trip_c": 100}))
    chip.sim(fail=FOREVER)
    put(source, 120000)
    wait_output(daemon, "a", "tripped")
    assert "may still be lit" in change(daemon, "reload")["warnings"][0]
    assert chip.sim()["lit"]
    chip.sim(fail=0)
    wait_chip(chip, False)


@every_restart
def test_a_reboot_ends_the_debt(daemon, bus, way):
    chip, _ = abandon(daemon, bus, "on_exit")
    end(daemon, way)
    chip.sim("clear", fail=0)
    daemon.env["LEDCTL_BOOT_ID"] = "second boot"
    daemon.start().wait_polls("clock", 5)
    daemon.stop()
    assert (chip.sim()["reads"], chip.sim()["writes"]) == (0, 0)


@every_restart
def test_a_debt_that_was_paid_is_forgotten(daemon, bus, way):
    chip, _ = abandon(daemon, bus, "on_exit")
    chip.sim(fail=0)
    wait_chip(chip, False)
    wait_for(lambda: not bus.is_open_in(daemon.process), "the bus to be closed")
    daemon.call("set", device="clock", settings={"a.current_ma": 5})  # so that the state has been saved
    end(daemon, way)
    chip.sim("clear")
    daemon.start().wait_polls("clock", 5)
    assert chip.sim()["reads"] == 0


def test_another_chip_in_the_place_of_a_removed_one_is_never_written(daemon, bus):
    chip, _ = abandon(daemon, bus, "on_exit")
    chip.sim(chip="eeprom")
    chip.sim("clear", fail=0)
    wait_for(lambda: chip.sim()["reads"], "a look at the chip")
    stop(daemon)
    assert chip.sim()["writes"] == 0


@every_way
def test_a_device_that_returns_while_it_owes_on_exit_stays_lit(daemon, bus, way):
    chip, _ = abandon(daemon, bus, "on_exit")
    change(daemon, way, b=laser(), clock=panel())
    chip.sim(fail=0)
    daemon.wait_state("b", "ok")
    daemon.wait_polls("b")
    daemon.stop()
    assert chip.sim()["lit"]


@every_way
def test_a_light_whose_device_moves_to_another_address_is_darkened(daemon, bus, way):
    old, new = bus.chip(0x4c, "m08888"), bus.chip(0x4d, "m08888")
    start(daemon, a=laser(on_exit="off"))
    wait_saved(daemon, "a", owes_darkness)
    change(daemon, way, a=laser(THERE, on_exit="off"))
    wait_chip(old, False)
    wait_chip(new, True)


@every_debt
def test_a_daemon_that_leaves_a_light_lit_exits_with_1(daemon, debt):
    start(daemon, a=laser(on_exit="off" if debt == "on_exit" else None)).sim("a", fail=FOREVER)
    if debt == "off":
        daemon.ctl("off", "a")
    daemon.wait_state("a", "failed")
    assert stop(daemon) == 1


def test_a_lit_chip_that_stopped_answering_makes_the_daemon_exit_with_1(daemon):
    start(daemon, a=laser(on_exit="off")).sim("a", fail_as="enxio", fail=FOREVER)
    daemon.wait_state("a", "absent")
    assert stop(daemon) == 1


def test_a_chip_that_was_dark_before_its_bus_failed_owes_nothing(daemon):
    start(daemon, a=laser(on_exit="off")).call("off", device="a")
    daemon.sim("a", fail=FOREVER)
    daemon.wait_state("a", "failed")
    configure(daemon)
    assert daemon.call("reload")["warnings"] == []
    assert stop(daemon) == 0


@every_debt
def test_a_chip_that_was_never_there_owes_nothing(daemon, bus, debt):
    start(daemon, a=laser(on_exit="off" if debt == "on_exit" else None), clock=panel())
    if debt == "off":
        daemon.ctl("off", "a")
    assert stop(daemon) == 0
    assert daemon.run_once("--exit-outputs").returncode == 0
    daemon.start()
    assert change(daemon, "reload", clock=panel())["warnings"] == []
    wait_for(lambda: not bus.is_open_in(daemon.process), "the bus to be closed")
    assert stop(daemon) == 0


def test_the_debt_is_on_record_before_the_light_is_lit(daemon, bus):
    chip = bus.chip(0x4c, "m08888")
    chip.sim(fail=FOREVER)
    start(daemon, a=laser(on_exit="off"), clock=panel())
    wait_saved(daemon, "a", lambda record: "owes_darkness" in record)
    daemon.kill()
    before = {path: path.read_bytes() for path in daemon.state_dir.glob("state.*")}

    # A daemon lights the chip, and dies before anything more reaches the disk.
    chip.sim(fail=0)
    daemon.start()
    wait_chip(chip, True)
    daemon.kill()
    forget_state(daemon)
    for path, content in before.items():
        path.write_bytes(content)

    start(daemon, clock=panel())
    wait_chip(chip, False)
