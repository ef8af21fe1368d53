"""What simulators and scripts save."""

import io
import os
import runpy
import struct
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat
from scipy.sparse import eye_array

from relaycli import find_circuits
from relaycli.errors import RelayError
from relaycli.formats import read

pl4 = runpy.run_path(str(Path(__file__).with_name("built.py")))["pl4"]

TIME = np.arange(400) / 4000
PHASES = 100 * np.cos(100 * np.pi * TIME - np.c_[[0, 2, 4]] * np.pi / 3)
SAVERS = {
    "x.mat": savemat,
    "packed.mat": lambda path, variables: savemat(path, variables, do_compression=True, oned_as="column"),
    "old.mat": lambda path, variables: savemat(path, variables, format="4"),
    "x.npz": lambda path, variables: np.savez_compressed(path, **variables),
}


def assert_phases(record, names):
    assert [channel.name for channel in record.channels] == names
    np.testing.assert_allclose(record.time_s, TIME, atol=1e-12)
    np.testing.assert_allclose([channel.samples for channel in record.channels], PHASES, atol=1e-4)
    assert record.nominal_hz == 50


@pytest.mark.parametrize("name", SAVERS)
@pytest.mark.parametrize(
    ("variables", "names"),
    [
        ({"IA": PHASES[0], "IB": PHASES[1], "IC": PHASES[2], "t": TIME}, ["IA", "IB", "IC"]),
        ({"Iabc_B1": PHASES.T, "tout": TIME, "gains": np.arange(5.0)}, ["Ia_B1", "Ib_B1", "Ic_B1"]),
        ({"Iabc": np.r_[[TIME], PHASES]}, ["Ia", "Ib", "Ic"]),
        ({"data": np.c_[TIME, PHASES.T]}, ["data_2", "data_3", "data_4"]),
        ({"x": PHASES, "Fs": 4000}, ["x_1", "x_2", "x_3"]),
        ({"x": PHASES, "dt": 250e-6}, ["x_1", "x_2", "x_3"]),
    ],
)
def test_vectors_and_matrices(tmp_path, name, variables, names):
    SAVERS[name](tmp_path / name, variables)
    record = read(tmp_path / name)
    assert_phases(record, names)
    assert not any(channel.unit for channel in record.channels)
    assert [f.where for f in record.findings if f.code == "variables-unread"] == ["gains (5)"] * ("gains" in variables)


def test_simulinks_structure_with_time(tmp_path):
    signals = np.array([(PHASES.T, "Iabc [kA]"), ((TIME > 0.05) * 1.0, "Trip")], [("values", "O"), ("label", "O")])
    savemat(tmp_path / "x.mat", {"scope": {"time": TIME, "signals": signals}, "Y": eye_array(3).tocsc()})
    assert_phases(record := read(tmp_path / "x.mat"), ["Ia", "Ib", "Ic"])
    assert (record["Ia"].unit, record["Trip"].states.argmax()) == ("kA", 201)
    assert [finding.where[0] for finding in record.findings if finding.code == "variables-unread"] == ["Y"]


def test_a_bare_array_needs_a_rate_and_a_structured_one_has_names(tmp_path):
    np.save(tmp_path / "x.npy", np.asfortranarray(PHASES.astype(">f4")))
    with pytest.raises(RelayError, match="rate="):
        read(tmp_path / "x.npy")
    assert_phases(read(tmp_path / "x.npy", rate=4000), ["A1", "A2", "A3"])
    np.save(tmp_path / "x.npy", np.rec.fromarrays([TIME * 1e3, *PHASES], names="time_ms,IA,IB,IC"))
    assert_phases(read(tmp_path / "x.npy"), ["IA", "IB", "IC"])


def test_an_npz_on_standard_input(relaycli):
    np.savez(content := io.BytesIO(), t=TIME, IA=PHASES[0])
    assert relaycli("convert", "-", stdin=content.getvalue()).stdout.startswith("time_s,IA\n0,100\n")


def test_a_pickle_is_never_loaded(tmp_path):
    class Marker:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "loaded"),)

    np.save(tmp_path / "x.npy", np.array([Marker()]))
    with pytest.raises(RelayError, match="pickled objects"):
        read(tmp_path / "x.npy")
    np.savez(tmp_path / "x.npz", t=TIME, Iabc=PHASES, notes=np.array([Marker()]))
    assert_phases(read(tmp_path / "x.npz"), ["Ia", "Ib", "Ic"])
    assert not (tmp_path / "loaded").exists()


def test_many_records_in_one_array_are_refused_with_its_shape(tmp_path):
    np.savez(tmp_path / "x.npz", faults=np.zeros((4, 6, 50)))
    with pytest.raises(RelayError, match=r"faults \(4 by 6 by 50\)"):
        read(tmp_path / "x.npz")


def test_the_limits_on_size_hold(tmp_path):
    zeros = bytes(20 << 20)
    with zipfile.ZipFile(tmp_path / "x.npz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("x.npy", zeros)
    packed = zlib.compress(struct.pack("<II", 14, len(zeros)) + zeros)
    (tmp_path / "x.mat").write_bytes(
        b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM" + struct.pack("<II", 15, len(packed)) + packed
    )
    for name in ("x.npz", "x.mat"):
        with pytest.raises(RelayError, match="beyond the limit"):
            read(tmp_path / name)
    with open(tmp_path / "x.npy", "wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": (10**12,)})
    with pytest.raises(RelayError, match="cut short"):
        read(tmp_path / "x.npy")


def test_a_mat_file_with_a_wrong_type_never_reaches_scipy(tmp_path):
    savemat(content := io.BytesIO(), {"IA": PHASES[0]})
    (tmp_path / "x.mat").write_bytes(
        content.getvalue().replace(struct.pack("<II", 9, 3200), struct.pack("<II", 99, 3200))
    )
    with pytest.raises(RelayError, match="damaged"):
        read(tmp_path / "x.mat")


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("x.mat", b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM", "MATLAB 7.3.*-v7"),
        ("x.pqd", bytes.fromhex("4014114a9fe4cf119900505144494600") + bytes(99), "PQDIF.*COMTRADE"),
        ("x.pl4", bytes(400), "NEWPL4 = 2"),
    ],
)
def test_a_known_format_is_named_with_what_to_export(tmp_path, name, content, said):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(RelayError, match=said):
        read(tmp_path / name)


@pytest.mark.parametrize("step_s", [250e-6, 50e-6])
def test_atp(tmp_path, step_s):
    labels = [(9, b"BUS1" + phase, b"LINE" + phase) for phase in (b"A", b"B", b"C")]
    content = pl4([*labels, (4, b"BUS1A", b""), (2, b"TACS", b"FIRE")], np.c_[TIME, PHASES.T, PHASES[:2].T], step_s)
    (tmp_path / "x.pl4").write_bytes(content)
    names = ["I BUS1A-LINEA", "I BUS1B-LINEB", "I BUS1C-LINEC"]
    assert_phases(read(tmp_path / "x.pl4", currents=True), names)
    record = read(tmp_path / "x.pl4")
    assert [(c.name, c.unit) for c in record.channels[2:]] == [(names[2], "A"), ("V BUS1A", "V"), ("TACS FIRE", "")]
    assert record.rates == ((4000, 400),) and [c.name for c in find_circuits(record)[0].currents] == names
    (tmp_path / "x.pl4").write_bytes(content[:-30])
    short = read(tmp_path / "x.pl4")
    assert len(short.time_s) == 398 and short.findings[0].code == "fewer-rows"


def test_real_files():
    folder = Path(os.environ.get("RELAYCLI_RECORDS", "absent"), "captures")
    if not folder.exists():
        pytest.skip("needs RELAYCLI_RECORDS")
    assert read(folder / "atp.pl4")["I SBUS B-25 B"].samples.max() == pytest.approx(22_506, abs=0.5)
    source = read(folder / "bay.cfg")
    for channel in read(folder / "bay.mat", rate=6400).channels:
        np.testing.assert_allclose(channel.samples, source[channel.name].samples[:1024], atol=1e-4)
