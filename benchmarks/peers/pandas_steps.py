"""The steps of the do-file benchmark, by hand."""

import sys

import numpy as np
import pandas as pd
from scipy import special

frame = pd.read_stata(sys.argv[1])
frame["lny"] = np.log(frame.income.astype(float)).astype("f4")
frame["age2"] = (frame.age.astype(float) ** 2).astype("f4")
frame["hours"] = frame.hours.fillna(0)
frame["mean_lny"] = frame.groupby("hh").lny.transform("mean")
frame["size"] = frame.groupby("hh").age.transform("count")
frame = frame.sort_values(["hh", "age"], kind="stable")
frame["place"] = frame.groupby("hh").cumcount() + 1
frame["gap"] = frame.groupby("hh").age.diff().fillna(0)
x = frame[["lny", "age", "age2", "hours", "mean_lny", "size", "place", "gap"]].assign(constant=1).to_numpy(float)
b, rss = np.linalg.lstsq(x, frame.food.to_numpy(float))[:2]
df = len(x) - x.shape[1]
se = np.sqrt(np.diag(np.linalg.inv(x.T @ x)) * rss / df)
print([b.tolist(), (2 * special.stdtr(df, -abs(b / se))).tolist()])
