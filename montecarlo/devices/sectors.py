"""Sector errors. Only those present are stored, so memory does not depend on a disk's size."""

import math

from montecarlo.devices.state import LSE, SCRUB, WORKING, Now, note
from montecarlo.sampling.jit import step
from montecarlo.sampling.laws import draw
from montecarlo.sampling.streams import below

__all__ = ["add_error", "count_by_disk", "crowding", "drop_error", "drop_errors", "errors_in"]


@step
def errors_in(now: Now, stripe: int) -> int:
    count = 0
    for number in range(now.path.errors):
        count += now.errors[number].stripe == stripe
    return count


@step
def add_error(now: Now, disk: int, stripe: int) -> None:
    """Spoil a random sector of this disk's chunk. One that is already bad stays as it is."""
    path, row = now.path, below(now.stream, now.setup.m)
    for number in range(path.errors):
        other = now.errors[number]
        if other.stripe == stripe and other.disk == disk and other.row == row:
            return
    error = now.errors[path.errors]
    error.stripe, error.row, error.disk, error.in_stripe = stripe, row, disk, errors_in(now, stripe)
    period = now.setup.scrub_period
    if period:
        position = (stripe + row / now.setup.m) / now.setup.stripes
        error.due = (math.floor(path.now / period - position) + 1 + position) * period
    else:
        error.due = path.now + draw(now.laws[SCRUB], now.stream)
    path.errors += 1
    _recount(now, stripe, 1)
    note(now, LSE, disk, stripe)


@step
def drop_error(now: Now, number: int) -> None:
    stripe, alone = now.errors[number].stripe, now.errors[number].in_stripe == 1
    now.path.errors -= 1
    now.errors[number] = now.errors[now.path.errors]
    if not alone:
        _recount(now, stripe, -1)


@step
def drop_errors(now: Now, disk: int, stripe: int) -> None:
    """Those on a disk, or those in a stripe."""
    for number in range(now.path.errors - 1, -1, -1):
        if now.errors[number].disk == disk or now.errors[number].stripe == stripe:
            drop_error(now, number)


@step
def _recount(now: Now, stripe: int, change: int) -> None:
    for number in range(now.path.errors):
        if now.errors[number].stripe == stripe:
            now.errors[number].in_stripe += change


@step
def crowding(now: Now) -> tuple[int, int]:
    """The most errors in one stripe, and how many stripes have that many."""
    most, members = 0, 0
    for number in range(now.path.errors):
        most = max(most, now.errors[number].in_stripe)
    for number in range(now.path.errors):
        members += now.errors[number].in_stripe == most
    return most, members // most if most else now.setup.stripes


@step
def count_by_disk(now: Now, stripe: int) -> None:
    """Fill the two rows of `counts`: a stripe's errors on each disk, and on each working one."""
    for disk in range(now.setup.n):
        now.counts[0, disk] = now.counts[1, disk] = 0
    for number in range(now.path.errors):
        error = now.errors[number]
        if error.stripe == stripe:
            now.counts[0, error.disk] += 1
            now.counts[1, error.disk] += now.disks[error.disk].status == WORKING
