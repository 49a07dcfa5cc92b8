"""Anyone may read; only root, the daemon's own user and the group ledctl may operate."""
import contextlib
import os
import resource
import shutil
import socket

import pytest

from harness import LEDCTLD, wait_for
from wire import Wire, assert_refusal, notification, raise_own_file_limit, request, start_board

pytestmark = pytest.mark.skipif(os.geteuid() != 0, reason="only root can connect as other users")

READER, GROUP = 61000, 62000
MAY_READ = {"status", "get", "export", "profiles", "subscribe", "events", "history", "metrics",
            "rpc.discover"}
EXAMPLES = {"device": "panel", "settings": {"a.current_ma": 1}, "profile": "day", "register": 0, "value": 1,
            "by": {"a.current_ma": 1}}


def connect_as(daemon, uid, gid=None, groups=()):
    """The kernel notes the effective ids at the moment of connecting."""
    own_gid, own_groups = os.getegid(), os.getgroups()
    try:
        os.setgroups(groups)
        os.setegid(uid if gid is None else gid)
        os.seteuid(uid)
        return Wire(daemon)
    finally:
        os.seteuid(0)
        os.setegid(own_gid)
        os.setgroups(own_groups)


def may_operate(daemon, *credentials):
    with connect_as(daemon, *credentials) as wire:
        reply = wire.ask(request("reg.read", device="panel", register=0))
    assert "result" in reply or reply["error"]["data"]["kind"] == "permission"
    return "result" in reply


@pytest.fixture
def board(daemon):
    """Not yet started. It sees a group file of its own, through nss_wrapper."""
    daemon.folder.chmod(0o755)
    (daemon.folder / "passwd").write_text("root:x:0:0::/:/bin/sh\n")
    (daemon.folder / "group").write_text(f"ledctl:x:{GROUP}:\n")
    daemon.env = {
        "LD_PRELOAD": "libnss_wrapper.so", "NSS_WRAPPER_DISABLE_DEEPBIND": "1",
        "NSS_WRAPPER_PASSWD": str(daemon.folder / "passwd"),
        "NSS_WRAPPER_GROUP": str(daemon.folder / "group"),
        "ASAN_OPTIONS": os.environ.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0",
        # nss_wrapper unlocks two mutexes of its own that it has not locked.
        "TSAN_OPTIONS": os.environ.get("TSAN_OPTIONS", "") + ":report_mutex_bugs=0",
    }
    return daemon


def test_every_method_as_a_reader(board):
    start_board(board)
    board.sim("panel", clear=True)
    last_event = board.call("subscribe")["seq"]
    methods = board.call("rpc.discover")["methods"]
    assert {method["name"] for method in methods if method["x-access"] == "read"} == MAY_READ

    for method in methods:
        name = method["name"]
        params = {param["name"]: EXAMPLES[param["name"]] for param in method["params"] if param["required"]}
        with connect_as(board, READER) as wire:
            wire.put(notification(name, **params), [notification(name, **params)], request(name, 1, **params),
                     [request(name, 2, **params), request("status", 3)])
            first, second = sorted([wire.get(), wire.get()], key=lambda line: isinstance(line, list))
        replies = {reply["id"]: reply for reply in [first, *second]}
        assert "result" in replies[3]
        for reply in replies[1], replies[2]:
            if name in MAY_READ:
                assert "result" in reply
            else:
                assert method["x-access"] == "operate"
                assert_refusal(reply, "permission", "group ledctl")

    board.wait_polls("panel")
    assert board.sim("panel")["writes"] == 0
    assert [event for event in board.events("panel") if event["seq"] > last_event] == []
    wait_for(lambda: f"(uid {READER})" in board.log(), "a refusal in the log")


def test_the_group_counts_as_primary_or_supplementary(board):
    start_board(board)
    assert may_operate(board, READER, GROUP)
    assert may_operate(board, READER, READER, [GROUP])
    assert may_operate(board, READER, READER, list(range(GROUP - 2000, GROUP + 1)))
    assert not may_operate(board, READER, READER, [GROUP - 1, GROUP + 1])
    assert not may_operate(board, GROUP, READER)
    assert not may_operate(board, READER, 0, [0])

    with connect_as(board, READER + 1, GROUP) as wire:
        assert "result" in wire.ask(request("off", device="panel"))
    assert board.events("panel", "changed")[-1]["uid"] == READER + 1


def test_without_the_group_only_root_and_the_daemons_user_operate(board):
    (board.folder / "group").write_text("root:x:0:\n")
    own = READER + 7
    os.chown(board.folder, own, own)
    # The build folder may be closed to that user.
    program = shutil.copy(LEDCTLD, board.folder)
    start_board(board, start_options={"executable": program, "user": own, "group": own, "extra_groups": []})
    assert may_operate(board, own) and may_operate(board, 0)
    assert not may_operate(board, READER, own, [GROUP, 0])


def fill(board, stack, uid, count):
    """Opens connections, and returns the answer to a request on the last."""
    wires = [stack.enter_context(connect_as(board, uid)) for _ in range(count)]
    return wires[-1].ask(request("status", device="panel"))


def test_one_reader_has_64_connections(board):
    start_board(board)
    with contextlib.ExitStack() as stack:
        assert "result" in fill(board, stack, READER, 64)
        assert_refusal(fill(board, stack, READER, 1), "busy", "64")
        assert "result" in fill(board, stack, READER + 1, 1)
    with contextlib.ExitStack() as stack:
        wait_for(lambda: "result" in fill(board, stack, READER, 1), "room after the others have left")


def test_subscribers_that_left_after_half_closing_give_their_places_back(board):
    start_board(board)
    with contextlib.ExitStack() as stack:
        for _ in range(64):
            wire = stack.enter_context(connect_as(board, READER))
            wire.put(request("subscribe"))
            wire.shutdown(socket.SHUT_WR)
            assert "result" in wire.get()
        board.wait_polls("panel")
    with contextlib.ExitStack() as stack:
        wait_for(lambda: "result" in fill(board, stack, READER, 1), "room after the others have left")


@pytest.mark.parametrize("open_files, words", [(2048, "1024"), (1024, "open files"), (48, "open files")])
def test_readers_together_leave_room_for_off(board, open_files, words):
    raise_own_file_limit()
    start_board(board)
    resource.prlimit(board.process.pid, resource.RLIMIT_NOFILE, (open_files, open_files))
    with contextlib.ExitStack() as stack:
        last = [fill(board, stack, READER + user, 64) for user in range(17)][-1]
        assert_refusal(last, "busy", words)
        with connect_as(board, READER, GROUP) as wire:
            assert wire.ask(request("off"))["result"]["saved"] is True
