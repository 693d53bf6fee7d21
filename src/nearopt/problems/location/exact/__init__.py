"""Branch and bound on the Lagrangian relaxation, for both location problems.

Start with `search.py`, which takes the steps in order. Each step has a file:

| file | its job | what it proves |
|---|---|---|
| `enumeration.py` | every subset of a few sites | the optimum |
| `incumbent.py` | the best solution so far | the cutoff |
| `reachability.py` | a first solution where one is hard to find | that there is none |
| `neighbours.py` | each client's list of nearest sites | |
| `pricing.py` | the sites' reduced costs, and the best choice | |
| `ascent.py` | the Lagrangian bound, and reduced-cost fixing | bounds and fixings |
| `saddle.py` | better multipliers, by primal-dual steps | |
| `root.py` | those two, before any branching | the bound of the least costs |
| `diving.py` | better solutions, by rounding the LP's | |
| `tree.py` | branching on sites | that its nodes cover all solutions |
| `core_model.py` | a solver's LP or MIP on the sites that are left | bounds |
| `fallback.py` | a solution and a bound when time runs out | a quick bound |
| `relaxation.py` | the LP bound and its certificate | the LP bound |

`amended.py` starts the same search under the rows, bounds and costs that a user has changed. The
added rows are called side rows, and these files deal with them:

| file | its job | what it proves |
|---|---|---|
| `presolve.py` | one-sided rows of whole numbers | that every valid solution keeps them |
| `cliques.py` | merging conflicts between sites | the same |
| `propagation.py` | the sites that one row settles | fixings, and that a node is empty |
| `row_prices.py` | the rows' multipliers in the bound | |
| `repair.py` | local search that mends broken rows | |

The files that prove nothing only propose multipliers or solutions, or keep the books. Multipliers
count only for the bound that `ascent.py` finds in them, and a solution only for the cost that the
incumbent works out. The constants in each file's `Tuning` record affect speed, and never the truth
of a bound. Compiled code keeps the values that they had when it was compiled.
"""
