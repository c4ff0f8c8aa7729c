"""Runs one Python peer on the input that `workload` wrote, and prints its value and time as JSON.

Usage: peers.py NAME FOLDER. Building the peer's model is not timed.
"""

import json
import statistics
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

DISCOUNT = 0.99
ITERATIONS = 20

Timing = tuple[float, float]


@dataclass
class Mdp:
    states: NDArray[np.int64]
    actions: NDArray[np.int64]
    costs: NDArray[np.float64]
    moves: Any


def read_mdp(folder: Path) -> Mdp:
    states, actions, costs, lengths = np.fromfile(folder / "rows").reshape(-1, 4).T
    first = np.concatenate([[0], np.cumsum(lengths)]).astype(np.int32)
    successors = np.fromfile(folder / "successors").astype(np.int32)
    moves = sparse.csr_matrix(
        (np.fromfile(folder / "probabilities"), successors, first),
        shape=(len(costs), int(states[-1]) + 1),
    )
    return Mdp(states.astype(np.int64), actions.astype(np.int64), costs.copy(), moves)


def timed(work: Callable[[], float], runs: int) -> Timing:
    """The last value and the median time. With 3 runs or more, that leaves out compiling."""
    times = []
    for _ in range(runs):
        began = time.perf_counter()
        value = work()
        times.append(time.perf_counter() - began)
    return value, statistics.median(times)


def quantecon(folder: Path, method: str) -> Timing:
    from quantecon.markov import DiscreteDP

    mdp = read_mdp(folder)
    problem = DiscreteDP(-mdp.costs, mdp.moves, DISCOUNT, mdp.states, mdp.actions)
    return timed(lambda: -float(problem.solve(method, epsilon=1e-6, max_iter=10_000).v[0]), 7)


def storm(folder: Path) -> Timing:
    """Each probability within 10% of itself. Discounting is a jump to a sink."""
    import stormpy
    from stormpy import Interval, datastructures, environments, models

    mdp = read_mdp(folder)
    rows, sink = mdp.moves.shape
    builder = datastructures.SparseMatrixBuilder[Interval](
        force_dimensions=False, has_custom_row_grouping=True
    )
    for row in range(rows):
        if mdp.actions[row] == 0:
            builder.new_row_group(row)
        entries = slice(mdp.moves.indptr[row], mdp.moves.indptr[row + 1])
        for column, p in zip(mdp.moves.indices[entries], mdp.moves.data[entries], strict=True):
            ends = (DISCOUNT * 0.9 * p, DISCOUNT * min(1.1 * p, 1.0))
            builder.add_next_value(row, int(column), Interval(*ends))
        builder.add_next_value(row, sink, Interval(1 - DISCOUNT))
    builder.new_row_group(rows)
    builder.add_next_value(rows, sink, Interval(1.0))
    labels = models.StateLabeling(sink + 1)
    for label, state in [("init", 0), ("sink", sink)]:
        labels.add_label(label)
        labels.add_label_to_state(label, state)
    costs = [Interval(float(cost)) for cost in [*mdp.costs, 0.0]]
    rewards = {"": models.SparseRewardModel[Interval](optional_state_action_reward_vector=costs)}
    model = models.SparseMdp[Interval](
        models.SparseModelComponents[Interval](builder.build(), labels, rewards)
    )
    environment = stormpy.Environment()
    settings = environment.solver().min_max()
    settings.method = environments.MinMaxMethod.VALUE_ITERATION
    settings.precision = stormpy.Rational(1e-8)
    settings.relative_termination_criterion = False

    def run() -> float:
        checked = stormpy.model_checking(
            model,
            stormpy.parse_property('Rmin=? [F "sink"]'),
            only_initial_states=True,
            uncertainty_resolution_mode=stormpy.UncertaintyResolutionMode.ROBUST,
            environment=environment,
        )
        return float(checked.get_value(0))

    return timed(run, 3)


def highs(folder: Path) -> Timing:
    """The occupation-measure LP with one budget, by interior point."""
    import highspy

    mdp = read_mdp(folder)
    rows, states = mdp.moves.shape
    leaving = sparse.csr_matrix((np.ones(rows), (np.arange(rows), mdp.states)))
    usage = sparse.csr_matrix((mdp.actions > 0).astype(float))
    matrix = sparse.vstack([(leaving - DISCOUNT * mdp.moves).T, usage]).tocsc()
    start = np.full(states, 1 / states)
    lp = highspy.HighsLp()
    lp.num_col_, lp.num_row_, lp.col_cost_ = rows, states + 1, mdp.costs
    lp.col_lower_, lp.col_upper_ = np.zeros(rows), np.full(rows, np.inf)
    lp.row_lower_ = np.append(start, -np.inf)
    lp.row_upper_ = np.append(start, np.fromfile(folder / "limit"))
    columns = lp.a_matrix_
    columns.start_, columns.index_, columns.value_ = matrix.indptr, matrix.indices, matrix.data
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("solver", "ipm")
    solver.passModel(lp)

    def run() -> float:
        solver.run()
        return float(solver.getObjectiveValue())

    return timed(run, 1)


def hmmlearn(folder: Path) -> Timing:
    """The log-likelihood after as many iterations from the same start, and the time of one."""
    from hmmlearn.hmm import CategoricalHMM

    signals, lengths = np.fromfile(folder / "signals").astype(int).reshape(-1, 1), [500] * 2000
    emission = np.fromfile(folder / "emission").reshape(-1, 8)
    states = len(emission)
    model = CategoricalHMM(
        states, n_iter=ITERATIONS, tol=-np.inf, init_params="", implementation="scaling"
    )
    model.startprob_, model.emissionprob_ = np.full(states, 1 / states), emission
    model.transmat_ = np.fromfile(folder / "transition").reshape(states, states)
    _, seconds = timed(lambda: float(model.fit(signals, lengths).monitor_.iter), 1)
    return float(model.score(signals, lengths)), seconds / ITERATIONS


PEERS: dict[str, Callable[[Path], Timing]] = {
    "banded": lambda folder: quantecon(folder, "policy_iteration"),
    "random": lambda folder: quantecon(folder, "modified_policy_iteration"),
    "interval": storm,
    "budget": highs,
    "baum-welch": hmmlearn,
}

if __name__ == "__main__":
    value, seconds = PEERS[sys.argv[1]](Path(sys.argv[2]))
    print(json.dumps({"value": value, "seconds": seconds}))
