"""Slide a window of 1024 cells along a profile in steps of 10, and compare four estimators.

This is the design of the sea-ice study in Gneiting, Ševčíková and Percival (2012). Their sonar
profiles (National Snow and Ice Data Center, G01360) are not bundled. A simulated profile
stands in: 20 km at 1 m, whose true dimension swings between 1.2 and 1.6. Unlike sea ice it is
Gaussian, with no keels or leads. For real data, use `profile = xfractal.open(path)`.

Writes sliding_profile.png and sliding_profile_methods.png into the current folder.
"""

import matplotlib.pyplot as plt
import numpy as np

import xfractal

WINDOWS = {"window": 1024, "step": 10}
METHODS = ["variogram", "madogram", "rodogram", "hall_wood"]

metres = np.arange(20_000)
truth = 1.4 + 0.2 * np.sin(2 * np.pi * metres / 12_000)
profile = xfractal.simulate(
    metres.size, alpha=4 - 2 * truth, model="powered_exponential", c=200, seed=0
)
profile = (3 + 0.7 * profile).assign_coords(
    x=("x", metres, {"long_name": "distance", "units": "m"})
)
profile.attrs = {"long_name": "simulated draft", "units": "m"}

figure, axes = plt.subplots(2, sharex=True, figsize=(9, 5), layout="constrained")
profile.fractal.plot.profile("madogram", confidence=0.9, ax=axes, **WINDOWS)
axes[1].plot(metres, truth, "k--", linewidth=0.8)
axes[1].set_title("dashed: the true dimension", loc="right", fontsize=9)
figure.savefig("sliding_profile.png", dpi=150)
plt.close(figure)

result = profile.fractal.estimate(METHODS, **WINDOWS)
figure, (left, right) = plt.subplots(1, 2, figsize=(12, 6), layout="constrained")
profile.fractal.plot.boxplot(result=result, ax=left)
profile.fractal.plot.scatter_matrix(result=result, ax=right)
figure.savefig("sliding_profile_methods.png", dpi=150)
plt.close(figure)

errors = result.fractal_dimension - np.interp(result.x, metres, truth)
for method, rmse in np.sqrt((errors**2).mean("x")).to_series().items():
    print(f"{method:10} RMSE {rmse:.3f}")
print("Wrote sliding_profile.png and sliding_profile_methods.png.")
