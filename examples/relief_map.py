"""Map the roughness and the grain of North America and its seas, from the bundled ETOPO5 grid.

Writes relief_map.png and relief_map.nc into the current folder.
"""

import matplotlib.pyplot as plt

import xfractal

WINDOW = 48  # cells, or 4°

dem = xfractal.sample()
lags = dem.fractal.suggest_lags(window=WINDOW)
result = dem.fractal.estimate("transect", window=WINDOW, step=6, boundary="pad", lags=lags)
result.to_netcdf("relief_map.nc")

figure, (left, right) = plt.subplots(1, 2, figsize=(13, 5.8), layout="constrained")
dem.fractal.plot.map(result=result, ax=left)
dem.fractal.plot.anisotropy(window=WINDOW, lags=lags, ax=right)
figure.savefig("relief_map.png", dpi=150)
plt.close(figure)

unflagged = result.fractal_dimension.where(result["flags"] == 0)
print(f"Lags {lags}: {unflagged.notnull().mean():.0%} of the windows have no flag.")
print(f"Their median D is {unflagged.median():.2f}. Wrote relief_map.png and relief_map.nc.")
