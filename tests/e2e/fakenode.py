"""A board of faked I2C, SPI and GPIO nodes, for programs that run with the shim of tests/fakenode.

    board = Board(folder)
    chip = board.i2c(1, "my adapter").chip(0x4d, "m08889")
    board.run("i2cget", "-y", 1, 0x4d, 0x74)        # or: board.attach(daemon)
    chip.sim(temperature_c=70)["ch0.current_ma"]

I2C:

    bus = board.i2c(1, traits=["eio"])              # a NACK is EIO; also "eremoteio" and "quick_timeout"
    left, right = bus.channel(3), bus.channel(4)    # a multiplexer's channels, /dev/i2c-3 and /dev/i2c-4
    left.stick(500)                                 # transfers time out after 500 ms, and hold up `right`
    right.waits()                                   # its transfers that had to wait for another thread's
    bus.unbind(); bus.plug(1)                       # the node goes, but transfers still succeed
    bus.is_open_in(daemon.process)
    bridge = board.usb_i2c(5, port="1-1")           # configure bridge.port, or bridge.interface
    bridge.remove(); bridge.plug(6)                 # its name and path change, as a CP2112's do

SPI: board.spi(max_hz=500_000, half_duplex=True). Locks on a node work between processes, as on a real one.

GPIO. Levels are voltages, 0 or 1, whatever polarity a program has asked for:

    lines = board.gpio(0, ["EN", "INHIBIT"])        # gpiochip0:0 and gpiochip0:1
    lines.wire_enable(0, chip, active=1)            # the chip is unpowered until the line is driven to 1
    lines.level(0), lines.levels(0)                 # the level now, and every level driven so far
    lines.history(0)                                # the same as (level, time.monotonic()) pairs
    lines.is_held(0), lines.calls("request")        # also "get" and "set"
    lines.set(1, 1); lines.pulse(1)                 # an input; each change of level is an edge event
    lines.busy(1); lines.broken(1)                  # requests give EBUSY; getting and setting give EIO
    with lines.blocked():                           # every call waits, as on a stuck expander
        wait_for(lines.has_waiter)
    lines.remove(); lines.plug(0)                   # whoever holds a line finds it gone

A released output keeps its level. To play a pull resistor, call lines.set() once is_held() is false.

Sensors: board.hwmon(0, "tmp421", temp2=41000, temp2_fault=1).
"""
import contextlib
import json
import os
import shutil
import struct
import subprocess
from pathlib import Path

from harness import BUILD, PATIENCE

SHIM = BUILD / "tests" / "fakenode" / "libfakenode.so"
FAKECHIP = BUILD / "tests" / "fakenode" / "fakechip"


def fakechip(*args):
    done = subprocess.run([FAKECHIP, *args], capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def write_file(path, text):
    """In one step, since a running program may read it at any time."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(".draft")
    draft.write_text(text)
    draft.rename(path)


def link(path, target):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.symlink_to(target)


def set_flag(path, wanted):
    if wanted:
        path.touch()
    else:
        path.unlink(missing_ok=True)


class Chip:
    def __init__(self, path, model):
        self.path = path
        fakechip("--make", model, path)

    def sim(self, *actions, **controls):
        """Applies the controls, then the actions, and returns the facts."""
        return fakechip(self.path, *(f"{key}={value}" for key, value in controls.items()), *actions)

    def registers(self):
        return bytes.fromhex(self.sim()["registers"])


class Node:
    """What is behind a node lasts, even if the node goes and comes back under another name."""

    def __init__(self, board, kind):
        self.board = board
        self.kind = kind
        self.folder = board.root / "behind" / f"{kind}{len(board.nodes)}"
        self.folder.mkdir(parents=True)
        self.path = None
        board.nodes.append(self)

    def make_node(self, name):
        self.path = f"/dev/{name}"
        write_file(self.board.file(self.path), f"fakenode {self.kind} {self.folder}")

    def remove(self):
        self.board.file(self.path).unlink()

    def is_open_in(self, process):
        """Whether the process holds the node open, even if the node has gone."""
        targets = []
        for entry in Path(f"/proc/{process.pid}/fd").iterdir():
            with contextlib.suppress(FileNotFoundError):
                targets.append(os.readlink(entry).removesuffix(" (deleted)"))
        return str(self.board.file(self.path)) in targets

    def calls(self, *verbs):
        """Its lines of the log, such as "write 4d 12 3f -> 0": those that start with a verb, or all."""
        lines = (line.split(" ", 1) for line in self.board.log.read_text().split("\n")[:-1])
        return [call for name, call in lines
                if name == self.folder.name and (not verbs or call.split()[0] in verbs)]


class I2cAdapter(Node):
    def __init__(self, board, number, name, parent, traits):
        super().__init__(board, "i2c")
        self.name = name
        self.parent = parent or f"/sys/devices/platform/{self.folder.name}"
        for trait in traits:
            (self.folder / trait).touch()
        self.plug(number)

    def plug(self, number):
        set_flag(self.folder / "unbound", False)
        self.sysfs = f"{self.parent}/i2c-{number}"
        self.class_path = f"/sys/class/i2c-dev/i2c-{number}"
        entry = self.board.file(self.sysfs) / "i2c-dev" / f"i2c-{number}"
        write_file(entry / "name", self.name + "\n")
        link(entry / "device", "../..")
        link(self.board.file(self.class_path), entry)
        self.make_node(f"i2c-{number}")

    def remove(self):
        self.board.file(self.class_path).unlink()
        shutil.rmtree(self.board.file(self.sysfs))
        super().remove()

    def unbind(self):
        set_flag(self.folder / "unbound", True)
        self.remove()

    def channel(self, number):
        name = f"{Path(self.path).name}-mux (chan_id {number})"
        channel = I2cAdapter(self.board, number, name, self.sysfs, ())
        (self.folder / "wire").touch()
        link(channel.folder / "wire", self.folder / "wire")
        return channel

    def stick(self, timeout_ms):
        """None frees the bus again."""
        if timeout_ms is None:
            set_flag(self.folder / "stuck_ms", False)
        else:
            write_file(self.folder / "stuck_ms", str(timeout_ms))

    def waits(self):
        return [call for call in self.calls("read", "write") if " waited " in call]

    def chip(self, address, model):
        return Chip(self.folder / f"{address:02x}", model)

    def own(self, address, owned=True):
        """A kernel driver is bound to the address, or lets go of it."""
        set_flag(self.folder / f"{address:02x}.owned", owned)


class UsbAdapter(I2cAdapter):
    def __init__(self, board, number, port):
        self.port = f"/sys/bus/usb/devices/{port}"
        self.interface = f"{self.port}/{port}:1.0"
        self.real_port = f"/sys/devices/platform/usb/usb1/{port}"
        self.plugs = 0
        link(board.file(self.port), board.file(self.real_port))
        super().__init__(board, number, None, None, ["quick_timeout"])

    def plug(self, number):
        self.plugs += 1
        self.name = f"CP2112 SMBus Bridge on hidraw{self.plugs}"
        self.parent = f"{self.real_port}/{Path(self.interface).name}/0003:10C4:EA90.{self.plugs:04X}"
        super().plug(number)

    def remove(self):
        super().remove()
        shutil.rmtree(self.board.file(self.real_port))


class Spidev(Node):
    def __init__(self, board, name, mode, max_hz, half_duplex):
        super().__init__(board, "spi")
        self.set_mode(mode)
        write_file(self.folder / "max_hz", str(max_hz))
        set_flag(self.folder / "half_duplex", half_duplex)
        self.make_node(name)

    def set_mode(self, mode):
        write_file(self.folder / "mode", hex(mode))

    def chip(self, model):
        return Chip(self.folder / "chip", model)


class GpioChip(Node):
    def __init__(self, board, number, names):
        super().__init__(board, "gpio")
        self.writers = []
        self.count = len(names)
        self.enables = {}
        for offset, name in enumerate(names):
            write_file(self.folder / f"{offset}.name", name)
        self.plug(number)

    def plug(self, number):
        for offset in range(self.count):
            events = self.folder / f"{offset}.events"
            # A new FIFO, so that a descriptor from before the chip was removed stays dead.
            events.unlink(missing_ok=True)
            os.mkfifo(events)
            self.writers.append(os.open(events, os.O_RDWR | os.O_NONBLOCK))
        set_flag(self.folder / "gone", False)
        self.sysfs = f"/sys/bus/gpio/devices/gpiochip{number}"
        self.board.file(self.sysfs).mkdir(parents=True)
        self.make_node(f"gpiochip{number}")

    def remove(self):
        super().remove()
        self.board.file(self.sysfs).rmdir()
        set_flag(self.folder / "gone", True)
        self.close()

    def wire_enable(self, offset, chip, active=1):
        """The line starts at its inactive level, unless it already has one."""
        write_file(self.folder / f"{offset}.enables", f"{active} {os.path.relpath(chip.path, self.folder)}")
        self.enables[offset] = (chip, active)
        self.set(offset, 1 - active if self.level(offset) is None else self.level(offset))

    def level(self, offset):
        """None while nothing has driven the line. It then reads as its bias says, or as 0."""
        path = self.folder / f"{offset}.level"
        text = path.read_text() if path.exists() else ""
        return int(text) if text else None

    def history(self, offset):
        path = self.folder / f"{offset}.driven"
        lines = path.read_text().split("\n")[:-1] if path.exists() else []
        return [(int(level), int(us) / 1e6) for level, us in map(str.split, lines)]

    def levels(self, offset):
        return [level for level, _ in self.history(offset)]

    def set(self, offset, level, with_edge=True):
        before = self.level(offset)
        write_file(self.folder / f"{offset}.level", str(int(level)))
        if offset in self.enables:
            chip, active = self.enables[offset]
            chip.sim(enable="true" if level == active else "false")
        elif level != before and self.writers and with_edge:
            self.edge(offset)

    def pulse(self, offset):
        """A pulse that is over before anyone can read the level."""
        self.edge(offset)
        self.edge(offset)

    def is_held(self, offset):
        """Trying the lock would make a program's request fail, so this looks it up."""
        status = (self.folder / f"{offset}.events").stat()
        file = f" {os.major(status.st_dev):02x}:{os.minor(status.st_dev):02x}:{status.st_ino} "
        return file in Path("/proc/locks").read_text()

    def busy(self, offset, busy=True):
        set_flag(self.folder / f"{offset}.busy", busy)

    def broken(self, offset, broken=True):
        set_flag(self.folder / f"{offset}.broken", broken)

    @contextlib.contextmanager
    def blocked(self):
        set_flag(self.folder / "waiting", False)
        set_flag(self.folder / "blocked", True)
        try:
            yield
        finally:
            set_flag(self.folder / "blocked", False)

    def has_waiter(self):
        return (self.folder / "waiting").exists()

    def edge(self, offset):
        """Returns whether there was room for the event."""
        falling = struct.pack("=QIIII24x", 0, 2, offset, 0, 0)
        try:
            return os.write(self.writers[offset], falling) > 0
        except BlockingIOError:
            return False

    def close(self):
        """Whoever watches a line finds it gone."""
        while self.writers:
            os.close(self.writers.pop())


class Board:
    def __init__(self, folder, lean=False):
        self.root = Path(folder).resolve()
        self.root.mkdir(exist_ok=True)
        self.nodes = []
        self.log = self.root / "ioctl.log"
        self.log.touch()
        # LD_PRELOAD cannot hold a space, and the checkout's path may.
        preload = self.root / SHIM.name
        preload.symlink_to(SHIM)
        asan_options = os.environ.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0"
        self.env = {"LD_PRELOAD": str(preload), "FAKENODE_ROOT": str(self.root),
                    "ASAN_OPTIONS": asan_options, **({"FAKENODE_LEAN": "1"} if lean else {})}
        # The loader only warns if it cannot load the shim, and a program would then open the real nodes.
        probe = self.run("cat", "/proc/self/maps")
        assert SHIM.name in probe.stdout, f"{SHIM} does not load: {probe.stderr}"

    def close(self):
        for node in self.nodes:
            if isinstance(node, GpioChip):
                node.close()

    def file(self, path):
        """Where a faked path leads."""
        return self.root / path.lstrip("/")

    def i2c(self, number, name="faked adapter", parent=None, traits=()):
        """The traits are smbus_only, no_byte_data, eremoteio, eio and quick_timeout."""
        return I2cAdapter(self, number, name, parent, traits)

    def usb_i2c(self, number, port="1-1"):
        return UsbAdapter(self, number, port)

    def spi(self, name="spidev0.0", mode=0, max_hz=125_000_000, half_duplex=False):
        return Spidev(self, name, mode, max_hz, half_duplex)

    def gpio(self, number, names):
        return GpioChip(self, number, names)

    def hwmon(self, number, name, **inputs):
        """hwmon(0, "cpu", temp1=41000, temp1_fault=0); call it again to change a reading."""
        folder = self.file(f"/sys/class/hwmon/hwmon{number}")
        for sensor, value in inputs.items():
            write_file(folder / (sensor if "_" in sensor else f"{sensor}_input"), f"{value}\n")
        write_file(folder / "name", name + "\n")

    def attach(self, daemon):
        """Makes the daemon use its real bus code, on this board."""
        daemon.simulate = False
        daemon.env.update(self.env)

    def run(self, *command):
        """Runs a program on this board. i2c-tools are in sbin, which a user's PATH may lack."""
        path = os.environ.get("PATH", os.defpath) + ":/usr/sbin:/sbin"
        return subprocess.run(list(map(str, command)), env={**os.environ, **self.env, "PATH": path},
                              capture_output=True, text=True, timeout=PATIENCE)
