import pytest


@pytest.fixture(autouse=True)
def quick_start(request):
    if "own_executor" not in request.fixturenames:
        request.getfixturevalue("one_pool")


@pytest.fixture
def own_executor():
    """A test that names this gets the executor that its options ask for."""
