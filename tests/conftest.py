import os

import pytest
from hypothesis import settings

from validation.common import DATA, PHYSIONET_ONLY

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


def absent(reason):
    """Skip for want of something that CI must have."""
    strict = os.environ.get("CI") and not os.environ.get("CARDIOMAP_MAY_SKIP")
    (pytest.fail if strict else pytest.skip)(reason)


class Downloaded:
    """A folder that `make data` made. A test that asks for something it lacks is skipped."""

    def __init__(self, path):
        self.path = path

    def __truediv__(self, part):
        path = self.path / part
        place = path.relative_to(DATA).parts
        if not DATA.joinpath(*place[:2]).exists():
            pytest.skip(f"{'/'.join(place[:2])} is not among the downloaded data; see docs/data.md.")
        return Downloaded(path) if len(place) == 1 else path


@pytest.fixture(scope="session")
def data():
    """The folder of public data. Where the whole of it exists, nothing skips: a missing file fails its test."""
    if (DATA / PHYSIONET_ONLY).exists():
        return Downloaded(DATA)
    if not DATA.is_dir():
        if os.environ.get("CARDIOMAP_DATA"):
            pytest.fail(f"CARDIOMAP_DATA names {DATA}, which is no folder.")
        pytest.skip("The public data is absent. `make data` downloads it; see docs/data.md.")
    return DATA
