"""Ctrl-C and SIGTERM end a command within a second, even while a compiled loop holds the main thread."""

import _thread
import os
import signal
import time
from types import FrameType
from typing import NoReturn

from hmmtag.common.files import remove_unfinished

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_PATIENCE = 0.5  # seconds for the main thread to notice, after which it may still save a checkpoint
_noticed: list[int] = []


def watch_for_interrupts() -> None:
    """Either signal raises KeyboardInterrupt, unless our parent has had it ignored."""
    for number in _SIGNALS:
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, _unwind)
    if os.name == "posix":
        signals, sink = os.pipe()
        os.set_blocking(sink, False)
        signal.set_wakeup_fd(sink, warn_on_full_buffer=False)
        # It holds no lock while it waits, so it need not be among the threads that rule out a fork.
        _thread.start_new_thread(_stand_by, (signals,))


def _unwind(number: int, frame: FrameType | None) -> None:
    _noticed.append(number)
    raise KeyboardInterrupt


def _stand_by(signals: int) -> None:
    while True:
        number = os.read(signals, 1)[0]
        if number in _SIGNALS:
            time.sleep(_PATIENCE)
            if not _noticed:
                end_at_once(number)


def end_at_once(number: int | None = None) -> NoReturn:
    """Without waiting for the threads that are still at work."""
    remove_unfinished()
    os._exit(128 + (number or (_noticed[-1] if _noticed else signal.SIGINT)))
