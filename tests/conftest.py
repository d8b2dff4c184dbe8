import os

import pytest
from hypothesis import settings

from validation.common import DATA

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


def absent(reason):
    """Skip for want of something that CI must have."""
    strict = os.environ.get("CI") and not os.environ.get("CARDIOMAP_MAY_SKIP")
    (pytest.fail if strict else pytest.skip)(reason)


@pytest.fixture(scope="session")
def data():
    """The folder of public data."""
    if not DATA.is_dir():
        absent("The public data is absent. Set CARDIOMAP_DATA to its folder.")
    return DATA
