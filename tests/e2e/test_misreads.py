"""One wrong byte does no harm, whichever read it hits.

The exhaustive tests run a crowd of equal chips in one daemon. Each chip has another one of its reads damaged,
and must end exactly as the chip "twin" does, whose reads are all good.
"""
import re
import shutil

import pytest

from harness import wait_for
from kinds import ENGINE, NEVER, SDI, every_chip, every_light
from light_support import raised, written

WAYS = ("top_bit", "ff", "00")
CROWD_SIZE = 100

# A second look may repeat a write that clears latched alarms or strobes a read-back.
STROBES = {"lds8160": (), "m08888": (0x75,), "m08889": (0x86,), "m08035": (0x85,), "m08045": (0x85,)}


class Crowd:
    def __init__(self, daemon, kind, damage, profile, poll_ms):
        """`damage` lists (way, number of good reads before the damaged one), for one chip each."""
        self.daemon = daemon
        self.kind = kind
        self.damage = {f"{way}-after-{good}": (way, good) for way, good in damage}
        self.names = ["twin", *self.damage]
        kind.write_profiles(daemon)
        self.configure("day", poll_ms)
        daemon.start()
        if not profile:
            daemon.stop()
            self.configure(None, poll_ms)
            daemon.start()

    def configure(self, profile, poll_ms):
        def device(number):
            place = {"spi": f"/dev/spidev{number}.0"} if "spi" in self.kind.place else {"i2c": number}
            limits = {"limits": {"max_current_ma": self.kind.limit}} if self.kind.limit else {}
            if profile and self.kind.strobe:
                limits["limits"].update(warn_c=60, trip_c=70)
            return self.kind.device(profile, **place, **limits)

        self.daemon.write_config({name: device(number) for number, name in enumerate(self.names)}, poll_ms)

    def each(self, method, **params):
        with self.daemon.connect() as client:
            requests = {name: client.send(method, device=name, **params) for name in self.names}
            return {name: client.result(request) for name, request in requests.items()}

    def statuses(self):
        return self.daemon.call("status")["devices"]

    def facts(self):
        return self.daemon.call("sim")["devices"]

    def arm(self):
        self.daemon.call("sim", controls={"clear": True})
        with self.daemon.connect() as client:
            for name, (way, good) in self.damage.items():
                client.call("sim", device=name,
                            controls={"misread_as": way, "misread_after": good, "misread": 1})

    def wait_polls(self, before):
        wait_for(lambda: all(status["counters"]["polls"] > before[name]["counters"]["polls"]
                             for name, status in self.statuses().items()), "a poll of every chip")

    def poll(self):
        """One that checks every register."""
        before = self.statuses()
        self.daemon.signal("SIGUSR1")
        self.wait_polls(before)

    def restart(self):
        self.daemon.stop()
        self.daemon.start()

    def outcomes(self):
        """For each chip, all that a user or the board could notice."""
        facts, statuses = self.facts(), self.statuses()
        log = self.daemon.log()
        return {name: {
            "writes": [write for write in written(facts[name]) if write[0] not in STROBES[self.kind.chip]],
            "registers": [bytes.fromhex(facts[name]["registers"])[address] for address in self.kind.stored],
            "misreads_to_come": facts[name]["faults_pending"],
            "alarms": {alarm: state["count"] for alarm, state in statuses[name]["alarms"].items()},
            "states": re.findall(f" {name}: (absent|wrong_chip|failed)", log),
            **{key: facts[name].get(key)
               for key in ("calibrations", "resets", "switches", "reserved_changed")},
            **{key: statuses[name][key] for key in ("state", "output", "overrides", "managed")},
            **{key: statuses[name]["counters"][key] for key in ("repairs", "failovers")},
        } for name in self.names}

    def assert_unharmed(self):
        outcomes = self.outcomes()
        twin = outcomes["twin"]
        assert twin["state"] == "ok" and not any(twin["alarms"].values())
        harm = {name: {key: value for key, value in outcome.items() if value != twin[key]}
                for name, outcome in outcomes.items() if outcome != twin}
        assert not harm, f"{list(harm)} differ from the twin: {next(iter(harm.values()))}"


def cold_start(crowd):
    crowd.daemon.call("sim", controls={"power_cycle": True})
    crowd.restart()


def change(crowd):
    crowd.each("apply", profile=f"{crowd.kind.chip}-night")


def take_over(crowd):
    if crowd.kind.limit:
        crowd.daemon.call("off")  # It reaches every light at once, and no reclocker.
    else:
        crowd.each("off")


SCENES = {
    "poll": ("day", Crowd.poll),
    "change": ("day", change),
    "cold_start": ("day", cold_start),
    "warm_start": ("day", Crowd.restart),
    "watched_start": (None, Crowd.restart),
    "take_over": (None, take_over),
}


def play(daemon, kind, scene, damage):
    """Returns how many reads the scene takes if none is damaged."""
    profile, act = SCENES[scene]
    crowd = Crowd(daemon, kind, damage, profile, NEVER)
    crowd.arm()
    act(crowd)
    reads = daemon.sim("twin")["reads"]
    if act is take_over:
        crowd.restart()  # A wrong byte that was saved would be written now.
    elif act is change:
        crowd.poll()  # So would one that was adopted.
    crowd.assert_unharmed()
    daemon.stop()
    shutil.rmtree(daemon.state_dir)
    return reads


@every_chip
@pytest.mark.parametrize("scene", SCENES)
def test_each_read_damaged_in_each_way(daemon, kind, scene):
    reads = play(daemon, kind, scene, [])
    assert reads > 0
    damage = [(way, good) for way in WAYS for good in range(reads)]
    for first in range(0, len(damage), CROWD_SIZE):
        play(daemon, kind, scene, damage[first:first + CROWD_SIZE])


@every_chip
@pytest.mark.parametrize("profile", ["day", None])
def test_each_read_of_the_quiet_polls_damaged_in_each_way(daemon, kind, profile):
    crowd = Crowd(daemon, kind, [(way, good) for way in WAYS for good in range(30)], profile, 50)
    crowd.arm()
    wait_for(lambda: not any(facts["faults_pending"] for facts in crowd.facts().values()), "the misreads")
    for _ in range(2):
        crowd.wait_polls(crowd.statuses())
    crowd.assert_unharmed()


@every_light
def test_one_misread_is_counted_and_raises_nothing(daemon, kind):
    kind.start(daemon, poll_ms=NEVER)
    daemon.sim("dev", misread=1)
    daemon.poll("dev")
    assert daemon.status("dev")["counters"]["misreads"] == 1 and raised(daemon) == []
    assert 'ledctl_misreads_total{device="dev"} 1\n' in daemon.call("metrics")["text"]


@every_chip
@pytest.mark.parametrize("way", WAYS)
def test_misreads_that_keep_coming_raise_a_warning_and_nothing_else(daemon, kind, way):
    kind.start(daemon, poll_ms=10)
    before = kind.held(daemon)
    daemon.sim("dev", clear=True, misread_as=way, misread_every=7)
    daemon.wait_alarm("dev", "bus_unreliable")
    daemon.wait_polls("dev", 20)
    assert raised(daemon) == ["bus_unreliable"] and kind.held(daemon) == before
    assert {register for register, _ in written(daemon.sim("dev"))} <= set(STROBES[kind.chip])
    done = daemon.ctl("check")
    assert done.returncode == 1 and re.search("WARNING.*bus_unreliable", done.stdout)


def test_real_heat_trips_in_one_poll(daemon):
    ENGINE.start(daemon, poll_ms=NEVER, limits={"trip_c": 90})
    daemon.sim("dev", temperature_c=100)
    daemon.poll("dev")
    wait_for(lambda: daemon.status("dev")["output"] == "tripped" and not daemon.sim("dev")["lit"], "the trip")


@every_chip
def test_a_real_reset_is_repaired_after_one_poll(daemon, kind):
    kind.start(daemon, poll_ms=NEVER)
    before = kind.held(daemon)
    daemon.sim("dev", power_cycle=True)
    daemon.signal("SIGUSR1")
    kind.wait_held(daemon, before)
    assert daemon.status("dev")["counters"]["misreads"] == 0


def start_failover(daemon):
    SDI.start(daemon, poll_ms=NEVER)
    daemon.call("set", device="dev", settings={"failover": [0, 1]})
    daemon.poll("dev")


def test_a_real_loss_of_signal_fails_over_in_one_poll(daemon):
    start_failover(daemon)
    daemon.sim("dev", in0="none")
    daemon.poll("dev")
    wait_for(lambda: daemon.sim("dev")["input"] == 1, "the failover")


@pytest.mark.parametrize("way", WAYS)
def test_no_misread_fails_over(daemon, way):
    start_failover(daemon)
    daemon.sim("dev", clear=True)
    daemon.poll("dev")
    for good in range(daemon.sim("dev")["reads"]):
        daemon.sim("dev", misread_as=way, misread_after=good, misread=1)
        daemon.poll("dev")
    assert daemon.sim("dev")["switches"] == 0 and set(raised(daemon)) <= {"bus_unreliable"}


def test_a_second_look_does_not_lose_a_latched_glitch(daemon):
    start_failover(daemon)
    daemon.sim("dev", glitch="in0")
    daemon.poll("dev")
    assert "lock_lost" in raised(daemon) and daemon.status("dev")["counters"]["misreads"] == 0
