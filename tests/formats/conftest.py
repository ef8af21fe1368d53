"""Small files, built here byte by byte so that they owe nothing to the writer under test."""

import struct

import numpy as np
import pytest

RATE, SAMPLES = 1000, 120
CODES = {"BINARY": "h", "BINARY32": "i", "FLOAT32": "f"}
CONFIGURATION = """Harbour,R7,1999
5,3A,2D
1,IA,A,Line,A,0.01,0,0,-32767,32767,600,5,S
2,IB,B,Line,A,0.02,0.5,0,-32767,32767,600,5,S
3,VA,A,Bus,kV,0.1,0,25,-32767,32767,110000,100,P
1,Trip,,,0
2,Closed,,,1
50
1
1000,120
25/03/2024,10:00:00.500000
25/03/2024,10:00:00.540000
{}
1
"""


class Comtrade:
    """A clean record of three waveforms and two contacts. Change its parts, then save it."""

    def __init__(self, folder, data_format="ASCII", hz=50):
        self.folder, self.data_format = folder, data_format
        self.cfg = CONFIGURATION.format(data_format)
        self.time_s = np.arange(SAMPLES) / RATE
        waves = [size * np.cos(2 * np.pi * hz * self.time_s - lag) for size, lag in ((900, 1), (700, 3), (1200, 0))]
        counts = np.rint(waves).astype(int)
        self.values = counts * np.c_[[0.01, 0.02, 0.1]] + np.c_[[0, 0.5, 0]]
        self.states = np.array([self.time_s >= 0.04, self.time_s < 0.09])
        self.rows = [[n + 1, n * 1000, *counts[:, n].tolist(), *map(int, self.states[:, n])] for n in range(SAMPLES)]

    def edit(self, old, new):
        assert old in self.cfg
        self.cfg = self.cfg.replace(old, new)
        return self

    def set_column(self, place, values):
        for row, value in zip(self.rows, values, strict=True):
            row[place] = value
        return self

    def data(self):
        if self.data_format == "ASCII":
            return "".join(",".join(map(str, row)) + "\r\n" for row in self.rows).encode()
        layout = struct.Struct(f"<II3{CODES[self.data_format]}H")
        return b"".join(layout.pack(*row[:5], row[5] + 2 * row[6]) for row in self.rows)

    def save(self, cfg="x.cfg", dat="x.dat", *, encoding="utf-8", data=None):
        (self.folder / cfg).write_bytes(self.cfg.encode(encoding))
        (self.folder / dat).write_bytes(self.data() if data is None else data)
        return self.folder / cfg

    def combined(self, separator="--- file type: {} ---\r\n"):
        kind = "DAT ASCII" if self.data_format == "ASCII" else f"DAT {self.data_format}: {len(self.data())}"
        sections = {"CFG": self.cfg.encode(), "INF": b"\r\n", "HDR": b"A note\r\n", kind: self.data()}
        return b"".join(separator.format(title).encode() + content for title, content in sections.items())

    def assert_read(self, record, findings=()):
        np.testing.assert_allclose(record.time_s, self.time_s, rtol=0, atol=1e-9)
        np.testing.assert_allclose([channel.samples for channel in record.channels], self.values, rtol=0, atol=1e-9)
        np.testing.assert_array_equal([channel.states for channel in record.status], self.states)
        assert sorted(finding.code for finding in record.findings) == sorted(findings)


@pytest.fixture
def build(tmp_path):
    return lambda *args, **options: Comtrade(tmp_path, *args, **options)
