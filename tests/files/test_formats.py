"""JSON, the benchmark texts, round trips and atomic writes."""

import json
import warnings
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import schedfolio
from helpers import EXAMPLES, ROOT, TWO_ORDERS, examples, job_shop, two_orders
from schedfolio import InputError, InputWarning, ShopBuilder, shift
from schedfolio.base import limits
from schedfolio.files.templates import template
from schedfolio.plugin import Format, hookimpl
from schedfolio.testing import problems

FORMS = ["p.json", "p.xlsx", "tables"]
TRICKY = [
    "=1+1",
    "{=A1}",
    "<b>",
    "007",
    "7",
    " a ",
    "'q'",
    "'=x",
    "a;b",
    "a, b",
    '5" pipe',
    "É",
    "é",
    "TRUE",
    "1e3",
    "#N/A",
    "<r>x</r>",
    "_x0041_",
    "2027-03-04",
    "job",
    "-",
]
NAMES = st.sampled_from(TRICKY) | st.text(st.characters(exclude_categories=["C"]), min_size=1, max_size=6).filter(
    str.strip
)


def round_trip(problem, path):
    schedfolio.write(problem, path)
    with warnings.catch_warnings(action="error", category=InputWarning):
        return schedfolio.read(path)


@pytest.mark.parametrize("form", FORMS)
def test_any_problem_round_trips(tmp_path, form):
    @settings(max_examples=examples(0.6))
    @given(problems())
    def survives(problem):
        assert round_trip(problem, tmp_path / f"{problem.kind}-{form}") == problem

    survives()


@pytest.mark.parametrize("form", FORMS)
def test_any_names_and_numbers_round_trip(tmp_path, form):
    @settings(max_examples=examples(0.75))
    @given(
        st.lists(NAMES, min_size=3, max_size=6, unique=True),
        st.decimals(0, 10**12, places=3) | st.decimals(0, 10, places=18),
    )
    def survives(names, number):
        shop = ShopBuilder(names[0])
        for index, name in enumerate(names):
            route = (shop.machine(name), number + index), (name, Decimal("1.125"))
            shop.job(name, shop.product(name, *route, family=names[-1 - index]), after=names[:index], due=-number)
        assert round_trip(shop.build(), tmp_path / form) == shop.build()

    survives()


@pytest.mark.parametrize("form", FORMS)
def test_dates_shifts_and_pins_round_trip(tmp_path, form):
    shop = ShopBuilder().calendar(datetime(2027, 3, 1, 6, 0, 30), "second", days=40, holidays=[date(2027, 3, 9)])
    machine = shop.machine(
        "M", shifts=[shift("sat-mon", "22:00", "24:00")], holidays=["2027-03-10"], downtime=[(5, "2027-03-02")]
    )
    for name, due in {"day": date(2027, 3, 4), "midnight": datetime(2027, 3, 4), "serial": 46450}.items():
        shop.job(
            name, shop.product(name, (machine, 60)), due=due, release=datetime(2027, 3, 2), deadline=date(2027, 4, 1)
        )
    problem = replace(shop.pin("day", 1, start="2027-03-06T22:00").build(), now=datetime(2027, 3, 1, 7))
    assert round_trip(problem, tmp_path / form) == problem
    assert round_trip(template("shop"), tmp_path / form) == template("shop")


@pytest.mark.filterwarnings("ignore:the benchmark texts keep no names")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("name", ["p.json", "p.txt", "p.fjs"])
def test_byte_order_marks_wide_encodings_and_crlf(tmp_path, name, encoding):
    clean = round_trip(job_shop(3, 3), path := tmp_path / name)
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode(encoding))
    assert schedfolio.read(path) == clean


def routes(path, text):
    path.write_text(text)
    shop = schedfolio.read(path)
    assert [job.name for job in shop.jobs] == ["J1", "J2"]
    return [[[(o.machine, o.duration) for o in step.options] for step in item.steps] for item in shop.products]


def test_the_benchmark_texts(tmp_path):
    assert routes(tmp_path / "ft", "# a comment\n2 3\n0 5 2 1 -1 -1\n\n1\t4\n") == [
        [[("M1", 5)], [("M3", 1)]],
        [[("M2", 4)]],
    ]
    assert routes(tmp_path / "p.fjs", "2 2 1.5\n1 2 1 3 2 4\n2 1 2 5 1 1 6") == [
        [[("M1", 3), ("M2", 4)]],
        [[("M2", 5)], [("M1", 6)]],
    ]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("p.txt", "2 2\n0 1 1 1\n", "line 1: this line announces 2 jobs, but 1 lines follow"),
        ("p.txt", "1 2\n0 1 2 1\n", "line 2: a machine must be a whole number from 0 to 1, not '2'"),
        ("p.txt", "1 2\n0 1 1 -4\n", "line 2, step 2, duration: must not be negative"),
        ("p.fjs", "1 2\n2 1 1 3 2 1\n", "line 2: the line ends in the middle of step 2"),
        ("p.json", '{"kind": "shop",\n]', "line 2, column 1: not valid JSON"),
        ("p.json", '{"kind": "shop", "kind": "plan"}', "the key 'kind' stands twice"),
        ("p.json", "[" * 100_000, "nested deeper than the limit of 32"),
        ("p.json", '{"a": 1' + "0" * 5000 + "}", "too many digits"),
        ("p.json", "", "the file is empty"),
        ("p.xlsx", "not a workbook", "is not an .xlsx workbook"),
    ],
    ids=range(10),
)
def test_a_bad_file_is_named_with_its_place(tmp_path, name, text, message):
    (path := tmp_path / name).write_text(text)
    with pytest.raises(InputError) as error:
        schedfolio.read(path)
    assert str(error.value).startswith(str(path))
    assert message in str(error.value)


def test_a_huge_file_is_refused_unread(tmp_path):
    with (path := tmp_path / "p.json").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 512 MB"):
        schedfolio.read(path)


JUNK = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(max_size=4)
    | st.sampled_from(["2027-02-30", "0001-01-01", "9999-12-31T23:59", "1e99999", "saw"]),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["name", "from", "start", ""]), inner, max_size=2)
    ),
    max_leaves=4,
)


def is_a_problem_or_a_clear_error(path):
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        try:
            problem = schedfolio.read(path)
        except InputError as error:
            return str(error).startswith(str(path)) and bool(error.cause)
    with suppress(InputError):
        return schedfolio.compile_problem(problem).job_count == len(problem.jobs)
    return True


def test_fuzzed_json_gives_a_problem_or_a_clear_error(tmp_path):
    schedfolio.write(template("shop"), path := tmp_path / "p.json")
    schedfolio.write(template("plan"), plan := tmp_path / "plan.json")
    seeds = [file.read_text() for file in (path, plan, TWO_ORDERS, EXAMPLES / "papers/hoist-6.json")]

    @settings(max_examples=examples(10))
    @given(st.sampled_from(seeds), st.data(), JUNK)
    def survives(text, data, junk):
        parent = whole = json.loads(text)
        while True:
            key = data.draw(st.sampled_from(list(parent) if isinstance(parent, dict) else range(len(parent))))
            if not (isinstance(parent[key], dict | list) and parent[key] and data.draw(st.integers(0, 5)) < 5):
                break
            parent = parent[key]
        parent[key] = junk
        path.write_text(json.dumps(whole))
        assert is_a_problem_or_a_clear_error(path)

    survives()


@pytest.mark.parametrize("form", ["p.json", "p.txt", "p.fjs", "p.xlsx", "tables"])
def test_fuzzed_bytes_give_a_problem_or_a_clear_error(tmp_path, form):
    with warnings.catch_warnings(action="ignore"):
        schedfolio.write(job_shop(2, 2) if form in ("p.txt", "p.fjs") else template("shop"), path := tmp_path / form)
    originals = {file: file.read_bytes() for file in (sorted(path.iterdir()) if path.is_dir() else [path])}
    pieces = st.binary(max_size=3) | st.sampled_from(
        [b'"', b",", b";", b"\n", b"-1", b"1e9", b"0", b" ", b"99999999999999999999", b"31/02/27"]
    )

    @settings(max_examples=examples(3))
    @given(st.sampled_from(list(originals)), st.randoms(), pieces, st.integers(0, 12))
    def survives(file, random, piece, cut):
        at = random.randrange(len(originals[file]))
        file.write_bytes(originals[file][:at] + piece + originals[file][at + cut :])
        try:
            assert is_a_problem_or_a_clear_error(path)
        finally:
            file.write_bytes(originals[file])

    survives()


def test_a_failed_write_leaves_the_old_file_and_a_plugin_may_add_a_format(tmp_path):
    def fail_half_way(problem, path):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    class Plugin:
        @hookimpl
        def schedfolio_formats(self):
            read = lambda path, options: schedfolio.from_data(two_orders(name=path.read_text()))  # noqa: E731
            return [Format(name="mine", extensions=(".mine",), read_problem=read, write_problem=fail_half_way)]

    registry = schedfolio.Registry([Plugin()])
    (path := tmp_path / "p.mine").write_text("old")
    with pytest.raises(InputError, match="no space left on device"):
        schedfolio.write(job_shop(1, 1), path, registry=registry)
    assert schedfolio.read(path, registry=registry).name == "old"
    assert list(tmp_path.iterdir()) == [path]


RELEASED = sorted((ROOT / "tests/released").iterdir())


@pytest.mark.parametrize("folder", RELEASED, ids=lambda folder: folder.name)
@pytest.mark.parametrize("kind", ["shop", "plan"])
def test_files_of_every_released_format_version_open_whole(folder, kind):
    problem = schedfolio.read(folder / f"{kind}.json")
    assert schedfolio.read(folder / f"{kind}.xlsx") == schedfolio.read(folder / kind) == problem
    stated = json.loads((folder / f"{kind}-result.json").read_text(), parse_float=Decimal)["objective"]
    for extension in ("json", "csv", "xlsx"):
        assert (
            schedfolio.check(problem, schedfolio.read_schedule(folder / f"{kind}-result.{extension}")).objective
            == stated
        )
    assert schedfolio.Policy.load(folder / "family-7.policy").decide().cost_to_go == Decimal("11.75")
