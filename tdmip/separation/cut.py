"""What a cut family is given, and what it returns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from tdmip.network.buckets import Buckets
from tdmip.network.network import Network
from tdmip.network.stages import Stages
from tdmip.preprocessing.domain import Domain
from tdmip.preprocessing.root import RootProblem
from tdmip.problem.checks import Flags, Floats, Ints


@dataclass(frozen=True, eq=False)
class Cut:
    """`sum(weights * x[tails, heads]) + objective_weight * objective >= at_least`.

    It must hold for every feasible tour that is better than the best one known.
    """

    tails: Ints
    heads: Ints
    weights: Floats
    at_least: float
    objective_weight: float = 0.0
    stages: Ints | None = None
    """If given, each term is the arc at that stage of a layered model alone."""

    @classmethod
    def lower(cls, arcs: Mapping[tuple[int, int], float] | Iterable[tuple[int, int]], limit: float) -> "Cut":
        """The sum over `arcs` is at least `limit`. A mapping gives each arc a weight."""
        weighted = arcs if isinstance(arcs, Mapping) else dict.fromkeys(arcs, 1.0)
        tails, heads = np.array(list(weighted), dtype=np.int64).reshape(-1, 2).T
        return cls(tails, heads, np.array(list(weighted.values()), dtype=float), float(limit))

    @classmethod
    def upper(cls, arcs: Mapping[tuple[int, int], float] | Iterable[tuple[int, int]], limit: float) -> "Cut":
        """The sum over `arcs` is at most `limit`."""
        cut = cls.lower(arcs, limit)
        return cls(cut.tails, cut.heads, -cut.weights, -cut.at_least)

    @classmethod
    def crossing(cls, usable: Flags, sources: Flags, targets: Flags) -> "Cut":
        """At least one usable arc leads from `sources` to `targets`."""
        tails, heads = np.nonzero(usable & sources[:, None] & targets)
        return cls(tails, heads, np.ones(len(tails)), 1.0)

    def __str__(self) -> str:
        terms = [f"{w:+g} x[{i},{j}]" for w, i, j in zip(self.weights, self.tails, self.heads, strict=True)]
        if self.objective_weight != 0:
            terms.insert(0, f"{self.objective_weight:+g} objective")
        return f"{' '.join(terms[:20])}{' ...' if len(terms) > 20 else ''} >= {self.at_least:g}"

    def violation(self, x: Floats, objective: float, y: Floats | None = None) -> float:
        """By how much a point falls short. `y` has its value for each stage and arc."""
        if self.stages is None:
            return float(self.at_least - self.weights @ x[self.tails, self.heads] - self.objective_weight * objective)
        return 0.0 if y is None else float(self.at_least - self.weights @ y[self.stages, self.tails, self.heads])


class BucketFlow(NamedTuple):
    """The part of an LP solution that is not zero, as flows from one time bucket to another."""

    buckets: Buckets
    source: Ints
    target: Ints
    value: Floats


@dataclass(frozen=True, eq=False)
class BucketCut:
    """A flow of at least 1 goes from the `buckets` that are `sources` to those that are `targets`."""

    buckets: Buckets
    sources: Flags
    targets: Flags

    def crossing(self, buckets: Buckets, source: Ints, target: Ints) -> Flags:
        """Which flows count. `buckets` may be finer than its own, and lie in narrower windows."""
        if buckets is not self.buckets:
            own = self.buckets.holding(buckets.stop, buckets.start)
            source, target = own[source], own[target]
        return self.sources[source] & self.targets[target]

    def violation(self, flow: BucketFlow) -> float:
        return float(1.0 - flow.value[self.crossing(flow.buckets, flow.source, flow.target)].sum())


AnyCut = Cut | BucketCut


@dataclass(frozen=True, eq=False)
class Point:
    """A solution of the LP at a node of the tree."""

    x: Floats
    """The value of each arc, as a matrix over the stops and the sink."""
    objective: float
    network: Network
    domain: Domain
    """What holds for all better tours. Cuts are kept for the whole tree, so they may rely on this alone."""
    local: Domain
    """What holds at this node."""
    min_cut: str = "compiled"
    y: Floats | None = None
    """In a layered model, `y[k, i, j]` is the value of the arc at stage k."""
    stages: Stages | None = None
    flow: BucketFlow | None = None
    """In a model with time buckets, the flow between them."""

    @classmethod
    def at(
        cls,
        root: RootProblem,
        x: Floats,
        objective: float,
        local: Domain,
        y: Floats | None = None,
        flow: BucketFlow | None = None,
    ) -> "Point":
        return cls(x, objective, root.network, root.domain, local, root.ledger.settings.min_cut, y, root.stages, flow)


class CutFamily(Protocol):
    """A family with `required = True` also sees every integer point when `cuts` leaves it out."""

    name: str

    def separate(self, point: Point) -> Iterable[AnyCut]:
        """Cuts that `point` may violate. The tree drops those it does not, and repeats."""
        ...
