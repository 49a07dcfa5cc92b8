"""Whatever the settings, export gives a profile that changes nothing when it is applied."""
import json
import random

import pytest

from harness import RpcError, ledctl

ROUNDS = 40


def random_value(setting, rng):
    if setting["kind"] == "flag":
        return rng.random() < 0.5
    if setting["choices"]:
        return rng.choice(setting["choices"])
    low, high = setting["range"]["min"], setting["range"]["max"]
    if setting["kind"] == "number":
        return low + (high - low) * rng.random() ** rng.choice([1, 3])
    if setting["kind"] == "integer":
        return rng.randint(low, high)
    count = rng.randint(setting["items"]["min"], max(setting["items"]["min"], 3))
    if setting["kind"] == "curve":
        return [[celsius, rng.uniform(90, 110)] for celsius in sorted(rng.sample(range(low, high), count))]
    return [rng.choice([0, rng.randint(low, high)]) for _ in range(count)]


def change_at_random(client, settings, rng):
    """Rules between settings refuse many values, so this goes on until some have been taken."""
    for _ in range(100):
        chosen = rng.sample(settings, rng.randint(1, 4))
        values = {setting["name"]: random_value(setting, rng) for setting in chosen}
        try:
            return client.call("set", device="dev", settings=values)
        except RpcError as error:
            assert error.kind == "invalid", error
    raise AssertionError("no change was accepted")


@pytest.mark.parametrize("chip", ["lds8160", "m08888", "m08889", "m08035", "m08045"])
def test_export_then_apply_writes_nothing(daemon, chip):
    described = json.loads(ledctl("describe", chip, "--json").stdout)
    rng = random.Random(chip)
    daemon.write_profile("empty", chip, {})
    daemon.write_config({"dev": {"chip": chip, "i2c": 1, "address": described["addresses"][0],
                                 "profile": "empty", "allow_raw_writes": True}}, poll_ms=1000)
    daemon.start()
    # Failover acts by itself, so it gets nothing to react to.
    if chip in ("m08035", "m08045"):
        daemon.sim("dev", {f"in{n}": "hd" for n in range(4)})
    writes = 0
    with daemon.connect() as client:
        for _ in range(ROUNDS):
            writes += len(change_at_random(client, described["settings"], rng)["writes"])
            before = client.call("get", device="dev")
            profile = client.call("export", device="dev")
            assert client.call("apply", device="dev", profile=profile)["writes"] == [], profile
            assert client.call("get", device="dev") == before
    assert writes >= ROUNDS
