"""The daemon's real i2c-dev, spidev, GPIO and hwmon code, on faked nodes."""
import contextlib
import errno
import os
import sys
import time
from pathlib import Path

import pytest

from fakenode import Board
from harness import RpcError, wait_for

NEVER_MS = 3_600_000
SPI_MODE_1, SPI_MODE_3, SPI_CS_HIGH, SPI_LSB_FIRST = 0x1, 0x3, 0x4, 0x8


@pytest.fixture
def board(daemon):
    instance = Board(daemon.folder / "board")
    instance.attach(daemon)
    daemon.write_profile("panel", "lds8160", {"a.current_ma": 20})
    daemon.write_profile("sdi", "m08045", {"input": 1})
    yield instance
    instance.close()


def panel(bus=1, address="0x11", **more):
    return {"chip": "lds8160", "i2c": bus, "address": address, "profile": "panel", **more}


def sdi(**more):
    return {"chip": "m08045", "profile": "sdi", **more}


def start(daemon, poll_ms=20, **devices):
    daemon.write_config(devices, poll_ms=poll_ms)
    daemon.start()


def test_i2c_tools_work_on_the_board(board):
    chip = board.i2c(3, "tools").chip(0x4d, "m08889")
    assert board.run("i2cget", "-y", 3, 0x4d, 0x74).stdout == "0x3c\n"
    assert "readback matched" in board.run("i2cset", "-y", "-r", "tools", 0x4d, 0x12, 0x1c).stdout
    assert "\n10: 00 00 1c 3f " in board.run("i2cdump", "-y", 3, 0x4d, "b").stdout
    assert chip.sim()["write_log"] == "12=1c"
    assert board.run("i2cget", "-y", 3, 0x4c, 0x74).returncode != 0


def test_the_shim_lets_no_bus_request_reach_the_kernel(board):
    # For a bus request the kernel would say EBADF of a descriptor that is only a path.
    program = ("import fcntl, os\n"
               "try: fcntl.ioctl(os.open('/dev/null', os.O_PATH), 0x0703, 0x11)\n"
               "except OSError as error: print(error.errno)")
    assert board.run(sys.executable, "-c", program).stdout == f"{errno.ENOTTY}\n"


def test_each_way_to_name_a_bus(daemon, board):
    adapters = [board.i2c(number, f"bcm2835 (i2c@7e20{number}000)") for number in range(1, 8)]
    # A multiplexer's channel lies inside its parent adapter, whose path must still mean the parent.
    channel = board.i2c(20, "i2c-4-mux (chan_id 0)", parent=adapters[3].sysfs)
    board.file("/dev/i2c-panel").symlink_to("i2c-7")
    names = [1, "/dev/i2c-2", adapters[2].name, adapters[3].sysfs, adapters[4].parent + "/",
             adapters[5].class_path, "/dev/i2c-panel"]
    chips = [adapter.chip(0x11, "lds8160") for adapter in adapters]

    start(daemon, **{f"panel{index}": panel(name) for index, name in enumerate(names)})
    assert [chip.sim()["a.current_ma"] for chip in chips] == [20] * len(names)
    assert channel.calls() == []


def test_an_ambiguous_name_is_refused(daemon, board):
    twins = [board.i2c(number, "twin", parent="/sys/devices/platform/both") for number in (1, 2)]
    start(daemon, by_name=panel("twin"), by_parent=panel("/sys/devices/platform/both", "0x15"))
    for device in ("by_name", "by_parent"):
        status = daemon.status(device)
        assert status["state"] != "ok"
        assert "i2c-1" in status["reason"] and "i2c-2" in status["reason"]
    assert [twin.calls() for twin in twins] == [[], []]


def test_smbus_only_adapter_and_only_configured_addresses(daemon, board):
    adapter = board.i2c(1, traits=["smbus_only"])
    chip = adapter.chip(0x11, "lds8160")
    adapter.chip(0x15, "lds8160")
    start(daemon, panel=panel())
    daemon.call("set", device="panel", settings={"a.current_ma": 18})
    daemon.wait_polls("panel")
    daemon.stop()

    assert chip.registers()[0x00] == 0x90
    first, *calls = adapter.calls()
    assert first == "funcs -> 0"
    # Each transfer has its own check that no kernel driver has taken the address.
    assert set(calls[0::2]) == {"slave 11 -> 0"}
    assert {tuple(call.split()[:2]) for call in calls[1::2]} == {("read", "11"), ("write", "11")}


def test_an_address_that_a_kernel_driver_owns_gets_no_transfer(daemon, board):
    adapter = board.i2c(1)
    chip = adapter.chip(0x11, "lds8160")
    adapter.own(0x11)
    start(daemon, panel=panel())
    assert "kernel driver" in daemon.status("panel")["reason"]
    assert adapter.calls("read", "write", "slave_force") == []

    adapter.own(0x11, False)
    daemon.wait_state("panel", "ok")
    adapter.own(0x11)
    wait_for(lambda: daemon.status("panel")["state"] != "ok", "the driver to be noticed")
    chip.sim("clear")
    with pytest.raises(RpcError):
        daemon.call("set", device="panel", settings={"a.current_ma": 5})
    assert chip.sim()["wire_bits"] == 0


def test_something_else_answering_is_never_written(daemon, board):
    adapter = board.i2c(1)
    adapter.chip(0x51, "eeprom")
    adapter.chip(0x4d, "m08888")
    daemon.write_profile("engine", "m08889", {"ch0.current_ma": 900})
    start(daemon, panel=panel(address="0x51"),
          engine={"chip": "m08889", "i2c": 1, "address": "0x4d", "profile": "engine"})
    assert daemon.status("panel")["state"] == "wrong_chip"
    assert "M08888" in daemon.status("engine")["reason"]
    with pytest.raises(RpcError):
        daemon.call("off")
    daemon.stop()
    assert adapter.calls("read") and not adapter.calls("write")


def test_what_is_missing_fails_alone_and_says_what_to_do(daemon, board):
    board.i2c(1, "present", traits=["eremoteio"]).chip(0x11, "lds8160")
    board.i2c(2, traits=["no_byte_data"])
    start(daemon, good=panel(), no_chip=panel(address="0x15"), no_bus=panel(9), misnamed=panel("presnet"),
          unfit=panel(2), no_spi=sdi(spi="/dev/spidev0.0"))
    devices = daemon.call("status")["devices"]
    assert devices["good"]["state"] == "ok"
    assert {devices[name]["state"] for name in ("no_chip", "no_bus", "misnamed", "no_spi")} == {"absent"}
    assert "/dev/i2c-9" in devices["no_bus"]["reason"] and "i2c-dev module" in devices["no_bus"]["reason"]
    assert '"present"' in devices["misnamed"]["reason"]
    assert "another adapter" in devices["unfit"]["reason"]
    assert "spidev driver" in devices["no_spi"]["reason"]

    late = board.i2c(9).chip(0x11, "lds8160")
    daemon.wait_state("no_bus", "ok")
    assert late.sim()["a.current_ma"] == 20


def test_a_bus_is_found_again_by_name_under_a_new_number(daemon, board):
    adapter = board.i2c(1, "usb adapter")
    chip = adapter.chip(0x11, "lds8160")
    start(daemon, panel=panel("usb adapter"))

    adapter.remove()
    daemon.wait_state("panel", "absent")
    assert not [target for target in daemon_files(daemon) if "/dev/i2c-" in target]

    stranger = board.i2c(1, "another adapter")
    stranger.chip(0x11, "lds8160")
    chip.sim("power_cycle")
    adapter.plug(5)
    daemon.wait_state("panel", "ok")
    assert chip.sim()["a.current_ma"] == 20
    assert stranger.calls() == []


def daemon_files(daemon):
    for entry in Path(f"/proc/{daemon.process.pid}/fd").iterdir():
        with contextlib.suppress(FileNotFoundError):
            yield os.readlink(entry)


def test_spi_bit_for_bit(daemon, board):
    node = board.spi(mode=SPI_MODE_3 | SPI_LSB_FIRST | SPI_CS_HIGH)
    chip = node.chip("m08045")
    start(daemon, sdi=sdi(spi=node.path, spi_hz=2_000_000))
    assert chip.sim()["input"] == 1
    assert node.calls("set_mode") == [f"set_mode {SPI_MODE_1 | SPI_CS_HIGH:#x} -> 0"]

    node.set_mode(SPI_CS_HIGH)
    daemon.wait_polls("sdi")
    assert len(node.calls("set_mode")) == 2

    messages = node.calls("message")
    before = "message mode=0x5 hz=2000000 bits=8 cs_change=0"
    # 1 1 10000001, and back 1 00001011: the ID in 0x81 is 0x0b.
    assert messages[0] == f"{before} tx=e04000 rx=ffe17f -> 3"
    # 1 0 00000111 01000001: input 1 in 0x07, beside its reserved bit.
    assert f"{before} tx=81d040 rx=ffffff -> 3" in messages
    assert all(message.endswith(" -> 3") for message in messages)


def test_an_m08888_on_spi_may_hold_ff(daemon, board):
    node = board.spi()
    chip = node.chip("m08888")
    daemon.write_profile("laser", "m08888", {"ch0.current_ma": 200})
    start(daemon, laser={"chip": "m08888", "spi": node.path, "profile": "laser"})
    assert daemon.status("laser")["state"] == "ok"
    assert chip.registers()[0x19] == 0xff
    assert all(" hz=1000000 " in message for message in node.calls("message"))


@pytest.mark.parametrize("level", ["ones", "zeros"])
def test_a_missing_spi_chip_is_absent(daemon, board, level):
    node = board.spi()
    chip = node.chip("m08045")
    chip.sim("unplug", spi_idle=level)
    start(daemon, sdi=sdi(spi=node.path))
    assert daemon.status("sdi")["state"] == "absent"
    assert all(" tx=e04000 " in message for message in node.calls("message"))

    chip.sim("plug")
    daemon.wait_state("sdi", "ok")
    chip.sim("unplug")
    assert daemon.wait_state("sdi", "absent")["readings"]["locked"] is None


def test_a_spidev_node_that_goes_is_opened_again(daemon, board):
    node = board.spi()
    node.chip("m08045")
    start(daemon, sdi=sdi(spi=node.path))
    node.remove()
    daemon.wait_state("sdi", "absent")
    node.make_node("spidev0.0")
    daemon.wait_state("sdi", "ok")


def start_with_alarm_line(daemon, board, line):
    chip = board.i2c(1).chip(0x21, "m08045")
    board.gpio(0, ["", "RESET"])
    lines = board.gpio(2, ["", "", "", "SDI_ALARM"])
    start(daemon, NEVER_MS, sdi=sdi(i2c=1, address="0x21", alarm_gpio=line))
    wait_for(lambda: lines.calls("request"), "the line to be requested")
    return chip, lines


@pytest.mark.parametrize("line", ["gpiochip2:3", "/dev/gpiochip2:3", "SDI_ALARM"])
def test_an_edge_triggers_a_poll_at_once(daemon, board, line):
    chip, lines = start_with_alarm_line(daemon, board, line)
    # An input, with both edges.
    assert lines.calls("request") == ["request 3 flags=0x34 consumer=ledctld -> 0"]
    # More than once, since the daemon also polls when it has got the line.
    for signal in ("none", "hd", "none"):
        chip.sim(in1=signal)
        lines.edge(3)
        daemon.wait_alarm("sdi", "in1.signal_lost", signal == "none")


def test_a_chattering_line_cannot_flood_the_bus(daemon, board):
    chip, lines = start_with_alarm_line(daemon, board, "SDI_ALARM")
    began = time.monotonic()
    before = daemon.status("sdi")["counters"]["polls"]
    for _ in range(500):
        lines.edge(3)
        time.sleep(0.0005)
    polls = daemon.status("sdi")["counters"]["polls"] - before
    # No faster than the shortest period that a config may ask for.
    assert polls <= (time.monotonic() - began) / 0.010 + 3

    # The last edge is not lost.
    chip.sim(reference="missing")
    wait_for(lambda: lines.edge(3), "room for an edge")
    daemon.wait_alarm("sdi", "reference_missing")


def test_a_line_that_cannot_be_watched_is_logged_and_polling_goes_on(daemon, board):
    adapter = board.i2c(1)
    board.gpio(0, ["TWIN", "TWIN"])
    lines = {0x21: "TWIN", 0x22: "NOWHERE", 0x23: "gpiochip0:7"}
    for address in lines:
        adapter.chip(address, "m08045")
    start(daemon, **{f"sdi{address}": sdi(i2c=1, address=address, alarm_gpio=line)
                     for address, line in lines.items()})
    for words in ("gpiochip0:0, gpiochip0:1", 'named "NOWHERE"', "no such line"):
        wait_for(lambda: words in daemon.log(), words)
    for address in lines:
        daemon.wait_polls(f"sdi{address}")


def test_a_hwmon_sensor_is_found_by_name(daemon, board):
    def wait_temperature(celsius):
        wait_for(lambda: daemon.status("panel")["readings"]["temperature_c"] == celsius, f"{celsius} °C")

    board.i2c(1).chip(0x11, "lds8160")
    board.hwmon(0, "cpu", temp1=80000)
    board.hwmon(1, "lm75", temp1=41250, temp2=10000)
    start(daemon, panel=panel(temperature_source="hwmon:lm75/temp1"))
    wait_temperature(41.25)

    # With two of that name there is no telling which is meant.
    board.hwmon(2, "lm75", temp1=-5500)
    wait_temperature(None)
    daemon.wait_alarm("panel", "temperature_source_lost")
    board.hwmon(1, "nvme", temp1=60000)
    wait_temperature(-5.5)
