"""Tasks for the pool's tests. Workers import this module."""

import os
import time

from ccp_core.errors import InputError


def count(n, *, report, stop):
    print("A solver's chatter must not reach the pipe.", flush=True)
    for i in range(n):
        report(i)
    return os.getpid()


def wait_for_stop(*, report, stop):
    report(os.getpid())
    stop.wait()
    return "best so far"


def ignore_stop(*, report, stop):
    report(os.getpid())
    time.sleep(3600)


def crash(*, report, stop):
    os._exit(1)


def refuse(*, report, stop):
    raise InputError("Raise the cap.")


def have_a_bug(*, report, stop):
    raise KeyError("internal detail")


def call(task, *args, **channels):
    return task(*args, **channels)


def echo(value, *, report, stop):
    return value
