import sys

from bnc.cli.main import main

sys.exit(main())
