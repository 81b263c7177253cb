"""``python -m cpecon``."""

import sys

from cpecon.cli import main

if __name__ == "__main__":
    sys.exit(main())
