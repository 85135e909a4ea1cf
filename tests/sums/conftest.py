import pytest

from tests.sweep import lasting_pool


@pytest.fixture(autouse=True)
def quick_start(request):
    """All tests share one pool of real workers, unless they choose their own executor."""
    if "own_executor" in request.fixturenames:
        yield
    else:
        with lasting_pool():
            yield


@pytest.fixture
def own_executor():
    """A test that names this gets the executor that its options ask for."""
