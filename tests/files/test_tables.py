"""Tables as people save them."""

import re
import warnings
from datetime import date, datetime
from decimal import Decimal

import openpyxl
import pytest

import schedfolio
from schedfolio import InputError, InputWarning

CLEAN = {
    "settings": "setting,value\nminimise_tardiness,1\nstart,2027-03-01 06:00\ntime_unit,hour\n",
    "orders": "job,product,due,weight,after\n007,Tür,2027-03-04,1.5,\n012,Tür,2027-03-15 14:30,2,007\n",
    "routings": "product,step,machine,duration,pausable\nTür,10,Säge,0.25,yes\nTür,20,Ofen,1250.5,no\nTür,20,Säge,2,\n",
    "shifts": "days,start,end\nmon-fri,06:00,14:00\n",
}


def folder(path, change=lambda text: text, encoding="utf-8", **tables):
    path.mkdir(exist_ok=True)
    for name, text in (CLEAN | tables).items():
        (path / f"{name}.csv").write_bytes(change(text).encode(encoding))
    return path


@pytest.fixture
def clean(tmp_path):
    return schedfolio.read(folder(tmp_path / "clean"))


def test_the_clean_tables(clean):
    assert [(job.name, job.due, job.weight, job.after) for job in clean.jobs] == [
        ("007", date(2027, 3, 4), Decimal("1.5"), ()),
        ("012", datetime(2027, 3, 15, 14, 30), 2, ("007",)),
    ]
    steps = clean.products[0].steps
    assert [([(o.machine, o.duration) for o in step.options], step.pausable) for step in steps] == [
        ([("Säge", Decimal("0.25"))], True),
        ([("Ofen", Decimal("1250.5")), ("Säge", 2)], False),
    ]
    assert [len(machine.shifts) for machine in clean.machines] == [1, 1]


def german(text):
    return re.sub(
        r"(\d{4})-(\d\d)-(\d\d)", r"\3.\2.\1", text.replace(",", ";").replace(".", ",").replace("1250", "1.250")
    )


CHANGES = {
    "semicolons and decimal commas": german,
    "tabs": lambda text: text.replace(",", "\t"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "a sep line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "a title": lambda text: 'Export, week 9 (27" screens)\n\n' + text,
    "empty rows": lambda text: text.replace("\n", "\n,,\n\n"),
    "stray spaces": lambda text: text.replace(",", " ,\xa0 "),
    "quotes": lambda text: re.sub("[^,\n]+", r' "\g<0>"', text),
    "other header case": lambda text: (
        text.partition("\n")[0].upper() + "\n" + text.partition("\n")[2].replace("yes", "YES")
    ),
    "a repeated header": lambda text: text + text.partition("\n")[0],
    "lost zeros in a reference": lambda text: text.replace(",007", ",7"),
    "dates that show their order": lambda text: text.replace("2027-03-04", "3/4/2027").replace(
        "2027-03-15 14:30", "3/15/2027 2:30 PM"
    ),
    "month names": lambda text: text.replace("2027-03-04", "4-Mar-27"),
    "a grouped number": lambda text: text.replace("1250.5", '"1,250.5"'),
}


@pytest.mark.parametrize("change", CHANGES)
def test_csv_as_people_save_it(tmp_path, clean, change):
    with warnings.catch_warnings(action="error", category=InputWarning):
        assert schedfolio.read(folder(tmp_path, CHANGES[change])) == clean


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_unicode_encodings(tmp_path, clean, encoding):
    assert schedfolio.read(folder(tmp_path, encoding=encoding)) == clean


def test_a_code_page_is_assumed_aloud_or_named(tmp_path, clean):
    with pytest.warns(InputWarning, match="was read as Windows-1252"):
        assert schedfolio.read(folder(tmp_path, encoding="cp1252")) == clean
    assert schedfolio.read(folder(tmp_path, encoding="cp850"), encoding="cp850") == clean


@pytest.mark.parametrize("content", ["Дверь".encode("cp1251"), "Tür".encode() + b"\xff"])
def test_text_that_is_plainly_not_windows_1252_is_refused(tmp_path, content):
    (folder(tmp_path) / "orders.csv").write_bytes(b"job,product\n1," + content)
    with pytest.raises(InputError, match=r"orders.csv, line 2: .* name its encoding with --encoding"):
        schedfolio.read(tmp_path)


def test_other_spellings_of_a_name_are_one_name(tmp_path, clean):
    with pytest.warns(InputWarning, match="'TÜR' is taken to be 'Tür'"):
        assert (
            schedfolio.read(folder(tmp_path, routings=CLEAN["routings"].replace("Tür,20,Ofen", "TÜR,20,Ofen"))) == clean
        )


def test_every_column_and_table_that_is_not_read_is_named(tmp_path):
    orders = CLEAN["orders"].replace("weight", "wieght")
    with pytest.warns(InputWarning) as caught:
        problem = schedfolio.read(folder(tmp_path, orders=orders, lunch="dish,price\nsoup,3\n"))
    said = " ".join(str(warning.message) for warning in caught)
    assert all(word in said for word in ("'wieght' (is it weight?)", "lunch.csv"))
    assert problem.reading_notes == tuple(str(warning.message) for warning in caught)
    with pytest.raises(InputError, match="strict reading"):
        schedfolio.read(tmp_path, strict=True)


def test_one_of_several_tables_points_to_their_folder(tmp_path):
    with pytest.raises(InputError, match="name their folder"):
        schedfolio.read(folder(tmp_path) / "orders.csv")


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        (
            "orders",
            "2027-03-04",
            "03/04/2027",
            "orders.csv, row 2, column due: 03/04/2027 could have the day or the month first",
        ),
        ("orders", "2027-03-04", "2027-02-30", "orders.csv, row 2, column due: '2027-02-30' is not a date"),
        ("orders", "1.5", '"1,500"', "orders.csv, row 2, column weight: 1,500 could be 1500 or 1.5; say which"),
        ("orders", "1.5", "#REF!", "orders.csv, row 2, column weight: holds the spreadsheet error #REF!"),
        (
            "orders",
            "012,Tür",
            "\n\n012,Tor",
            "orders.csv, row 5, column product: unknown product 'Tor'; did you mean 'Tür'?",
        ),
        ("orders", "012", "007", "orders.csv, row 3, column job: duplicate job name '007'"),
        ("orders", CLEAN["orders"], "", "orders.csv: is empty"),
        ("routings", "0.25", "0,25", "routings.csv, row 2: has more cells than the header"),
        ("routings", "0.25", "-3", "routings.csv, row 2, column duration: must not be negative"),
        ("routings", "0.25", "", "routings.csv, row 2, column duration: is empty"),
        ("routings", "2,\n", "2,yes\n", "routings.csv, row 4, column pausable: is True here, but False"),
        ("shifts", "mon-fri", "weekdays", "shifts.csv, row 2, column days: unknown weekday"),
        (
            "settings",
            "time_unit",
            "timeunits",
            "settings.csv, row 4, column setting: unknown setting 'timeunits'; did you mean 'time_unit'?",
        ),
    ],
)
def test_errors_name_the_table_the_row_and_the_column(tmp_path, table, old, new, message):
    with pytest.raises(InputError) as error:
        schedfolio.read(folder(tmp_path, **{table: CLEAN[table].replace(old, new)}))
    assert message in str(error.value)


def test_an_ambiguous_date_is_settled_by_a_flag_or_a_setting(tmp_path):
    orders = CLEAN["orders"].replace("2027-03-04", "03/04/2027")
    assert schedfolio.read(folder(tmp_path, orders=orders), date_order="dmy").jobs[0].due == date(2027, 4, 3)
    assert schedfolio.read(folder(tmp_path, orders=orders, settings=CLEAN["settings"] + "Date order,MDY")).jobs[
        0
    ].due == date(2027, 3, 4)


@pytest.fixture
def edited(tmp_path, clean):
    def edit(change):
        schedfolio.write(clean, path := tmp_path / "p.xlsx")
        workbook = openpyxl.load_workbook(path)
        workbook["orders"].tables.clear()
        change(workbook["orders"])
        workbook.save(path)
        return schedfolio.read(path)

    return edit


def test_a_workbook_as_people_edit_it(edited, clean):
    def change(orders):
        orders["A2"], orders["A2"].number_format = 7, "000"
        orders["D2"], orders["D2"].number_format = datetime(2027, 3, 4), "dd/mm/yyyy"
        orders["F2"] = 0.1 + 1.4000000000000001
        orders.insert_rows(1, 2)
        orders["A1"], orders.title = "Orders for week 9", "Jobs "
        orders.merge_cells("B4:B5")

    assert edited(change) == clean


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("=1+1", "holds a formula that was never calculated"),
        ("#DIV/0!", "holds the spreadsheet error"),
        (date(2027, 5, 1), "must be a number"),
    ],
)
def test_a_cell_without_a_usable_value_is_refused(edited, value, message):
    with pytest.raises(InputError, match=f"sheet orders, row 2, column weight: {message}"):
        edited(lambda orders: orders.cell(2, 6, value))


def test_a_styled_empty_cell_far_below_changes_nothing(edited, clean):
    assert edited(lambda orders: setattr(orders.cell(1_000_000, 200), "number_format", "0.00")) == clean


def test_a_hidden_row_is_mentioned(edited):
    with pytest.warns(InputWarning, match="hidden"):
        edited(lambda orders: setattr(orders.row_dimensions[3], "hidden", True))
