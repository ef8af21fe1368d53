"""Release 0.1.0 could fit a channel as if its CT were ideal."""

from pathlib import Path

import numpy as np

import relaycli


def test_a_channel_taken_as_true_is_not_restored():
    analysis = relaycli.Analysis(relaycli.read(Path(__file__).parents[2] / "samples/evolving.cfg"), "IA")
    assert not np.allclose(analysis.restored, analysis.channel.samples)
    np.testing.assert_array_equal(analysis.fit_as_true().restored, analysis.channel.samples)
