"""From an initiating event along every path of its event tree, to what each sequence has collected."""

from collections import defaultdict
from dataclasses import dataclass, replace

from fts.files.xml import Element
from fts.reliability.open_psa.definitions import Definition
from fts.reliability.open_psa.deviates import DEVIATE_TAGS
from fts.reliability.open_psa.expressions import Context, Evaluator
from fts.reliability.open_psa.formulas import Houses
from fts.reliability.open_psa.grammar import truth
from fts.reliability.open_psa.model import Factor, Outcome, PsaModel, Term
from fts.reliability.structure import TRUE, Structure, all_of, any_of

MAX_PATHS = 20_000
MAX_PATH_LENGTH = 1_000
MAX_STEPS = 1_000_000


@dataclass
class _Path:
    context: Context
    pending: list[Element]
    """The next element stands last."""
    houses: Houses = frozenset()
    formulas: tuple[Structure, ...] = ()
    factors: tuple[Factor, ...] = ()
    sequence: Definition | None = None

    @property
    def length(self) -> int:
        return len(self.context.states) + len(self.formulas) + len(self.factors)


class EventTrees:
    """The limits hold for all the initiating events together."""

    def __init__(self, model: PsaModel, evaluator: Evaluator) -> None:
        self._model, self._evaluator, self._meaning = model, evaluator, model.definitions.meaning
        self._paths = self._steps = 0
        self.condition_tags: set[str] = set()
        """Of the conditions met so far."""

    def sequences(self, start: Definition) -> dict[Definition, Outcome]:
        """Those that some path reaches, in the order of their definitions.

        Paths that collected an expression after they parted are alternatives, whose probabilities add up.
        Paths that differ only in formulas may overlap, so they make one term with the union of those.
        """
        reached: dict[Definition, dict[tuple[Factor, ...], list[Structure]]] = defaultdict(dict)
        context = Context(start.name)
        paths = [_Path(context, [start.uses[0].element.children[-1]])]
        while paths:
            path = paths.pop()
            if forks := self._follow(path, start):
                paths += reversed(forks)
                continue
            self._paths, self._steps = self._paths + 1, self._steps + path.length
            if self._paths > MAX_PATHS:
                raise start.element.error(f"the event trees have more paths than the limit of {MAX_PATHS:,}")
            assert path.sequence
            reached[path.sequence].setdefault(path.factors, []).append(all_of(path.formulas))
        return {
            each: Outcome([Term(_union(ways), factors) for factors, ways in reached[each].items()], context)
            for each in self._model.definitions.of_kind["sequence"]
            if each in reached
        }

    def _follow(self, path: _Path, start: Definition) -> list[_Path]:
        """To its end, or to a fork and the paths from there."""
        while path.pending:
            self._steps += 1
            if path.length > MAX_PATH_LENGTH:
                raise start.element.error(
                    f"a path passes the limit of {MAX_PATH_LENGTH:,} forks and collections"
                )
            if self._steps > MAX_STEPS:
                raise start.element.error(f"the event trees take more steps than the limit of {MAX_STEPS:,}")
            if (element := path.pending.pop()).tag == "fork":
                return self._fork(path, element)
            path.pending += reversed(self._carry_out(path, element))
        return []

    def _fork(self, path: _Path, fork: Element) -> list[_Path]:
        name, (start, states) = fork.attribute("functional-event"), path.context
        if any(name == earlier for earlier, _ in states):
            raise fork.error(f"a path forks twice on the functional event '{name}'")
        return [
            replace(path, context=Context(start, states | {(name, each.attribute("state"))}), pending=[each])
            for each in fork.children
        ]

    def _carry_out(self, path: _Path, element: Element) -> list[Element]:
        """Gives the elements that come next."""
        match element.tag:
            case "collect-formula":
                path.formulas += (self._model.formula(element.children[0], path.houses),)
            case "collect-expression":
                path.factors += (Factor(element, path.context),)
            case "set-house-event":
                house = self._meaning[element]
                others = frozenset(each for each in path.houses if each[0] is not house)
                path.houses = others | {(house, truth(element.children[0]))}
            case "if":
                return element.children[1:2] if self._holds(element, path) else element.children[2:]
            case "event-tree":
                if not path.sequence or path.pending:
                    raise element.error("a link to an event tree must be the last instruction of a sequence")
                path.sequence, path.context = None, Context(path.context.initiating_event)
                return self._meaning[element].element.children[-1:]
            case "sequence":
                path.sequence = self._meaning[element]
                return path.sequence.element.children
            case "rule" | "branch":
                return self._meaning[element].element.children
            case _:
                return element.children
        return []

    def _holds(self, choice: Element, path: _Path) -> bool:
        tags = self._model.definitions.tags_in(condition := choice.children[0])
        if tags & DEVIATE_TAGS:
            raise choice.error(
                "the condition of an <if> cannot depend on a deviate; use <ite> in an expression"
            )
        self.condition_tags |= tags
        return bool(self._evaluator.value(condition, path.context)[1, 0])


def _union(ways: list[Structure]) -> Structure:
    certain = any(not isinstance(each, str) and not each.inputs for each in ways)
    return TRUE if certain else any_of(ways)
