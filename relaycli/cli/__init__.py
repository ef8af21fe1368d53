"""The command line: a module for each command, which parses, calls and prints."""

import os

# The matrices here are small, so BLAS threads cost more than they give. This must precede the import of numpy.
if "OMP_NUM_THREADS" not in os.environ:
    for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(_variable, "1")

from relaycli.cli.group import main  # noqa: E402

__all__ = ["main"]
