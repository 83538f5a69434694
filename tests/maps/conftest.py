import pytest

from tests.maps import scenes


@pytest.fixture(scope="session")
def scene():
    return scenes.lithuania()
