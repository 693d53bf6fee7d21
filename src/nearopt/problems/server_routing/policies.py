"""Bonifaci and Stougie's policies.

`step(arrival)` gives each server's waypoints from now on, which hold until the next arrival.
Waypoints that are already past are skipped, and there may be no end to them.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count, product
from typing import Any, NamedTuple

from nearopt.base.checks import flag, whole_number
from nearopt.base.errors import InputError
from nearopt.base.run import Run
from nearopt.core.policy import Policy
from nearopt.problems.server_routing.spaces import Euclidean, Place, Space
from nearopt.problems.server_routing.subproblems import MOST_WAITING, fullest_paths, shortest_paths

Plan = Sequence[Iterable[Place]]

_TOO_MANY = f"over {MOST_WAITING} requests waited at once, so their paths were not the best"


@dataclass(frozen=True)
class Setting:
    servers: int
    space: Any = 1
    """A `Space`; or a dimension, for Euclidean space."""
    objective: str = "makespan"

    def __post_init__(self) -> None:
        whole_number("servers", self.servers, 1)
        if not isinstance(self.space, Space):
            object.__setattr__(self, "space", Euclidean(whole_number("space", self.space, 1)))


class Arrival(NamedTuple):
    time: float
    place: Place
    servers: Sequence[Place]
    """Where they are now."""
    waiting: Sequence[Place]
    """The requests that are not yet served, with this one."""


def groups(servers: int, group: int | None) -> tuple[int, int]:
    """The size of a group, which is that of the optimum's crew, and how many groups there are."""
    size = servers if group is None else whole_number("group", group, 1)
    if size > servers:
        raise InputError(f"group must be at most the number of servers, {servers}")
    return size, servers // size


def return_home_ratio(servers: int, group: int | None = None) -> float:
    return 1 + math.sqrt(1 + 2.0 ** (1 - groups(servers, group)[1]))


def group_interval_ratio(servers: int, group: int | None = None) -> float:
    return 2 * math.pow(3, 1 / groups(servers, group)[1])


def speed_ratio(servers: int) -> float:
    """The root above 1 of z^k (z - 1) = 3z - 1, rounded up."""
    low, high = 1.0, 4.0
    while low < (z := (low + high) / 2) < high:
        low, high = (
            (z, high) if servers * math.log(z) < math.log((3 * z - 1) / (z - 1)) else (low, z)
        )
    return high


def is_split(servers: int, split: bool | None) -> bool:
    return servers > 1 if split is None else flag("split", split)


class ReturnHome(Policy):
    def __init__(self, setting: Setting, run: Run, group: int | None = None) -> None:
        super().__init__(setting)
        self._space: Space = setting.space
        self._size, self._groups = groups(setting.servers, group)
        self._pace, self._run = 1 / return_home_ratio(setting.servers, group), run

    def step(self, request: Arrival) -> Plan:
        space, size, places = self._space, self._size, list(dict.fromkeys(request.waiting))
        plan = [space.travelled(at, [space.origin], request.time) for at in request.servers]
        back = [way[-1][0] if way else request.time for way in plan]
        start, first = min(
            (max(back[at : at + size]), at) for at in range(0, size * self._groups, size)
        )
        paths, are_best = shortest_paths(space, places, size, self._run)
        self.withdrawn = self.withdrawn if are_best else _TOO_MANY
        for server, path in enumerate(paths, first):
            plan[server] += [
                (start, *space.origin),
                *self._on_leash([places[at] for at in path], start),
            ]
        return plan

    def _on_leash(self, stops: list[Place], time: float) -> Iterator[Place]:
        """As fast as can be, while never further from the origin than the pace times the time."""
        space, here = self._space, self._space.origin
        for stop in stops:
            for there in space.legs(here, stop):
                length = space.distance(here, there)
                allowed = space.distance(there, space.origin) / self._pace
                free, taut = 0.0, float(allowed > time + length)
                while taut - free > 1e-13:
                    place = space.between(here, there, share := (free + taut) / 2)
                    is_free = space.distance(place, space.origin) <= self._pace * (
                        time + share * length
                    )
                    free, taut = (share, taut) if is_free else (free, share)
                if free:
                    yield (time + free * length, *space.between(here, there, free))
                time, here = max(allowed, time + length), there
                yield (time, *here)


class GroupInterval(Policy):
    def __init__(self, setting: Setting, run: Run, group: int | None = None) -> None:
        super().__init__(setting)
        self._space: Space = setting.space
        self._size, self._groups = groups(setting.servers, group)
        self._earliest, self._run = math.inf, run
        self._requests: list[tuple[float, Place]] = []
        self._phases: list[tuple[float, list[list[int]]]] = []
        """Each one's start, and the requests on each of its paths."""

    def step(self, request: Arrival) -> Plan:
        soonest = max(request.time, self._space.distance(self._space.origin, request.place))
        if soonest:  # otherwise it is served already
            self._requests.append((request.time, request.place))
            self._earliest = min(self._earliest, soonest)
        self._phases = [phase for phase in self._phases if phase[0] < request.time]
        over = max(0, len(self._phases) // self._groups - 1) * self._groups
        members = product(range(over, over + self._groups), range(self._size))
        return [self._trips(phase, member) for phase, member in members if self._requests]

    def _trips(self, first_phase: int, member: int) -> Iterator[Place]:
        space = self._space
        for phase in count(first_phase, self._groups):
            yield (self._start(phase), *space.origin)
            while len(self._phases) <= phase:
                self._plan_phase()
            stops = [
                self._requests[at][1]
                for path in self._phases[phase][1][member : member + 1]
                for at in path
            ]
            yield from space.travelled(space.origin, [*stops, space.origin], self._start(phase))

    def _start(self, phase: int) -> float:
        return self._earliest * math.pow(3, phase / self._groups)

    def _plan_phase(self) -> None:
        start = self._start(len(self._phases))
        taken = {at for _, paths in self._phases for path in paths for at in path}
        due = [
            at for at, (time, _) in enumerate(self._requests) if time <= start and at not in taken
        ]
        places = [self._requests[at][1] for at in due]
        paths, are_best = fullest_paths(
            self._space, places, self._size, start * (1 + 1e-14), self._run
        )
        self.withdrawn = self.withdrawn if are_best else _TOO_MANY
        self._phases.append((start, [[due[at] for at in path] for path in paths]))


class GeometricSpeeds(Policy):
    """On each half of the line, one server shuttles and the others leave at set speeds."""

    def __init__(self, setting: Setting, split: bool | None = None) -> None:
        super().__init__(setting)
        left = setting.servers // 2 if is_split(setting.servers, split) else 0
        crews = {1.0: setting.servers - left, -1.0: left}
        self._crews = {sign: (size, speed_ratio(size)) for sign, size in crews.items() if size}
        self._first_trips = dict.fromkeys(self._crews, math.inf)

    def start(self) -> Plan:
        plan: list[Iterable[Place]] = []
        for sign, (size, growth) in self._crews.items():
            plan.append(_shuttle(self._first_trips[sign], growth, sign))
            plan += [_outward(sign * growth ** (j - size - 1)) for j in range(2, size + 1)]
        return plan

    def step(self, request: Arrival) -> Plan:
        sign, away = math.copysign(1, request.place[0]), abs(request.place[0])
        if away and sign in self._crews:
            (size, growth), release = self._crews[sign], max(request.time, away)
            if size == 1 or away < growth ** (1 - size) * release:
                self._first_trips[sign] = min(self._first_trips[sign], release)
        return self.start()


def _outward(velocity: float) -> Iterator[Place]:
    return ((2.0**power, velocity * 2.0**power) for power in range(0, 1000, 8))


def _shuttle(time: float, growth: float, sign: float) -> Iterator[Place]:
    while time < math.inf:
        yield time, 0.0
        yield (growth + 1) / 2 * time, sign * (growth - 1) / 2 * time
        time *= growth
