"""Formats that relaycli knows and does not read, each with what to export instead."""

import re

from relaycli.errors import RelayError
from relaycli.formats.span import Span

_HEAD_BYTES = 2000
_FORMATS = {
    rb"\A\x40\x14\x11\x4a\x9f\xe4\xcf\x11\x99\x00PQDIF": "PQDIF; export its waveforms as COMTRADE or CSV",
    rb"\AMATLAB 7\.3": "a MATLAB 7.3 file; save it again with save(..., '-v7'), or as CSV",
    rb"\A# Created by Octave[^\n]*\n# name:": "in Octave's text format; save it again with save -v7",
    rb"\A\x89HDF\r\n": "HDF5; export its waveforms as CSV, .npz, or .mat with '-v7'",
    rb"Date: *\d+/\d+/\d+ +Time: *\d[\s\S]{,400}[\r\n] *FID=SEL-": (
        "SEL's text event report, as the EVE command prints it; fetch the compressed report (.cev) with the CEV "
        "command, or the relay's COMTRADE record"
    ),
}


def refuse_foreign(span: Span) -> None:
    head = span.read(_HEAD_BYTES)
    for mark, what in _FORMATS.items():
        if re.search(mark, head):
            raise RelayError(f"it is {what}")
