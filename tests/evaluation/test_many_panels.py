"""`fit_many` on long panels."""

import numpy as np
import pandas as pd
import pytest

import bayesmix as bm

WIDE = pd.DataFrame(
    np.random.default_rng(0).normal(size=(60, 2)), pd.date_range("1960", periods=60, freq="YS", name="date"), ["a", "b"]
).rename_axis(columns="id")
WIDE.iloc[:10, 1] = np.nan
STACKED = WIDE.stack().dropna().rename("value")
LONG = STACKED.reset_index()


def fitted(frame):
    return bm.fit_many(bm.MAR(1, 1), frame, 1, seed=1, progress=False).params


@pytest.mark.parametrize(
    "panel",
    [STACKED, STACKED.swaplevel().sort_index(), LONG, LONG.set_index("date"), LONG.assign(date=LONG.date.dt.year)],
)
def test_a_long_frame_is_fitted_by_id(panel):
    pd.testing.assert_frame_equal(fitted(panel), fitted(WIDE))


def test_a_file_is_fitted_by_id(tmp_path):
    LONG.to_csv(tmp_path / "panel.csv", index=False)
    pd.testing.assert_frame_equal(fitted(tmp_path / "panel.csv"), fitted(WIDE))


def test_several_columns_of_values_are_a_choice():
    with pytest.raises(bm.DataError, match="several columns of values, 'value', 'other'"):
        fitted(LONG.assign(other=LONG.value + 1))
