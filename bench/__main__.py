"""Runs suites of problems against the race, single methods and peers, one process at a time."""

import json
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from pathlib import Path

import polars as pl

import schedfolio
from bench import contest, summary
from bench.generators import PAPERS, SUITES, generate

_SCHEMA = {
    **dict.fromkeys(("suite", "problem", "solver", "status"), pl.String),
    **dict.fromkeys(("objective", "bound", "known", "seconds", "limit"), pl.Float64),
    "history": pl.List(pl.Struct({"seconds": pl.Float64, "objective": pl.Float64})),
}


def _files(suite: str, arguments: Namespace) -> Iterator[Path]:
    if suite in SUITES:
        for seed in range(1, arguments.seeds + 1):
            for name, problem in generate(suite, seed).items():
                schedfolio.write(problem, path := arguments.out / "problems" / f"{name}.json")
                yield path
    else:
        folder = PAPERS if suite == "papers" else Path(suite)
        yield from sorted(path for path in folder.iterdir() if path.suffix in (".json", ".txt", ".fjs"))


def main() -> int:
    parser = ArgumentParser(prog="python -m bench", description=__doc__)
    parser.add_argument(
        "suites", nargs="*", default=["papers", *SUITES], help=f"papers, {', '.join(SUITES)}, or a folder"
    )
    parser.add_argument(
        "--solver",
        action="append",
        help="race, plain, pyjobshop, each, a method or LABEL=COMMAND; add @SECONDS for its own limit",
    )
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--seeds", type=int, default=1, help="problems of each size in the generated suites")
    parser.add_argument("--skip", nargs="*", default=[], metavar="NAME", help="problems to leave out")
    parser.add_argument("--known", type=Path, help='best known values, as JSON: {"name": {"best": 930}}')
    parser.add_argument("--out", type=Path, default=Path(__file__).parent / "results")
    arguments = parser.parse_args()
    (arguments.out / "problems").mkdir(parents=True, exist_ok=True)
    known = dict(pl.read_csv(PAPERS / "optima.csv", infer_schema_length=None).rows())
    if arguments.known:
        known |= {name: entry.get("best") for name, entry in json.loads(arguments.known.read_text()).items()}
    rows = []
    for suite in arguments.suites:
        for path in (path for path in _files(suite, arguments) if path.stem not in arguments.skip):
            problem = schedfolio.read(path)
            for contestant in contest.contestants(
                arguments.solver or ["race", "plain", "pyjobshop", "each"], arguments.seconds, problem
            ):
                row = contest.run(contestant, problem, path, arguments.cores)
                rows.append(row | {"suite": Path(suite).name, "problem": path.stem, "known": known.get(path.stem)})
                print(
                    path.stem,
                    *(row[key] for key in ("solver", "status", "objective", "bound")),
                    f"{row['seconds']:.1f} s",
                    flush=True,
                )
                pl.DataFrame(rows, _SCHEMA).write_parquet(arguments.out / "rows.parquet")
    frame = pl.DataFrame(rows, _SCHEMA)
    summary.plots(frame, arguments.out)
    with pl.Config(
        tbl_rows=-1, tbl_cols=-1, tbl_width_chars=160, tbl_formatting="MARKDOWN", tbl_hide_column_data_types=True
    ):
        print(summary.table(frame))
        if len(wrong := summary.false_claims(frame)):
            print("False claims:", wrong.drop("history"), sep="\n")
    return bool(len(wrong))


sys.exit(main())
