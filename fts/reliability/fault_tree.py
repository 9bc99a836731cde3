"""`kind: fault-tree`, which is what `.xml` files stand for: a top event, or the sequences of event trees."""

from pathlib import Path
from typing import Annotated

import numpy as np
from msgspec.structs import replace
from pydantic import Field, field_validator

from faultinject.spec import Names, PlacedError, suggest
from fts.reliability.analysis import AnalysisResult, EventSequence, TopEvent, Uncertainty
from fts.reliability.cutsets import add_sets, wants_details
from fts.reliability.logic import Logic, LogicModel, solved
from fts.reliability.open_psa.course import course
from fts.reliability.open_psa.definitions import Definition
from fts.reliability.open_psa.deviates import DEVIATE_TAGS
from fts.reliability.open_psa.event_trees import EventTrees
from fts.reliability.open_psa.expressions import Evaluator
from fts.reliability.open_psa.model import Outcome, PsaModel
from fts.reliability.open_psa.outcomes import solve_outcome
from fts.reliability.open_psa.uncertainty import FEWEST_SAMPLES, Sampler
from fts.reliability.remarks import idle_keys

_TIME = "system-mission-time"
_READ_OTHERWISE_ELSEWHERE = {
    "histogram": "A histogram's <bin> is read as its upper bound and then its weight.",
    "mod": "<mod> keeps the fractions of its operands; some tools drop them first.",
}


class FaultTree(LogicModel):
    file: Names
    """In Open-PSA MEF: one file, or a list of those that make the model."""
    top: str | None = None
    """The gate to solve. By default the event trees, or else the gate that no other uses."""
    samples: Annotated[int, Field(ge=0, le=1_000_000)] | None = None
    """How often to sample the deviates; 0 is not at all. By default 10,000, or fewer in a large model."""

    @field_validator("samples")
    @classmethod
    def _check_samples(cls, samples: int | None) -> int | None:
        if samples and samples < FEWEST_SAMPLES:
            raise PlacedError(f"percentiles need at least {FEWEST_SAMPLES} samples; write 0 for none")
        return samples

    def solve(self) -> AnalysisResult:
        model = PsaModel([self._folder / each for each in self.file])
        at_end = Evaluator(model.definitions, np.array([self.hours or 1.0]))
        starts = [each for each in model.definitions.of_kind["initiating-event"] if each.uses]
        if starts and self.top is None:
            result = self._solve_event_trees(model, starts, at_end)
        else:
            result = self._solve_gate(model, self._top(model), at_end)
        model.check_values(at_end)
        result.notes += model.notes
        return result

    def _top(self, model: PsaModel) -> Definition:
        if not (gates := model.definitions.of_kind["gate"]):
            raise model.roots[0].error(
                "the model defines no gate, and no initiating event with an event tree"
            )
        if self.top is None:
            if len(tops := model.tops) > 1:
                choices = ", ".join(each.name for each in tops[:10])
                raise PlacedError(f"there are several top gates ({choices}); choose one with --set top=NAME")
            return tops[0]
        if not (gate := model.definitions.named("gate", self.top)):
            hint = suggest(self.top, [each.name for each in gates])
            raise PlacedError(f"there is no gate '{self.top}'; {hint}", "top")
        return gate

    def _check_time(self, tags: set[str]) -> None:
        if _TIME in tags and not self.hours:
            raise PlacedError("the tree uses <system-mission-time>; give it, for example --time '1 year'")

    def _solve_gate(self, model: PsaModel, gate: Definition, at_end: Evaluator) -> AnalysisResult:
        outcome = model.gate(gate)
        (term,), tags = outcome.terms, model.tags(outcome)
        self._check_time(tags)
        chances = model.chances(term.events, at_end)
        with solved(term.structure, self.node_limit) as logic:
            (works,), (fails,) = logic.chances(chances).tolist()
            result = AnalysisResult(
                name=Path(gate.element.source).stem,
                method="decision diagram",
                top=gate.name,
                reliability=works,
                unreliability=fails,
                size={"events": len(term.events), "modules": len(logic.modules), "nodes": logic.size},
            )
            if wants_details(self, logic, result):
                result.importance, result.details_of = logic.importance(chances), "unreliability"
                cuts = add_sets(result, logic, chances, self.list_sets)
                if cuts and 0 < cuts.smallest() < np.inf:
                    result.indicators.d_tolerance = int(cuts.smallest()) - 1
            if _TIME in tags:
                self._add_course(result, model, term.events, logic, "GLM" in tags)
        (result.uncertainty,) = self._sample(result, model, [outcome], logic.size + len(term.events))
        self._add_notes(result, tags)
        return result

    def _add_course(
        self, result: AnalysisResult, model: PsaModel, events: list[str], logic: Logic, has_glm: bool
    ) -> None:
        assert self.hours
        assert isinstance(result.reliability, float)
        assert isinstance(result.unreliability, float)
        result.curve, why_it_may_end, notes = course(model, events, logic, self.hours)
        if result.curve:
            result.curve.unreliability[-1] = result.unreliability  # the same to the last digit
        if why_it_may_end:
            result.indicators.point_availability = result.reliability
            result.indicators.point_unavailability, result.instantaneous = result.unreliability, True
            if not has_glm:  # programs rely on the complement there, which has always come with its note
                result.reliability = None
                result.approximations = [
                    replace(each, of="point_availability") if each.of == "reliability" else each
                    for each in result.approximations
                ]
            result.notes.append(
                f"The top event can come and go: {why_it_may_end}. So this is its chance at that instant, "
                "and no reliability: a failure at some time in the mission may be far likelier."
            )
            if (curve := result.curve) and (peak := max(curve.unreliability)) > result.unreliability * 1.01:
                when = curve.hours[curve.unreliability.index(peak)]
                result.notes.append(f"On its curve it reaches {peak:.4g}, at {when:,.5g} h.")
        result.notes += notes

    def _solve_event_trees(
        self, model: PsaModel, starts: list[Definition], at_end: Evaluator
    ) -> AnalysisResult:
        trees, tops = EventTrees(model, at_end), model.tops
        sequences = {(start, end): each for start in starts for end, each in trees.sequences(start).items()}
        outcomes = [*sequences.values(), *map(model.gate, tops)]
        tags = trees.condition_tags.union(*map(model.tags, outcomes))
        self._check_time(tags)
        solutions = [solve_outcome(model, each, at_end, self.node_limit) for each in outcomes]
        events = {name for each in outcomes for term in each.terms for name in term.events}
        result = AnalysisResult(
            name=Path(starts[0].element.source).stem,
            method="event tree",
            size={
                "sequences": len(sequences),
                "events": len(events),
                "nodes": sum(each.nodes for each in solutions),
            },
        )
        spreads = self._sample(result, model, outcomes, sum(each.steps for each in solutions))
        figures = [
            (float(each.probability[0]), spread) for each, spread in zip(solutions, spreads, strict=True)
        ]
        result.sequences = [
            EventSequence(start.name, end.scope, end.element.attribute("name"), *figure)
            for (start, end), figure in zip(sequences, figures, strict=False)
        ]
        result.top_events = [
            TopEvent(gate.name, *figure) for gate, figure in zip(tops, figures[len(sequences) :], strict=True)
        ]
        for start in starts:
            total = sum(each.probability for each in result.sequences if each.initiating_event == start.name)
            if abs(total - 1) > 1e-6:
                result.notes.append(
                    f"The sequences of '{start.name}' add up to {total:.7g}, not 1: the paths collect a "
                    "frequency, or they overlap, or they leave cases out."
                )
        result.notes += idle_keys(self, "sequences have no importance, cuts or paths", "details", "list_sets")
        if _TIME in tags:
            result.notes.append("Each probability is that of the state at the instant when the mission ends.")
        self._add_notes(result, tags)
        return result

    def _sample(
        self, result: AnalysisResult, model: PsaModel, outcomes: list[Outcome], steps: int
    ) -> list[Uncertainty | None]:
        """Nothing for an outcome that depends on no deviate."""
        uncertain = [each for each in outcomes if model.tags(each) & DEVIATE_TAGS]
        spreads = {}
        if uncertain:
            sampler = Sampler(model, self.hours or 1.0, self.seed, self.node_limit)
            if found := sampler.sample(uncertain, steps, self.samples):
                spreads, result.seed = dict(zip(uncertain, found, strict=True)), self.seed
            result.notes += ["The point values take each deviate at its mean.", *sampler.notes]
        return [spreads.get(each) for each in outcomes]

    def _add_notes(self, result: AnalysisResult, tags: set[str]) -> None:
        if self.hours and _TIME not in tags:
            result.notes.append("The tree's probabilities do not depend on the mission's length.")
        if self.samples and not tags & DEVIATE_TAGS:
            result.notes.append("The probabilities depend on no deviate, so 'samples' has no effect.")
        result.notes += [note for tag, note in _READ_OTHERWISE_ELSEWHERE.items() if tag in tags]
