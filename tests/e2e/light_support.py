"""What the tests of currents, brightness and fades share."""
import pytest

from harness import wait_for
from kinds import ENGINE, LASER

every_projector = pytest.mark.parametrize("kind", (LASER, ENGINE), ids=lambda kind: kind.chip)

CHANNELS = ("ch0", "ch1", "ch2")
HOUR_MS = 3_600_000

OPEN_LOOP = {"ch0.current_ma": 1000, "ch1.current_ma": 700, "ch2.current_ma": 450}
CPC = {f"{channel}.{key}": value for channel, target in zip(CHANNELS, (400, 520, 250))
       for key, value in {"control": "cpc", "target_ua": target, "current_ma": 500,
                          "full_scale_ma": 800}.items()}
IPC = {f"{channel}.{key}": value for channel, count in zip(CHANNELS, (375, 480, 200))
       for key, value in {"control": "ipc", "ipc.count": count, "current_ma": 700}.items()}
MIXING = {**OPEN_LOOP, "ch0.mix.ch1_ma": 300, "ch2.mix.ch0_ma": 500}


def start(daemon, kind, settings, poll_ms=20, **config):
    """As the only device, "dev", with the settings as its profile and with nothing counted yet."""
    daemon.write_profile("main", kind.chip, settings)
    configure(daemon, kind, poll_ms, **config)
    daemon.start()
    return daemon.sim("dev", clear=True)


def configure(daemon, kind, poll_ms=20, **config):
    daemon.write_config({"dev": {"chip": kind.chip, **kind.place, "profile": "main", **config}}, poll_ms)


def change(daemon, settings, **params):
    return daemon.call("set", device="dev", settings=settings, **params)


def wanted(daemon, key):
    return daemon.call("get", device="dev", keys=[key])["settings"][key]


def wait_fact(daemon, fact, value, within=0):
    wait_for(lambda: abs(daemon.sim("dev")[fact] - value) <= within, f"{fact} to be {value}")


def raised(daemon):
    """The names of the alarms that have been raised, in order."""
    return [event["name"] for event in daemon.events("dev", "alarm_raised")]


def fade_ends(daemon):
    return [event for event in daemon.events("dev", "changed") if event["name"] == "fade_end"]


def wait_fade(daemon, result):
    """Returns whether the fade that a change began was completed."""
    ends = wait_for(lambda: [event for event in fade_ends(daemon) if event["fade_id"] == result["fade_id"]],
                    "the fade to end")
    assert len(ends) == 1
    return ends[0]["completed"]


def written(facts):
    """The simulator's write log, as (register, value) pairs."""
    return [(int(write[:2], 16), int(write[3:], 16)) for write in facts["write_log"].split()]


def was_darkened(facts):
    """Whether an M0888x's outputs were disabled, which is bit 1 of register 0x01."""
    return any(register == 0x01 and value & 0x02 for register, value in written(facts))
