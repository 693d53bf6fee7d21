"""Whether readers take time in step with their input."""

import io
from functools import partial
from pathlib import Path

import nearopt as no
from benchmarks.harness import log, table, timed

ROWS = 30_000
# A reader, its header for n rows, and its row i.
CASES = {
    "points": (partial(no.KMedian.read, k=2), "id,x,y,weight", "p{i},{i}.5,{r},{r}"),
    "points, decimal commas": (partial(no.KMedian.read, k=2), "id;x;y", "p{i};{i},5;{r}"),
    "TSPLIB": (
        partial(no.KMedian.read, k=2),
        "TYPE: TSP\nDIMENSION: {n}\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION",
        "{i} {i} {r}",
    ),
    "client, site, cost": (partial(no.KMedian.read, k=2), "client,site,cost", "c{q},s{r},{i}"),
    "sets and elements": (no.SetMulticover.read, "set,element", "s{q},e{r}"),
    "rail": (partial(no.SetMulticover.read, format="rail"), "100 {n}", "1 1 {r}"),
    "a paging log": (partial(no.GroupPaging.read, rounds=2, need="all"), "user,cell", "u{r},c{q}"),
    "jobs": (no.CoupledTasks.read, "first,delay,second", "{r},{i},1"),
    "DIMACS": (no.EdgeDomination.read, "p edge {n}0 {n}", "e {i}0 {i}"),
    "a trace": (partial(no.Caching.read, size=9), "*", "page{q}"),
    "moving nodes": (
        partial(no.PageMigration.read, page_size=2),
        "step,node,x,request",
        "{q},n{r},{i},{a}",
    ),
}


def run(data: Path, peers: Path) -> str:
    rows = []
    for name, (read, header, row) in CASES.items():
        seconds = []
        for n in (ROWS, 10 * ROWS):
            lines = (
                row.format(i=i + 1, q=i // 100, r=i % 100 + 1, a=int(i % 100 == 0))
                for i in range(n)
            )
            text = "\n".join([header.format(n=n), *lines]).encode()
            seconds.append(timed(lambda read=read, text=text: read(io.BytesIO(text)))[1])
        result = {"file": name, f"{10 * ROWS:,} rows, s": f"{seconds[1]:.2f}"}
        rows.append(log(result | {f"over the time for {ROWS:,}": f"{seconds[1] / seconds[0]:.1f}"}))
    return table(rows)
