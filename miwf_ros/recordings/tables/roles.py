"""Which of a table's columns are the time, the id and the place, where the user has not said."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple

from miwf_ros.recordings.tables.header import Column
from miwf_ros.recordings.tables.table import Table
from miwf_ros.recordings.units import DEGREES, METRES, SECONDS


class Role(NamedTuple):
    key: str  # The usual name, which comes before all others.
    others: Sequence[str]  # Groups of names. An earlier group wins; two columns in one group are a doubt.
    units: Collection[str] = ()  # That a name may end in.

    def names(self) -> list[str]:
        return [self.key, *(name for group in self.others for name in group.split())]


def _axis(axis: str, bearing: str) -> Role:
    paths = ("position", "pose.position", "pose.pose.position", "point")
    fields = " ".join(f"{prefix}{path}.{axis}" for prefix in ("", "field.") for path in paths)
    short = f"t{axis} p{axis} pos_{axis} pos{axis} {axis}_pos position_{axis} {bearing} {bearing}ing"
    return Role(axis, [f"{short} {fields}"], METRES.keys() | DEGREES.keys())


TIME = Role(
    "time",
    [
        "valid_time field.header.stamp header.stamp",
        "t timestamp time_stamp stamp datetime date_time date/time basedatetime %time __time timeus",
        "utc epoch unix_time",
        "date",
    ],
    {*SECONDS, "utc", "gmt"},
)
DATE = Role("date", [], {"utc", "gmt"})
ID = Role(
    "id",
    [
        "mmsi icao24 icao track_id trackid target_id object_id vehicle_id person_id ped_id agent_id robot_id tag_id",
        "target object vehicle vessel ship person agent robot tag individual-local-identifier",
        "name callsign",
    ],
)
X, Y = _axis("x", "east"), _axis("y", "north")
LATITUDE = Role("latitude", ["lat field.latitude"], DEGREES)
LONGITUDE = Role("longitude", ["lon long lng field.longitude"], DEGREES)
_WHOLE_SECONDS = ("sec", "secs", "seconds")

LIKELY_NAMES = {
    *(name for role in (TIME, ID, X, Y, LATITUDE, LONGITUDE) for name in role.names()),
    *_WHOLE_SECONDS,
    "nanosec",
}


def find_column(table: Table, role: Role) -> Column | None:
    """The one column that plays this role, or None if none does."""
    for group in (role.key, *role.others):
        names = group.split()
        found = [column for column in table.header.columns if column.name in names]
        found = found or [column for column in table.header.columns if column.stem in names and _suits(column, role)]
        if len(found) > 1:
            first, second = found[0].title, found[1].title
            if found[0].name == found[1].name:
                raise table.notes.error(f"has two columns named {first!r}")
            raise table.notes.error(f"its {role.key} could be the column {first!r} or {second!r}; name or rename one")
        if found:
            return found[0]
    return None


def need_column(table: Table, role: Role, name: str | None = None) -> Column:
    """The column that the user has named, or else the one that plays this role."""
    if name is not None:
        return table.named(name)
    column = find_column(table, role)
    if column is None:
        raise table.lacks(role.key)
    return column


def time_columns(table: Table, names: Sequence[str] = ()) -> list[Column]:
    """One column; or two, which hold seconds and their fraction, or a date and a time of day."""
    if names:
        return [table.named(name) for name in names]
    columns = table.header.columns
    if not any(column.name == TIME.key for column in columns):
        for whole in columns:
            stem, unit = _stem_and_unit(whole)
            fractions = [column for column in columns if _is_fraction(column, stem)]
            if unit in _WHOLE_SECONDS and stem in ("", *TIME.names()) and fractions:
                return [whole, fractions[0]]
    return [need_column(table, TIME)]


def _suits(column: Column, role: Role) -> bool:
    """x_min is no x in minutes, but anything may stand in brackets."""
    return column.unit in role.units or column.name.endswith((")", "]"))


def _stem_and_unit(column: Column) -> tuple[str, str]:
    return ("", column.name) if column.name in SECONDS else (column.stem, column.unit)


def _is_fraction(column: Column, stem: str) -> bool:
    own_stem, unit = _stem_and_unit(column)
    return own_stem == stem and SECONDS.get(unit, 1.0) < 1.0
