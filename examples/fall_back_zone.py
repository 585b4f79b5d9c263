"""How far from its aim may a falling rocket stage land, once in a million? Three routes to one radius.

The ballistic model is a stand-in for that of Morio, Pastel and Le Gland, which was not published.
"""

import tailsure as ts
from benchmarks.papers.fall_back import INPUTS, radius

LEVEL = 1 - 1e-6

if __name__ == "__main__":
    problem = ts.Problem(INPUTS, ts.Above(10.0))  # km: a quantile does not depend on the limit
    for method, budget in [("splitting", 200_000), ("IS", 20_000)]:
        quantile = ts.sample_quantile(problem, radius, LEVEL, method=method, budget=budget, vectorized=True)
        print(f"{method}: {quantile}")

    print(f"kriging: {ts.Study(problem).quantile(LEVEL, simulator=radius, budget=120)}")
