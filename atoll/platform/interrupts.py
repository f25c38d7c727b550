"""Ctrl-C and SIGTERM as a request to stop, rather than an end."""

import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

Outcome = TypeVar("Outcome")


@contextmanager
def handling_signals(handler: Callable[[int, Any], Any]) -> Iterator[None]:
    """Python delivers signals only to the main thread; elsewhere this does nothing."""
    on_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if on_main else ()
    previous = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, earlier in previous.items():
            signal.signal(number, signal.SIG_DFL if earlier is None else earlier)


def unless_interrupted(work: Callable[[], Outcome], interrupt: threading.Event) -> Outcome:
    """Do `work`, which may sit in compiled code; raise KeyboardInterrupt if asked to stop."""
    outcome: Future[Outcome] = Future()

    def attempt() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=attempt, name="atoll-setup", daemon=True).start()
    while not interrupt.is_set():
        with suppress(TimeoutError):
            outcome.exception(timeout=0.05)
            break
    if not outcome.done():
        raise KeyboardInterrupt
    return outcome.result()
