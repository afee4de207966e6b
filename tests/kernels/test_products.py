import numpy as np
import pytest

from bayesmix.kernels.products import add_dots, add_rows


@pytest.mark.parametrize("count", range(10))
def test_products_equal_numpys_and_read_no_further_row(count):
    rng = np.random.default_rng(count)
    rows, short, long = rng.standard_normal((count + 1, 37)), rng.standard_normal(count), rng.standard_normal(37)
    rows[-1] = np.nan
    combined, dots = long.copy(), short.copy()
    add_rows(combined, -0.7, short, rows)
    add_dots(dots, -0.7, rows, long)
    np.testing.assert_allclose(combined, long - 0.7 * short @ rows[:-1], atol=1e-13)
    np.testing.assert_allclose(dots, short - 0.7 * rows[:-1] @ long, atol=1e-13)
