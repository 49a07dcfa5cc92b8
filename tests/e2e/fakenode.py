"""A board of faked I2C, SPI and GPIO nodes, for programs that run with the shim of tests/fakenode.

    board = Board(folder)
    chip = board.i2c(1, "my adapter").chip(0x4d, "m08889")
    board.run("i2cget", "-y", 1, 0x4d, 0x74)        # or: board.attach(daemon)
    chip.sim(temperature_c=70)["ch0.current_ma"]
"""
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

    def chip(self, address, model):
        return Chip(self.folder / f"{address:02x}", model)

    def own(self, address, owned=True):
        """A kernel driver is bound to the address, or lets go of it."""
        flag = self.folder / f"{address:02x}.owned"
        if owned:
            flag.touch()
        else:
            flag.unlink()


class Spidev(Node):
    def __init__(self, board, name, mode):
        super().__init__(board, "spi")
        self.set_mode(mode)
        self.make_node(name)

    def set_mode(self, mode):
        write_file(self.folder / "mode", hex(mode))

    def chip(self, model):
        return Chip(self.folder / "chip", model)


class GpioChip(Node):
    def __init__(self, board, number, names):
        super().__init__(board, "gpio")
        self.writers = []
        for offset, name in enumerate(names):
            write_file(self.folder / f"{offset}.name", name)
            os.mkfifo(self.folder / f"{offset}.events")
            self.writers.append(os.open(self.folder / f"{offset}.events", os.O_RDWR | os.O_NONBLOCK))
        board.file(f"/sys/bus/gpio/devices/gpiochip{number}").mkdir(parents=True)
        self.make_node(f"gpiochip{number}")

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
        """The traits are smbus_only, no_byte_data and eremoteio."""
        return I2cAdapter(self, number, name, parent, traits)

    def spi(self, name="spidev0.0", mode=0):
        return Spidev(self, name, mode)

    def gpio(self, number, names):
        return GpioChip(self, number, names)

    def hwmon(self, number, name, **inputs):
        """hwmon(0, "cpu", temp1=41000); call it again to change a reading."""
        folder = self.file(f"/sys/class/hwmon/hwmon{number}")
        for sensor, millidegrees in inputs.items():
            write_file(folder / f"{sensor}_input", f"{millidegrees}\n")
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
