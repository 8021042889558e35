import numba
import numpy as np
import pytest

import spatial.reactions  # noqa: F401  (it installs the fast root)
from ode_models.responses import root


def test_the_compiled_root_matches_the_c_librarys():
    random = np.random.default_rng(0)
    bases, degrees = 1 + 10 ** random.uniform(-17, 15, 5000), 10 ** random.uniform(0, 3, 5000)
    compiled = numba.njit(lambda base, degree: root(base, degree))
    assert list(map(compiled, bases, degrees)) == pytest.approx(bases ** (1 / degrees), rel=2e-14)
    assert compiled(1.0, 4.0) == 1
