"""Gridded series as other tools save them."""

import zipfile

import numpy as np
import pytest
from recording_files import EPOCH, stamp

from miwf_ros.errors import InputError
from miwf_ros.fitting.field import fit_field
from miwf_ros.recordings import text
from miwf_ros.recordings.grids.series import read_series

HOUR = 3600.0
HOURS, LATITUDES, LONGITUDES = np.arange(60), np.arange(51.0, 55.0), np.arange(-4.0, 4.0)
VALUES = (12.0 + np.random.default_rng(0).normal(0.0, 0.3, (60, 4, 8)).cumsum(axis=0)).round(3)
PLACES = np.stack(np.meshgrid(LONGITUDES, LATITUDES), axis=-1).reshape(-1, 2)


def table(path, header="time,lat,lon,temp", write=stamp, mark=",", longitudes=LONGITUDES, values=VALUES, footer=""):
    rows = [
        mark.join(map(str, (write(hour * HOUR), LATITUDES[north], longitudes[east], value)))
        for (hour, north, east), value in np.ndenumerate(values)
    ]
    (path / "grid.csv").write_text("\n".join([header, *rows, footer]))
    return path / "grid.csv"


def dataset(**time_attributes):
    xarray = pytest.importorskip("xarray")
    time = ("time", HOURS, {"units": "hours since 2024-03-05 10:00"} | time_attributes)
    return xarray.Dataset(
        {"temp": (("time", "lat", "lon"), VALUES)}, {"time": time, "lat": LATITUDES, "lon": LONGITUDES}
    )


def assert_is_the_field(path, *noted, values=VALUES, **options):
    notes = []
    series = read_series(path, warn=notes.append, **options)
    assert (series.start, series.step, series.geographic) == (pytest.approx(EPOCH, abs=0.5), HOUR, True)
    np.testing.assert_allclose(series.places, PLACES)
    np.testing.assert_allclose(series.values, values.reshape(60, -1), atol=1e-3)
    for words in noted:
        assert any(words in note for note in notes), notes


@pytest.mark.parametrize(
    ("form", "options", "noted"),
    [
        ({"write": lambda t: int(EPOCH + t) * 10**3}, {}, "milliseconds"),
        ({"write": lambda t: int(EPOCH + t) * 10**9}, {}, "nanoseconds"),
        ({"write": lambda t: f"{25_569 + (EPOCH + t) / 86_400:.5f}"}, {}, "day numbers"),
        ({"write": lambda t: stamp(t, "%Y%m%d%H")}, {}, "YYYYMMDDhh"),
        ({"write": lambda t: (EPOCH + t) / 60}, {"time_unit": 60.0}, None),
        ({"write": lambda t: stamp(t, "%Y-%m-%d %X +0000 UTC")}, {}, None),
        ({"write": lambda t: stamp(t, "%m/%d/%Y %H:%M")}, {}, "read month first"),
        ({"write": lambda t: stamp(t, "%Y-%m-%d,%H:%M"), "header": "date,time,lat,lon,temp"}, {}, None),
        ({"write": lambda t: f"{EPOCH + t},0", "header": "sec,nanosec,lat,lon,temp"}, {}, None),
        ({"write": lambda t: t / HOUR, "header": "time,lat,lon,temp\nhours since 2024-03-05 10:00,,,K"}, {}, "hours"),
        ({"header": "time,lat,lon,temp\nUTC,degrees_north,degrees_east,degree_C"}, {}, None),
        ({"header": "Time (UTC),Latitude [°],Longitude [°],Temp [°C]"}, {"variable": "temp"}, None),
        ({"header": "# time lat lon temp", "mark": "  "}, {}, None),
        ({"header": ""}, {"columns": ["time", "lat", "lon", "temp"]}, None),
        ({"footer": "Total,,,23040"}, {}, "1 row of totals"),
        ({"footer": "1970-01-01T00:00:00Z,51,-4,3"}, {}, "1 of its values, stamped far"),
        ({"footer": "2106-02-07T06:28:15Z,51,-4,3"}, {}, "1 of its values, stamped far"),
        ({"footer": f"{stamp(0)},0,0,3\n{stamp(0)},0,0,4\n{stamp(0)},91,181,3"}, {}, "3 rows with a stand-in"),
        ({"footer": f"{stamp(0)},51,-4,\n{stamp(0)},51,-4,-999"}, {}, "1 row with a blank cell"),
    ],
    ids=range(19),
)
def test_a_table_reads_like_a_clean_one(tmp_path, form, options, noted):
    assert_is_the_field(table(tmp_path, **form), *filter(None, [noted]), **options)


def test_whole_day_numbers_need_a_word_from_the_user(tmp_path):
    path = table(tmp_path, write=lambda t: 45_356 + t / HOUR)
    with pytest.raises(InputError, match="could be seconds or a spreadsheet's day numbers; give --time-unit"):
        read_series(path)
    assert read_series(path, time_unit=86_400.0)[:2] == (EPOCH - 10 * HOUR, 86_400.0)


@pytest.mark.parametrize("fill", [-999.0, -9999.9, 9999.0, 99.9, -32768.0, 1e20, 9.96921e36, -273.15])
def test_a_stand_in_is_a_missing_value(tmp_path, fill):
    values = VALUES.copy()
    values[5:9, 1, 2] = fill
    path = table(tmp_path, values=values)
    assert_is_the_field(path, "4 of its values, which stand for none", values=np.where(values == fill, np.nan, values))


def test_a_field_that_starts_blank_is_not_passed_over_for_another(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "BLOCK", 200)
    values = np.where(HOURS[:, None, None] < 3, np.nan, VALUES)
    path = table(tmp_path, "height,time,lat,lon,temp", lambda t: f"12,{stamp(t)}", values=values)
    with pytest.raises(InputError, match="--variable must name one of its fields: height, temp"):
        read_series(path)
    assert read_series(path, "temp").start == EPOCH + 3 * HOUR


def test_a_pressure_of_999_is_real(tmp_path):
    values = (VALUES * 3.0 + 965.0).round()
    assert (values == 999.0).any()
    assert_is_the_field(table(tmp_path, values=values), values=values)


@pytest.mark.parametrize(
    ("longitudes", "region", "columns"),
    [
        (LONGITUDES % 360.0, None, 8),
        (LONGITUDES % 360.0, [-4, 1, 51, 54], 6),
        (LONGITUDES % 360.0, [356, 1, 51, 54], 6),
        (LONGITUDES, [356, 361, 51, 54], 6),
        (LONGITUDES % 360.0 - 180.0, None, 8),
        (LONGITUDES % 360.0 - 180.0, [176, -179, 51, 54], 6),
    ],
)
def test_a_grid_across_a_seam_keeps_its_shape(tmp_path, longitudes, region, columns):
    def fitted(longitudes, region):
        series = read_series(table(tmp_path, longitudes=longitudes))
        field = fit_field(series, region and np.array(region), 32, None, (HOUR,))
        order = np.lexsort(field.places.round().T)
        return np.c_[field.places[order], field.series.values[0, order]]

    np.testing.assert_allclose(fitted(longitudes, region), fitted(LONGITUDES, [-4, columns - 5, 51, 54]), atol=1e-3)


@pytest.mark.parametrize(
    ("region", "cause"), [(None, "too large for one plane.*--region"), ([45, -45, 51, 54], "WEST below EAST")]
)
def test_a_region_that_makes_no_plane_is_refused(tmp_path, region, cause):
    series = read_series(table(tmp_path, longitudes=45.0 * LONGITUDES))
    with pytest.raises(InputError, match=cause):
        fit_field(series, region and np.array(region), 32, None, (HOUR,))


def two_dimensional(data, **axes):
    east, north = np.meshgrid(LONGITUDES, LATITUDES)
    data = data.drop_vars(["lat", "lon"]).rename(lat="y", lon="x")
    return data.assign(lat=(("x", "y"), north.T), lon=(("y", "x"), east)).assign_coords(axes)


def wrf(data):
    data = two_dimensional(data).rename(x="west_east", y="south_north", lat="XLAT", lon="XLONG", time="XTIME")
    data = data.assign({name: data[name].broadcast_like(data.temp) for name in ("XLAT", "XLONG")})
    return data.swap_dims(XTIME="Time")


CHANGES = {
    "expver": lambda data: data.expand_dims(expver=[1, 5], axis=1).where(lambda d: (d.time < 40) == (d.expver == 1)),
    "an undecodable variable": lambda data: data.assign(tau=("time", HOURS, {"units": "hours since analysis"})),
    "a variable with a bad scale": lambda data: data.assign(tau=("time", HOURS, {"scale_factor": "one"})),
    "2-D coordinates": two_dimensional,
    "2-D coordinates and cell numbers": lambda data: two_dimensional(data, x=100 + np.arange(8), y=np.arange(4)),
    "WRF": wrf,
    "x in degrees": lambda data: data.assign_coords(lon=data.lon.assign_attrs(units="degrees_east")).rename(
        lon="x", lat="y"
    ),
    "stations": lambda data: data.stack(station=["lat", "lon"]).reset_index("station"),
    "milliseconds": lambda data: data.assign_coords(time=(EPOCH + HOUR * HOURS) * 1e3),
}


@pytest.mark.parametrize("change", CHANGES)
def test_netcdf_reads_like_a_clean_one(tmp_path, change):
    CHANGES[change](dataset()).to_netcdf(tmp_path / "grid.nc")
    assert_is_the_field(tmp_path / "grid.nc")


@pytest.mark.parametrize("calendar", ["noleap", "360_day", "all_leap"])
def test_a_models_calendar_has_no_gap_at_the_end_of_february(tmp_path, calendar):
    pytest.importorskip("cftime")
    dataset(calendar=calendar).to_netcdf(tmp_path / "grid.nc")
    assert_is_the_field(tmp_path / "grid.nc", f"its calendar is {calendar}")
    dataset(calendar=calendar, units="hours since 2024-02-28").to_netcdf(tmp_path / "grid.nc")
    np.testing.assert_array_equal(read_series(tmp_path / "grid.nc").values, VALUES.reshape(60, -1))


def test_a_zip_may_part_the_variables_and_the_times(tmp_path):
    data = dataset()
    parts = [data.isel(time=slice(30, None)), data.isel(time=slice(30)), data.rename(temp="rain")]
    with zipfile.ZipFile(tmp_path / "download.zip", "w") as archive:
        for number, part in enumerate(parts):
            part.to_netcdf(tmp_path / "part.nc")
            archive.write(tmp_path / "part.nc", f"data_{number}.nc")
    assert_is_the_field(tmp_path / "download.zip", variable="temp")
    with pytest.raises(InputError, match="--variable must name one of its fields: temp, rain"):
        read_series(tmp_path / "download.zip")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda data: data.expand_dims(level=[500, 850]), "temp: has 2 values of level"),
        (lambda data: data.drop_vars("time"), "has no times"),
        (lambda data: data.drop_vars(["lat", "lon"]), "has no coordinates"),
        (lambda data: data.assign_coords(time=data.time.assign_attrs(units="hours since analysis")), "time: cannot be"),
    ],
    ids=range(4),
)
def test_netcdf_that_is_no_field_is_refused_with_the_cause(tmp_path, change, cause):
    change(dataset()).to_netcdf(tmp_path / "grid.nc")
    with pytest.raises(InputError, match=cause):
        read_series(tmp_path / "grid.nc")


def test_npz_with_two_dimensional_coordinates(tmp_path):
    east, north = np.meshgrid(LONGITUDES, LATITUDES)
    np.savez(tmp_path / "grid.npz", time=(EPOCH + HOUR * HOURS) * 1e6, lon=east, lat=north, temp=VALUES)
    assert_is_the_field(tmp_path / "grid.npz", "microseconds")
