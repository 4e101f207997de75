import pytest

from schedfolio.testing import check_method


@pytest.mark.parametrize("method", ["linear-order", "random-swaps"])
def test_conforms(method):
    assert check_method(method, examples=20).optimal > 0
