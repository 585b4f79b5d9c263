"""A solver that is declared stochastic, and whose runs may all have one seed."""

import pytest

UNUSED, REPEATS = "{{seed}} is unused", "repeats exactly"


@pytest.mark.parametrize(
    ("seed", "env", "expected"),
    [
        ("7", "", [UNUSED, REPEATS]),
        ("7", 'env = { SEED = "{{seed}}" }', [REPEATS]),
        ("os.environ['SEED']", 'env = { SEED = "{{seed}}" }', []),
        ("None", "", [UNUSED]),
    ],
)
def test_check_says_whether_the_noise_changes_with_the_seed(project, tailsure, seed, env, expected):
    project.write(f"import random; x1 += random.Random({seed}).random()", "random = true")
    project.edit("[solver]", f"[solver]\n{env}")
    printed = tailsure("check", project.toml).out
    assert [text for text in (UNUSED, REPEATS) if text in printed] == expected


def test_a_pass_that_is_written_as_0_twice_is_no_exact_repeat(project, tailsure):
    project.write(run="random = true")
    assert REPEATS not in tailsure("check", project.toml).out


def test_the_probe_counts_a_fixed_seed_among_its_findings(project, tailsure):
    project.write("x1 += 0.5", "random = true")
    findings = " ".join(tailsure("check", project.toml, "--probe", "--json").json["findings"])
    assert UNUSED in findings
    assert REPEATS in findings


@pytest.mark.parametrize(("run", "warned"), [("random = true", True), ("", False)])
def test_a_study_warns_of_an_unused_seed(project, tailsure, run, warned):
    project.write(run=f"budget = 1\n{run}")
    assert (UNUSED in tailsure("run", project.toml, "--quiet").err) == warned
