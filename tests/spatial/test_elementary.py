import numba
import numpy as np
import pytest

import spatial.two_state.reactions  # noqa: F401  (it installs the fast root)
from ode_models.responses import root
from spatial.compiled.elementary import exponential


def test_the_compiled_root_matches_the_c_librarys():
    random = np.random.default_rng(0)
    bases, degrees = 1 + 10 ** random.uniform(-17, 15, 5000), 10 ** random.uniform(0, 3, 5000)
    compiled = numba.njit(lambda base, degree: root(base, degree))
    assert list(map(compiled, bases, degrees)) == pytest.approx(bases ** (1 / degrees), rel=2e-14)
    assert compiled(1.0, 4.0) == 1


def test_the_exponential_matches_the_c_librarys():
    x = np.outer([-1, 1], 10 ** np.random.default_rng(0).uniform(-20, np.log10(700), 3000)).ravel()
    compiled = numba.njit(lambda each: exponential(each))
    powers, means = np.transpose([compiled(each) for each in x])
    assert powers == pytest.approx(np.exp(x), rel=1e-13, abs=0)
    assert means == pytest.approx(np.expm1(x) / x, rel=1e-13, abs=0)
    assert compiled(0.0) == (1, 1)
    assert compiled(-1e9) == pytest.approx((0, 1e-9), rel=1e-15, abs=1e-300)
