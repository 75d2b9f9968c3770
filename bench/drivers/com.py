"""Calls to a Windows program by COM, each with a time limit, which COM itself does not have."""

import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from importlib import import_module
from queue import SimpleQueue
from threading import Thread
from typing import Any, TypeVar

from bench.drivers.links import LinkError
from bench.errors import BenchError

# Windows holds Ctrl-C back until a wait ends.
_WAKE_S = 0.2

_Result = TypeVar("_Result")


class ComServer:
    """One thread owns the object, as COM requires, and makes the calls in order.

    So a call to switch off, made after one that hangs, still goes out if that one ever returns.
    """

    def __init__(self, prog_id: str, timeout_s: float) -> None:
        try:
            self._pythoncom = import_module("pythoncom")
            self._client = import_module("win32com.client")
        except ImportError as error:
            raise BenchError(
                "this driver needs Windows, OMICRON's Test Universe, and its extra: "
                'pip install "relaybench[omicron]"'
            ) from error
        self._prog_id, self._timeout_s = prog_id, timeout_s
        self._calls: SimpleQueue[tuple[Callable[[Any], Any], Future[Any]] | None] = SimpleQueue()
        self._server: Any = None
        Thread(target=self._serve, daemon=True).start()

    def call(
        self, doing: str, action: Callable[[Any], _Result], timeout_s: float | None = None
    ) -> _Result:
        """Run `action` on the object. If it has not begun when we give up, it never does."""
        future = self.post(action)
        try:
            return self.result(doing, future, timeout_s)
        finally:
            future.cancel()

    def post(self, action: Callable[[Any], _Result]) -> Future[_Result]:
        """Queue `action`, to be run whether or not anyone waits for it."""
        future: Future[_Result] = Future()
        self._calls.put((action, future))
        return future

    def result(
        self, doing: str, future: Future[_Result], timeout_s: float | None = None
    ) -> _Result:
        timeout_s = timeout_s or self._timeout_s
        until_s = time.monotonic() + timeout_s
        while not wait([future], _WAKE_S).done:
            if time.monotonic() > until_s:
                raise LinkError(f"{self._prog_id} did not {doing} within {timeout_s:g} s")
        try:
            return future.result()
        except (self._pythoncom.com_error, AttributeError) as error:
            # pywin32 raises AttributeError for a member of a program that has gone.
            raise LinkError(f"{self._prog_id} could not {doing}: {error}") from error

    def release(self, last: Callable[[Any], None]) -> None:
        """Run `last`, even if late, and let the object go; the next call gets a new one."""

        def run(server: Any) -> None:
            self._server = None
            last(server)

        self.result("quit", self.post(run))

    def close(self) -> None:
        self._calls.put(None)

    def _serve(self) -> None:
        self._pythoncom.CoInitialize()
        for action, future in iter(self._calls.get, None):
            if future.set_running_or_notify_cancel():
                try:
                    if self._server is None:
                        self._server = self._client.Dispatch(self._prog_id)
                    future.set_result(action(self._server))
                except Exception as error:
                    future.set_exception(error)
        self._server = None
        self._pythoncom.CoUninitialize()
