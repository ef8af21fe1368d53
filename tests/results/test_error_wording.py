"""An error names the argument in Python, and keeps the flag for the command line."""

import pickle

import pytest

import relaycli
from relaycli import RelayError, UsageError


@pytest.mark.parametrize(
    ("shell", "python"),
    [
        ("a.cfg: nothing tells the frequency; give --frequency", "a.cfg: nothing tells the frequency; give frequency="),
        ("it's unknown; give --z1 and --z0, or --lines FILE", "it's unknown; give z1= and z0=, or lines="),
        ("-d nad goes with -m dft, les", "detector='nad' goes with method= dft, les"),
        ("--bits 1 leaves no value", "bits=1 leaves no value"),
        ("give --far-voltages A,B,C", "give far_voltages='A,B,C'"),
        ("as in --element overcurrent:pickup=4000", "as in elements='overcurrent:pickup=4000'"),
        ("a longer record, or a wider --start and --end", "a longer record, or a wider span_s="),
        ("my --rate file.csv: --rate: no times; give --rate", "my --rate file.csv: --rate: no times; give rate="),
        ("no times; for --time-column it has --rate, -c", "no times; for time_column= it has --rate, -c"),
        ("a.cfg: --rate is no current; see `relaycli convert -c x`", None),
        ("a.cfg: 'x --rate y' matches several channels (-d, --rate, -m); name one", None),
    ],
)
def test_both_wordings_survive_wrapping_and_pickling(shell, python):
    with pytest.raises(RelayError) as wrapped:
        try:
            raise UsageError(shell)
        except UsageError as error:
            assert (str(error), error.for_shell) == (python or shell, shell)
            raise RelayError(f"b.zip: {error}") from None
    for error in (wrapped.value, pickle.loads(pickle.dumps(wrapped.value))):
        assert (str(error), error.for_shell) == (f"b.zip: {python or shell}", f"b.zip: {shell}")


def test_a_file_that_is_named_like_a_flag_keeps_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "--rate").write_text("IA\n" + "1.5\n-2.5\n" * 50)
    with pytest.raises(RelayError, match=r"^--rate: .* with rate=") as caught:
        relaycli.read("--rate")
    assert caught.value.for_shell.startswith("--rate: ") and " with --rate" in caught.value.for_shell
