"""What a user would write: read some columns, and print least-squares estimates and p-values."""

import sys

import numpy as np
import pandas as pd
from scipy import special

path, *names = sys.argv[1:]
frame = pd.read_stata(path, columns=names) if path.endswith(".dta") else pd.read_csv(path, usecols=names)
frame = frame.dropna()
y, x = frame[names[0]].to_numpy(float), frame[names[1:]].assign(constant=1).to_numpy(float)
b, rss = np.linalg.lstsq(x, y)[:2]
df = len(y) - x.shape[1]
se = np.sqrt(np.diag(np.linalg.inv(x.T @ x)) * rss / df)
print([b.tolist(), (2 * special.stdtr(df, -abs(b / se))).tolist()])
