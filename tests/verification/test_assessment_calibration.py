import pytest

from service.core.individual.trials import DECLINING, STABLE
from tests.verification.fresh_tables import share_called_stable

pytestmark = pytest.mark.slow


def test_declining_populations_are_called_stable_at_the_rate_alpha():
    assert share_called_stable(DECLINING, 200) == pytest.approx(0.1, abs=0.055)  # 2.6 SE


def test_most_stable_populations_are_recognised():
    assert share_called_stable(STABLE, 40) > 0.6
