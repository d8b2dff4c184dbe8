"""Drawing leaves the process as it found it."""

import threading
import warnings

from cardiomap.io.files import silenced
from cardiomap.report.style import styled


def test_a_read_that_starts_during_a_drawing_and_outlasts_it_leaves_the_warning_filters():
    before = list(warnings.filters)
    reading, drawn = threading.Event(), threading.Event()

    def read():
        with silenced():
            reading.set()
            drawn.wait(5)

    reader = threading.Thread(target=read)

    @styled
    def draw():
        reader.start()
        reading.wait(0.2)

    draw()
    drawn.set()
    reader.join()
    assert warnings.filters == before
