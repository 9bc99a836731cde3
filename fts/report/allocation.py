"""An allocation in the terminal."""

from rich.console import Console

from fts.reliability.allocation.optimize import AllocationResult, Allotment, System
from fts.report.terminal import probability, table

_NEIGHBOURS = 4


def _amounts(used: dict[str, float]) -> list[str]:
    return [f"{amount:,.10g}" for amount in used.values()]


def _build(each: Allotment) -> str:
    parts = ", ".join(f"{count} × {name}" for name, count in each.parts.items())
    return parts + (f"; needs {each.need}" if each.need > 1 else "") + ("; cold" * (each.spares == "cold"))


def _row(label: str, system: System) -> list[str]:
    counts = " ".join(map(str, system.counts))
    return [label, counts, *_amounts(system.used), f"{system.unreliability:.6g}"]


def question(result: AllocationResult) -> str:
    limits = ", ".join(f"{name} ≤ {limit:,.10g}" for name, limit in result.limits.items())
    if result.max_unreliability is None:
        return f"the most reliable system with {limits}"
    question = f"the least {result.minimize} for unreliability ≤ {result.max_unreliability:g}"
    return question + (f", with {limits}" if limits else "")


def show_allocation(console: Console, result: AllocationResult) -> None:
    console.print(f"{result.name or 'allocation'}: {question(result)}\n", style="bold")
    figures = [*(name[:1].upper() + name[1:] for name in result.used), "Unreliability"]
    rows = (
        [each.name, _build(each), *_amounts(each.used), f"{each.unreliability:.6g}"]
        for each in result.subsystems
    )
    grid = table(["Subsystem", "Parts", *figures], rows, numeric_from=2)
    grid.add_section()
    grid.add_row("System", str(sum(result.counts)), *_amounts(result.used), f"{result.unreliability:.6g}")
    console.print(grid)
    standing = "proven optimal" if result.optimal else "an approximation: a better system may exist"
    console.print(f"\nReliability {probability(result.reliability)} ({result.method}, {standing})")
    if result.comparisons:
        rows = (
            _row(each.method, each.system) if each.system else [each.method, each.note]
            for each in result.comparisons
        )
        console.print()
        console.print(table(["Method", "Parts", *figures], rows, numeric_from=2))
    if len(result.front) > 1:
        _show_front(console, result, figures)
    if result.notes:
        console.print("", *result.notes, sep="\n")


def _show_front(console: Console, result: AllocationResult, figures: list[str]) -> None:
    spent = result.used[result.minimize]
    place = sum(system.used[result.minimize] < spent for system in result.front)
    near = result.front[max(place - _NEIGHBOURS, 0) : place + _NEIGHBOURS + 1]
    console.print(f"\nNearby on the Pareto front of {result.front_size:,} systems:")
    marks = ("→" * (each.counts == result.counts and each.used == result.used) for each in near)
    console.print(table(["", "Parts", *figures], map(_row, marks, near), numeric_from=2))
