"""Whatever goes wrong, the chip ends up holding exactly the last acknowledged state, and no limit is passed.

The expected registers come from a twin: a second daemon that meets no fault, and is given only the requests
that the first acknowledged.
"""
import os
import random
import tempfile

import pytest

from harness import Daemon, RpcError
from kinds import NEVER, every_chip, wait_stall

SEED = int(os.environ.get("LEDCTL_CHAOS_SEED", 1))
ROUNDS = int(os.environ.get("LEDCTL_CHAOS_ROUNDS", 40))
TRIES = 3  # of each transfer


def assert_safe(daemon, kind):
    facts = daemon.sim("dev")
    assert all(facts[peak] <= kind.limit + 1e-6 for peak in kind.peaks), facts
    assert facts["reserved_changed"] == 0 or kind.peaks
    assert facts.get("calibrations_lit", 0) == 0


@every_chip
@pytest.mark.parametrize("lands", [False, True], ids=["lost", "landing"])
@pytest.mark.parametrize("start, goal", [("day", "night"), ("night", "day")])
def test_each_transfer_of_an_apply_fails_in_turn(daemon, kind, lands, start, goal):
    before = kind.held(kind.start(daemon, poll_ms=NEVER, profile=start))
    daemon.sim("dev", fail_lands=lands, clear=None)
    for transfer in range(1000):
        daemon.settle("dev")
        daemon.sim("dev", fail_after=transfer, fail=TRIES)
        try:
            daemon.call("apply", device="dev", profile=f"{kind.chip}-{goal}")
            break
        except RpcError as error:
            assert error.kind == "device"
        assert kind.held(daemon) == before, f"transfer {transfer}"
        assert daemon.status("dev")["profile"] == f"{kind.chip}-{start}"
        assert_safe(daemon, kind)
    assert transfer >= 6 and daemon.sim("dev")["faults_pending"] > 0, "it ended before the last transfer"
    assert kind.held(daemon) != before


class Chaos:
    def __init__(self, daemon, twin, kind):
        self.daemon, self.twin, self.kind = daemon, twin, kind
        self.random = random.Random(f"{SEED} {kind.chip}")
        self.profile = "day"

    def pick_request(self):
        kind = self.kind
        return self.random.choice([
            ("set", {"settings": {kind.key: self.random.choice(kind.values)}}),
            ("set", {"settings": {kind.key: self.random.choice(kind.values)}}),
            ("apply", {"profile": f"{kind.chip}-{self.random.choice(['day', 'night'])}"}),
            ("apply", {"profile": {"chip": kind.chip, "settings": kind.night}}),
            ("revert", {}), ("off", {}), ("on", {}), ("on", {})])

    def request(self):
        method, params = self.pick_request()
        try:
            self.daemon.call(method, device="dev", **params)
        except RpcError as error:
            assert error.kind in ("device", "busy", "timeout")
            if method != "off":
                return
        self.twin.call(method, device="dev", **params)

    def fail_transfers(self):
        self.daemon.sim("dev", fail_lands=self.random.random() < 0.5, fail_after=self.random.randrange(12),
                        fail=self.random.choice([1, TRIES, 4 * TRIES, 100]))

    def drop_a_write(self):
        self.daemon.sim("dev", drop_writes=1)

    def power_cycle(self):
        self.daemon.sim("dev", power_cycle=None)

    def unplug(self):
        self.daemon.sim("dev", unplug=None)

    def reload(self):
        self.profile = self.random.choice(["day", "night"])
        for daemon, poll_ms in ((self.daemon, 10), (self.twin, NEVER)):
            daemon.write_config({"dev": self.kind.device(self.profile)}, poll_ms=poll_ms)
            daemon.call("reload")

    def kill(self):
        self.daemon.kill()
        self.daemon.start()

    def kill_in_mid_change(self):
        """The change is cut off at some transfer, unless it is over before one stalls."""
        self.calm()
        params = {"device": "dev", "profile": f"{self.kind.chip}-{self.random.choice(['day', 'night'])}"}
        self.daemon.sim("dev", fail_after=self.random.randrange(8), stall_ms=30_000)
        with self.daemon.connect() as client:
            request = client.send("apply", **params)
            wait_stall(self.daemon)
            self.daemon.kill()
            try:
                client.result(request)
                self.twin.call("apply", **params)
                acknowledged = True
            except (ConnectionError, RpcError):
                acknowledged = False
        self.daemon.start()
        # Between saving and answering, a kill leaves either state, and the client has been told of neither.
        if not acknowledged and self.intent(self.daemon) != self.intent(self.twin):
            self.twin.call("apply", **params)

    @staticmethod
    def intent(daemon):
        status = daemon.status("dev")
        return status["profile"], status["overrides"], status["output"], daemon.call("export", device="dev")

    def calm(self):
        facts = self.daemon.sim("dev", fail=0, drop_writes=0)
        if not facts["plugged"]:
            self.daemon.sim("dev", plug=None)
        self.daemon.signal("SIGUSR1")  # spares the wait for a back-off
        self.kind.wait_held(self.daemon, self.kind.held(self.twin))

    def round(self):
        faults = [self.fail_transfers, self.drop_a_write, self.power_cycle, self.unplug, self.reload,
                  self.kill, self.kill_in_mid_change]
        for _ in range(self.random.randint(1, 3)):
            self.random.choice(faults)()
            self.request()
        self.calm()
        assert self.intent(self.daemon) == self.intent(self.twin)
        assert_safe(self.daemon, self.kind)


@every_chip
def test_resets_unplugs_reloads_and_kills(daemon, kind):
    with tempfile.TemporaryDirectory(prefix="ledctl-") as folder:
        twin = kind.start(Daemon(folder), poll_ms=NEVER)
        try:
            chaos = Chaos(kind.start(daemon, poll_ms=10), twin, kind)
            for _ in range(ROUNDS):
                chaos.round()
        finally:
            twin.stop()
