"""Find the portfolio with the least Value-at-Risk over a table of loss scenarios, and prove it.

The names in __init__.pyi are the public interface. Each is imported on first use, which keeps
`bnc --help` instant.
"""

import lazy_loader

__version__ = "0.1.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
