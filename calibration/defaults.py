"""Default settings on every real series, with each family that suits it."""

import time
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import bayesmix as bm
from calibration.runner import Options, markdown, results
from calibration.series import cases


def _fit(name: str, model: bm.Model, y: pd.Series | pd.DataFrame) -> dict[str, Any]:
    record, began = {"series": name, "model": type(model).__name__}, time.process_time()
    try:
        post = model.fit(y, seed=1, progress=False, cores=1)  # the draws do not depend on the cores
        summary, stats, forecast = post.summary(), post.idata["sample_stats"], post.forecast(10, seed=1)
        arrays = summary.loc[summary["r_hat"].notna()], forecast.draws, forecast.mean, post.thin(10).residuals()
    except Exception as error:
        return record | {"crash": repr(error), "finite": False, "r_hat": np.inf, "divergences": 0, "tries": 0}
    return record | {
        "crash": "",
        "finite": all(bool(np.isfinite(np.asarray(array)).all()) for array in arrays),
        "r_hat": summary["r_hat"].max(),
        "divergences": int(stats["diverging"].sum()),
        "tries": stats.attrs["attempts"],
        "seconds": time.process_time() - began,
    }


def run(options: Options) -> bool:
    jobs = [(f"{name} {model!r}", partial(_fit, name, model, y)) for name, model, y in cases(options.data)]
    fits = results("defaults", jobs, options)
    fits["clean"] = (fits["r_hat"] < 1.01) & (fits["divergences"] == 0)
    rows = [
        {
            "family": family,
            "fits": len(group),
            "R-hat < 1.01, no divergence": f"{group['clean'].sum()} ({group['clean'].mean():.1%})",
            "of them at the first try": (group["clean"] & (group["tries"] == 1)).sum(),
            "others that warned": f"{(~group['clean'] & group['warned']).sum()} of {(~group['clean']).sum()}",
            "crash or NaN": (~group["finite"]).sum(),
            "median CPU s": f"{group['seconds'].median():.1f}",
        }
        for family, group in [*fits.groupby("model", sort=False), (f"all (of {len(jobs)})", fits)]
    ]
    print(markdown(pd.DataFrame(rows)), end="\n\n")
    print(
        markdown(fits.loc[~fits["clean"] | ~fits["finite"], ["job", "r_hat", "divergences", "crash"]].round(3)),
        end="\n\n",
    )
    return bool(fits["finite"].all() and (fits["clean"] | fits["warned"]).all())
