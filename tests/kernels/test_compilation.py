import sys
from contextlib import suppress

import numba
import pytest

import bnc
from bnc.kernels import jit
from bnc.kernels.warm_up import warm_up
from bnc.methods.registry import METHODS
from tests.cases import case_of, gains


def signature_counts():
    modules = [module for name, module in sys.modules.items() if name.startswith("bnc.kernels.")]
    return {
        value: len(value.signatures)
        for module in modules
        for value in vars(module).values()
        if isinstance(value, numba.core.dispatcher.Dispatcher)
    }


def test_nothing_compiles_after_the_warm_up():
    warm_up()
    before = signature_counts()
    for method in METHODS:
        with suppress(bnc.InputError):
            bnc.solve(case_of(gains, 0, m=30, n=3).problem(), method, time_limit=1)
    assert signature_counts() == before


@pytest.fixture
def read_only_install(tmp_path, monkeypatch):
    """A file in place of the cache folder refuses writes even for the superuser."""
    (tmp_path / "__pycache__").touch()
    monkeypatch.setattr(jit, "_SOURCES", tmp_path)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    return tmp_path


def test_a_read_only_install_caches_in_the_users_folder(read_only_install, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(read_only_install / "cache"))
    assert jit.cache_folder.__wrapped__().parent == read_only_install / "cache" / "bnc"


def test_kernels_run_with_no_writable_folder_at_all(read_only_install, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(read_only_install / "__pycache__"))
    monkeypatch.setattr(jit, "_private_temporary_folder", lambda: None)
    monkeypatch.setattr(jit, "cache_folder", jit.cache_folder.__wrapped__)
    assert jit.cache_folder() is None
    assert jit.kernel(lambda x: x + 1)(1) == 2
