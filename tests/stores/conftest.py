import pytest


@pytest.fixture
def db(reopen):
    return reopen()
