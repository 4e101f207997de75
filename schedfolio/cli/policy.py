"""`schedfolio policy`."""

from argparse import Namespace
from dataclasses import asdict
from pathlib import Path

from schedfolio import files
from schedfolio.base.atomic import require_writable
from schedfolio.base.errors import InputError
from schedfolio.cli.commands import read_problem, source
from schedfolio.cli.display import figure
from schedfolio.files import json_format
from schedfolio.planning.policy import Policy


def build(arguments: Namespace) -> int:
    with files.blaming(arguments.output):
        require_writable(Path(arguments.output), inputs=arguments.files)
    problem = read_problem(arguments)
    with files.blaming(source(arguments)):
        policy = Policy.build(problem, memory_limit=arguments.memory_limit)
    policy.save(arguments.output)
    print(
        f"Wrote {arguments.output}. From the start, the cost is {figure(policy.decide().cost_to_go)}.",
        file=arguments.out,
    )
    return 0


def ask(arguments: Namespace) -> int:
    done = {}
    for entry in arguments.done:
        family, _, count = entry.rpartition("=")
        if not family or not count.isdecimal() or family in done:
            raise InputError(f"--done takes FAMILY=COUNT, once for each family, not {entry!r}")
        done[family] = int(count)
    decision = Policy.load(arguments.policy).decide(done, arguments.last, arguments.now)
    if arguments.json:
        arguments.out.write(json_format.dumps(asdict(decision)))
    elif decision.family is None:
        print("Every job is done.", file=arguments.out)
    else:
        print(
            f"Next: job {decision.job} of family {decision.family}, from {figure(decision.start)} for "
            f"{figure(decision.duration)}. Cost to go: {figure(decision.cost_to_go)}.",
            file=arguments.out,
        )
    return 0
