"""Where the reader is unsure it asks, and what it asks for gets past the question."""

import ast
import re
import shlex

import pandas as pd
import pytest

from exonb.cli import main
from exonb.data.series import read_series


@pytest.fixture
def write(tmp_path):
    def write_lines(*lines):
        path = tmp_path / "export.csv"
        path.write_text("\n".join(lines), encoding="utf-8")
        return path

    return write_lines


def shops(count, heading="Shop"):
    rows = (f"{n},2023-05-{day},{100 * n + day}" for n in range(1, count + 1) for day in (15, 16))
    return [f"{heading},Date,Sales", *rows]


@pytest.mark.parametrize("count", [2, 23, 24, 25, 30, 48, 96])
@pytest.mark.parametrize("heading", ["Shop", "Filiale"])
def test_the_number_of_a_shop_is_no_hour(write, count, heading):
    path = write(*shops(count, heading))
    for arguments in ({}, {"value": "Sales"}, {"value": "Sales", "time": "Date"}):
        with pytest.raises(ValueError, match=f"where={{'{heading}': '1'}}"):
            read_series(path, **arguments)
    assert read_series(path, where={heading: 2}).tolist() == [215, 216]
    total = 50 * count * (count + 1)
    summed = read_series(path, "Sales", combine="sum")
    assert summed.tolist() == [total + 15 * count, total + 16 * count]


def test_a_shop_that_closes_on_sundays_is_no_change_of_the_clocks(write):
    days = pd.date_range("2023-03-13", "2023-03-28")
    rows = (f"{d:%F},{n},5" for d in days for n in range(1, 25 - (d.day_of_week == 6)))
    with pytest.raises(ValueError, match="where={'Shop'"):
        read_series(write("Date,Shop,Sales", *rows), "Sales")


def test_one_shops_opening_hours_stay_hours(write):
    rows = (f"2023-05-{d},{h},{n},{n * h}" for d in (15, 16) for h in range(9, 18) for n in (1, 2))
    series = read_series(write("Date,Hour,Shop,Sales", *rows), where={"Shop": 2}, stamp="start")
    assert series.tolist() == [2 * hour for hour in series.index.hour] != []


def test_periods_under_an_unknown_heading_can_be_named(write):
    path = write(*shops(24, "Ura"))
    with pytest.raises(ValueError, match=re.escape("time=['Date', 'Ura']")):
        read_series(path)
    series = read_series(path, time=["Date", "Ura"])
    assert series["2023-05-16 02:00"] == 316


def test_sales_at_different_times_are_all_kept(write):
    sales = ["R1,2023-05-01,08:05,2", "R2,2023-05-02,09:30,7", "R3,2023-05-02,16:11,7"]
    sales += [f"R{day},2023-05-0{day},1{day}:2{day},1" for day in range(4, 9)]
    path = write("Receipt,Date,Time,Units", *sales)
    assert read_series(path).resample("D").sum().tolist() == [2, 14, 0, 1, 1, 1, 1, 1]
    assert read_series(path, time="Date", combine="sum").tolist() == [2, 14, 1, 1, 1, 1, 1]


def test_single_events_are_not_moved_back_by_an_interval(write):
    times = ["2023-05-01 09:14", "2023-05-02 10:19", "2023-05-02 17:04"]
    series = read_series(write("End time,Units", *(f"{time},3" for time in times)))
    assert list(series.index) == list(pd.to_datetime(times))


@pytest.mark.parametrize("day", ["2023-05-02", "2023-10-29"], ids=["ordinary", "clocks go back"])
@pytest.mark.parametrize("receipt", ["R{}", "10{}"])
def test_rows_that_differ_anywhere_are_no_copies(write, day, receipt):
    sales = [f"2023-04-{n},1" for n in range(10, 25)] + [f"{day},7"] * 2
    path = write("No.,Date,Units", *(f"{receipt.format(n)},{s}" for n, s in enumerate(sales)))
    with pytest.raises(ValueError, match="line 17 and line 18 .*combine='sum'"):
        read_series(path)
    assert read_series(path, combine="sum")[day] == 14
    assert read_series(path, combine="mean")[day] == 7


def test_a_copy_agrees_in_every_cell_and_can_be_counted(write):
    path = write("Date,Item,Units", "2023-05-15,tea,4", "2023-05-16,tea,5", "2023-05-16,tea,5")
    series = read_series(path)
    assert series.tolist() == [4, 5]
    assert series.attrs["notes"] == [
        "Left out 1 row that copied another, which combine='sum' would count: line 4."
    ]
    assert read_series(path, combine="sum").tolist() == [4, 10]


STARTS = [
    "Time (ascending)",
    "Calendar time",
    "Sender time",
    "Trend time",
    "Time (converted to CET)",
]
ENDS = ["End", "Hour ending", "INTERVALENDTIME", "periodEnd", "Endzeit", "Valid to", "Time (end)"]


@pytest.mark.parametrize(
    "heading", STARTS + ENDS + ["Weekend time", "Datum bis", "Messende", "Date de fin"]
)
def test_only_a_whole_word_makes_times_ends(write, heading):
    series = read_series(write(f"{heading},p", *(f"2023-05-15 {h}:00,1" for h in range(10, 14))))
    assert series.index[0].hour == (10 if heading in [*STARTS, "Weekend time"] else 9)


@pytest.mark.parametrize("heading", ["Flow (m3/h)", "电量(千瓦时)", "Iron ore"])
def test_whole_numbers_under_a_heading_like_an_hours_are_values(write, heading):
    series = read_series(write(f"Date,{heading}", "2023-05-15,7", "2023-05-16,12"))
    assert series.tolist() == [7, 12]


def test_a_gauge_with_a_row_of_formats_and_codes_for_missing_values(write):
    flows = ["31", "Ice", "29", "***", "Eqp", "40"]
    rows = (f"AB\t7654321\t2023-01-1{day}\t{flow}\tP" for day, flow in enumerate(flows))
    header = "agency\tsite_no\tdatetime\tflow\tflow_cd"
    series = read_series(write("# invented", header, "5s\t15s\t20d\t14n\t10s", *rows))
    assert (series.name, series.tolist()) == ("flow", [31, 29, 40])
    assert series.attrs["notes"] == [
        "Left out 3 missing values: line 5 ('Ice'), line 7, line 8 ('Eqp')."
    ]


def test_a_summary_below_the_table_is_left_out(write):
    times = pd.date_range("2023-05-15", periods=7, freq="30min")
    rows = (f"{t:%F},{t.hour + 1},{t:%R} - {t + times.freq:%R},{t.minute}" for t in times)
    summary = ["Date,Statistic,,Price", "2023-05-15,Maximum,,30", "2023-05-15,Average,,13"]
    series = read_series(write("Date,Hour,Time Block,Price", *rows, *summary))
    assert series.to_dict() == {time: time.minute for time in times}
    assert "line 10" in series.attrs["notes"][0]


TABLES = ["day,north", "2023-05-15,1", "day,south", "2023-05-15,2", "day,east", "2023-05-15,3"]


def test_one_of_several_tables_can_be_chosen(write):
    path = write(*TABLES)
    chosen = [read_series(path, table=number) for number in (1, 2, 3)]
    assert [(s.name, *s) for s in chosen] == [("north", 1), ("south", 2), ("east", 3)]
    for number in (0, 4):
        with pytest.raises(ValueError, match="table must"):
            read_series(path, table=number)


QUESTIONS = {
    "shops": shops(24, "store_id"),
    "blocks that fill no day": shops(30, "Block"),
    "a label with quotes": ["day,Bob's zone,p", "2023-05-15,O'Hare $1,1", "2023-05-15,B,2"],
    "tables": TABLES,
    "clash": ["day,p", "2023-05-15,1", "2023-05-15,2"],
    "day and month": ["day,p", "01/02/2023,1"],
    "decimal mark": ["day;p", "2023-05-15;1.234"],
    "stamps": ["t,p", "2023-05-15 00:05,1", "2023-05-15 00:10,2"],
    "hours": ["day,hour,p", "2023-05-15,1,1", "2023-05-15,2,2"],
    "hour 0 that ends": ["day,hour ending,p", *(f"2023-05-15,{h},1" for h in range(24))],
    "clocks": ["day,Oslo,Riga,p", "2023-05-15,05:00,06:00,1", "2023-05-15,06:00,07:00,2"],
}


def test_value_and_sheet_get_past_their_errors(write, tmp_path):
    path = write("day,version", "2023-05-15,1")
    with pytest.raises(ValueError, match="holds values; pass value="):
        read_series(path)
    assert read_series(path, value="version").tolist() == [1]
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        for sheet in ("North", "South"):
            pd.Series([7], ["2023-05-15"], name=sheet).to_excel(book, sheet_name=sheet)
    with pytest.raises(ValueError, match="where={'sheet': 'North'}"):
        read_series(path)
    assert read_series(path, where={"sheet": "North"}).name == "North"


@pytest.mark.parametrize("name", QUESTIONS)
def test_the_argument_that_an_error_names_gets_past_it(write, name):
    path = write(*QUESTIONS[name])
    with pytest.raises(ValueError, match="pass") as error:
        read_series(path)
    for argument, literal in re.findall(r"(\w+)=(\{.*?\}|\[.*?\]|'.*?'|\w+)", str(error.value)):
        assert len(read_series(path, **{argument: ast.literal_eval(literal)})), argument


@pytest.mark.parametrize("name", QUESTIONS)
def test_the_flags_that_an_error_names_get_past_it(write, capsys, name):
    command = ["backtest", str(write(*QUESTIONS[name]))]
    assert main(command) == 1
    flags = re.search(r"--(?!value)\w+.*?(?= or | for |, for|$)", capsys.readouterr().err)[0]
    assert main([*command, *shlex.split(flags)]) == 1
    assert re.search("several prices a day|complete day|needs interval", capsys.readouterr().err)
