"""Lets the tests of this folder share `closed_form`."""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parent))
