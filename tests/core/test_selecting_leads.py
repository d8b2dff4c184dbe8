from dataclasses import replace

import numpy as np
import pytest

from cardiomap.core import Recording


@pytest.mark.parametrize("rows", [[7, 2, 31], [4, 5]])
def test_a_few_leads_of_a_long_recording_are_read_without_holding_the_rest(rows):
    signals, asked = np.random.default_rng(0).normal(size=(40, 60_001)), []
    whole = Recording.from_array(signals, sampling_rate_hz=1000, unit="mV")

    def source(start, stop, dtype):
        asked.append(stop - start)
        return whole.source(start, stop, dtype)

    few = replace(whole, source=source).select(whole.lead_names[row] for row in rows)
    assert np.array_equal(few.read_samples(3, 60_001), signals[rows, 3:])
    assert max(asked) < 20_000
