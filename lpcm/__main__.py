"""`python -m lpcm`."""

import sys

from lpcm.cli import main

sys.exit(main())
