import numpy as np
import pytest

import nearopt as no
from nearopt.problems.covering import lagrangian, multicover_methods
from tests.support import near


def medium(seed):
    rng = np.random.default_rng(seed)
    sets = [np.flatnonzero(rng.random(24) < 0.25).tolist() for _ in range(32)] + [range(24)] * 3
    costs = [
        rng.random(35),
        np.ones(35),
        10.0 ** rng.uniform(-6, 6, 35),
        10**9 + rng.integers(0, 9, 35),
    ][seed % 4]
    costs[-3:] = 9 * costs.max()
    demands = rng.integers(0, 4, 24) if seed % 3 else 1
    return no.SetMulticover(sets, demands, costs, max_copies=[None, 1, 2, None, 1][seed % 5])


@pytest.mark.parametrize("has_heuristic", [True, False])
def test_branching_agrees_with_the_plain_model(has_heuristic, monkeypatch):
    """A good first cover hides a wrong bound or fixing."""
    proofs, branch = [], multicover_methods.branch
    monkeypatch.setattr(
        multicover_methods, "branch", lambda *a: proofs.append(branch(*a)) or proofs[-1]
    )
    if not has_heuristic:
        monkeypatch.setattr(lagrangian.Search, "walk", lambda *_: None)
    for seed in range(40):
        ours, plain = (no.solve(medium(seed), name) for name in ("exact", "mip"))
        assert ours.status == "optimal"
        assert plain.bound * (1 - 1e-9) <= ours.objective <= plain.objective * (1 + 1e-9)
        assert plain.status != "optimal" or ours.objective == near(plain.objective)
    assert sum(proofs) > 10
