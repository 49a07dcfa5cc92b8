"""The daemon on adapters that misbehave as real ones do, on faked nodes."""
import pytest

from harness import wait_for
from kinds import NEVER
from policy_support import (about, change, every_way, faked_board, laser, start, stop,
                            wait_chip, wait_output)

every_nack = pytest.mark.parametrize("traits", [[], ["eremoteio"], ["eio"], ["quick_timeout"]],
                                     ids=["enxio", "eremoteio", "eio", "quick_timeout"])


@pytest.fixture
def board(daemon):
    with faked_board(daemon) as instance:
        yield instance


@every_nack
def test_a_missing_chip_is_absent_and_owes_nothing(daemon, board, traits):
    bus = board.i2c(1, traits=traits)
    start(daemon, a=laser(on_exit="off"))
    assert daemon.status("a")["state"] == "absent", daemon.status("a")["reason"]
    assert stop(daemon) == 0
    daemon.start()
    wait_chip(bus.chip(0x4c, "m08888"), True)


@every_nack
def test_a_chip_that_goes_missing_is_absent(daemon, board, traits):
    chip = board.i2c(1, traits=traits).chip(0x4c, "m08888")
    start(daemon, a=laser())
    chip.sim("unplug")
    daemon.wait_state("a", "absent")
    assert {event["name"] for event in daemon.events("a", "state")} <= {"ok", "absent"}


@pytest.mark.parametrize("error", ["enxio", "eio", "timeout"])
@pytest.mark.parametrize("good_transfers", [0, 1, 4])
def test_one_missing_acknowledge_fails_nothing(daemon, board, error, good_transfers):
    chip = board.i2c(1).chip(0x4c, "m08888")

    def miss_one():
        assert chip.sim(fail_as=error, fail_after=good_transfers, fail=1)["faults_pending"] == 1

    miss_one()
    start(daemon, NEVER, a=laser(on_exit="off"))
    assert (daemon.status("a")["state"], chip.sim()["lit"]) == ("ok", 1)
    miss_one()
    daemon.call("set", device="a", settings={"ch0.current_ma": 100})
    assert chip.sim()["ch0.current_ma"] == about(100)
    miss_one()
    daemon.stop()
    assert not chip.sim()["lit"]


def test_a_time_out_that_took_long_is_a_stall(daemon, board):
    bus = board.i2c(1, traits=["quick_timeout"])
    bus.chip(0x4c, "m08888")
    start(daemon, a=laser())
    bus.stick(1100)
    daemon.wait_state("a", "stalled")
    bus.stick(None)
    daemon.wait_state("a", "ok")


def test_channels_of_a_multiplexer_share_a_worker_but_no_state(daemon, board):
    parent = board.i2c(1)
    left, right = parent.channel(3), parent.channel(4)
    chips = [channel.chip(0x4c, "m08888") for channel in (left, right)]
    start(daemon, left=laser(i2c=3), right=laser(i2c=4, limits={"trip_c": 100})).call("off", device="left")
    assert [chip.sim()["lit"] for chip in chips] == [0, 1]
    left.stick(200)
    wait_for(lambda: daemon.status("left")["state"] != "ok", "the stuck channel to be noticed")
    chips[1].sim(temperature_c=120)
    wait_output(daemon, "right", "tripped")
    wait_chip(chips[1], False)
    assert left.waits() + right.waits() == []
    left.stick(None)


def test_channels_that_appear_after_the_start_share_a_worker(daemon, board):
    parent = board.i2c(1)
    start(daemon, left=laser(i2c=3), right=laser(i2c=4))
    left, right = parent.channel(3), parent.channel(4)
    for channel in (left, right):
        wait_chip(channel.chip(0x4c, "m08888"), True)
    left.stick(50)
    wait_for(lambda: daemon.status("left")["state"] != "ok", "the stuck channel to be noticed")
    waits = len(right.waits())
    daemon.wait_polls("right", 5)
    assert len(right.waits()) == waits
    left.stick(None)


def test_an_unbound_node_is_closed_although_transfers_succeed(daemon, board):
    bus = board.i2c(1)
    for address in (0x4c, 0x4d):
        bus.chip(address, "m08888")
    start(daemon, a=laser(), b=laser("0x4d"))
    assert bus.is_open_in(daemon.process)
    bus.unbind()
    for device in "ab":
        daemon.wait_state(device, "absent")
    assert not bus.is_open_in(daemon.process)


def test_a_neighbour_with_a_long_poll_period_does_not_keep_an_unbound_node_open(daemon, board):
    bus = board.i2c(1)
    for address in (0x4c, 0x4d):
        bus.chip(address, "m08888")
    start(daemon, a=laser(), b=laser("0x4d", poll_ms=NEVER))
    bus.unbind()
    wait_for(lambda: not bus.is_open_in(daemon.process), "the node to be closed")
    bus.plug(1)
    daemon.wait_state("a", "ok")


@every_way
def test_a_usb_port_names_its_bridge_across_a_replug(daemon, board, way):
    bridge = board.usb_i2c(5)
    chip = bridge.chip(0x4c, "m08888")
    start(daemon, a=laser(i2c=bridge.port)).call("set", device="a", settings={"ch0.current_ma": 100})
    daemon.call("off")
    bridge.remove()
    daemon.wait_state("a", "absent")
    chip.sim("power_cycle", "clear")
    change(daemon, way, b=laser(i2c=bridge.port))
    bridge.plug(6)
    daemon.wait_state("b", "ok")
    daemon.wait_polls("b")
    assert chip.sim()["ch0.peak_ma"] == 0
    daemon.call("on", device="b")
    assert chip.sim()["ch0.current_ma"] == about(100)


@every_way
def test_off_survives_a_new_name_and_spelling_while_the_bridge_is_unplugged(daemon, board, way):
    bridge = board.usb_i2c(5)
    chip = bridge.chip(0x4c, "m08888")
    start(daemon, a=laser(i2c=bridge.port)).call("off")
    bridge.remove()
    daemon.wait_state("a", "absent")
    chip.sim("power_cycle", "clear")
    change(daemon, way, b=laser(i2c=bridge.interface))
    bridge.plug(6)
    daemon.wait_state("b", "ok")
    daemon.wait_polls("b")
    assert chip.sim()["ch0.peak_ma"] == 0


def test_two_bridges_that_swap_numbers_keep_their_own_state(daemon, board):
    bridges = [board.usb_i2c(5, "1-1"), board.usb_i2c(6, "1-2")]
    chips = [bridge.chip(0x4c, "m08888") for bridge in bridges]
    start(daemon, a=laser(i2c=bridges[0].port), b=laser(i2c=bridges[1].port)).call("off", device="a")
    daemon.stop()
    for bridge in bridges:
        bridge.remove()
    for bridge, number, chip in zip(bridges, (6, 5), chips):
        bridge.plug(number)
        chip.sim("power_cycle", "clear")
    daemon.start().wait_polls("a")
    assert [chip.sim()["ch0.peak_ma"] for chip in chips] == [0, about(300)]
