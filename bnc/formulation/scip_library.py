"""The functions of SCIP's shared library that PySCIPOpt does not offer.

They are looked up through PySCIPOpt's own extension module. Where that fails, as it may on
Windows, the functions here do nothing.
"""

import ctypes
from typing import Any

from pyscipopt import scip

_library = ctypes.CDLL(scip.__file__)
_FAILBIT = 4  # std::ios::failbit in GCC's C++ library


def _function(name: str, result: Any, *arguments: Any) -> Any:
    """It keeps the GIL, since all of them return at once."""
    try:
        return ctypes.PYFUNCTYPE(result, *arguments)((name, _library))
    except AttributeError:
        return None


_POINTER = ctypes.c_void_p
_interrupt_lp = _function("SCIPinterruptLP", ctypes.c_int, _POINTER, ctypes.c_uint)
_set_error_printer = _function("SCIPmessageSetErrorPrinting", None, _POINTER, _POINTER)
_reset_error_printer = _function("SCIPmessageSetErrorPrintingDefault", None)
_set_stream_state = _function(  # std::ios::clear
    "_ZNSt9basic_iosIcSt11char_traitsIcEE5clearESt12_Ios_Iostate", None, _POINTER, ctypes.c_int
)
_errno_place = _function("__errno_location", ctypes.POINTER(ctypes.c_int))
_capsule_pointer = ctypes.PYFUNCTYPE(_POINTER, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


def interrupt_lp(model: Any) -> None:
    """Stop the LP that another thread is solving. `interruptSolve` alone waits for its end."""
    if _interrupt_lp:
        _interrupt_lp(_capsule_pointer(model.to_ptr(False), b"scip"), True)


def print_errors(wanted: bool) -> None:
    """Switch the error lines of SCIP and SoPlex on or off, for the whole process.

    SoPlex writes straight to C++'s `std::cerr`, which drops its output while in a failed state.
    Python's own standard error is not affected.
    """
    if _set_error_printer and _reset_error_printer:
        _reset_error_printer() if wanted else _set_error_printer(None, None)
    if _set_stream_state and (stream := _cerr()):
        _set_stream_state(stream, 0 if wanted else _FAILBIT)


def _cerr() -> int | None:
    """The address of the `std::ios` in `std::cerr`. The C++ ABI keeps the offset of this virtual
    base three words before the object's virtual table."""
    try:
        table = _POINTER.in_dll(_library, "_ZSt4cerr")
    except ValueError:
        return None
    if table.value is None:
        return None
    offset = ctypes.c_ssize_t.from_address(table.value - 3 * ctypes.sizeof(_POINTER))
    return ctypes.addressof(table) + offset.value


def c_errno() -> ctypes.c_int:
    """This thread's `errno`, to read or to set."""
    place: ctypes.c_int = _errno_place().contents if _errno_place else ctypes.c_int()
    return place
