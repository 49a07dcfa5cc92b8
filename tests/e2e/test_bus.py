"""The library's code for buses, GPIO lines and sensors on faked nodes, without a daemon."""
import contextlib
import errno
import os
import subprocess
import time

import pytest

from fakenode import Board
from harness import BUILD, PATIENCE, wait_for

AS_IS, NO_BIAS, PULL_UP, PULL_DOWN = range(4)
# The M08889 holds 0x3c in register 0x74, and the M08045 holds 0x0b in 0x81.
ENGINE_ID = (0x4d, 0x74)
SDI_ID = (0, 0x81)
SPI_3WIRE = 0x10


class Probe:
    """A process that calls the library; see tests/fakenode/busprobe.c."""

    def __init__(self, board):
        self.process = subprocess.Popen([BUILD / "tests" / "fakenode" / "busprobe"], stdin=subprocess.PIPE,
                                        stdout=subprocess.PIPE, text=True, env={**os.environ, **board.env})
        self.text = None

    def send(self, *words):
        print(*words, sep="\t", file=self.process.stdin, flush=True)

    def receive(self):
        result, self.text = self.process.stdout.readline().rstrip("\n").split(" ", 1)
        return int(result)

    def __call__(self, *words):
        self.send(*words)
        return self.receive()

    def says(self, *words):
        assert self(*words) == 0, self.text
        return self.text

    def open(self, kind, name):
        bus = self("create", kind, name)
        self.says("open", bus)
        return bus

    def refusal(self, kind, name):
        assert self("open", self("create", kind, name)) < 0
        return self.text

    def close(self):
        if self.process.returncode is None:
            self.process.communicate(timeout=PATIENCE)
        assert self.process.returncode == 0


@pytest.fixture
def board(tmp_path):
    with contextlib.closing(Board(tmp_path / "board")) as instance:
        yield instance


@pytest.fixture
def probe(board):
    with contextlib.closing(Probe(board)) as instance:
        yield instance


@pytest.fixture
def rival(board):
    with contextlib.closing(Probe(board)) as instance:
        yield instance


@pytest.mark.parametrize("traits", [[], ["eremoteio"], ["eio"], ["quick_timeout"]])
def test_every_adapter_reports_a_missing_chip_alike(board, probe, traits):
    adapter = board.i2c(1, traits=traits)
    bus = probe.open("i2c", 1)
    assert probe("read", bus, *ENGINE_ID, 0, "frozen") == -errno.ENXIO
    assert len(adapter.calls("read")) == 3
    adapter.chip(0x4d, "m08889")
    assert probe("read", bus, *ENGINE_ID) == 0x3c


def test_a_usb_bridge_is_found_by_what_survives_a_replug(board, probe):
    board.i2c(1)
    bridge = board.usb_i2c(5)
    names = [bridge.port, bridge.interface, f"{bridge.interface}/0003:*/i2c-*", "CP2112 SMBus Bridge on *"]
    for number in (5, 6):
        assert {probe.says("identity", "bus", name) for name in names} == {f"i2c:/dev/i2c-{number}"}
        bridge.remove()
        assert "no I2C adapter at" in probe.refusal("i2c", bridge.port)
        assert "nothing matches" in probe.refusal("i2c", names[2])
        bridge.plug(number + 1)


def test_an_ancestor_needs_exactly_one_adapter_besides_its_channels(board, probe):
    bridge = board.usb_i2c(5)
    bridge.channel(7).channel(8)
    hub = "/sys/devices/platform/usb"
    assert probe.says("identity", "bus", hub) == "i2c:/dev/i2c-5"
    board.usb_i2c(6, port="1-2")
    assert "fits 2 I2C adapters" in probe.refusal("i2c", hub)
    assert "exactly one path, but matches 2" in probe.refusal("i2c", "/sys/bus/usb/devices/1-*")


def test_channels_share_a_wire_but_are_different_buses(board, probe):
    parent = board.i2c(1)
    left = parent.channel(3)
    parent.channel(4)
    nested = left.channel(5)
    board.i2c(2).channel(6)
    names = [1, 3, "/dev/i2c-4", nested.sysfs]
    assert len({probe.says("identity", "bus", name) for name in names}) == len(names)
    assert {probe.says("identity", "wire", name) for name in names} == {"i2c:/dev/i2c-1"}
    assert probe.says("identity", "wire", 6) == "i2c:/dev/i2c-2"
    assert probe.says("identity", "wire", 9) == "i2c:/dev/i2c-9"


def test_a_stuck_channel_holds_up_its_sibling(board, probe, rival):
    parent = board.i2c(1)
    left, right = parent.channel(3), parent.channel(4)
    left.chip(0x4d, "m08889")
    right.chip(0x4d, "m08889")
    stuck, sound = probe.open("i2c", 3), rival.open("i2c", 4)
    left.stick(200)

    def sibling_has_waited():
        probe.send("read", stuck, *ENGINE_ID)
        assert {rival("read", sound, *ENGINE_ID) for _ in range(20)} == {0x3c}
        assert probe.receive() == -errno.ETIMEDOUT
        return right.waits()

    wait_for(sibling_has_waited)
    left.stick(None)
    assert probe("read", stuck, *ENGINE_ID) == 0x3c


def test_an_unbound_node_is_closed_although_transfers_succeed(board, probe):
    adapter = board.i2c(1)
    adapter.chip(0x4d, "m08889")
    bus = probe.open("i2c", 1)
    assert probe("check", bus) == 0
    adapter.unbind()
    assert probe("read", bus, *ENGINE_ID) == 0x3c and adapter.is_open_in(probe.process)
    assert probe("check", bus) == -errno.ENODEV
    assert not adapter.is_open_in(probe.process)
    adapter.plug(1)
    assert (probe("open", bus), probe("check", bus), probe("read", bus, *ENGINE_ID)) == (0, 0, 0x3c)


def test_a_chip_belongs_to_one_process(board, probe, rival):
    board.i2c(1)
    ours, theirs = probe.open("i2c", 1), rival.open("i2c", "/dev/i2c-1")
    assert probe("claim", ours, 0x4d) == probe("claim", ours, 0x4d) == 0
    assert rival("claim", theirs, 0x4d) == -errno.EUSERS
    assert "another process" in rival.text and "0x4d" in rival.text
    assert rival("claim", theirs, 0x4c) == 0
    probe("release", ours, 0x4d)
    assert rival("claim", theirs, 0x4d) == 0
    assert probe("claim", ours, 0x4d) == -errno.EUSERS
    rival.close()
    assert probe("claim", ours, 0x4d) == 0


def test_an_spi_node_is_one_chip(board, probe, rival):
    node = board.spi()
    assert probe("claim", probe.open("spi", node.path), 0) == 0
    assert rival("claim", rival.open("spi", node.path), 7) == -errno.EUSERS


def test_a_process_does_not_lock_itself_out(board, probe, rival):
    board.i2c(1).chip(0x4d, "m08889")
    old, new = probe.open("i2c", 1), probe.open("i2c", "/dev/i2c-1")
    assert probe("claim", old, 0x4d) == probe("claim", new, 0x4d) == 0
    probe("release", old, 0x4d)
    assert probe("read", new, *ENGINE_ID) == 0x3c
    assert rival("claim", rival.open("i2c", 1), 0x4d) == -errno.EUSERS


def test_claims_are_taken_again_or_lost_when_the_node_returns(board, probe, rival):
    adapter = board.i2c(1)
    adapter.chip(0x4d, "m08889")
    ours = probe.open("i2c", 1)
    assert probe("claim", ours, 0x4d) == probe("claim", ours, 0x11) == 0
    adapter.remove()
    assert probe("check", ours) == -errno.ENODEV
    adapter.plug(1)
    theirs = rival.open("i2c", 1)
    assert rival("claim", theirs, 0x4d) == probe("open", ours) == 0
    assert rival("claim", theirs, 0x11) == -errno.EUSERS
    assert probe("read", ours, *ENGINE_ID) == -errno.ENODEV
    assert probe("claim", ours, 0x4d) == -errno.EUSERS
    assert adapter.calls("read") == []


@pytest.mark.parametrize("max_hz, asked, used", [
    (500_000, 0, 500_000), (50_000_000, 0, 1_000_000), (0, 0, 1_000_000), (500_000, 1_000_000, 1_000_000)])
def test_the_default_clock_keeps_to_the_device_tree(board, probe, max_hz, asked, used):
    node = board.spi(max_hz=max_hz)
    node.chip("m08045")
    assert probe("read", probe.open("spi", node.path), *SDI_ID, asked) == 0x0b
    assert f" hz={used} " in node.calls("message")[0]


@pytest.mark.parametrize("wiring", [{"half_duplex": True}, {"mode": SPI_3WIRE}])
def test_half_duplex_is_named(board, probe, wiring):
    node = board.spi(**wiring)
    assert "needs full duplex" in probe.refusal("spi", node.path)
    assert node.calls("message") == []


def test_a_node_that_turns_half_duplex_refuses_the_transfer(board, probe):
    node = board.spi()
    bus = probe.open("spi", node.path)
    node.set_mode(SPI_3WIRE)
    assert probe("read", bus, *SDI_ID) == -errno.EOPNOTSUPP


@pytest.mark.parametrize("active_low", [0, 1])
def test_an_enable_line_has_its_value_from_the_start(board, probe, rival, active_low):
    chip = board.i2c(1).chip(0x4d, "m08889")
    lines = board.gpio(0, ["", "ENABLE"])
    on, off = 1 - active_low, active_low
    lines.wire_enable(1, chip, active=on)
    assert not chip.sim()["enable"] and not lines.is_held(1)

    assert probe("request", "ENABLE", active_low, AS_IS, 1, 1) >= 0
    assert chip.sim()["enable"] and lines.is_held(1)
    assert rival("request", "gpiochip0:1", active_low, AS_IS, 1, 0) == -errno.EBUSY
    assert "cannot drive GPIO line gpiochip0:1" in rival.text
    probe.close()
    assert not lines.is_held(1)

    line = rival("request", "gpiochip0:1", active_low, AS_IS, 1, 1)
    assert rival("set", line, 0) == 0
    assert lines.levels(1) == [on, on, off] and lines.level(1) == off and not chip.sim()["enable"]


@pytest.mark.parametrize("bias, flag", [(AS_IS, 0), (NO_BIAS, 0x400), (PULL_UP, 0x100), (PULL_DOWN, 0x200)])
def test_an_input_has_its_polarity_and_bias(board, probe, bias, flag):
    lines = board.gpio(0, ["DOOR"])
    line = probe("request", "DOOR", 1, bias, 0, 0)
    # An input with both edges is 0x34, and active low is 0x02.
    assert lines.calls("request") == [f"request 0 flags={0x36 | flag:#x} consumer=ledctld -> 0"]
    assert probe("get", line) == (bias != PULL_UP)
    lines.set(0, 1)
    assert (probe("drain", line), probe("get", line)) == (1, 0)
    lines.pulse(0)
    assert (probe("drain", line), probe("get", line), probe("drain", line)) == (2, 0, 0)
    assert probe("set", line, 1) == -errno.EPERM


def test_a_line_that_is_busy_blocked_broken_or_gone(board, probe):
    lines = board.gpio(0, ["DOOR"])
    request = ("request", "DOOR", 0, AS_IS, 0, 0)
    lines.busy(0)
    assert probe(*request) == -errno.EBUSY
    lines.busy(0, False)
    line = probe(*request)
    with lines.blocked():
        probe.send("get", line)
        wait_for(lines.has_waiter)
        lines.set(0, 1)
    assert (probe.receive(), probe("drain", line)) == (1, 1)
    lines.broken(0)
    assert probe("get", line) == -errno.EIO
    lines.broken(0, False)
    lines.remove()
    assert probe("get", line) == probe("drain", line) == probe(*request) == -errno.ENODEV
    lines.plug(1)
    assert probe("get", probe(*request)) == 1
    assert probe("get", line) < 0


@pytest.mark.parametrize("source", ["hwmon:tmp421/temp2", "/sys/class/hwmon/hwmon3/temp2_input",
                                    "/sys/class/hwmon/hwmon*/temp2_input"])
def test_a_faulty_hwmon_input_is_no_reading(board, probe, source):
    board.hwmon(0, "cpu", temp1=80000)
    board.hwmon(3, "tmp421", temp2=125, temp2_fault=0, temp1_fault=1)
    # The kernel's files have no age, and their small numbers are millidegrees.
    os.utime(board.file("/sys/class/hwmon/hwmon3/temp2_input"), (0, 0))
    assert probe.says("temperature", source, 5) == "0.125"
    board.hwmon(3, "tmp421", temp2_fault=1)
    assert probe("temperature", source) < 0 and "temp2_fault reports a fault" in probe.text


def test_an_ordinary_file_has_an_age(tmp_path, probe):
    file = tmp_path / "temp"
    file.write_text("95\n")
    assert probe.says("temperature", file, 3600) == "0.095 small"
    for days, words in [(-1, "not been modified for more than 3600 s"), (1, "in the future")]:
        os.utime(file, (0, time.time() + days * 86400))
        assert probe("temperature", file, 3600) < 0 and words in probe.text
        assert probe("temperature", file) == 0


def test_a_star_must_match_exactly_one_file_each_time(tmp_path, probe):
    source = tmp_path / "*.c"
    assert probe("temperature", source) < 0 and "nothing matches" in probe.text
    (tmp_path / "a.c").write_text("41000")
    (tmp_path / ".draft.c").write_text("1")
    (tmp_path / "link.c").symlink_to("a.c")
    assert probe.says("temperature", source) == "41"
    (tmp_path / "b.c").write_text("42000")
    assert probe("temperature", source) < 0 and "exactly one" in probe.text
    (tmp_path / "a.c").unlink()
    assert probe.says("temperature", source) == "42"
