"""What a compiling process tells its parent, a line at a time."""

from typing import NamedTuple

FILES_CHANGED = 3  # the exit status of a child whose bnc is not its parent's

_MARK = "<bnc-compiler>"  # other output is a library's warning, or a traceback


class Message(NamedTuple):
    """The fraction of its work that a process has done, and any kernel that it just finished."""

    done: float
    symbol: str = ""
    code: bytes = b""

    def send(self) -> None:
        """Print the message as one line, for the parent to read."""
        print(f"{_MARK}{self.done},{self.symbol},{self.code.hex()},", flush=True)

    @staticmethod
    def parse(line: str) -> "Message | None":
        """Read a line that `send` printed. Other output, or a line cut short, gives None."""
        parts = line.partition(_MARK)[2].split(",")
        if len(parts) != 4 or parts[3].strip():
            return None
        return Message(float(parts[0]), parts[1], bytes.fromhex(parts[2]))
