"""The shapes of the API's responses. They only feed the OpenAPI description; no route builds them.

The names and docstrings of these classes are published, so explain them in comments. Several share a name
with a class elsewhere, so always write them with the module, as in `schemas.Storm`.
"""

from typing import Any, Literal

import sqlalchemy as sa
from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, create_model

from station.console.dependencies import KindName, QualityName
from station.store.tables import records

StateName = Literal["ok", "warning", "critical", "unknown"]
_ByBand = list[float | None] | None

# A record has a key for each column of its table. A column of a type that is not listed here is a time.
_TYPES: dict[type, Any] = {
    sa.Double: float,
    sa.Integer: int,
    sa.Boolean: bool,
    sa.Text: str,
    sa.JSON: dict[str, Any],
}
_FIELDS: dict[str, Any] = {
    str(column.name): (_TYPES.get(type(column.type), AwareDatetime) | None, ...)
    for column in records.columns
    if column.name != "station"
} | {
    "start": (AwareDatetime, ...),
    "kind": (KindName, ...),
    "quality": (QualityName, ...),
    "reasons": (list[str], ...),
    "codes": (list[str], ...),
}
Record: Any = create_model(
    "Record", __doc__="Keys carry their unit. Only good and suspect records describe the sea.", **_FIELDS
)


class Problem(BaseModel):  # the body of every error
    detail: str = Field(description="The cause and the remedy, in one line.")


class StormEvent(BaseModel):  # the latest storm, within a status
    start: AwareDatetime
    peak: AwareDatetime
    end: AwareDatetime | None = Field(description="Null while it lasts.")
    peak_hm0_m: float
    threshold_m: float
    cut_short: bool = Field(False, description="An outage ended it, so its peak is only a lower bound.")


class RecordName(BaseModel):
    start: AwareDatetime
    kind: Literal["scheduled", "storm", "imported"]


class Storm(StormEvent):  # an item of /api/storms
    hmax_m: float | None = Field(description="The highest wave in its accepted records.")
    hmax_repaired: bool | None = Field(description="Whether that wave holds a repaired sample.")
    records: int
    source: Literal["watch", "imported"] = Field(
        description="The storm watch, or a spell of imported records."
    )
    highest_hm0_m: float | None = Field(description="Of its accepted records. The peak is the watch's own.")
    highest_hm0_record: RecordName | None
    hmax_record: RecordName | None


class Alarm(BaseModel):
    code: str
    severity: Literal["info", "warning", "critical"]
    message: str
    since: AwareDatetime | None


class AlarmEpisode(BaseModel):  # an item of /api/alarms
    code: str
    severity: Literal["info", "warning", "critical"]
    message: str
    raised: AwareDatetime
    cleared: AwareDatetime | None = Field(description="Null while it stands.")
    recovery: str | None = Field(description="The message with which it cleared.")
    active: bool


class Spectrum(BaseModel):
    """A value for each band. Angles are where the waves come from. Only a directional buoy gives them."""

    start: AwareDatetime
    kind: KindName
    quality: QualityName = Field(description="Of the record. Only good and suspect ones describe the sea.")
    declination_deg: float | None = Field(description="Add it to `direction_deg` for true north.")
    frequency_hz: list[float]
    density_m2_hz: list[float | None]
    dof: _ByBand = Field(description="Degrees of freedom.")
    direction_deg: _ByBand = Field(description="From the buoy's own north.")
    spread_deg: _ByBand
    a1: _ByBand = Field(description="With b1, a2 and b2: to true north if `declination_deg` is known.")
    b1: _ByBand
    a2: _ByBand
    b2: _ByBand
    check_factor: _ByBand


class BuoyReport(BaseModel):
    """The buoy's own figures, which have had no quality control. Further keys depend on its model."""

    model_config = ConfigDict(extra="allow")

    time: AwareDatetime
    hs_m: float | None
    tz_s: float | None
    tp_s: float | None
    latitude: float | None = Field(description="Null with no fix.")
    longitude: float | None
    water_temperature_c: float | None
    battery: float | None = Field(description="From 0, which is empty, to 7.")


class Deployment(BaseModel):
    """One buoy on one mooring. Where a value is null, the station's setting holds."""

    id: int
    start: AwareDatetime = Field(alias="from")
    to: AwareDatetime | None = Field(description="Null while it lasts.")
    made: AwareDatetime
    by: str
    note: str | None
    model: str | None
    serial: str | None
    latitude: float | None
    longitude: float | None
    depth_m: float | None
    watch_circle_m: float | None
    declination_deg: float | None
    zero: float | None
    counts_per_m: float | None


class DataReturn(BaseModel):
    days: int
    slots: int
    accepted: int
    percent: float | None


class Status(BaseModel):
    """The keys that every station has. The console's own has all those of `station status --json`."""

    model_config = ConfigDict(extra="allow")

    station: str
    state: StateName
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
    imported_only: bool = Field(description="It has imported records, and has never recorded any itself.")
    deployment: Deployment | None = Field(description="The one in force.")
    maintenance: list[dict[str, Any]] = Field(description="The logbook's periods that have not ended.")
    snoozed: list[dict[str, Any]] = Field(description="The logbook's snoozes that are in force.")


class Liveness(BaseModel):  # the body of /healthz
    status: StateName
