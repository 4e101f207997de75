"""The command line. Each command's module is imported only when it runs."""

import logging
import os
import sys
import time
import warnings
from contextlib import redirect_stdout
from importlib import import_module

from schedfolio.base.errors import InputError, InputWarning
from schedfolio.cli.arguments import parser

EXIT_FAILED_CHECK, EXIT_BAD_INPUT, EXIT_INFEASIBLE, EXIT_NO_SCHEDULE = 1, 2, 3, 4
EXIT_BY_STATUS = {"optimal": 0, "feasible": 0, "infeasible": EXIT_INFEASIBLE, "unknown": EXIT_NO_SCHEDULE}


_told: set[str] = set()


def warn(message: object, *details: object) -> None:
    """Each once, although a reader's notes come again with the result."""
    if str(message) not in _told:
        _told.add(str(message))
        print(f"schedfolio: warning: {message}", file=sys.stderr)


def main(argv: list[str] | None = None) -> int:
    began = time.monotonic()
    arguments = parser().parse_args(argv)
    arguments.began, arguments.out = began, sys.stdout
    _told.clear()
    if arguments.verbose:
        logging.basicConfig(format="%(relativeCreated)7.0f ms  %(name)s: %(message)s")
        logging.getLogger("schedfolio").setLevel(logging.DEBUG)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        # Commands print to `arguments.out`, so that nothing a plugin prints gets into piped output.
        with warnings.catch_warnings(), redirect_stdout(sys.stderr):
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = warn  # type: ignore[assignment]
            if arguments.command == "solve":
                from schedfolio.race.pool import POOL

                POOL.warm_up(min(arguments.cores or 2, 2))  # they start while the problem is being read
            module, _, function = arguments.handler.partition(".")
            status = getattr(import_module(f"schedfolio.cli.{module}"), function)(arguments)
        sys.stdout.flush()
        return status
    except InputError as error:
        print(f"schedfolio: {error}", file=sys.stderr)
        return EXIT_BAD_INPUT
    except KeyboardInterrupt:
        print("schedfolio: interrupted", file=sys.stderr)
        return EXIT_NO_SCHEDULE
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141  # what the shell shows for SIGPIPE
