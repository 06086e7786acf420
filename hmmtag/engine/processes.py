"""Running Python on another core, which a thread cannot do."""

import os
import pickle
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NoReturn, ParamSpec, TypeVar, cast

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


@contextmanager
def in_helper_process(work: Callable[Arguments, Result]) -> Iterator[Callable[Arguments, Result]]:
    """A stand-in for a function without side effects. A forked process answers, while the caller's other threads run.

    Whatever keeps the helper from answering, the caller does the work itself, and so meets any error in it.
    """
    # A lock that another thread holds would stay locked in the child, and macOS's libraries do not survive a fork.
    if sys.platform != "linux" or threading.active_count() > 1:
        yield work
        return
    ours, theirs = socket.socketpair()
    try:
        helper = os.fork()
    except OSError:
        helper = None
    if helper == 0:
        _serve(work, theirs, [0, 1, ours.fileno()])
    theirs.close()
    lock = threading.Lock()

    def ask(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        with lock, suppress(OSError, EOFError):
            _send((args, kwargs), ours)
            return cast("Result", _receive(ours))
        return work(*args, **kwargs)

    try:
        yield ask
    finally:
        ours.close()
        if helper:
            with suppress(OSError):  # where SIGCHLD is ignored, a helper that has ended is gone already
                os.kill(helper, signal.SIGKILL)
                os.waitpid(helper, 0)


def _send(value: object, channel: socket.socket) -> None:
    data = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
    channel.sendall(len(data).to_bytes(8, "big"))
    channel.sendall(data)


def _receive(channel: socket.socket) -> Any:
    def read(size: int) -> bytes:
        data = b""
        while len(data) < size:
            # In one call as a rule, since each has to wait for the GIL afterwards.
            if not (more := channel.recv(size - len(data), socket.MSG_WAITALL)):
                raise EOFError
            data += more
        return data

    return pickle.loads(read(int.from_bytes(read(8), "big")))


def _serve(work: Callable[..., object], channel: socket.socket, parents_files: list[int]) -> NoReturn:
    try:
        signal.set_wakeup_fd(-1)  # or the parent would take the helper's signals for its own
        for descriptor in {*parents_files} - {channel.fileno()}:  # or their other ends would not see them closed
            with suppress(OSError):
                os.close(descriptor)
        while True:
            args, kwargs = _receive(channel)
            _send(work(*args, **kwargs), channel)
    finally:
        os._exit(0)  # the parent's buffers and exit handlers are not the helper's to run
