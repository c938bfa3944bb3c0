"""Slows the guessing of the operator's secret."""

from collections import deque
from typing import NamedTuple

FREE_GUESSES = 3  # from one address, before it has to wait
FIRST_WAIT_S = 2  # it doubles with each further wrong guess
LONGEST_WAIT_S = 900
FORGOTTEN_S = 86_400  # after an address's last wrong guess
MOST_IN_A_MINUTE = 20  # wrong guesses from all addresses together, since an address is easily changed


class _Wrong(NamedTuple):
    guesses: int
    last_s: float


class GuessLimiter:
    """Counts wrong guesses. Times are seconds on the monotonic clock."""

    def __init__(self) -> None:
        self._by_address: dict[str, _Wrong] = {}
        self._latest_s: deque[float] = deque(maxlen=MOST_IN_A_MINUTE)

    def wait_s(self, address: str, now_s: float) -> float:
        """Return how long an address must wait before its next guess is looked at. It may be 0."""
        until_s = self._latest_s[0] + 60 if len(self._latest_s) == MOST_IN_A_MINUTE else now_s
        if (wrong := self._by_address.get(address)) and wrong.guesses >= FREE_GUESSES:
            wait_s = min(FIRST_WAIT_S << (wrong.guesses - FREE_GUESSES), LONGEST_WAIT_S)
            until_s = max(until_s, wrong.last_s + wait_s)
        return max(until_s - now_s, 0)

    def note_wrong(self, address: str, now_s: float) -> None:
        recent = {key: each for key, each in self._by_address.items() if now_s - each.last_s < FORGOTTEN_S}
        before = recent[address].guesses if address in recent else 0
        self._by_address = recent | {address: _Wrong(before + 1, now_s)}
        self._latest_s.append(now_s)

    def note_right(self, address: str) -> None:
        self._by_address.pop(address, None)
