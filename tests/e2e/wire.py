"""A small board, and a client that sends bytes as they are, for the tests of the server."""
import json
import os
import resource
import socket
from pathlib import Path

import pytest

from harness import LEDCTLD, PATIENCE, wait_for

MIB = 1024 * 1024
# A sanitizer's allocator holds freed memory back, so the daemon's size then says nothing.
SANITIZED = any(mark in LEDCTLD.read_bytes() for mark in (b"__asan_init", b"__tsan_init"))


def start_board(daemon, more_devices=None, start_options=None, **config):
    daemon.write_profile("day", "lds8160", {"a.current_ma": 20})
    daemon.write_profile("cinema", "m08889", {"ch0.current_ma": 900})
    daemon.write_profile("feed", "m08045", {"input": 0})
    daemon.write_config({
        "panel": {"chip": "lds8160", "i2c": 1, "address": "0x11", "profile": "day", "allow_raw_writes": True},
        "engine": {"chip": "m08889", "i2c": 2, "address": "0x4d", "profile": "cinema",
                   "limits": {"max_current_ma": 1200, "warn_c": 85, "trip_c": 105}},
        "sdi": {"chip": "m08045", "spi": "/dev/spidev0.0", "profile": "feed"},
        **(more_devices or {}),
    }, **config)
    return daemon.start(**(start_options or {}))


def request(method, request_id=1, **params):
    return {"jsonrpc": "2.0", "id": request_id, "method": method, "params": params}


def notification(method, **params):
    return {"jsonrpc": "2.0", "method": method, "params": params}


def encode(*messages):
    return b"".join((m if isinstance(m, bytes) else json.dumps(m).encode()) + b"\n" for m in messages)


def assert_refusal(reply, kind, words):
    assert reply["error"]["data"]["kind"] == kind
    assert words in reply["error"]["message"]


class Wire(socket.socket):
    def __init__(self, daemon):
        super().__init__(socket.AF_UNIX)
        self.connect(str(daemon.socket))
        self.settimeout(PATIENCE)
        self.lines = self.makefile("rb")

    def __exit__(self, *_):
        self.lines.close()
        self.close()

    def put(self, *messages):
        self.sendall(encode(*messages))

    def get(self):
        return json.loads(self.lines.readline())

    def ask(self, message):
        """Also gives the last words of a daemon that has hung up already."""
        try:
            self.put(message)
        except ConnectionError:
            pass
        return self.get()

    def rest(self):
        """Every line up to the end of the connection."""
        lines = []
        try:
            for line in self.lines:
                lines.append(line)
        except ConnectionResetError:
            pass
        return lines


def exchange(daemon, *messages):
    """Sends all, closes the sending side, and returns every reply."""
    with Wire(daemon) as wire:
        wire.put(*messages)
        wire.shutdown(socket.SHUT_WR)
        return [json.loads(line) for line in wire.rest()]


def raise_own_file_limit():
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    if hard < 2048:
        pytest.skip("needs 2048 open files")
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))


def socket_count(daemon):
    count = 0
    for entry in Path(f"/proc/{daemon.process.pid}/fd").iterdir():
        try:
            count += os.readlink(entry).startswith("socket:")
        except FileNotFoundError:
            pass
    return count


def assert_peak_memory_below(daemon, mib):
    status = Path(f"/proc/{daemon.process.pid}/status").read_text()
    assert SANITIZED or int(status.split("VmHWM:")[1].split()[0]) < mib * 1024


def assert_not_spinning(daemon, client):
    """A loop that spins is never seen asleep."""
    def polls():
        return client.call("status", device="panel")["devices"]["panel"]["counters"]["polls"]

    def is_asleep():
        return Path(f"/proc/{daemon.process.pid}/stat").read_text().rsplit(")")[-1].split()[0] == "S"

    start = polls()
    wait_for(lambda: polls() >= start + 2, "polls to go on")
    for _ in range(10):
        wait_for(is_asleep, "the event loop to sleep", timeout=10)
