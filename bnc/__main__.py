import sys

from bnc.cli.main import console

sys.exit(console())
