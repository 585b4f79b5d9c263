"""Bernard's non-linear oscillator (2019, 3.7.1): six uncertain inputs, and p near 1.8%."""

import math

import tailsure as ts

REFERENCE = 0.017793  # importance sampling on 8 million points


def margin(x):
    """Three times the yield displacement, less the peak displacement under a rectangular pulse."""
    mass, spring_1, spring_2, yield_at, force, duration = x
    stiffness = spring_1 + spring_2
    return 3 * yield_at - abs(2 * force / stiffness * math.sin(math.sqrt(stiffness / mass) * duration / 2))


problem = ts.Problem(
    inputs={
        "mass": ts.Normal(mean=1, sd=0.05),
        "spring_1": ts.Normal(mean=1, sd=0.1),
        "spring_2": ts.Normal(mean=0.1, sd=0.01),
        "yield_at": ts.Normal(mean=0.5, sd=0.05),
        "force": ts.Normal(mean=0.45, sd=0.075),
        "duration": ts.Normal(mean=1, sd=0.2),
    },
    failure=ts.Below(0.7),
)

if __name__ == "__main__":
    result = ts.Study(problem, seed=0).run(margin, budget=150, rtol=0.1)
    print(result)
    print(f"The reference is p = {REFERENCE:.4g}, so the estimate is {result.p / REFERENCE - 1:+.1%} off.")
