"""`kind: fault-tree`, which is what an `.xml` model stands for."""

import numpy as np

from faultinject.spec import PlacedError, suggest
from fts.reliability.analysis import AnalysisResult, Curve, curve_hours
from fts.reliability.cutsets import add_sets, wants_details
from fts.reliability.logic import LogicModel, solved
from fts.reliability.open_psa import Tree, read_tree
from fts.reliability.structure import names


class FaultTree(LogicModel):
    file: str
    """In Open-PSA MEF."""
    top: str | None = None
    """The gate to solve. By default, the one that no other uses."""

    def _top(self, tree: Tree) -> str:
        if self.top is None and len(tree.tops) > 1:
            choices = ", ".join(tree.tops[:10])
            raise PlacedError(f"there are several top gates ({choices}); choose one with --set top=NAME")
        if self.top is not None and self.top not in tree.gates:
            raise PlacedError(f"there is no gate '{self.top}'; {suggest(self.top, tree.gates)}", "top")
        return self.top or tree.tops[0]

    def solve(self) -> AnalysisResult:
        tree = read_tree(self._folder / self.file)
        structure = tree.gates[self._top(tree)]
        used = names(structure)
        timed = tree.depends_on_time(used)
        if timed and not self.hours:
            raise PlacedError("the tree uses <system-mission-time>; give it, for example --time '1 year'")
        hours = curve_hours(self.hours) if timed and self.hours else [self.hours or 1.0]
        chances = tree.chances(np.array(hours))
        at_end = {name: chances[name][:, -1:] for name in used}
        with solved(structure, self.node_limit) as logic:
            works, fails = logic.chances(chances).tolist()
            result = AnalysisResult(
                method="decision diagram",
                reliability=works[-1],
                unreliability=fails[-1],
                size={"events": len(used), "modules": len(logic.modules), "nodes": logic.size},
                curve=Curve(hours, fails) if timed else None,
            )
            if wants_details(self, logic, result):
                result.importance, result.details_of = logic.importance(at_end), "unreliability"
                if (cuts := add_sets(result, logic, at_end, self.list_sets)) and 0 < cuts.smallest() < np.inf:
                    result.indicators.d_tolerance = int(cuts.smallest()) - 1
        if self.hours and not timed:
            result.notes.append("The tree's probabilities do not depend on the mission's length.")
        if timed and tree.uses("GLM"):
            result.notes.append("Some events are repaired: this is the top event's chance at that instant.")
        return result
