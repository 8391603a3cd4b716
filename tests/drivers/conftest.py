from contextlib import ExitStack

import pytest


@pytest.fixture
def far():
    from ros_bench import Far  # It skips where there is no DDS.

    with ExitStack() as stack:
        yield Far(stack)
