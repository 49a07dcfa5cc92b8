"""One of each chip, for the tests of what the daemon promises for all of them."""
from dataclasses import dataclass

import pytest

from harness import RpcError, wait_for


@dataclass(frozen=True)
class Kind:
    chip: str
    place: dict
    day: dict       # two profiles that differ in several registers
    night: dict
    key: str        # a setting, and values for it that neither profile has
    values: tuple
    drift: str      # a register that `day` sets, and another value for it
    stored: tuple   # the registers that hold settings, from the datasheet's map
    limit: float = None
    peaks: tuple = ()
    strobe: int = None  # the register that makes the chip show its latched currents

    def device(self, profile="day", **more):
        config = {"chip": self.chip, **self.place}
        if profile:
            config["profile"] = f"{self.chip}-{profile}"
            if self.limit:
                config["limits"] = {"max_current_ma": self.limit}
        return {**config, **more}

    def write_profiles(self, daemon):
        daemon.write_profile(f"{self.chip}-day", self.chip, self.day)
        daemon.write_profile(f"{self.chip}-night", self.chip, self.night)

    def start(self, daemon, poll_ms=20, **more):
        """As the only device, "dev"."""
        self.write_profiles(daemon)
        daemon.write_config({"dev": self.device(**more)}, poll_ms=poll_ms)
        return daemon.start()

    def held(self, daemon, device="dev"):
        registers = bytearray.fromhex(daemon.sim(device)["registers"])
        if self.chip == "lds8160" and registers[0x1e] & 0x04:
            # With the engine off, these digits note an earlier calibration, which no profile undoes.
            for address in (0x56, 0x66, 0x76):
                registers[address] &= 0xf0
        return {address: registers[address] for address in self.stored}

    def write_log(self, daemon, device="dev"):
        """Without the strobes by which the daemon reads currents back."""
        return " ".join(write for write in daemon.sim(device)["write_log"].split()
                        if int(write[:2], 16) != self.strobe)

    def wait_held(self, daemon, registers, device="dev"):
        wait_for(lambda: self.held(daemon, device) == registers, f"{device} to hold its state again")


def projector(chip, place, last_register, strobe):
    return Kind(chip, place,
                {"ch0.current_ma": 900, "ch1.current_ma": 1100, "ch2.current_ma": 450},
                {"ch0.current_ma": 250, "ch1.current_ma": 0, "ch2.current_ma": 1190},
                "ch0.current_ma", (600, 200, 1200, 400, 1000), "0x19:0x01", tuple(range(last_register + 1)),
                1200, ("ch0.peak_ma", "ch1.peak_ma", "ch2.peak_ma"), strobe)


def reclocker(chip, place):
    return Kind(chip, place,
                {"input": 0, "in0.equalizer": "large", "out_a.swing_mv": 600},
                {"input": 1, "in1.invert": True, "rate": "hd", "loop_bandwidth": 2},
                "out_a.deemphasis_db", (2, 4, 6), "0x09:0x88", (*range(0x1b), 0x96))


PANEL = Kind("lds8160", {"i2c": 1, "address": "0x11"},
             {"a.current_ma": 20, "b.current_ma": 15, "c.current_ma": 10},
             {"a.current_ma": 2, "a.duty_percent": 50, "c.current_ma": 21, "c.duty_percent": 50,
              "c.luminosity": [[25, 1], [85, 0.8]]},
             "a.current_ma", (12, 5, 22, 8, 17), "0x01:0x05",
             tuple(address for address in range(256) if address not in (0x1c, 0x1d)),
             22, ("a.peak_ma", "b.peak_ma", "c.peak_ma"))
LASER = projector("m08888", {"spi": "/dev/spidev0.0"}, 0x61, 0x75)
ENGINE = projector("m08889", {"i2c": 1, "address": "0x4d"}, 0x72, 0x86)
MONITOR = reclocker("m08035", {"i2c": 2, "address": "0x21"})
SDI = reclocker("m08045", {"spi": "/dev/spidev0.1"})

KINDS = (PANEL, LASER, ENGINE, MONITOR, SDI)
every_chip = pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.chip)
every_light = pytest.mark.parametrize("kind", KINDS[:3], ids=lambda kind: kind.chip)

# No poll comes by itself in a test with this period.
NEVER = 3_600_000


def refused(call, *args, **params):
    with pytest.raises(RpcError) as caught:
        call(*args, **params)
    return caught.value


def as_log(writes):
    """A result's writes, as the simulator logs them."""
    return " ".join(f"{write['register']:02x}={write['value']:02x}" for write in writes)


def put(path, text):
    """In one step, as sysfs would."""
    draft = path.with_name(".draft")
    draft.write_text(str(text))
    draft.rename(path)


def wait_stall(daemon, device="dev"):
    """Until a transfer has met the stall that was injected."""
    wait_for(lambda: daemon.sim(device)["faults_pending"] == 0, "a transfer to stall")


def watch_afresh(daemon, kind):
    """The chip as the daemon left it, seen by a daemon that has no state and so writes nothing."""
    for path in (daemon.state_dir / "simulated").glob("state.*"):
        path.unlink()
    return kind.start(daemon, profile=None).sim("dev")
