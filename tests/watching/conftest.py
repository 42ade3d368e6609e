import pytest


@pytest.fixture(autouse=True)
def _general(general_kernels):
    pass
