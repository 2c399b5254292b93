"""The `bnc` command."""

import gc
import logging
import os
import sys
from argparse import ArgumentParser
from collections.abc import Sequence

from bnc import __version__
from bnc.cli import (
    batch,
    compile,
    evaluate,
    export,
    frontier,
    generate,
    impact,
    recommend,
    simulate,
    solve,
    tree,
    verify,
)
from bnc.cli.patterns import expand_patterns
from bnc.cli.terminal import WarningPrinter
from bnc.errors import CompilationError, InputError, InvalidCutError

_COMMANDS = (
    solve,
    verify,
    recommend,
    evaluate,
    impact,
    simulate,
    frontier,
    batch,
    generate,
    tree,
    export,
    compile,
)
_BAD_INPUT = 2
_INTERRUPTED = 130


def console() -> int:
    """The installed command. Its libraries make many objects and little garbage, so collecting
    less often, and not at the exit, takes a fifth off a short run."""
    gc.set_threshold(200_000)
    try:
        return main()
    finally:
        gc.freeze()


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status: 0 with an answer, 1 without, and 2 for bad input
    or a file that was not written."""
    options = _parser().parse_args(arguments)
    logger = logging.getLogger("bnc")
    printer = WarningPrinter()
    logger.addHandler(printer)
    try:
        expand_patterns(options, reads_losses=options.run not in (batch.run, tree.run))
        status: int = options.run(options)
        sys.stdout.flush()
    except (InputError, InvalidCutError, CompilationError) as error:
        print(f"bnc: error: {error}", file=sys.stderr)
        return _BAD_INPUT
    except MemoryError:
        print("bnc: error: out of memory. Use fewer scenarios or contracts.", file=sys.stderr)
        return _BAD_INPUT
    except KeyboardInterrupt:
        print("bnc: interrupted before there was an answer.", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:  # as in `bnc solve ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    finally:
        logger.removeHandler(printer)
    return status


def _parser() -> ArgumentParser:
    # Abbreviated flags would stop working when a later release adds a flag that starts alike.
    parser = ArgumentParser(
        prog="bnc",
        description="Find the portfolio with the least Value-at-Risk, and prove it.",
        epilog=(
            "Exit status: 0 with a solution, 1 without, 2 for bad input or a file that was not "
            "written."
        ),
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"bnc {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in _COMMANDS:
        name = command.__name__.rpartition(".")[2]
        summary = command.__doc__
        subparser = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        command.add_arguments(subparser)
        subparser.set_defaults(run=command.run)
    return parser
