"""The rule that whatever the user gives is either used or named as unused.

The code that would use an option, a key or a setting calls `account`, with the reason if it has no
use for it. What one cell of a sweep or one file of many does not need, another may: inside
`accounting`, a warning names only what nothing has used by the end.
"""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar
from typing import TypeAlias

from markovsim.errors import printable, warn

__all__ = ["account", "accounting", "flag", "in_words"]

_MOST_NAMED = 8
_Accounts: TypeAlias = dict[tuple[str, str], str | None]  # (source, what) -> why it is unused
_reasons: ContextVar[_Accounts | None] = ContextVar("reasons", default=None)


def account(what: str, unused_because: str | None = None, source: str = "") -> None:
    """Record that something given was used or, with a reason, that it was not."""
    with accounting():
        reasons = _reasons.get()
        assert reasons is not None
        if unused_because is None or (source, what) not in reasons:
            reasons[source, what] = unused_because


@contextlib.contextmanager
def accounting() -> Iterator[None]:
    """Gather the accounts. The outermost block warns as it ends, once for each reason."""
    if _reasons.get() is not None:
        yield
        return
    reasons: _Accounts = {}
    token = _reasons.set(reasons)
    try:
        yield
    finally:
        _reasons.reset(token)
    groups: dict[tuple[str, str], list[str]] = {}
    for (source, what), reason in reasons.items():
        if reason is not None:
            groups.setdefault((f"{source}: " if source else "", reason), []).append(what)
    for (place, reason), names in groups.items():
        verb = "are" if len(names) > 1 else "is"
        warn(printable(f"{place}{in_words(names)} {verb} not used: {reason}."))


def flag(keyword: str) -> str:
    """An option's name, for a message that serves the command line and Python alike.

    >>> flag("fit_at"), flag("fit")
    ('--fit-at (fit_at in Python)', '--fit')
    """
    return f"--{keyword.replace('_', '-')}" + (f" ({keyword} in Python)" if "_" in keyword else "")


def in_words(names: list[str]) -> str:
    """A list for a sentence.

    >>> in_words(["a", "b", "c"])
    'a, b and c'
    """
    if len(names) > _MOST_NAMED + 1:
        names = [*names[:_MOST_NAMED], f"{len(names) - _MOST_NAMED:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
