"""A psycopg connection that gives up on a silent server.

The server keeps its own time-outs, so they do not help when it is frozen. TCP keep-alives do not either,
because the kernel answers them. This module is imported only when PostgreSQL is used.
"""

import time
from collections.abc import Callable
from typing import Any, TypeVar

import psycopg
from psycopg.abc import PQGen

_Result = TypeVar("_Result")


class DeadlineConnection(psycopg.Connection[Any]):
    """Closes itself and raises `OperationalError` if the server neither sends nor takes data for a time.

    Attributes:
        silence_s: How long a silence may last.
        keep_waiting: If set, it is called after each `silence_s` with the length of the silence so far, and
            may allow another.
    """

    silence_s: float
    keep_waiting: Callable[[float], bool] | None = None

    def wait(self, gen: PQGen[_Result], *args: Any, **kwargs: Any) -> _Result:
        """Run one exchange with the server. psycopg does all its waiting here."""
        return super().wait(self._with_deadline(gen), *args, **kwargs)

    def _with_deadline(self, exchange: PQGen[_Result]) -> PQGen[_Result]:
        heard_s = checked_s = time.monotonic()
        try:
            wanted = next(exchange)
            while True:
                ready = yield wanted  # psycopg also resumes this, with nothing ready, to look for Ctrl-C
                now_s = time.monotonic()
                if ready:
                    heard_s = checked_s = now_s
                elif now_s - checked_s > self.silence_s:
                    if not (self.keep_waiting and self.keep_waiting(now_s - heard_s)):
                        self.pgconn.finish()
                        raise psycopg.OperationalError(f"no answer for {now_s - heard_s:.0f} s")
                    checked_s = time.monotonic()
                wanted = exchange.send(ready)
        except StopIteration as end:
            result: _Result = end.value
            return result
