"""The dynamic program for medians on a line, in O(kn) (Fleischer, Golin and Zhang, 2006).

Each server takes two passes of row minima: one for the points before it, and one for those after.
"""

import numpy as np

from nearopt.base.limits import require_memory
from nearopt.base.run import Run
from nearopt.base.typing import Floats, Ints
from nearopt.toolbox.compiled import SLICE, compiled
from nearopt.toolbox.monge import Lines, row_minima


def best_servers(
    places: Floats, weights: Floats, k: int, directed: bool, method: str, run: Run
) -> tuple[Ints, float]:
    """The servers among sorted places, and by how much rounding may have missed the optimum."""
    count = len(places)
    width = count - k + 1
    require_memory(
        8.0 * k * width, f"a table of {k:,} servers by {count:,} points", "use a smaller k"
    )
    places = places - places[0]
    mass, moment = _running_sums(weights), _running_sums(weights * places)
    # The cost of bringing all earlier points to each point.
    gathered = places * mass[:-1] - moment[:-1]
    ends, starts, servers = np.arange(1, width + 1), [], []
    arriving = gathered[:width] if not directed else np.zeros(1)
    for server in range(k):
        if server * width > SLICE // 10:
            run.check()
        here, after = slice(server, server + len(arriving)), slice(server + 1, server + 1 + width)
        lines = Lines(
            arriving + gathered[here], -places[here], mass[after], np.minimum(ends, len(arriving))
        )
        least, columns = row_minima(lines, method, run)
        arriving = least + moment[after]
        servers.append(columns)
        if server + 1 < k and not directed:
            lines = Lines(arriving + moment[after], -mass[after], places[after], ends)
            least, columns = row_minima(lines, method, run)
            arriving = least + gathered[after]
            starts.append(columns)
    chosen, at = np.empty(k, dtype=np.int64), width - 1
    for server in range(k - 1, -1, -1):
        at = servers[server][at]
        chosen[server] = server + at
        if server and not directed:
            at = starts[server - 1][at]
    return chosen, 2.0**-47 * k * float(mass[-1] * places[-1])


@compiled
def _running_sums(values: Floats) -> Floats:
    """With each addition's error carried along, so that it does not grow with their number."""
    sums, total, lost = np.zeros(len(values) + 1), 0.0, 0.0
    for at, value in enumerate(values):
        larger = total + value
        lost += (max(total, value) - larger) + min(total, value)
        total = larger
        sums[at + 1] = max(total + lost, sums[at])
    return sums
