"""What the tests of the CLI, its completion and the library share."""
import contextlib
import json
import os
import socket
import subprocess
import threading

from harness import LEDCTL, PATIENCE


def start_board(daemon, **more_devices):
    """One chip of each family, with a picture on the reclocker's first two inputs."""
    daemon.write_profile("day", "lds8160", {"a.current_ma": 10})
    daemon.write_profile("night", "lds8160", {"a.current_ma": 2}, description="Dim")
    daemon.write_profile("cinema", "m08889", {"ch0.current_ma": 500})
    daemon.write_profile("video", "m08045", {"input": 0, "failover": [0, 1]})
    daemon.write_config({
        "panel": {"chip": "lds8160", "i2c": 1, "address": "0x11", "profile": "day", "allow_raw_writes": True},
        "engine": {"chip": "m08889", "i2c": 2, "address": "0x4d", "profile": "cinema",
                   "limits": {"max_current_ma": 1200, "warn_c": 85, "trip_c": 105}},
        "sdi": {"chip": "m08045", "spi": "/dev/spidev0.0", "profile": "video"},
        **more_devices})
    daemon.start()
    daemon.sim("sdi", in0="3g", in1="3g")
    for device in ("panel", "engine", "sdi"):
        daemon.wait_polls(device)
    return daemon


def as_stranger(daemon, *args):
    """Runs the CLI as nobody, if we are root; through a descriptor, as the build folder may be private."""
    daemon.folder.chmod(0o755)
    nobody = {"user": 65534, "group": 65534, "extra_groups": []} if os.geteuid() == 0 else {}
    with open(LEDCTL, "rb") as program:
        return subprocess.run([f"/proc/self/fd/{program.fileno()}", "-s", daemon.socket, *args],
                              pass_fds=[program.fileno()], capture_output=True, text=True, timeout=PATIENCE,
                              **nobody)


@contextlib.contextmanager
def stand_in(path, **results):
    """Answers one client's methods from a table, for answers that the real daemon would never give."""
    def serve():
        connection, _ = listener.accept()
        with connection, connection.makefile("rb") as lines:
            for request in map(json.loads, lines):
                reply = {"jsonrpc": "2.0", "id": request["id"], "result": results[request["method"]]}
                connection.sendall(json.dumps(reply).encode() + b"\n")

    with silent_listener(path) as listener:
        thread = threading.Thread(target=serve)
        thread.start()
        try:
            yield
        finally:
            thread.join()


@contextlib.contextmanager
def silent_listener(path):
    with socket.socket(socket.AF_UNIX) as listener:
        listener.settimeout(PATIENCE)
        listener.bind(str(path))
        listener.listen()
        try:
            yield listener
        finally:
            path.unlink()
