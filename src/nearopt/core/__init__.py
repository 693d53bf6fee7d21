"""Problems, algorithms, guarantees and `solve`."""

from nearopt.core.views.solved import in_problems_terms
from nearopt.modeling.model import Model

Model._in_problems_terms = in_problems_terms
