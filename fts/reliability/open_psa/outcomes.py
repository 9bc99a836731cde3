"""The probability of a top event or a sequence, in each case of an evaluator."""

from typing import NamedTuple

import numpy as np

from fts.reliability.logic import solved
from fts.reliability.open_psa.arguments import Argument, Values
from fts.reliability.open_psa.expressions import Evaluator
from fts.reliability.open_psa.model import Outcome, PsaModel
from fts.reliability.structure import TRUE

_FACTOR = Argument("value")  # above 1, it is a frequency
_LARGEST_PRODUCT = 1e100
_CASES_AT_ONCE = 2_000


class Solution(NamedTuple):
    probability: Values
    nodes: int
    steps: int
    """The work for each case."""


def solve_outcome(model: PsaModel, outcome: Outcome, evaluator: Evaluator, node_limit: int) -> Solution:
    total, nodes, steps = np.zeros(evaluator.cases), 0, 0
    for term in outcome.terms:
        product = np.ones(evaluator.cases)
        for factor in term.factors:
            value = evaluator.value(factor.element.children[0], factor.context)[1]
            with np.errstate(all="ignore"):
                product *= evaluator.bounded(factor.element, _FACTOR, value)
            if not product.max() <= _LARGEST_PRODUCT:
                raise factor.element.error(f"the expressions of a path multiply to over {_LARGEST_PRODUCT:g}")
        if term.structure is not TRUE:
            chances = model.chances(term.events, evaluator, outcome.context)
            with solved(term.structure, node_limit) as logic:
                for first in range(0, evaluator.cases, _CASES_AT_ONCE):
                    cases = slice(first, first + _CASES_AT_ONCE)
                    product[cases] *= logic.chances({name: pair[:, cases] for name, pair in chances.items()})[
                        1
                    ]
                nodes += logic.size
        total += product
        steps += len(term.factors) + len(term.events)
    return Solution(total, nodes, steps + nodes)
