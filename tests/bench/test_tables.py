import datetime
import zipfile

import pytest
from openpyxl import Workbook

from bench.errors import InputError
from bench.inputs import workbooks
from bench.inputs.numbers import parse_number
from bench.inputs.tables import CellError, as_csv_text, read_table

MS = {"ms": 1, "s": 1000}


@pytest.fixture
def save(tmp_path):
    def write(content, encoding="utf-8"):
        path = tmp_path / "times.csv"
        path.write_bytes(content.encode(encoding) if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def book(tmp_path):
    def write(**sheets):
        workbook = Workbook()
        for title, rows in sheets.items():
            sheet = workbook.create_sheet(title)
            for row in rows:
                sheet.append(row)
        workbook.save(tmp_path / "times.xlsx")
        return tmp_path / "times.xlsx"

    return write


def times(path, **options):
    sheet = read_table(path, ["trip_time"], ["shot"], text_columns=["shot"], **options)
    return [sheet.number(row, "trip_time", MS) for row in sheet.rows]


@pytest.mark.parametrize(
    "text",
    [
        "shot,trip_time\n1,98.6\n2,1250\n",
        "Shot;Trip Time\r\n1;98,60 ms\r\n2;1,250 s\r\n",
        "shot;trip_time\n1;98,6\n2;1.250\n",
        "shot;trip_time\n1.1;98,6\n1.2;1.250\n",
        'shot,trip_time\n1,98.6\n2,"1,250"\n',
        'shot,trip_time\n1,"98,6"\n2,"1\u00a0250,0"\n',
        "sep=;\nRelé, ensaio 3\n\n;;\n;SHOT;TRIP-TIME;\n;1;98,6;\n;;;\n;2;1250;\n",
        "trip_time\tnote\n9.86E+01\ta, b\n1.25e3\t\n",
        "trip_time\n98,6\n1250\n",
        'shot, trip_time\n "a, b", 98.6\nshot, trip_time\n2, 1250',
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_saved_forms_read_alike(save, text, encoding):
    assert times(save(text, encoding)) == [98.6, 1250]


def test_rows_keep_their_spreadsheet_numbers(save):
    sheet = read_table(save('Title\n\nShot,T,Note\n"a\nb",1\n\nc,x\n'), ["shot", "t"], ["absent"])
    assert [(row.number, row.text("shot")) for row in sheet.rows] == [(4, "a\nb"), (6, "c")]
    assert (sheet.ignored, sheet.rows[0].text("absent")) == (("Note",), "")
    with pytest.raises(CellError, match="row 6, column T: 'x' is not a number"):
        sheet.number(sheet.rows[1], "t")


@pytest.mark.parametrize(
    "text",
    [
        "shot;trip_time\n1;1,250\n",
        "shot\ttrip_time\n1\t1.250\n",
        'shot,trip_time\n1,"1,250"\n',
        "shot;trip_time\n1;1.250\n2;98,6\n3;98.6\n",
    ],
)
def test_an_ambiguous_number_is_never_guessed(save, text):
    with pytest.raises(CellError, match=r"row 2.*decimal mark or a thousands mark; write 1250 or"):
        times(save(text))
    assert {times(save(text), decimal_mark=mark)[0] for mark in ".,"} == {1.25, 1250}


@pytest.mark.parametrize(
    "text",
    ["nan", "inf", "1e999", "1_000", "1,2,3", "1.2.3", "12 34", "5 kA", "٣", "0x10", "<5", "."],
)
def test_what_is_not_a_number(text):
    with pytest.raises(ValueError, match=r"number|should be in ms or s"):
        parse_number(text, ".", MS)


@pytest.mark.parametrize(
    ("text", "value"),
    [("0,125", 0.125), ("−1.5", -1.5), (",5", 0.5), ("1'250.5", 1250.5), ("1,143E+03", 1143)],
)
def test_what_can_be_read_one_way_needs_no_mark(text, value):
    assert parse_number(text, None, {}) == value


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("a,b\n1,2\n", "no header row; it needs the columns trip_time"),
        ("shot,trip_tme\n1,2\n", "no column trip_time.*'trip_tme'"),
        ("trip_time,Trip Time\n1,2\n", "2 columns stand for trip_time"),
        ("shot,trip_time\n", "no rows"),
        ("shot,trip_time\n1,98,6\n", "row 2: more cells than the header"),
        ("shot,trip_time,\n1,98,6,\n", "row 2: more cells than the header"),
        ('trip_time,note\n1,"open\n2,lost\n', "row 2: a quote is never closed"),
        ("shot,trip_time,note\n1,98.6,a\n2,12", "row 3: the file ends in the middle"),
        (b"\xd0\xcf\x11\xe0old", "save it as .xlsx"),
        (b"PK\x03\x04cut short", "cannot be read as a workbook"),
        (bytes(range(256)), "text"),
    ],
)
def test_a_file_that_cannot_be_used_says_why(save, content, message):
    with pytest.raises(InputError, match=message):
        times(save(content))


def test_a_shot_without_a_time_is_not_dropped(save):
    sheet = read_table(save("shot,t\n1,98.6\n2,\n"), ["t"])
    assert [row.text("t") for row in sheet.rows] == ["98.6", ""]


def test_a_folder_and_a_missing_file(tmp_path):
    for path in (tmp_path, tmp_path / "absent.csv"):
        with pytest.raises(InputError, match="cannot be read"):
            times(path)


def test_headings_that_differ_only_by_a_sign(save):
    sheet = read_table(save("t-;t+\n1;2\n"), ["t+"])
    assert sheet.number(sheet.rows[0], "t+") == 2


def test_a_workbook_is_searched_for_the_sheet_with_the_header(book):
    table = [["Report"], [], [None, "Shot", "Trip time"], [None, 1, 1.143], [None, 2, "98,6 ms"]]
    path = book(notes=[["nothing"]], results=table)
    assert times(path) == [1.143, 98.6]
    assert read_table(path, ["shot"]).rows[0].text("shot") == "1"


def test_two_sheets_with_the_header_need_a_name(book):
    path = book(before=[["trip_time"], [400]], after=[["trip_time"], [170]])
    with pytest.raises(InputError, match="before, after"):
        times(path)
    assert times(path, sheet="after") == [170]
    with pytest.raises(InputError, match="did you mean 'after'"):
        times(path, sheet="aftr")


@pytest.mark.parametrize("cell", ["=40+2", True, datetime.date(2024, 4, 16), "#DIV/0!"])
def test_a_cell_that_only_looks_filled_is_an_error(book, cell):
    with pytest.raises(CellError, match="not a number"):
        times(book(results=[["trip_time"], [cell]]))


def test_a_formula_gives_its_saved_result(book, tmp_path):
    source, saved = book(results=[["trip_time"], ["=40+2"]]), tmp_path / "saved.xlsx"
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(saved, "w") as new:
        for name in old.namelist():
            content = old.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
            new.writestr(name, content.replace(b"<v></v>", b"<v>42</v>"))
    assert times(saved) == [42]


def test_merged_cells_all_hold_the_value_but_a_title_stands_once(tmp_path):
    workbook = Workbook()
    for row in (["trip time"], ["trip_time", "bay"], [42, "Q1"], [None, None], [7, None]):
        workbook.active.append(row)
    for cells in ("A1:B1", "A3:A4", "B3:B5"):
        workbook.active.merge_cells(cells)
    workbook.save(tmp_path / "merged.xlsx")
    rows = read_table(tmp_path / "merged.xlsx", ["trip_time", "bay"]).rows
    assert [tuple(row.cells.values()) for row in rows] == [(42, "Q1"), (42, "Q1"), (7, "Q1")]


def test_a_heading_merged_down_beside_subheadings_is_no_row(tmp_path):
    workbook = Workbook()
    for row in (["trip_time", "notes"], [None, "who"], [42, "me"]):
        workbook.active.append(row)
    workbook.active.merge_cells("A1:A2")
    workbook.save(tmp_path / "merged.xlsx")
    assert times(tmp_path / "merged.xlsx") == [42]


def test_a_workbook_too_large_is_refused_before_unpacking(book, monkeypatch):
    monkeypatch.setattr(workbooks, "MAX_TEXT_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to more"):
        times(book(results=[["trip_time"], [1]]))


def test_text_stays_text_in_a_csv():
    texts = ["=A1", "+1", "-x", "@y", " =z", "Bus=1"]
    assert list(map(as_csv_text, texts)) == ["'=A1", "'+1", "'-x", "'@y", "' =z", "Bus=1"]
