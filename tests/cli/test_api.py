import numpy as np
import pytest

import relaycli as api
from relaycli.study import cache as study


def test_every_public_name_loads():
    assert all(callable(getattr(api, name)) for name in api.__all__)
    assert not hasattr(api, "estimat")


def test_the_functions_give_what_the_commands_print(table, samples):
    path = samples / "saturated.cfg"
    record = api.read(path)
    rows = table("estimate", path, "-c", "IC", "-m", "cosine", "-d", "third-difference")
    phasors = api.estimate(record, 3, method="cosine", detector="third-difference")
    assert phasors.magnitude == pytest.approx(rows("magnitude"), nan_ok=True)
    assert np.array_equal(api.detect_saturation(record, "ic", detector="third-difference").saturated, rows("saturated"))
    assert api.restore(record, "IC").channels[2].samples == pytest.approx(
        table("restore", path, "-c", 3, "-o", "-")("IC")
    )


def test_an_analysis_fits_once(samples, monkeypatch):
    fit_circuit, calls = study.fit_circuit, []
    monkeypatch.setattr(study, "fit_circuit", lambda *given, **more: calls.append(given) or fit_circuit(*given, **more))
    analysis = api.Analysis(api.read(samples / "saturated.cfg"), "IA")
    assert analysis.estimate().saturation is analysis.detect_saturation()
    assert analysis.restored.max() > analysis.channel.samples.max()
    assert [fault.saturated for fault in analysis.faults] == [True]
    assert len(calls) == 1


def test_an_unclear_request_is_refused(samples):
    record = api.read(samples / "clean.cff")
    with pytest.raises(api.RelayError, match="IA, IB, IC"):
        api.estimate(record)
    with pytest.raises(api.UsageError, match="rated"):
        api.estimate(record, "IA", rated=float("nan"))
