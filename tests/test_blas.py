"""The limit on BLAS threads."""

import subprocess
import sys

SCIPY_COMES_LATE = """
import numpy
from threadpoolctl import threadpool_info
from bnc.blas import one_blas_thread

with one_blas_thread():
    pass
import scipy.optimize
with one_blas_thread():
    print(max((library["num_threads"] for library in threadpool_info()), default=1))
"""


def test_it_covers_scipy_when_that_is_imported_after_its_first_use():
    command = [sys.executable, "-c", SCIPY_COMES_LATE]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "1\n"
