"""The exact method for one site a client: branch and bound on a Lagrangian relaxation.

Start with `search.py`, which takes the steps in order.

| file | its job | what it proves |
|---|---|---|
| `solving.py` | from the problem to arrays, and back | |
| `instance.py` | the arrays, and the judge of a plan | a plan's cost |
| `incumbent.py` | the best plan so far | the cutoff |
| `enumeration.py` | every assignment of a tiny instance | the optimum |
| `node.py` | the consequences of decisions | fixings, and that a node is empty |
| `knapsack.py` | one site's best clients | a bound on their profit |
| `relaxation.py` | the Lagrangian bound | bounds and fixings |
| `ascent.py` | better multipliers | |
| `bounding.py` | those in turn, for one node | |
| `branching.py`, `tree.py` | splitting nodes, and their order | that they cover all solutions |
| `core_model.py` | a MIP solver on the pairs that are left | bounds |
| `local_search.py`, `neighbourhoods.py` | better plans | |

Demands are never rounded. Where their sums are not exact, the relaxation widens each capacity by
more than the error, and a plan counts only once `Instance.cost_of` has summed its loads exactly.
"""
