"""A file that is damaged, oversized or foreign gets a clear refusal."""

import json
import struct
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import bnc
from tests.cases import case_of, gains
from tests.proofs import files

CASE = case_of(gains, 1, m=12, n=4, k=3)
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=6,
)


@pytest.fixture(scope="module")
def real(tmp_path_factory):
    """A problem, its proof's bytes, a path to put others, and the optimum."""
    problem, path = CASE.problem(), tmp_path_factory.mktemp("proofs") / "book.proof"
    result = bnc.solve(problem, proof=path)
    return problem, path.read_bytes(), path, result.objective


def failure(real, data):
    problem, _, path, optimum = real
    path.write_bytes(data)
    try:
        found = bnc.verify(problem, path)
    except bnc.InputError as error:
        assert str(path) in str(error)
        return str(error)
    assert not (found.verified and (found.infeasible or found.bound > optimum))
    return found.failure


def test_a_file_cut_short_anywhere(real):
    assert failure(real, real[1]) is None
    assert all(failure(real, real[1][:end]) for end in range(0, len(real[1]), 13))
    assert "cut short" in failure(real, real[1][:-1])


@given(st.floats(0, 1, exclude_max=True), st.integers(1, 255))
def test_a_changed_byte(real, place, bits):
    data = bytearray(real[1])
    data[int(place * len(data))] ^= bits
    assert failure(real, data)
    failure(real, files.sealed(bytes(data[:-12])))  # which may still be a true proof


@given(
    st.sampled_from(["shares", "objective", "bound", "box", "cuts", "rotations"]),
    st.sampled_from([None, "lower", "target", "rounds", "var", "quotas", "block_of"]),
    JSON,
)
def test_anything_in_the_header(real, key, inner, value):
    first, header, steps = real[1][:-12].split(b"\n", 2)
    header = json.loads(header)
    usual = header["box"] | {"var": 0, "quotas": [4], "block_of": [0] * 12}
    header[key] = usual | {inner: value} if inner else value
    failure(real, files.sealed(b"\n".join([first, json.dumps(header).encode(), steps])))


@pytest.mark.parametrize(
    ("block", "message"),
    [
        (struct.pack("<2I", 2**32 - 1, 4), "a block is damaged"),
        (struct.pack("<2I", 1, 3), "a block is damaged"),
        (struct.pack("<2I", 1000, 4), "a block is too long"),
        (struct.pack("<6Id", 1, 4, 0, 0, 2**32 - 1, 2**32 - 1, 0), "a block is too long"),
    ],
)
def test_a_block_that_claims_a_vast_size(real, block, message):
    assert message in failure(real, files.sealed(real[1][:-12] + block))


@pytest.mark.parametrize(
    "header", [b"[" * 10**5, b'{"cuts": ' + b"9" * 10**4 + b"}", b"\xff", b"7"]
)
def test_a_header_that_is_no_json_object(real, header):
    assert "header is damaged" in failure(real, files.sealed(b"bnc-proof 1\n" + header + b"\n"))


def test_an_oversized_file_is_refused_without_being_read(real, monkeypatch):
    problem, data, path, _ = real
    monkeypatch.setattr("bnc.checker.proof_file.zlib", None)
    for start, message in ((data, "something added"), (data[:20], "too large")):
        with path.open("wb") as file:
            file.write(start)
            file.truncate(2**28)
        assert message in bnc.verify(problem, path).failure


def test_a_tree_that_only_goes_deeper(real, monkeypatch):
    monkeypatch.setattr("bnc.checker.steps._MOST_REMEMBERED", 1000)
    problem, data, path, _ = real
    path.write_bytes(data)
    steps = [files.Step(files.ROTATION), *[files.Step(files.BRANCH)] * 1000]
    assert "too deep" in files.verdict(problem, files.load(path)[0], steps, path).failure


@pytest.mark.parametrize(
    ("name", "status", "message"),
    [
        ("other", 1, "NOT VERIFIED. The proof is refused: it is for another problem"),
        ("losses.csv", 2, "losses.csv is not a proof"),
        ("empty", 2, "empty is not a proof"),
        ("later", 2, "format_version 2"),
        ("absent", 2, "absent cannot be read"),
        (".", 2, "cannot be read"),
    ],
)
def test_foreign_files_on_the_command_line(name, status, message, real, book, command):
    for own, data in {"other": real[1], "empty": b"", "later": b"bnc-proof 2\n"}.items():
        (book / own).write_bytes(data)
    answer = command("verify", book / "problem.toml", book / name)
    assert answer[0] == status and message in answer[1] + answer[2]


def test_the_checker_is_small_and_runs_without_the_solver(book, path):
    sources = Path(bnc.__file__).parent.glob("checker/*.py")
    assert 0 < sum(len(source.read_bytes().splitlines()) for source in sources) < 900
    bnc.solve(bnc.read(book / "problem.toml"), proof=path)
    absent = ["numba", "llvmlite", "pyscipopt", "scipy.optimize", "bnc.kernels", "bnc.search"]
    script = (
        f"import sys; sys.modules.update(dict.fromkeys({absent}));"
        "from bnc.cli.main import main; sys.exit(main())"
    )
    arguments = [sys.executable, "-c", script, "verify", book / "problem.toml", path]
    answer = subprocess.run(arguments, capture_output=True, text=True, check=False)
    assert answer.returncode == 0, answer.stderr
    assert "no portfolio is better" in answer.stdout
