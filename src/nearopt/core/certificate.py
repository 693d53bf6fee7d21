"""Evidence for a bound that can be rechecked with no solver."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from nearopt.base.typing import Floats


@dataclass(frozen=True)
class Certificate:
    """Any numbers of this shape prove some bound by weak duality. These prove `bound`.

    For the kind "duals", `values` has each block of rows of the problem's model. For "multipliers"
    it has what the problem's `multiplier_bound` takes.
    """

    kind: str
    bound: float
    values: Mapping[str, tuple[float, ...]]

    @classmethod
    def of(cls, kind: str, bound: float, values: Mapping[str, Floats]) -> "Certificate":
        return cls(
            kind, float(bound), {name: tuple(array.tolist()) for name, array in values.items()}
        )

    def __repr__(self) -> str:
        return f"<Certificate: {self.kind} for the bound {self.bound:.12g}>"


class Relaxation(NamedTuple):
    """The LP's optimum, if it was found, and a certificate for that or a slightly weaker bound."""

    optimum: float | None = None
    certificate: Certificate | None = None
