"""Times of a local clock as instants, by the offsets that the file gives or by a named zone."""

import polars as pl

from .._messages import UserError, quoted

TIME_FORMAT = "%Y-%m-%d %H:%M:%S%.f"


def check_zone(zone: str) -> None:
    try:
        pl.Series([0], dtype=pl.Datetime).dt.replace_time_zone(zone)
    except pl.exceptions.PolarsError:
        raise UserError(
            f"{quoted(zone)} is not a time zone: give --timezone a name such as Europe/Berlin"
        ) from None


def zoned(
    wall: pl.Series, offsets: pl.Series | None, zone: str | None, codes: list[pl.Series]
) -> tuple[pl.Series, pl.Series | None]:
    """The times, and the offsets that their type cannot hold: Polars knows only named zones.

    `offsets` are in minutes, and `codes` tell the series apart.
    """
    if zone is not None and wall.dtype != pl.Datetime:
        raise UserError("--timezone needs dates, and the --time column holds none: leave it out")
    if offsets is not None:
        has_offsets = (offsets != 0).any()
        instants = wall - _as_duration(offsets) if has_offsets else wall
        if wall.dtype != pl.Datetime:
            return instants, None
        instants = instants.dt.replace_time_zone("UTC")
        if zone is None:
            return instants, offsets if has_offsets else None
        return instants.dt.convert_time_zone(zone), None
    if zone is None:
        return wall, None
    if getattr(wall.dtype, "time_zone", None):
        return wall.dt.convert_time_zone(zone), None
    return _localized(wall, zone, codes), None


def with_offsets(instants: pl.Series, offsets: pl.Series) -> pl.Series:
    """One column that holds both, for writing."""
    return pl.DataFrame({"instant": instants, "offset": offsets}).to_struct()


def local_times(times: pl.Series) -> pl.Series:
    """What the clock showed at zoned times, or at those of `with_offsets`."""
    if times.dtype == pl.Struct:
        instants, offsets = times.struct.unnest()
        times = instants + _as_duration(offsets)
    return times.dt.replace_time_zone(None)


def offset_text(times: pl.Series) -> pl.Series:
    """The times of `with_offsets` as 2020-01-07 01:00:00+05:30."""
    offsets = times.struct.field("offset")
    names = {
        n: f"{'-' if n < 0 else '+'}{abs(n) // 60:02}:{abs(n) % 60:02}" for n in offsets.unique()
    }
    return local_times(times).dt.to_string(TIME_FORMAT) + offsets.replace_strict(
        names, return_dtype=pl.String
    )


def _as_duration(minutes: pl.Series) -> pl.Series:
    return (minutes.cast(pl.Int64) * 60_000_000).cast(pl.Duration("us"))


def _localized(wall: pl.Series, zone: str, codes: list[pl.Series]) -> pl.Series:
    early = wall.dt.replace_time_zone(zone, ambiguous="earliest", non_existent="null")
    if early.has_nulls():
        if (wall != wall.dt.truncate("1d")).any():
            raise UserError(
                f"the time {wall.filter(early.is_null())[0]} does not exist in {zone}, where the "
                "clocks went forward. If the file's clock never changes, leave --timezone out"
            )
        # Some countries skip midnight, and the day then starts an hour later.
        return _localized(wall.dt.offset_by("1h").zip_with(early.is_null(), wall), zone, codes)
    late = wall.dt.replace_time_zone(zone, ambiguous="latest")
    twice = (early != late).arg_true()
    if twice.is_empty():
        return early

    # Of the hour that comes twice, the second pass begins where a series' clock falls back.
    if (wall.diff().to_physical().sign().sum()) < 0:  # Newest first.
        twice = twice.reverse()
    ids = {f"id {place}": column.gather(twice) for place, column in enumerate(codes)}
    clock = pl.col("clock")
    has_fallen = (clock <= clock.shift()).fill_null(False).cum_sum() > 0
    rows = pl.DataFrame({"clock": wall.gather(twice), **ids}).with_columns(day=clock.dt.date())
    second = twice.filter(rows.select(has_fallen.over("day", *ids)).to_series())
    return late.zip_with(
        pl.repeat(False, len(wall), eager=True).scatter(second.sort(), True), early
    )
