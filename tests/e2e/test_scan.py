"""ledctl scan, on faked nodes only."""
import json
import os
import pty
import subprocess

import pytest

from fakenode import Board
from harness import LEDCTL, PATIENCE, ledctl

OUR_ADDRESSES = {0x11, 0x15, 0x51, 0x55, *range(0x4c, 0x50), *range(0x20, 0x49)}


@pytest.fixture
def board(daemon):
    return Board(daemon.folder / "board")


def scan(board, *args, stdin=subprocess.DEVNULL):
    return ledctl("scan", *args, env={**os.environ, **board.env}, stdin=stdin)


def found(board, bus=1):
    """The chips by address, and the notes as one text."""
    done = scan(board, bus, "--yes", "--json")
    assert (done.returncode, done.stderr) == (0, "")
    result = json.loads(done.stdout)
    chips = {int(device["address"], 16): device["chip"] for device in result["config"]["devices"].values()}
    return chips, "\n".join(result["notes"])


def memory(bus, address, content):
    """A foreign device whose 256 registers read as given."""
    device = bus.chip(address, "eeprom")
    # The simulated EEPROM is write-protected, so its content is replaced in the file that it lives in.
    device.path.write_bytes(device.path.read_bytes().replace(b"\xff" * 256, bytes(content), 1))
    assert device.registers() == bytes(content)
    return device


def test_it_finds_every_chip_and_only_reads(board):
    bus = board.i2c(1)
    models = {0x11: "lds8160", 0x55: "lds8160", 0x4c: "m08888", 0x4d: "m08889",
              0x20: "m08045", 0x48: "m08045"}
    chips = [bus.chip(address, model) for address, model in models.items()]
    bystander = bus.chip(0x50, "eeprom")
    assert found(board)[0] == models
    assert {call.split()[0] for call in bus.calls()} == {"funcs", "slave", "read"}
    assert {int(call.split()[1], 16) for call in bus.calls("slave", "read")} == OUR_ADDRESSES
    assert [chip.sim()["writes"] for chip in chips] == [0] * len(chips)
    assert bystander.sim()["reads"] == 0


def test_its_output_is_a_config_that_watches_the_chips(daemon, board):
    bus = board.i2c(3, "my adapter")
    chip = bus.chip(0x4d, "m08889")
    done = scan(board, "i2c-3", "-y")
    assert json.loads(done.stdout) == {
        "devices": {"m08889-4d": {"chip": "m08889", "i2c": "/dev/i2c-3", "address": "0x4d"}}}
    assert "limits" in done.stderr
    daemon.config.write_text(done.stdout)
    board.attach(daemon)
    status = daemon.start().status("m08889-4d")
    assert (status["state"], status["managed"], chip.sim()["writes"]) == ("ok", False, 0)
    assert json.loads(scan(board, "my adapter", "-y").stdout)["devices"]["m08889-4d"]["i2c"] == "my adapter"


def test_it_finds_chips_that_are_at_work(daemon, board):
    bus = board.i2c(1)
    setups = {0x11: ("lds8160", {"a.current_ma": 10, "compensation": "chip", "shutdown_c": 85}),
              0x4c: ("m08888", {"ch0.current_ma": 2000, "ch2.current_ma": 700}),
              0x4d: ("m08889", {"ch0.current_ma": 900, "ch0.mix.ch1_ma": 300}),
              0x21: ("m08045", {"input": 1, "failover": [1, 0]})}
    for address, (model, settings) in setups.items():
        bus.chip(address, model)
        daemon.write_profile(model, model, settings)
    daemon.write_config({model: {"chip": model, "i2c": 1, "address": hex(address), "profile": model}
                         for address, (model, _) in setups.items()})
    board.attach(daemon)
    assert {device["state"] for device in daemon.start().call("status")["devices"].values()} == {"ok"}
    assert found(board)[0] == {address: model for address, (model, _) in setups.items()}


@pytest.mark.parametrize("model, pokes", [
    ("m08888", []), ("m08889", []),
    ("m08889", ["poke=0x63:0x0c", "poke=0x62:0x2f"]),  # its converter's trim looks like the M08888's ID
])
def test_it_tells_the_two_chips_at_0x4d_apart(board, model, pokes):
    board.i2c(1).chip(0x4d, model).sim(*pokes)
    assert found(board)[0] == {0x4d: model}


def test_it_says_that_it_cannot_tell_the_reclockers_apart_without_3g(board):
    bus = board.i2c(1)
    bus.chip(0x20, "m08035")
    bus.chip(0x21, "m08045").sim(in0="3g")
    notes = found(board)[1]
    assert "0x20 is an M08035 or an M08045" in notes and "0x21" not in notes


def test_eeproms_port_expanders_and_sensors_are_not_ours(board):
    bus = board.i2c(1)
    bus.chip(0x51, "eeprom")
    memory(bus, 0x55, (b"Board 7 " * 32)[:0xdc] + b"\xed" + bytes(35))
    memory(bus, 0x20, list(range(256)))  # a PCF8574 reads back the register number
    memory(bus, 0x21, [0, 0x0b, 0xff, 0xff, 0, 0, 0xff, 0xff] * 32)  # a PCA9555 whose pins spell the ID
    memory(bus, 0x4d, [60, 0, 75, 80] * 64)  # an LM75 at 60 °C, which is the M08889's ID
    chips, notes = found(board)
    assert chips == {}
    assert all(f"{address} answers, but" in notes for address in ("0x51", "0x20"))
    assert all(f"{address} gave the ID" in notes for address in ("0x55", "0x21", "0x4d"))


def test_it_skips_what_a_kernel_driver_owns(board):
    bus = board.i2c(1)
    chip = bus.chip(0x4d, "m08889")
    bus.own(0x4d)
    chips, notes = found(board)
    assert chips == {} and "0x4d was skipped, because a kernel driver owns it" in notes
    assert chip.sim()["reads"] == 0 and not bus.calls("slave_force")


def test_without_a_bus_it_lists_them_and_sends_nothing(board):
    done = scan(board)
    assert (done.returncode, done.stdout) == (0, "") and "no I2C bus" in done.stderr
    board.i2c(10, "bridge")
    board.i2c(2, "controller")
    assert json.loads(scan(board, "--json").stdout)["buses"] == [
        {"i2c": "/dev/i2c-2", "name": "controller"}, {"i2c": "/dev/i2c-10", "name": "bridge"}]
    assert scan(board).stdout.split() == "BUS ADAPTER /dev/i2c-2 controller /dev/i2c-10 bridge".split()
    assert board.log.read_text() == ""


def test_an_empty_bus_is_no_error_but_a_missing_one_is(board):
    board.i2c(1, traits=["eremoteio"])
    chips, notes = found(board)
    assert chips == {} and "None of ledctl's chips" in notes and "adapter reported" not in notes
    done = scan(board, 7, "--yes")
    assert (done.returncode, done.stdout) == (1, "") and "/dev/i2c-7 does not exist" in done.stderr


def test_without_a_terminal_it_sends_nothing(board):
    bus = board.i2c(1)
    done = subprocess.run([LEDCTL, "scan", "1"], input="yes\n", env={**os.environ, **board.env},
                          capture_output=True, text=True, timeout=PATIENCE)
    assert (done.returncode, done.stdout, bus.calls()) == (2, "", [])
    assert "port expander" in done.stderr and "--yes" in done.stderr


@pytest.mark.parametrize("answer, goes_on",
                         [(b"y\n", True), (b"\n", False), (b"no\n", False), (b"\x04", False)])
def test_on_a_terminal_it_asks_first(board, answer, goes_on):
    bus = board.i2c(1)
    keyboard, terminal = pty.openpty()
    os.write(keyboard, answer)
    done = scan(board, 1, stdin=terminal)
    os.close(keyboard)
    os.close(terminal)
    assert "port expander" in done.stderr and "[y/N]" in done.stderr
    assert (done.returncode == 0, bool(bus.calls()), bool(done.stdout)) == (goes_on,) * 3
