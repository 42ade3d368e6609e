import pytest


@pytest.fixture(autouse=True)
def _few_kernels(general_kernels):
    pass
