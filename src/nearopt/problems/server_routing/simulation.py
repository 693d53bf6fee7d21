"""The driver for real time: it jumps from release to release, following the plan in between."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from nearopt.base.errors import InvalidSolution
from nearopt.base.run import Run
from nearopt.base.typing import Floats
from nearopt.problems.server_routing.policies import Arrival, Plan, Setting
from nearopt.problems.server_routing.spaces import Place, Space

_MOST_WAYPOINTS = 200_000
"""In one plan for one server, after which it is taken never to serve what waits."""


class _Server:
    def __init__(self, space: Space) -> None:
        self.space, self.route = space, [(0.0, *space.origin)]
        self.follow(())

    def follow(self, waypoints: Iterable[Any]) -> None:
        self._coming = self._in_legs(waypoints)
        self._next: Place | None = None
        self.is_idle = False

    def _in_legs(self, waypoints: Iterable[Any]) -> Iterator[Place]:
        now, last = self.route[-1][0], self.route[-1]
        for number, given in enumerate(waypoints):
            time, place = float(given[0]), tuple(map(float, given[1:]))
            if number == _MOST_WAYPOINTS or not all(map(math.isfinite, (time, *place))):
                return
            self.space.check(place)
            if time > now:
                time, legs = max(time, last[0]), self.space.travelled(last[1:], [place], 0.0)
                for far, *corner in legs[:-1]:
                    yield (last[0] + (time - last[0]) * far / (legs[-1][0] or 1), *corner)
                yield (last := (time, *place))

    def advance(self, until: float) -> list[Place]:
        """The waypoints passed. The plan is asked for no more than it must be."""
        first = len(self.route) - 1
        while (here := self.route[-1])[0] < until or (self._next and self._next[0] <= until):
            if (there := self._next or next(self._coming, None)) is None:
                self.is_idle, there = True, (until, *here[1:])
            self._next = there if there[0] > until else None
            if self._next:
                share = (until - here[0]) / (there[0] - here[0])
                there = (until, *self.space.between(here[1:], there[1:], share))
            self.route.append(there)
        return self.route[first:]


def simulate(
    policy: Any, setting: Setting, releases: Floats, places: Floats, run: Run
) -> list[list[Place]]:
    space, crew = setting.space, setting.servers
    servers, waiting = [_Server(space) for _ in range(crew)], list[int]()

    def follow(plan: Plan) -> None:
        if len(plan := list(plan)) > crew:
            raise InvalidSolution(f"the plan has {len(plan)} routes for {crew} servers")
        for server, waypoints in zip(servers, [*plan, *[()] * crew], strict=False):
            server.follow(tuple(waypoints) if isinstance(waypoints, list) else waypoints)

    def advance(until: float) -> list[int]:
        done = np.full(len(waiting), np.inf)
        for server in servers:
            passed = np.array(server.advance(until))
            done = (
                np.minimum(done, space.visits(passed, releases[waiting], places[waiting]))
                if waiting
                else done
            )
        return [request for request, time in zip(waiting, done, strict=True) if time > until]

    follow(policy.start() if hasattr(policy, "start") else ())
    for number, request in enumerate(np.argsort(releases, kind="stable").tolist(), 1):
        waiting = [*advance(now := float(releases[request])), request]
        crew_at = [s.route[-1][1:] for s in servers]
        wanted = [*map(tuple, places[waiting].tolist())]
        follow(policy.step(Arrival(now, wanted[-1], crew_at, wanted)))
        if not number % 16:
            run.check()
    stride = max(now, *(space.distance(space.origin, place) for place in wanted)) / 4
    while (waiting := advance(now := now + stride)) and 0 < stride < 1e150:
        if all(server.is_idle for server in servers):
            break
        stride = now / 4
        if len(servers[0].route) > 1000:
            run.check()
    return [server.route for server in servers]


def cut_off(space: Space, route: list[Place], end: float) -> list[Place]:
    """The route up to a time, without the waypoints in the middle of a wait."""
    kept = [waypoint for waypoint in route if waypoint[0] <= end]
    if kept[-1][0] < end and len(kept) < len(route):
        here, there = kept[-1], route[len(kept)]
        kept.append(
            (end, *space.between(here[1:], there[1:], (end - here[0]) / (there[0] - here[0])))
        )
    following = [*kept[1:], kept[-1]]
    return kept[:1] + [
        b
        for a, b, c in zip(kept, following, following[1:], strict=False)
        if not a[1:] == b[1:] == c[1:]
    ]
