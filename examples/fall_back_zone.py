"""How far from its aim may a falling rocket stage land, once in a million? Three routes to one radius.

The ballistic model is a stand-in for that of Morio, Pastel and Le Gland, which was not published.
"""

import tailsure as ts
from benchmarks.papers.fall_back import INPUTS, radius

LEVEL = 1 - 1e-6

if __name__ == "__main__":
    problem = ts.Problem(INPUTS, ts.Above(10.0))  # km: a first guess, which only the study uses
    for method, budget in [("splitting", 200_000), ("IS", 20_000)]:
        quantile = ts.sample_quantile(problem, radius, LEVEL, method=method, budget=budget, vectorized=True)
        print(f"{method}: {quantile}")

    # A study is sharpest near its limit. So find the radius roughly, then aim a second study at it.
    rough = ts.Study(problem)
    rough.run(radius, budget=40, rtol=0)
    study = ts.Study(ts.Problem(INPUTS, ts.Above(rough.quantile(LEVEL).value)))
    study.tell(rough.x, rough.y)
    study.run(radius, budget=120, rtol=0)
    print(f"kriging: {study.quantile(LEVEL)}")
