"""The message that goes out when an alarm changes."""

import uuid

import msgspec

_HEADINGS = {"cleared": "RECOVERED", "reminder": "STILL", "test": "TEST"}


class Notice(msgspec.Struct, frozen=True, kw_only=True):
    id: str = msgspec.field(default_factory=lambda: uuid.uuid4().hex)  # the same in every try
    station: str
    event: str  # raised, worsened, reminder, cleared or test
    code: str
    severity: str
    message: str
    time: str | None  # None while the station's clock is unset
    raised: str | None = None

    @property
    def text(self) -> str:
        """One line that says it all."""
        heading = "STORM" if self.code == "storm" else _HEADINGS.get(self.event, self.severity.upper())
        return f"Station {self.station} {heading}: {self.message}"

    def fields(self) -> dict[str, str | None]:
        return msgspec.structs.asdict(self) | {"text": self.text}
