from functools import partial

import numpy as np
import pytest
import torch
from botorch.optim import optimize_acqf
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

from strategies import CRITERIA, Acquisition, ConvexOrder, TargetedIMSE, Vorobev, score
from strategies.criteria.kriging_update import look_ahead
from surrogate import Kriging

KERNELS = {"gauss": "gaussian", "matern3_2": "matern32", "matern5_2": "matern52"}
CASES = [("d1", number) for number in range(6)] + [("d2", 0), ("d2", 1)]


def reference(kriginv, name, number):
    data = kriginv["datasets"][name]
    case = data["cases"][number]
    held = {"lengthscales": case["theta"], "variance": case["sigma2"], "nugget": 0}
    model = Kriging(KERNELS[case["covtype"]], trend=case["trend"], **held).fit(data["X"], data["y"])
    where = {"points": data["integration_points"], "weights": data["integration_weights"]}

    def value(criterion, candidates=data["candidates"], **options):
        return score(criterion, model, candidates, threshold=data["T"], **where, **options)

    return value, case, np.array(data["candidates"])[data["batches"]]


@pytest.mark.parametrize(("name", "number"), CASES)
def test_values_agree_with_kriginv(kriginv, name, number):
    value, case, batches = reference(kriginv, name, number)
    closed_forms = [
        (value("J_4"), case["sur"]),
        (value("J_4", batches), case["sur_batch"]),
        (value("tIMSE"), case["timse_eps0"]),
        (value(TargetedIMSE(eps=0.1)), case["timse_eps0.1"]),
        (value(Vorobev(level=case["vorob_alpha"])), case["vorob"]),
        (value(Vorobev(level=0.5)), case["vorob_alpha_half"]),
        (-value("EFF"), case["bichon_2"]),
    ]
    for ours, theirs in closed_forms:
        assert ours == pytest.approx(theirs, abs=1e-6 * max(theirs))
    assert value("J_Sn") == pytest.approx(np.add(case["jn"], case["jn_constant"]), rel=0.01)
    assert value("J_Sn", batches) == pytest.approx(np.add(case["jn_batch"], case["jn_constant"]), rel=0.01)


@pytest.mark.parametrize("name", ["J_Rn", "J_1", "J_2", "vorobev"])
def test_the_default_quadrature_is_within_a_percent_in_2d(kriginv, name):
    value, _, _ = reference(kriginv, "d2", 0)
    assert value(name) == pytest.approx(value(name, nodes=2000), rel=0.01)


def test_the_quadrature_converges_in_1d(kriginv):
    value, case, _ = reference(kriginv, "d1", 2)
    exact = np.add(case["jn"], case["jn_constant"])
    errors = [np.abs(value("J_Sn", nodes=nodes) / exact - 1).max() for nodes in (8, 32, 512)]
    assert errors[0] > errors[1] > errors[2]
    assert errors[2] < 1e-3


def wave(x):
    return np.sin(3 * x[:, 0]) + x[:, 1] ** 2


def wave_slopes(x):
    return np.column_stack([3 * np.cos(3 * x[:, 0]), 2 * x[:, 1]])


def held(**options):
    return Kriging(**{"lengthscales": [0.7, 1.0], "variance": 1.5, "nugget": 0, "trend": "linear", **options})


def setting(seed=0, runs=8):
    rng = np.random.default_rng(seed)
    x, points, candidates = (rng.uniform(-1, 1, (count, 2)) for count in (runs, 150, 4))
    return x, candidates, {"points": points, "weights": rng.dirichlet(np.ones(150)), "threshold": 0.6}


def plain(margins, weights):
    """Each criterion's integrand, straight from its definition."""
    p, q = special.ndtr(margins), special.ndtr(-margins)
    return {
        "J_Rn": weights @ (np.minimum.outer(p, p) * np.minimum.outer(q, q)) @ weights,
        "J_1": (weights @ np.sqrt(np.minimum(p, q))) ** 2,
        "J_2": (weights @ np.sqrt(p * q)) ** 2,
        "J_3": weights @ np.minimum(p, q),
        "J_4": weights @ (p * q),
        "vorobev": ConvexOrder(p, weights).vorobev_deviation,
    }


@pytest.mark.parametrize("nugget", [0, 0.05])
def test_criteria_agree_with_a_refit_at_each_node(nugget):
    x, candidates, where = setting()
    model = held(nugget=nugget).fit(x, wave(x))
    nodes, masses = special.roots_hermitenorm(60)
    for candidate in candidates[:2, None]:
        mean, sd = model.predict(candidate)
        refits = []
        for result in mean + np.sqrt(sd**2 + 1.5 * nugget) * nodes:
            refit = held(nugget=nugget).fit(np.vstack([x, candidate]), [*wave(x), result])
            future_mean, future_sd = refit.predict(where["points"])
            refits.append(plain((future_mean - 0.6) / future_sd, where["weights"]))
        for name in refits[0]:
            expected = masses @ [one[name] for one in refits] / masses.sum()
            assert score(name, model, candidate, **where) == pytest.approx([expected], rel=0.01), name
        assert score("IMSE", model, candidate, **where) == pytest.approx([where["weights"] @ future_sd**2])
        assert score("MMSE", model, candidate, **where) == pytest.approx([future_sd.max() ** 2])
        assert score("U", model, candidate, **where) == pytest.approx(np.abs(mean - 0.6) / sd)


@pytest.mark.parametrize("gradients", [False, True])
def test_a_batch_leaves_the_variance_that_a_refit_does(gradients):
    x, candidates, where = setting()

    def fit(runs):
        return held().fit(runs, wave(runs), wave_slopes(runs) if gradients else None)

    left = where["weights"] @ fit(np.vstack([x, candidates])).predict(where["points"])[1] ** 2
    assert score("IMSE", fit(x), candidates[None], **where) == pytest.approx([left], rel=1e-6)


@pytest.mark.parametrize("gradients", [False, True])
def test_pending_runs_count_as_part_of_the_batch(gradients):
    x, candidates, where = setting()
    look = partial(look_ahead, held().fit(x, wave(x)).latent, 0.6, where["points"], where["weights"])
    after = look(candidates[2:3, None], pending=candidates[:2], gradients=gradients)
    assert after.explained == pytest.approx(
        look(candidates[None, :3], gradients=gradients).explained, abs=1e-8
    )


@pytest.mark.parametrize("batch", [1, 2])
def test_the_compiled_path_agrees_with_a_users_plain_criterion(batch):
    class PlainVariance:
        def __call__(self, ahead):
            return ahead.expect(
                lambda future: np.array([plain(row, ahead.weights)["J_Rn"] for row in future])
            )

    x, candidates, where = setting()
    value = partial(
        score, model=held().fit(x, wave(x)), candidates=candidates.reshape(-1, batch, 2), nodes=32
    )
    assert value("J_Rn", **where) == pytest.approx(value(PlainVariance(), **where), rel=3e-3)


@settings(max_examples=15)
@given(st.integers(0, 10_000), st.integers(4, 12), st.sampled_from([1, 2]))
def test_the_inequalities_between_criteria(seed, runs, batch):
    x, candidates, where = setting(seed, runs)
    model, candidates = held().fit(x, wave(x)), candidates.reshape(-1, batch, 2)
    j = {name: score(name, model, candidates, **where) for name in CRITERIA}
    j["half vorobev"] = j["vorobev"] / 2
    chain = [("J_Sn", "J_Rn"), ("J_Rn", "J_2"), ("J_2", "J_4"), ("J_4", "J_3"), ("J_2", "J_1")]
    for smaller, larger in [*chain, ("J_Rn", "half vorobev")]:
        assert (j[smaller] <= j[larger]).all(), (smaller, larger)
    assert (j["J_Sn"] > 0).all()


@pytest.mark.parametrize("name", ["J_Rn", "J_4", "J_3", "tIMSE"])
def test_a_run_already_made_or_made_twice_teaches_nothing(name):
    x, candidates, where = setting()
    value = partial(score, name, held().fit(x, wave(x)), **where)
    assert value(x[:1]) == pytest.approx(value(x[1:2]), rel=1e-4)
    assert value(x[:1]) > value(candidates).max()
    assert value(np.stack([candidates, candidates], axis=1)) == pytest.approx(value(candidates), rel=0.015)


def test_tiny_weights_only_scale_the_value():
    x, candidates, where = setting()
    value = partial(score, "J_Rn", held().fit(x, wave(x)), candidates)
    assert 1e18 * value(**{**where, "weights": 1e-9 * where["weights"]}) == pytest.approx(value(**where))


def test_the_band_weight_tends_to_the_density():
    x, candidates, where = setting()
    value = partial(score, model=held().fit(x, wave(x)), candidates=candidates, **where)
    assert value(TargetedIMSE(eps=1e-5, band=True)) / 2e-5 == pytest.approx(value("tIMSE"), rel=1e-4)


@pytest.mark.parametrize(("name", "batch"), [("J_Rn", 1), ("J_4", 1), ("tIMSE", 1), ("J_4", 2)])
def test_optimize_acqf_does_as_well_as_a_search(name, batch):
    x, _, where = setting()
    where["weights"] *= 1e-9
    model = held().fit(x, wave(x))
    bounds = torch.tensor([[-1.0, -1.0], [1.0, 1.0]], dtype=torch.float64)
    with torch.random.fork_rng():
        torch.manual_seed(0)
        best, _ = optimize_acqf(
            Acquisition(name, model, **where), bounds, q=batch, num_restarts=4, raw_samples=64
        )
    searched = score(name, model, np.random.default_rng(0).uniform(-1, 1, (1000, batch, 2)), **where)
    assert score(name, model, best[None], **where)[0] <= searched.min() * 1.002


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"criterion": "J_rn"}, "Did you mean 'J_Rn'"),
        ({"criterion": Vorobev}, r"Give Vorobev\(\)"),
        ({"criterion": lambda ahead: ahead.margins}, "one value a candidate"),
        ({"candidates": np.zeros((2, 2, 3))}, r"\(c, q, 2\)"),
        ({"weights": [1.0]}, "one weight for each"),
        ({"model": "kriging"}, "Give a fitted"),
    ],
)
def test_bad_input_is_named(change, words):
    x, candidates, where = setting()
    arguments = {"criterion": "J_4", "model": held().fit(x, wave(x)), "candidates": candidates, **where}
    with pytest.raises(ValueError, match=words):
        score(**{**arguments, **change})
