"""The learnt chain as a `markov` model, for `fts analyze`."""

from collections import defaultdict
from typing import Any

from faultinject.units import spell_duration, spell_rate
from fts.studies.lifetime.chain import LearntChain, Node


def markov_model(chain: LearntChain) -> dict[str, Any]:
    """A failure that the system comes straight back from is a short stay down."""
    study, names, down = chain.evidence.study, dict[tuple[Node, str], str](), dict[str, None]()
    twins: dict[str, int] = defaultdict(int)

    def name(node: Node, prefix: str = "") -> str:
        if (node, prefix) not in names:
            text = prefix + study.describe(node.state) + f", phase {node.phase + 1}" * bool(node.phase)
            text += ", settling" * node.settling
            twins[text] += 1
            names[node, prefix] = f"{text} #{twins[text]}" if twins[text] > 1 else text
        if prefix or node.state.down:
            down[names[node, prefix]] = None
        return names[node, prefix]

    rates: dict[tuple[str, str], float] = defaultdict(float)
    initial = name(chain.start)
    for arc in chain.arcs:
        assert isinstance(arc.target, Node)
        source, target = name(arc.source), name(arc.target)
        if arc.failure and target not in down:
            passing = name(arc.target, f"{arc.failure}, then ")
            rates[passing, target], target = 1 / max(arc.gaps_hours, 1e-6), passing
        if source != target and arc.rate:
            rates[source, target] += arc.rate
    return {
        "kind": "markov",
        "time": spell_duration(study.scenario.mission_ns),
        "initial": initial,
        "down": list(down or ["failed"]),
        "states": [*names.values(), *["failed"] * (not down)],
        "transitions": [
            {"from": a, "to": b, "rate": spell_rate(float(rate))} for (a, b), rate in rates.items()
        ],
    }
