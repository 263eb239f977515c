"""``python -m skcensor`` is the ``skcensor`` command."""

import sys

from skcensor.cli import main

if __name__ == "__main__":
    sys.exit(main())
