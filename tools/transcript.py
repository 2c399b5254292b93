"""Runs the examples of a Markdown page, and fills in what they print.

- In a `console` block, a line that starts with "$ " is a command: `bnc` or `head`.
- A `toml` block whose first line is a comment such as "# book/rules.toml" is saved as that file.
- A `python` block is run, and sees the names of those before it. What it prints goes into a `text`
  block that follows it at once.
"""

import io
import re
import shlex
from collections.abc import Callable
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any, NamedTuple

from bnc.cli.main import main

_BLOCK = re.compile(r"^```(console|toml|python)\n(.*?)^```\n(\n```text\n.*?^```\n)?", re.M | re.S)
_COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n", re.M)


class Transcript(NamedTuple):
    """A page with fresh output, and the names that its Python examples have defined."""

    text: str
    names: dict[str, Any]


def transcribed(page: str, folder: Path) -> Transcript:
    """Run the examples of `page` in `folder`. One that fails raises."""
    names: dict[str, Any] = {"__name__": "__main__"}
    with chdir(folder):
        text = _BLOCK.sub(lambda block: _transcribed_block(block, names), page)
    return Transcript(text, names)


def _transcribed_block(block: re.Match[str], names: dict[str, Any]) -> str:
    language, source, _ = block.groups()
    if language == "console":
        runs = [f"$ {command}\n{_output_of(command)}" for command in _COMMAND.findall(source)]
        return "```console\n" + "\n".join(runs) + "```\n"
    if language == "python":
        printed, _ = _captured(lambda: exec(source, names))
        return f"```python\n{source}```\n" + (f"\n```text\n{printed}```\n" if printed else "")
    Path(source.splitlines()[0].removeprefix("# ")).write_text(source, encoding="utf-8")
    return block[0]


def _output_of(command: str) -> str:
    match shlex.split(command.replace("\\\n", "")):
        case ["head", "-n", count, name]:
            return "".join(Path(name).read_text("utf-8").splitlines(keepends=True)[: int(count)])
        case ["bnc", *arguments]:
            printed, status = _captured(lambda: main(arguments))
            if status != 0:
                raise RuntimeError(f"`{command}` ended with status {status}:\n{printed}")
            return printed
    raise RuntimeError(f"`{command}` cannot be run here. Use `bnc` or `head -n`.")


def _captured(function: Callable[[], object]) -> tuple[str, object]:
    """Both streams in the order that a terminal shows them, and the function's result."""
    terminal = io.StringIO()
    with redirect_stdout(terminal), redirect_stderr(terminal):
        result = function()
    return terminal.getvalue(), result
