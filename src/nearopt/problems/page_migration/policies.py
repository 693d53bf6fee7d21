"""Policies for page migration. `step(access)` gives the node that holds the page afterwards."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from nearopt.base.checks import number, whole_number
from nearopt.base.typing import Floats
from nearopt.core.policy import Policy


@dataclass(frozen=True)
class Setting:
    nodes: int
    page_size: float

    def __post_init__(self) -> None:
        whole_number("nodes", self.nodes, 1)
        number("page_size", self.page_size)


class Access(NamedTuple):
    node: int
    positions: Any
    """Of all nodes, at this step."""


class Stay(Policy):
    def step(self, request: Access) -> int:
        return 0


class Follow(Policy):
    def step(self, request: Access) -> int:
        return request[0]


class ExponentialBalancingMarking(Policy):
    """Bienkowski and Byrka's EBM. Logarithms are to base 2, and a chunk is at least one step."""

    note = "O(sqrt(D log n)) in expectation for nodes of bounded speed; its constant is not known"

    def __init__(self, setting: Setting, rng: np.random.Generator) -> None:
        super().__init__(setting)
        self._rng, self._logarithm = rng, max(1.0, math.log2(setting.nodes))
        self.chunk_length = max(1, round(2 * math.sqrt(setting.page_size / self._logarithm)))
        self.holder, self.epochs, self.centre = 0, 0, 0
        self.marks = np.zeros(setting.nodes)
        self._costs_of_staying = np.zeros(setting.nodes)
        self._chunk: list[int] = []

    def step(self, request: Access) -> int:
        self._positions = np.array(request[1], dtype=float).reshape(len(self.marks), -1)
        self._costs_of_staying += self._costs(request[0])
        self._chunk.append(request[0])
        if len(self._chunk) == self.chunk_length:
            self._end_chunk()
        return self.holder

    def jump_set(self, k: int = 1) -> list[int]:
        """At the end of a chunk, the nodes within 9k chunk lengths of its gravity centre."""
        near = self._costs(self.centre) - 1 <= 9 * k * self.chunk_length
        return [int(node) for node in np.flatnonzero(near)]

    def _costs(self, node: int) -> Floats:
        costs: Floats = np.linalg.norm(self._positions - self._positions[node], axis=1) + 1
        costs[node] = 0
        return costs

    def _end_chunk(self) -> None:
        self.centre, self._chunk = int(np.argmin(sum(map(self._costs, self._chunk)))), []
        marks = np.floor(
            self._costs_of_staying * self._logarithm / max(self.setting.page_size, 1e-100)
        )
        if marks.min() >= self._logarithm:
            self.holder, self.epochs = self.centre, self.epochs + 1
            marks[:] = self._costs_of_staying[:] = 0
        elif marks[self.holder] > self.marks[self.holder]:
            weights = np.exp2(marks.min() - marks)
            self.holder = int(self._rng.choice(len(marks), p=weights / weights.sum()))
        self.marks = marks
