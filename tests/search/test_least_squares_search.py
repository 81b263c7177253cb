import numpy as np
import pytest
from interrupts import assert_interruptible
from partition_twins import cost_table, enumerate_best, least_penalised, least_ssr, segment_ssr, total

from cpecon._kernels import mean_dp, mean_sieve, penalised_dp, regression_dp
from cpecon._search import least_squares, sieve
from cpecon._search.cost import SegmentCost
from cpecon._search.least_squares import LeastSquares

KINDS = ["mean", "slopes", "no intercept", "cubic", "dummy", "rare dummy", "heavy tails", "whole numbers"]


def example(kind, n, rng):
    t = np.arange(1.0, n + 1)
    others = {
        "mean": [],
        "whole numbers": [],
        "cubic": [t, t**2, t**3],
        "dummy": [t > 0.4 * n, rng.normal(size=n)],
        "rare dummy": [np.isin(t, rng.choice(t, 4)), rng.normal(size=n)],
        "heavy tails": [rng.standard_cauchy(n)],
    }.get(kind, [rng.normal(size=n), rng.normal(size=n)])
    X = np.column_stack(others if kind == "no intercept" else [np.ones(n), *others]).astype(float)
    regime = np.searchsorted(np.sort(rng.choice(n, rng.integers(4))), t)
    y = (X / np.abs(X).mean(axis=0) * rng.normal(size=(4, X.shape[1]))[regime]).sum(axis=1) + rng.normal(size=n)
    return np.round(y) if kind == "whole numbers" else y, X


@pytest.mark.parametrize("kind", KINDS)
def test_equals_enumeration(kind, rng):
    for n in (21, 26, 33):
        y, X = example(kind, n, rng)
        h = X.shape[1] + int(rng.integers(2))
        cost = cost_table(y, X, h)
        for m, found in LeastSquares(y, X).best_partitions(h, range(4)).items():
            ssr, breaks = enumerate_best(cost, h, m)
            assert found.cost == pytest.approx(ssr, rel=1e-8)
            assert found.breaks == breaks or total(cost, found.breaks) == pytest.approx(ssr, rel=1e-12)
            assert LeastSquares(y, X).best_partitions(h, [m])[m].breaks == found.breaks


@pytest.mark.parametrize("kind", KINDS)
def test_every_method_equals_the_numpy_recursion(kind, rng):
    y, X = example(kind, 110, rng)
    problem, full = LeastSquares(y, X), cost_table(y, X, X.shape[1])
    lengths = np.arange(111) - np.arange(111)[:, None]
    for h in (X.shape[1], 7, 18):
        cost = np.where(lengths >= h, full, np.inf)
        best = least_ssr(cost, 5)
        found = LeastSquares(y, X).best_partitions(h, range(6))
        assert [found[m].cost for m in range(6)] == pytest.approx(best[:, 0], rel=1e-8)
        assert [total(cost, found[m].breaks) for m in range(6)] == pytest.approx(best[:, 0], rel=1e-8)
        for penalty in (0.3, 3, 30):
            breaks, ssr = LeastSquares(y, X).penalised_partition(h, penalty)
            assert total(cost, breaks) == pytest.approx(ssr, rel=1e-8)
            assert ssr + penalty * len(breaks) == pytest.approx(least_penalised(cost, penalty), rel=1e-8)
        if problem.is_mean:
            assert mean_dp.best_beginnings(y, h, 6)[0][:, -1] == pytest.approx(best[:, 0], rel=1e-10)
    for block in (2, 5, 6):
        floor = problem.bounds(18, 5, block, problem.endings(18)).floor[:, 18:]
        assert (floor <= best[:5, 18:] * (1 + 1e-8)).all()
        assert (np.isfinite(floor) == np.isfinite(best[:5, 18:])).all()


@pytest.mark.parametrize("kind", KINDS)
def test_pruning_changes_no_answer(kind, rng, monkeypatch):
    for _ in range(6):
        n = int(rng.integers(600, 1500))
        y, X = example(kind, n, rng)
        h = int(rng.integers(75, n // 6))
        problem = LeastSquares(y, X)
        assert least_squares.block_length(n, h)
        dense = regression_dp.best_beginnings(problem.columns, h, np.full(6, np.inf))
        together = LeastSquares(y, X).best_partitions(h, range(6))
        for m in range(1, 6):
            ssr, breaks = regression_dp.trace_back(*dense, problem.endings(h), m, problem.squares)
            for found in (together[m], LeastSquares(y, X).best_partitions(h, [m])[m]):
                assert found.cost == pytest.approx(ssr, rel=1e-9)
                assert found.breaks == breaks or kind == "whole numbers"


@pytest.mark.parametrize("h", [1, 2, 9, 40])
def test_functional_pruning_equals_the_regression_kernel(h, rng):
    t = np.arange(700)
    for y in (
        rng.normal(size=700),
        rng.normal(size=700).cumsum(),
        np.sqrt(t),
        rng.poisson(0.2, 700) * 1.0,
        t // 90 % 2.0,
    ):
        problem = LeastSquares(y)
        dense = regression_dp.best_beginnings(problem.columns, h, np.full(6, np.inf))[0]
        pruned = mean_dp.best_beginnings(y, h, 5)[0]
        np.testing.assert_allclose(pruned[:, : 701 - h], dense[:, : 701 - h], rtol=1e-9, atol=1e-9)
        for penalty in (0.05, 4):
            previous, position, breaks = (
                penalised_dp.last_breaks(problem.columns, h, np.full(701, penalty, float)),
                700,
                [],
            )
            while position := previous[position]:
                breaks.insert(0, position)
            found = LeastSquares(y).penalised_partition(h, penalty)
            expected = problem.partition(breaks).cost + penalty * len(breaks)
            assert found.cost + penalty * len(found.breaks) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("h", [1, 2, 5, 17, 70])
def test_the_sieve_keeps_every_break(h, rng, monkeypatch):
    n = 4000
    steps = rng.normal(size=n)[np.repeat(np.arange(n), rng.geometric(0.03, n))[:n]]
    noises = (rng.normal(size=n), rng.standard_t(2, n), rng.normal(size=n).cumsum() / 3, rng.poisson(0.3, n))
    cases = [(size * steps + noise, penalty) for noise in noises for size in (0, 1, 5) for penalty in (1, 6, 20)]
    sieved = [LeastSquares(y).penalised_partition(h, penalty) for y, penalty in cases]
    assert len(mean_sieve.possible_breaks(noises[0], h, 20)) < n / 3
    monkeypatch.setattr(mean_sieve, "possible_breaks", lambda *_: np.arange(n + 1))
    for found, (y, penalty) in zip(sieved, cases, strict=True):
        whole = LeastSquares(y).penalised_partition(h, penalty)
        assert found.cost + penalty * len(found.breaks) == pytest.approx(
            whole.cost + penalty * len(whole.breaks), 1e-12
        )


@pytest.mark.parametrize("n", [120, 1200])
@pytest.mark.parametrize("slopes", [0, 1])
def test_a_small_shift_is_seen_beside_a_huge_one(n, slopes, rng):
    t = np.arange(n)
    X = np.column_stack([np.ones(n), rng.normal(size=(n, slopes))])
    y = 1e9 * (t >= n // 3) + 8.0 * (t >= 2 * n // 3) + rng.normal(size=n)
    ssr = sum(segment_ssr(y[a : a + n // 3], X[a : a + n // 3]) for a in (0, n // 3, 2 * n // 3))
    for found in (LeastSquares(y, X).best_partitions(n // 10, [2])[2], LeastSquares(y, X).penalised_partition(5, 40)):
        assert found.breaks == (n // 3, 2 * n // 3)
        assert found.cost == pytest.approx(ssr, rel=1e-6)


@pytest.mark.parametrize("n", [60, 900])
def test_ties_break_alike_at_every_scale(n):
    y = np.repeat([0.0, 1.0, 0.0], n // 3)
    for m in (1, 3, 4):
        assert (
            len({LeastSquares(scale * y).best_partitions(n // 10, [m])[m].breaks for scale in (1, 0.1, 1e-9, -7, 1e9)})
            == 1
        )


def test_threads_change_nothing(rng):
    y, X = example("slopes", 30_000, rng)
    costs = (LeastSquares(y, X, threads) for threads in (1, 3))
    alone, shared = (cost.bounds(4000, 4, 200, cost.endings(4000)) for cost in costs)
    np.testing.assert_array_equal(alone.floor, shared.floor)
    np.testing.assert_array_equal(alone.following, shared.following)


def test_oversized_searches_are_refused(monkeypatch):
    X = np.ones((2_100_000, 3))
    with pytest.raises(ValueError, match=r"past the size limit.*penalty"):
        LeastSquares(X[:, 0], X).best_partitions(5, [3])
    monkeypatch.setattr(least_squares, "MOST_PENALISED_CELLS", 5e7)
    with pytest.raises(ValueError, match="limited to 2,000,000 rows"):
        LeastSquares(X[:, 0], X).penalised_partition(5, 1.0)


def test_long_searches_answer_ctrl_c(rng):
    y, X = rng.normal(size=200_000), rng.normal(size=(200_000, 3))
    assert_interruptible(lambda: LeastSquares(y, X).best_partitions(10, [3]))
    assert_interruptible(lambda: LeastSquares(y, X).best_partitions(200, [3]))
    assert_interruptible(lambda: LeastSquares(y, X, threads=2).best_partitions(200, [3]))
    assert_interruptible(lambda: LeastSquares(y, X).penalised_partition(20_000, 1))
    assert_interruptible(lambda: LeastSquares(np.arange(2e5)).best_partitions(2, [3]))


def awkward(kind, n, rng):
    """Regressors that are constant, collinear or nearly so, over a stretch or throughout."""
    t, (x, z) = np.arange(n), rng.normal(size=(2, n))
    others = {
        "constant stretch": [np.where((t > 0.3 * n) & (t < 0.7 * n), 0.37, x), z],
        "collinear stretch": [x, np.where(t < 0.55 * n, 3.1 * x + 0.7, z)],
        "nearly collinear": [x, x + 1e-6 * z],
        "years": [1950 + t / 12, (1950 + t / 12) ** 2],
        "mixed scales": [1e-8 * x, 1e9 * z],
    }[kind]
    return x * (t > 0.45 * n) / 2 + rng.normal(size=n), np.column_stack([np.ones(n), *others])


@pytest.mark.parametrize(
    "kind", [*KINDS[:-1], "constant stretch", "collinear stretch", "nearly collinear", "years", "mixed scales"]
)
def test_the_bounds_drop_no_optimum_of_the_plain_recursions(kind, rng):
    n = 645
    cost = LeastSquares(*(example if kind in KINDS else awkward)(kind, n, rng))
    some = np.sort(rng.choice(np.arange(8, n - 7), 90, replace=False))
    for h, penalty, allowed in ((6, 5.0, None), (33, 12.0, None), (100, 2.0, None), (6, 30.0, None), (8, 9.0, some)):
        assert cost.penalised_partition(h, penalty, allowed).breaks == (
            SegmentCost._penalised(cost, h, penalty, allowed).breaks
        )
    plain = SegmentCost._by_count(cost, 80, [2, 3, 4], None)
    assert [found.breaks for found in cost.best_partitions(80, plain).values()] == [b for b, _ in plain.values()]


@pytest.mark.parametrize("kind", ["constant stretch", "collinear stretch", "nearly collinear", "years", "mixed scales"])
def test_the_sieve_and_the_table_of_a_long_regression_change_no_answer(kind, rng, monkeypatch):
    n, h = 2500, 300
    noise, X = awkward(kind, n, rng)
    # The last two true breaks are closer than the trim allows.
    cost = LeastSquares(noise + 4 * (np.searchsorted([611, 1400, 1650], np.arange(n), "right") % 2), X)
    grid = np.arange(h, n - h, 70)

    def answers():
        given = [cost.best_partitions(h, [m])[m] for m in (2, 3, 5)]
        return [*given, *cost.best_partitions(h, range(6), grid).values()]

    expected = answers()
    monkeypatch.setattr(least_squares, "LONG", 0)
    for found, (breaks, ssr) in zip(answers(), expected, strict=True):
        assert found == (breaks, pytest.approx(ssr, rel=1e-7))


def test_the_sieve_keeps_positions_that_tie_and_gives_up_on_noise(rng):
    t = np.arange(3000.0)
    x = np.where(np.isin(t, [999, 1000]), 0, 1 + t % 7)
    X = np.column_stack([np.ones(3000), x])
    clear, noise = LeastSquares(np.where(t // 1000 == 1, x, -x), X), LeastSquares(rng.normal(size=3000), X)
    assert sieve.possible_breaks(clear.blocks(50), 3000, clear.squares, 450, 2).tolist() == [999, 1000, 1001, 2000]
    assert sieve.possible_breaks(noise.blocks(50), 3000, noise.squares, 450, 2) is None


@pytest.mark.parametrize("scale", [1, 0.1, -7, 1e9])
def test_of_penalised_partitions_that_tie_the_earliest_is_taken(scale):
    """Both lines pass through rows 95 and 96, so the break fits exactly on either side of a leaf's edge."""
    t = np.arange(300.0)
    x = np.where(np.isin(t, [95, 96]), 0, 1 + t % 7)
    cost = LeastSquares(scale * np.where(t < 96, x, -x), np.column_stack([np.ones(300), x]))
    assert cost.penalised_partition(4, scale**2).breaks == (95,)


@pytest.mark.parametrize("regressors", range(1, 8))
def test_the_code_for_each_width_equals_numpy(regressors, rng):
    n, h = 84, 18
    X = np.column_stack([np.arange(n) > 30, rng.normal(size=(n, regressors - 1))]).astype(float)
    y = X.sum(axis=1) * (np.arange(n) > 50) + rng.normal(size=n)
    problem, cost = LeastSquares(y, X), cost_table(y, X, h)
    assert problem.running(0, n)[h:] == pytest.approx(cost[0, h:], rel=1e-9)
    assert problem.endings(h) == pytest.approx(cost[:, n], rel=1e-9)
    best, found = least_ssr(cost, 3), problem.best_partitions(h, range(4))
    assert [found[m].cost for m in range(4)] == pytest.approx(best[:, 0], rel=1e-9)
    assert (problem.bounds(h, 3, 5, problem.endings(h)).floor[:, h:] <= best[:3, h:] * (1 + 1e-9)).all()
    # Three starts are fitted one by one, and many side by side.
    few = np.isin(np.arange(n + 1), [20, 21, 30])
    table = regression_dp.best_beginnings(problem.columns, h, np.full(3, np.inf), None, few)[0]
    assert table[1, : n - h + 1] == pytest.approx((cost[0, few, None] + cost[few]).min(axis=0)[: n - h + 1], rel=1e-9)
