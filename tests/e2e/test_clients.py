"""Other people's clients work. Those that misbehave get the stated refusal, and cost the others nothing."""
import asyncio
import contextlib
import json
import os
import random
import resource
import signal
import socket
from concurrent.futures import ThreadPoolExecutor

import aiorpcx
import jsonschema
import pytest

from harness import wait_for
from wire import (MIB, Wire, assert_not_spinning, assert_peak_memory_below, assert_refusal, encode, exchange,
                  notification, raise_own_file_limit, request, socket_count, start_board)


@pytest.fixture
def board(daemon):
    """Afterwards the daemon must still serve a client that was there all along, and have let the rest go."""
    start_board(daemon)
    with daemon.connect() as daemon.bystander:
        daemon.bystander.call("status")
        before = socket_count(daemon)
        yield daemon
        wait_for(lambda: socket_count(daemon) <= before, "every connection to be closed")
        assert_not_spinning(daemon, daemon.bystander)


def test_a_client_library_that_is_not_ours(board):
    async def converse(wire):
        connection = aiorpcx.JSONRPCConnection(aiorpcx.JSONRPCv2)

        def result(message, future):
            wire.put(message)
            connection.receive_message(wire.lines.readline())
            return future.result()

        def call(method, **params):
            return result(*connection.send_request(aiorpcx.Request(method, params)))

        assert call("status")["simulated"] is True
        assert call("set", device="panel", settings={"a.current_ma": 10})["saved"] is True
        found, refusal = result(*connection.send_batch(aiorpcx.Batch([
            aiorpcx.Request("get", {"device": "panel", "keys": ["a.current_ma"]}),
            aiorpcx.Request("get", {"device": "pannel"})])))
        assert found == {"settings": {"a.current_ma": 10}}
        assert isinstance(refusal, aiorpcx.RPCError) and "panel" in refusal.message

    # The library's futures need a running event loop.
    with Wire(board) as wire:
        asyncio.run(converse(wire))


def test_a_client_that_checks_its_parameters_may_send_null_for_the_optional_ones(board):
    for method in board.call("rpc.discover")["methods"]:
        for param in method["params"]:
            jsonschema.Draft7Validator.check_schema(param["schema"])
            allows_null = jsonschema.Draft7Validator(param["schema"]).is_valid(None)
            assert allows_null != param["required"], (method["name"], param["name"])
    board.call("reg.write", device="panel", register=0, value=8, dry_run=None)
    assert board.status("panel")["register_overrides"]
    board.call("reg.write", device="panel", register=0, value=None)
    assert not board.status("panel").get("register_overrides")
    assert_refusal(exchange(board, request("get", device=None))[0], "invalid", "device")


def test_an_answer_has_the_form_that_libledctl_reads_fastest(board):
    with Wire(board) as wire:
        wire.put(request("status", 7))
        line = wire.lines.readline()
    assert line.startswith(b'{"jsonrpc":"2.0","id":7,"result":{') and line.endswith(b"}}\n")


def test_garbage(board):
    generator = random.Random(8)
    lines = [b"x" + generator.randbytes(generator.randrange(200)).replace(b"\n", b"") for _ in range(200)]
    assert [reply["error"]["code"] for reply in exchange(board, *lines)] == [-32700] * 200


def test_half_a_line_waits_and_then_counts_as_cut_off(board):
    with Wire(board) as wire:
        wire.sendall(encode(request("off"))[:-3])
        assert_not_spinning(board, board.bystander)
        wire.shutdown(socket.SHUT_WR)
        assert wire.get()["error"]["code"] == -32700
    assert board.status("panel")["output"] == "on"


def test_the_longest_line(board):
    line = json.dumps(request("status")).encode()
    fits, too_long, after = exchange(board, line.ljust(MIB), line.ljust(MIB + 1), line)
    assert "result" in fits and "result" in after
    assert_refusal(too_long, "limit", "1 MiB")


def test_an_endless_line(board):
    with Wire(board) as wire:
        with pytest.raises(ConnectionError):
            for _ in range(64):
                wire.sendall(b"x" * MIB)
        assert_refusal(wire.get(), "limit", "1 MiB")
    assert_peak_memory_below(board, 16)


def test_deep_nesting(board):
    def nested(depth):
        return b'{"jsonrpc":"2.0","id":1,"method":"status","params":{},"x":%s1%s}' % (
            b"[" * (depth - 1), b"]" * (depth - 1))

    fits, *refusals = exchange(board, nested(32), nested(33), b"[%s]" % nested(32), b"[" * 500000)
    assert "result" in fits and len(refusals) == 3
    for refusal in refusals:
        assert_refusal(refusal, "limit", "32")


def test_a_line_of_tiny_values_does_not_become_a_huge_tree(board):
    [reply] = exchange(board, request("get", 7, device="panel", keys=[{}] * 250000))
    assert reply["id"] == 7
    assert_refusal(reply, "limit", "4096")
    assert_peak_memory_below(board, 16)


def test_the_largest_batch(board):
    calls = [request("get", i, device="panel", keys=["standby"]) for i in range(1024)]
    replies, refusal = exchange(board, calls, calls + [request("off")])
    assert sorted(reply["id"] for reply in replies if "result" in reply) == list(range(1024))
    assert_refusal(refusal, "limit", "1024")
    assert board.status("panel")["output"] == "on"


def test_a_batch_with_huge_answers_is_cut_short(board):
    [replies] = exchange(board, [request("rpc.discover", i) for i in range(1024)])
    assert sorted(reply["id"] for reply in replies) == list(range(1024))
    assert "result" in replies[0]
    assert_refusal(replies[-1], "limit", "4 MiB")
    assert_peak_memory_below(board, 32)


def test_a_costly_batch_lets_a_later_client_in(board):
    """The daemon is stopped while both write, so that it finds the batch first, and whole."""
    batch = [notification("metrics")] * 500 + [request("status")]
    with Wire(board) as wire, Wire(board) as later:
        later.ask(request("subscribe", device="sdi"))
        board.process.send_signal(signal.SIGSTOP)
        try:
            os.waitpid(board.process.pid, os.WUNTRACED)
            wire.put(batch)
            later.put(request("off", device="panel"))
        finally:
            board.process.send_signal(signal.SIGCONT)
        assert wire.get()[0]["result"]["devices"]["panel"]["output"] == "off"


def test_thousands_of_pipelined_sets_all_succeed_in_order(board):
    values = [5 + i % 2 for i in range(2499)] + [7]
    calls = [request("set", i, device="panel", settings={"a.current_ma": v}) for i, v in enumerate(values)]
    with Wire(board) as wire, ThreadPoolExecutor() as pool:
        sending = pool.submit(wire.put, *calls)
        replies = [wire.get() for _ in calls]
        sending.result()
    assert [reply["id"] for reply in replies if "result" in reply] == list(range(2500))
    assert board.call("get", device="panel")["settings"]["a.current_ma"] == 7


def test_a_client_that_reads_gets_any_amount_of_output(board):
    with Wire(board) as wire:
        wire.put(*[request("rpc.discover", i) for i in range(800)])
        wire.shutdown(socket.SHUT_WR)
        lines = wire.rest()
    assert len(lines) == 800 and all(b'"id":%d,"result"' % i in line for i, line in enumerate(lines))
    assert sum(map(len, lines)) > 8 * MIB


def assert_dropped_for_not_reading(board, wire):
    wait_for(lambda: "dropped a client" in board.log(), "the drop")
    lines = [json.loads(line) for line in wire.rest()]
    assert_refusal(lines[-1], "limit", "4 MiB")
    assert_peak_memory_below(board, 24)


def test_an_answer_that_is_longer_than_the_sockets_buffer_arrives_whole_and_in_order(board):
    with Wire(board) as wire:
        discovery = wire.ask(request("rpc.discover"))["result"]
        wire.put([request("rpc.discover", number) for number in range(40)], request("status", "last"))
        board.bystander.call("status")  # By now the socket is full.
        answers = wire.get()
        assert len(encode(answers)) > wire.getsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF)
        assert [(each["id"], each["result"]) for each in answers] == [(n, discovery) for n in range(40)]
        assert wire.get()["id"] == "last"


def test_a_client_that_reads_slowly_is_not_dropped(board):
    """It takes far less than the socket's buffer in each second, for longer than the daemon's patience."""
    with Wire(board) as wire:
        wire.put(*[request("rpc.discover")] * 400)
        received = b""
        for _ in range(16):
            received += wire.recv(16_000)
            board.wait_polls("engine", 12)
        lines = received.count(b"\n")
        assert all(wire.lines.readline().endswith(b"}\n") for _ in range(400 - lines))
        assert "dropped a client" not in board.log()


def test_a_client_that_never_reads(board):
    with Wire(board) as wire:
        wire.put(*[request("rpc.discover")] * 2000)
        assert_not_spinning(board, board.bystander)
        assert_dropped_for_not_reading(board, wire)


def test_a_subscriber_that_never_reads(board):
    def dropped():
        exchange(board, [notification("reg.dump", device="engine")] * 50)
        return "dropped a client" in board.log()

    with Wire(board) as wire:
        assert "result" in wire.ask(request("trace", device="engine"))
        wait_for(dropped, "the drop")
        assert_dropped_for_not_reading(board, wire)


def test_clients_that_vanish(board):
    for calls in ([request("rpc.discover")] * 100, [[request("reg.dump", device="panel")] * 20],
                  [request("subscribe")], [request("trace", device="panel")]):
        with Wire(board) as wire:
            wire.put(*calls)
            wire.recv(10)
    with Wire(board) as wire:
        wire.put(request("subscribe"))
        wire.shutdown(socket.SHUT_WR)
        wire.get()
    with Wire(board) as wire:
        wire.put(*[request("rpc.discover")] * 50, request("off", device="engine"))
    wait_for(lambda: board.status("engine")["output"] == "off", "the last word of a client that left")


def test_a_thousand_idle_connections_and_the_limit(daemon):
    raise_own_file_limit()
    start_board(daemon)
    with daemon.connect() as client, contextlib.ExitStack() as stack:
        idle = [stack.enter_context(Wire(daemon)) for _ in range(1023)]
        assert "result" in idle[-1].ask(request("status"))
        assert_refusal(stack.enter_context(Wire(daemon)).get(), "busy", "1024")
        assert_not_spinning(daemon, client)
        assert_peak_memory_below(daemon, 12)


def test_many_half_lines_share_one_budget(board):
    with contextlib.ExitStack() as stack:
        wires = [stack.enter_context(Wire(board)) for _ in range(100)]
        for wire in wires:
            with contextlib.suppress(ConnectionError):
                wire.sendall(b" " * (MIB - 100))
        replies = [wire.ask(request("status")) for wire in wires]
    refusals = [reply for reply in replies if "error" in reply]
    assert 60 <= len(refusals) < 100
    assert_refusal(refusals[0], "limit", "32 MiB")
    assert_peak_memory_below(board, 64)


def test_clients_leave_descriptors_for_the_state_file(board):
    resource.prlimit(board.process.pid, resource.RLIMIT_NOFILE, (64, 64))
    with contextlib.ExitStack() as stack:
        wires = [stack.enter_context(Wire(board)) for _ in range(80)]
        assert_refusal(wires[-1].get(), "busy", "open files")
        assert board.bystander.call("off", device="panel")["saved"] is True


@pytest.mark.parametrize("even_to_refuse", [False, True])
def test_running_out_of_descriptors(board, even_to_refuse):
    pid = board.process.pid
    before = resource.prlimit(pid, resource.RLIMIT_NOFILE)
    in_use = {int(name) for name in os.listdir(f"/proc/{pid}/fd")}
    limit = 3 if even_to_refuse else min(set(range(999)) - in_use)
    resource.prlimit(pid, resource.RLIMIT_NOFILE, (limit, before[1]))
    try:
        with Wire(board) as wire:
            assert_not_spinning(board, board.bystander)
            if not even_to_refuse:
                assert_refusal(wire.get(), "busy", "open files")
    finally:
        resource.prlimit(pid, resource.RLIMIT_NOFILE, before)
    assert board.status("panel")["state"] == "ok"
