"""Doing things on time, as far as the operating system allows."""

import gc
import os
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

PRIORITY_REMEDY = "on Linux, run as root or with CAP_SYS_NICE, for real-time priority"


@contextmanager
def real_time(priority: int = 40) -> Iterator[bool]:
    """Run this thread ahead of ordinary programs; gives whether that was allowed.

    The default is below the kernel's interrupt threads, at 50, which carry the frames.
    """
    with ExitStack() as stack:
        # A full collection walks every object of every module, which takes tens of milliseconds.
        gc.freeze()
        stack.callback(gc.unfreeze)
        granted = False
        if sys.platform == "linux":
            policy, before = os.sched_getscheduler(0), os.sched_getparam(0)
            with suppress(PermissionError):
                os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(priority))
                stack.callback(os.sched_setscheduler, 0, policy, before)
                granted = True
        yield granted


def sleep_until(monotonic_ns: int) -> None:
    if (left_ns := monotonic_ns - time.monotonic_ns()) > 0:
        time.sleep(left_ns / 1e9)
