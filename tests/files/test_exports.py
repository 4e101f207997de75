"""Flat exports, in the words and the units of other programs."""

import json
from datetime import date
from decimal import Decimal

import pandas
import polars
import pytest

import schedfolio
from helpers import EXAMPLES, command
from schedfolio import InputError, InputWarning

pytestmark = pytest.mark.filterwarnings("ignore::schedfolio.InputWarning")
ROWS = ["A1;frame;40;20270304;10;saw;15;0,5", "A1;frame;40;20270304;20;drill;5;2", "A2;plate;3;20270305;10;drill;0;7"]
HEADERS = {
    "English": "Work order;Item;Qty;Delivery date;Operation no;Work centre;Setup (min);Run time per piece (min)",
    "German": "Auftrag;Artikel;Menge;Liefertermin;Vorgang;Arbeitsplatz;Rüstzeit;Stückzeit",
    "French": "OF;Article;Quantité;Date de livraison;Phase;Poste de charge;Temps de réglage;Temps unitaire",
    "Spanish": "Orden;Artículo;Cantidad;Fecha de entrega;Secuencia;Máquina;Tiempo de preparación;Tiempo unitario",
}


@pytest.fixture
def export(tmp_path):
    def written(*lines, name="export.csv"):
        (path := tmp_path / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
        return path

    return written


def routes(shop):
    """By order: the machine, setup and work of each step."""
    steps = {product.name: [step.options[0] for step in product.steps] for product in shop.products}
    return {
        job.name: [(o.machine, o.setup, o.duration + o.unit_duration * job.quantity) for o in steps[job.product]]
        for job in shop.jobs
    }


RIGHT = {"A1": [("saw", 15, 20), ("drill", 5, 80)], "A2": [("drill", 0, 21)]}


@pytest.mark.parametrize("language", HEADERS)
def test_one_flat_sheet_is_a_whole_problem(export, language):
    with pytest.warns(InputWarning, match="least tardiness, and then the least makespan"):
        shop = schedfolio.read(export(HEADERS[language], *ROWS))
    assert routes(shop) == RIGHT
    assert [job.due for job in shop.jobs] == [date(2027, 3, 4), date(2027, 3, 5)]


def test_blanks_mean_as_above_and_a_total_is_skipped(export):
    rows = [ROWS[0], ";;;;20;drill;5;2", ROWS[2], "Total;;83;;;;20;"]
    assert routes(schedfolio.read(export(HEADERS["English"], *rows))) == RIGHT


@pytest.mark.parametrize(
    ("header", "cell", "minutes"),
    [
        ("Duration (h)", "1.5", 90),
        ("Duration", "1:30", 90),
        ("Duration", "1.5 h", 90),
        ("Duration (s)", "90", "1.5"),
        ("Minutes per piece", "3", 30),
        ("Pieces per hour", "20", 30),
        ("Pieces per hour", "7", "85.715"),
    ],
)
def test_a_unit_counts_in_a_header_and_in_a_cell(export, header, cell, minutes):
    shop = schedfolio.read(export(f"Order,Quantity,Machine,{header}", f"A,10,saw,{cell}"))
    assert routes(shop)["A"] == [("saw", 0, Decimal(minutes))]


def test_an_export_joins_the_tables_that_rarely_change(export):
    shifts = export("days,start,end", "mon-fri,06:00,14:00", name="shifts.csv")
    shop = schedfolio.read([export(HEADERS["German"], *ROWS), shifts])
    assert (routes(shop), [len(machine.shifts) for machine in shop.machines]) == (RIGHT, [1, 1])


def test_finished_orders_are_left_out_and_finished_steps_are_progress(export):
    rows = [f"{row};{status}" for row, status in zip(ROWS, ("finished", "open", "finished"))]
    shop = schedfolio.read(export(HEADERS["English"] + ";Status", *rows))
    assert ([job.name for job in shop.jobs], [(p.job, p.step) for p in shop.progress]) == (["A1"], [("A1", 1)])


def test_two_spellings_of_a_machine_get_a_warning(export):
    with pytest.warns(InputWarning, match="'CNC-1'.*'CNC1'|'CNC1'.*'CNC-1'"):
        schedfolio.read(export("Order,Machine,Duration", "A,CNC-1,5", "B,CNC1,5"))


def test_inspect_drafts_a_mapping_for_unknown_words(export, tmp_path):
    path, words = export("Order,Gizmo,Duration", "A,saw,5"), tmp_path / "words.toml"
    assert command("inspect", path, "--draft-mapping", words).returncode == 2
    words.write_text(words.read_text().replace('"Gizmo" = "ignore"', '"Gizmo" = "machine"'))
    seen = json.loads(command("inspect", path, "--mapping", words, "--json").stdout)
    assert (seen["sheets"][0]["columns"]["Gizmo"], seen["machines"][0]["own"]) == ("machine", 5)
    words.write_text('[columns]\nGizmo = "machin"')
    with pytest.raises(InputError, match="did you mean 'machine'"):
        schedfolio.read(path, mapping=words)


@pytest.mark.parametrize("library", [polars, pandas])
def test_one_frame_is_a_whole_problem(library):
    frame = library.DataFrame({"Order": ["A", "A"], "Machine": ["saw", "drill"], "Duration (h)": [0.5, 2.0]})
    assert routes(schedfolio.from_frames(frame)) == {"A": [("saw", 0, 30), ("drill", 0, 120)]}


def test_the_example_plant_survives_its_frames():
    shop = schedfolio.read(EXAMPLES / "joinery.xlsx", strict=True)
    assert schedfolio.from_frames(schedfolio.to_frames(shop), strict=True) == shop


def test_a_setting_lets_all_steps_pause(export):
    settings = export("setting,value", "steps_pause,yes", name="settings.csv")
    shop = schedfolio.read([export(HEADERS["English"], *ROWS), settings])
    assert {step.pausable for product in shop.products for step in product.steps} == {True}


def test_other_ways_to_store_a_letter_or_a_bracket_change_nothing(export):
    header = HEADERS["English"].replace("(", "（").replace(")", "）")
    rows = [ROWS[0].replace("frame", "fr\u00e9me"), ROWS[1].replace("frame", "fre\u0301me"), ROWS[2]]
    assert routes(schedfolio.read(export(header, *rows))) == RIGHT


@pytest.mark.parametrize(
    "header",
    [
        "Job;Part;Qty ordered;Customer due date;Routing step;Workcenter;Std setup;Std run per piece",
        "Order;SKU;Units;Requested delivery;Operation sequence;Resource;Setup minutes;Minutes each",
        "Auftrags-Nr.;Teil;Losgröße;Fällig am;AVO;Kostenstelle;tr [min];te [min]",
    ],
)
def test_a_known_name_with_a_qualifier_is_read_and_said_to_be_a_guess(export, header):
    shop = schedfolio.read(export(header, *ROWS))
    assert (routes(shop), shop.jobs[0].due) == (RIGHT, date(2027, 3, 4))
    assert any("as quantity" in note for note in shop.reading_notes)


def test_an_export_with_an_unknown_word_for_its_machines_says_just_that(export):
    with pytest.raises(InputError, match=r"lacks the column machine; if one of 'Island' means it"):
        schedfolio.read(export(HEADERS["English"].replace("Work centre", "Island"), *ROWS))
