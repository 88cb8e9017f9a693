"""Tables and GPX files as other tools save them, small and large."""

import bz2
import gzip
import io
import tracemalloc
import zipfile

import pytest
from recording_files import EPOCH, assert_is_the_track, degrees, read, source, stamp, table, xy

from miwf_ros.errors import InputError
from miwf_ros.recordings import text
from miwf_ros.recordings.tracks import reports

CLEAN = table("time,id,x,y", lambda t: f"{t},a,{xy(t)}")
ROWS = CLEAN.split("\n", 1)[1]
NAMES = {"columns": ["time", "id", "x", "y"]}


def zipped(**files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(f"{name}.csv", content)
    return packed.getvalue()


FORMS = {
    "no id": (table("t,x,y", lambda t: f"{t},{xy(t)}"), {}, "has no id column"),
    "an id by another name": (CLEAN.replace("id", "MMSI"), {}, "ids are read from the column 'MMSI'"),
    "aligned with spaces": (CLEAN.replace(",", "   ").replace("\n", " \n  "), {}, ""),
    "spaces, with dates": (table("time id x y", lambda t: f"{stamp(t, '%Y-%m-%d %X')} a {xy(t, ' ')}"), {}, ""),
    "spaces, with quotes": (CLEAN.replace(",", " ").replace(" a ", ' "a b" '), {}, ""),
    "spaces, with units": ("time [s] id x [m] y [m]\n" + ROWS.replace(",", " "), {}, ""),
    "spaces, with a row of units": ("time id x y\ns m m\n" + ROWS.replace(",", " "), {}, ""),
    "spaces, with a short row": (CLEAN.replace(",", " ") + "41 52.2 18.5\n", {}, "1 row with fewer cells"),
    "TUM": ("# ground truth\n# timestamp tx ty tz\n" + table("", lambda t: f"{EPOCH + t} {xy(t, ' ')} 0"), {}, ""),
    "savetxt": ("# time, id, x, y\n" + ROWS.replace(",", " "), {}, ""),
    "no header": (ROWS, NAMES, ""),
    "no header, decimal commas": (ROWS.replace(",", ";").replace(".", ","), NAMES, ""),
    "no header, more columns": ("# log\n" + ROWS.replace("\n", ",0,1\n"), NAMES, ""),
    "no header, spaces and dates": (table("", lambda t: f"{stamp(t, '%Y-%m-%d %X')} a {xy(t, ' ')}"), NAMES, ""),
    "a header that is replaced": ("when,who,u,v\n" + ROWS, NAMES, ""),
    "millimetres": (table("time,id,x (mm),y (mm)", lambda t: f"{t},a,{xy(t, scale=1e3)}"), {}, "from mm into metres"),
    "a row of units": (table("time,id,x,y\n[ms],,[cm],[cm]", lambda t: f"{t}000,a,{xy(t, scale=100)}"), {}, "from cm"),
    "ERDDAP": (
        table("time,id,latitude,longitude\nUTC,,degrees_north,degrees_east", lambda t: f"{stamp(t)},a,{degrees(t)}"),
        {},
        "",
    ),
    "rostopic": (table("%time,field.pose.position.x,field.pose.position.y", lambda t: f"{t}000000000,{xy(t)}"), {}, ""),
    "totals": (CLEAN + "Total,,1107,328\nAverage,,27,8\n\n", {}, "2 rows of totals"),
    "totals with a time": (CLEAN + "820,TOTAL,1107,328\n", {}, "1 row of totals"),
    "a count of rows": (CLEAN + "(41 rows)\n", {}, "1 row of totals"),
    "a ship named Total": (CLEAN.replace(",a,", ",Total,"), {}, ""),
    "joined files": (CLEAN.replace("\n20,", "\n\ufefftime,id,x,y\n# restarted, once, more, today, ok\n20,"), {}, ""),
    "lines in a cell": (table("time,id,x,y,remark", lambda t: f'{t},a,{xy(t)},"one\ntwo"'), {}, ""),
    "thousands": (table("time;id;x;y", lambda t: f"1.000.0{t:02},0;a;{xy(t, ';').replace('.', ',')}"), {}, ""),
    "no header, thousands": (table("", lambda t: f"1.0{t:02},5;a;{xy(t, ';').replace('.', ',')}"), NAMES, ""),
    "a spreadsheet's error": ("#DIV/0!,a,1,2\n" + ROWS, NAMES, "1 row with a blank cell (line 1)"),
    "a misspelt id": (CLEAN + "20.5,A,27,8\n", {}, "1 row with no other report of the same id (line 43)"),
    "gzip": (gzip.compress(CLEAN.encode("utf-16")), {}, ""),
    "bzip2": (bz2.compress(CLEAN.encode()), {}, ""),
    "zip": (zipped(day=CLEAN), {}, ""),
}


@pytest.mark.parametrize("block", [text.BLOCK, 200], ids=["one block", "many"])
@pytest.mark.parametrize("form", FORMS)
def test_an_ordinary_table_reads_like_a_clean_one(tmp_path, monkeypatch, form, block):
    monkeypatch.setattr(text, "BLOCK", block)
    content, keys, noted = FORMS[form]
    recording = read(tmp_path, content, **keys)
    assert_is_the_track(recording, *filter(None, [noted]))
    assert len(recording.tracks[0].times) == 41


@pytest.mark.parametrize(
    ("content", "keys", "cause"),
    [
        (ROWS, {}, "has no header; name its columns with `columns"),
        (ROWS, {"columns": list("abcde")}, "has 4 columns, but 5 are named"),
        (CLEAN, {"id": "ship"}, "has no column 'ship'; its header is time, id, x, y"),
        (CLEAN, {"ids": ["b"]}, "has no row with the id 'b'; it has 'a'"),
        (CLEAN.replace("time,id", "t,stamp"), {}, "its time could be the column 't' or 'stamp'"),
        (CLEAN.replace("x,y", "x [deg],y [deg]"), {}, "name the columns with `latitude` and `longitude`"),
        (CLEAN.replace("5,a", '5,"a'), {}, "line 7: has a quote that is not closed"),
        (CLEAN.replace("9.0000", "1_0"), {}, "line 7: x: '1_0' is not a number"),
        (CLEAN, {"time": ["time", "x"], "x": "y", "y": "time", "time_unit": 0}, "time_unit: must be above 0"),
        (CLEAN, {"time": ["x", "time"]}, "are not whole seconds and a fraction"),
        (gzip.compress(CLEAN.encode())[:-20], {}, "damaged or cut short"),
        (zipped(one=CLEAN, two=CLEAN), {}, "holds 2 files"),
        ("<?xml version='1.0'?><kml/>", {}, "is XML, but not GPX"),
        ("x" * 2**22, {}, "has a line of more than"),
        ("\n\n", {}, "is empty"),
    ],
    ids=range(15),
)
def test_what_cannot_be_read_is_refused_with_the_cause(tmp_path, content, keys, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content, **keys)


def test_memory_follows_the_rows_kept_and_progress_is_reported(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "BLOCK", 2**14)
    peaks, fractions = [], []
    for others in (250, 2500):
        crowd = "".join(f"{{0}},s{ship},1.5,2.5\n" for ship in range(others))
        one_ship = source(tmp_path, table("time,id,x,y", lambda t, c=crowd: f"{c.format(t)}{t},a,{xy(t)}"), ids=["a"])
        fractions.clear()
        tracemalloc.start()
        recording = one_ship.read(fractions.append)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert_is_the_track(recording, f"{41 * others:,} rows of ids that were not chosen")
    assert peaks[1] - peaks[0] < 0.25 * (tmp_path / "tracks.csv").stat().st_size
    assert (len(fractions) > 50, fractions == sorted(fractions), fractions[-1]) == (True, True, 1.0)


@pytest.mark.parametrize(("limit", "cause"), [("MAX_TARGETS", "limit of 5 ids"), ("MAX_REPORTS", "limit of 5 reports")])
def test_a_limit_is_refused_before_the_end_of_the_file(tmp_path, monkeypatch, limit, cause):
    monkeypatch.setattr(text, "BLOCK", 2**10)
    monkeypatch.setattr(reports, limit, 5)
    fractions = []
    with pytest.raises(InputError, match=cause):
        source(tmp_path, table("time,id,x,y", lambda t: f"{t},{t % 9},1,2", range(20_000))).read(fractions.append)
    assert fractions[-1] < 0.1


def gpx(*tracks, before=""):
    return f'<?xml version="1.0"?><gpx xmlns="http://www.topografix.com/GPX/1/0">{before}{"".join(tracks)}</gpx>'


def trk(name, seconds=range(41), inside="<time>{}</time>"):
    points = ('<trkpt lat="{}" lon="{}">'.format(*degrees(t).split(",")) + inside.format(stamp(t)) for t in seconds)
    return f"<trk>{name}<trkseg>{'<name>p</name></trkpt></trkseg><trkseg>'.join(points)}</trkpt></trkseg></trk>"


def test_gpx_keeps_nothing_of_the_elements_that_it_has_no_use_for(tmp_path):
    content = gpx(trk(""), "<a/>" * 50_000).encode()
    tracemalloc.start()
    assert_is_the_track(read(tmp_path, content, name="a.gpx"))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 2e6


@pytest.mark.parametrize(("declared", "real"), [("windows-1251", "cp1251"), ("Shift_JIS", "sjis"), ("latin1", "utf-8")])
def test_gpx_is_read_in_the_code_page_that_it_declares(tmp_path, declared, real):
    content = gpx(trk("<name>гость</name>")).replace("?>", f' encoding="{declared}"?>').encode(real)
    assert read(tmp_path, content, name="a.gpx").tracks[0].id == "гость"


def test_gpx_gives_a_target_for_each_track(tmp_path):
    content = gpx(trk("<name>Zoë</name>"), trk("", range(5)), trk("<name>Zoë</name>"), before='<wpt lat="1" lon="2"/>')
    assert [track.id for track in read(tmp_path, content, name="a.gpx").tracks] == ["1", "Zoë", "Zoë (2)"]
    recording = read(tmp_path, content.encode("utf-16"), name="a.xml", ids=["Zoë"])
    assert_is_the_track(recording, "1 waypoints", "46 points of ids that were not chosen")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (gpx(trk("", inside="")), "its points have no <time>"),
        (gpx(trk("", inside="<time>noon</time>")), "point 1: time: 'noon' cannot be read"),
        (gpx(trk("", inside="<time>{}</time><fix>none</fix>")), "41 points whose receiver had no fix"),
        (gpx('<rte><rtept lat="1" lon="2"/></rte>'), "has no track points"),
        (gpx(trk(""))[:-30], "is cut short"),
        (gpx(trk(""), "<a>" * 100 + "</a>" * 100), "nested more than 64 deep"),
        (gpx(trk(""), f"<a b='{'c' * 2**21}'/>"), "a tag of over 1 MiB"),
        (gpx(trk(""), *map("<a{}/>".format, range(20_000))), "thousands of kinds"),
    ],
    ids=range(8),
)
def test_a_gpx_file_without_tracks_is_refused_with_the_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content, name="a.gpx")
