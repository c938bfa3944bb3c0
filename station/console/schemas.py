"""The shapes of the API's answers, for its OpenAPI description."""

from typing import Any, Literal

import sqlalchemy as sa
from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, create_model

from station.console.dependencies import Kind
from station.store.tables import records

State = Literal["ok", "warning", "critical", "unknown"]

_TYPES: dict[type, Any] = {sa.Double: float, sa.Integer: int, sa.Text: str, sa.JSON: dict[str, Any]}
_FIELDS: dict[str, Any] = {
    str(column.name): (_TYPES.get(type(column.type), AwareDatetime) | None, ...)
    for column in records.columns
    if column.name != "station"
} | {
    "start": (AwareDatetime, ...),
    "kind": (Kind, ...),
    "quality": (Literal["good", "suspect", "bad", "missing"], ...),
    "reasons": (list[str], ...),
    "codes": (list[str], ...),
}
Record: Any = create_model(
    "Record", __doc__="Keys carry their unit. Only good and suspect records describe the sea.", **_FIELDS
)


class Problem(BaseModel):
    detail: str = Field(description="The cause and the remedy, in one line.")


class StormEvent(BaseModel):
    start: AwareDatetime
    peak: AwareDatetime
    end: AwareDatetime | None = Field(description="Null while it lasts.")
    peak_hm0_m: float
    threshold_m: float


class Storm(StormEvent):
    hmax_m: float | None = Field(description="The highest wave in its accepted records.")
    records: int


class Alarm(BaseModel):
    code: str
    severity: Literal["info", "warning", "critical"]
    message: str
    since: AwareDatetime | None


class DataReturn(BaseModel):
    days: int
    slots: int
    accepted: int
    percent: float | None


class Status(BaseModel):
    """The keys that every station has. The console's own has all those of `station status --json`."""

    model_config = ConfigDict(extra="allow")

    station: str
    state: State
    running: bool
    time: AwareDatetime
    last_sample: AwareDatetime | None
    last_sample_age_s: float | None
    database: Literal["ok", "unreachable"]
    latest: Record | None = Field(description="The last accepted record, or the last of all if none is.")
    data_return: DataReturn | None
    storm: bool
    storm_event: StormEvent | None
    threshold_m: float | None
    buoy: dict[str, Any] | None = Field(description="What the buoy last said of itself.")
    alarms: list[Alarm]


class Liveness(BaseModel):
    status: State
