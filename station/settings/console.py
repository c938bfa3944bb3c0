"""The `[console]` table."""

import re
from typing import Annotated

from msgspec import Meta

from station.settings.values import Section

TOKEN_RULE = "must be at most 200 ASCII letters, digits or signs, with no space"


class ConsoleSettings(Section, frozen=True):
    host: Annotated[str, Meta(min_length=1, max_length=253)] = "127.0.0.1"
    port: Annotated[int, Meta(ge=0, le=65_535)] = 8080  # 0 takes any that is free
    token: str | None = None  # STATION_CONSOLE_TOKEN overrides it
    days: Annotated[int, Meta(ge=1, le=60)] = 5  # of Hm0 on the first screen

    def __post_init__(self) -> None:
        if self.token is not None and not is_token(self.token):
            raise ValueError(f"token {TOKEN_RULE}")


def is_token(text: str) -> bool:
    """Whether the text can travel in an Authorization header."""
    return re.fullmatch(r"[!-~]{1,200}", text) is not None
