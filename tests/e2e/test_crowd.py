"""Many clients at once, while reloads add, remove and move their devices; mainly for the sanitizers."""
import contextlib
import json
import random
from concurrent.futures import ThreadPoolExecutor

from harness import RpcError
from kinds import KINDS, put

DEVICES = dict(zip("abcde", KINDS))
PLAIN = ("revert", "off", "on", "on", "get", "export", "reset", "diagnose", "calibrate", "reg.dump", "status")
FAULTS = ({"stall_ms": 20}, {"fail": 4}, {"drop_writes": 1})


def write_config(daemon, dice, source):
    devices = {}
    for name, kind in DEVICES.items():
        device = kind.device(dice.choice(["day", "day", "day", "night", None]))
        if dice.random() < 0.2:
            device.update({"i2c": 3} if "i2c" in device else {"spi": f"/dev/spidev1.{ord(name)}"})
        if "profile" in device and dice.random() < 0.5:
            device["on_exit"] = "off"
            device["temperature_source"] = "device:b" if "b" in devices else str(source)
            device.setdefault("limits", {})["trip_c"] = 90
        if dice.random() < 0.8:
            devices[name] = device
    put(daemon.config, json.dumps({"poll_ms": 10, "devices": devices}))


def pester(daemon, dice):
    """Returns how many requests succeeded. Each must get exactly one answer."""
    successes = 0
    with daemon.connect() as client:
        for _ in range(25):
            asked = []
            for _ in range(4):
                name, kind = dice.choice(list(DEVICES.items()))
                method, params = dice.choice([
                    ("set", {"settings": {kind.key: dice.choice(kind.values)}}),
                    ("apply", {"profile": f"{kind.chip}-{dice.choice(['day', 'night'])}"}),
                    ("sim", {"controls": dice.choice(FAULTS)}), *((method, {}) for method in PLAIN)])
                asked.append(client.send(method, device=name, **params))
            for request in asked:
                with contextlib.suppress(RpcError):
                    client.result(request)
                    successes += 1
            assert not client.replies
    return successes


def test_every_request_is_answered_once_and_no_limit_is_passed(daemon):
    dice = random.Random(1)
    source = daemon.folder / "temp"
    put(source, 30000)
    for kind in KINDS:
        kind.write_profiles(daemon)
    write_config(daemon, dice, source)
    daemon.start()
    with ThreadPoolExecutor(6) as pool:
        clients = [pool.submit(pester, daemon, random.Random(seed)) for seed in range(6)]
        while not all(client.done() for client in clients):
            write_config(daemon, dice, source)
            put(source, dice.choice([30000] * 8 + [95000, "nonsense"]))
            daemon.call("reload")
            for name, facts in daemon.call("sim")["devices"].items():
                assert all(facts[peak] <= DEVICES[name].limit + 1e-6 for peak in DEVICES[name].peaks)
    assert all(client.result() > 10 for client in clients)
