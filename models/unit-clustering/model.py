"""The sequence that defeats the three simple policies, and what two coins do for it."""

import nearopt as no

if __name__ == "__main__":
    print(no.verify(no.UnitClustering.tight("greedy", 10)))
