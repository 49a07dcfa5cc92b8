"""What the tests of the CLI, its completion and the library share."""
import contextlib
import fcntl
import json
import os
import pty
import re
import select
import socket
import struct
import subprocess
import termios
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


def on_terminal(daemon, *args, columns=0, stream="stdout", **env):
    """What a successful command writes to a terminal. One of 0 columns does not know its width."""
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 0, columns, 0, 0))
    base = {key: value for key, value in os.environ.items() if key != "NO_COLOR"}
    text = b""
    with subprocess.Popen([LEDCTL, "-s", daemon.socket, *args], env={**base, "TERM": "xterm", **env},
                          **{stream: theirs}) as process, open(ours, "rb", buffering=0) as terminal:
        os.close(theirs)
        # Reading fails with EIO once the program has closed its end.
        with contextlib.suppress(OSError):
            while select.select([terminal], [], [], PATIENCE)[0] and (more := terminal.read(4096)):
                text += more
        try:
            assert process.wait(PATIENCE) == 0
        finally:
            process.kill()
    return text.decode()


def output(daemon, *args, **options):
    done = daemon.ctl(*args, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def rows(text):
    """A table's cells, which have at least two spaces between them."""
    return [re.split(r"  +", line.strip()) for line in text.splitlines()]


@contextlib.contextmanager
def stand_in(path, **results):
    """Answers one client's methods from a table, for answers that the real daemon would rarely or never give.

    An entry is a result, or a function that returns one. The function may call its argument with the members
    of an event, which is then sent before the answer, and may return None to close the connection. Yields the
    list of the (method, params) that came.
    """
    calls = []

    def serve():
        def send(**message):
            connection.sendall(json.dumps({"jsonrpc": "2.0", **message}).encode() + b"\n")

        connection, _ = listener.accept()
        with connection, connection.makefile("rb") as lines:
            for request in map(json.loads, lines):
                calls.append((request["method"], request.get("params", {})))
                result = results[request["method"]]
                if callable(result):
                    result = result(lambda **event: send(method="event", params=event))
                if result is None:
                    return
                send(id=request["id"], result=result)

    with silent_listener(path) as listener:
        thread = threading.Thread(target=serve)
        thread.start()
        try:
            yield calls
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
