"""The compiled samplers. They share a file because numba's cache only notices changes to a function's own.

`plain_missions` and `survey` follow a system as it happens. `forced_missions` and `chain_missions` are for
rare events.

Wherever a path could meet a further failure, they branch: a copy is forced to meet one, with a bias towards
those that bring the system down, and weighted by the probability of that. The copy accounts for all that
happens until this failure and its sequels are repaired. The original goes on unforced, and scores nothing
while it is in such an excursion itself. So no weight is a product over a whole mission, and a mission of many
repair cycles is sampled as well as a short one.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from fts.reliability.montecarlo.layout import (
    CLOCK,
    EXPONENTIAL,
    FIRST_COME,
    FIXED,
    LOGNORMAL,
    NORMAL,
    SHARED,
    WEIBULL,
    ChainLayout,
    Layout,
    Table,
)
from fts.reliability.montecarlo.sampling import DOWNTIME, FAILURE, LIFETIME, Question, Vector
from fts.reliability.native import compiled

Function = TypeVar("Function", bound=Callable[..., object])


def _kernel(function: Function, **options: Any) -> Function:
    return compiled(function, error_model="numpy", **options)


def _step(function: Function) -> Function:
    """Steps allocate nothing, and counting references to their tables would take most of their time."""
    return _kernel(function, _nrt=False, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)


_BRANCHES = 8.0
"""About how many copies a sample may make at each level."""
_SWITCH_BIAS = 0.3


# Laws. Compiled, np.random is numba's own stream, one to a thread: seeding it leaves numpy's alone.


@_step
def _exponential() -> float:
    return -math.log(1 - np.random.random())


@_step
def _cut_normal(centre: float) -> float:
    """Above zero, by rejection: from the whole law, or where little is left of it, from an exponential."""
    value = -1.0
    while value < 0:
        if centre > -1:
            value = np.random.normal(centre, 1.0)
        else:
            value = _exponential() / -centre
            if _exponential() < value * value / 2:
                value = -1.0
    return value


@_step
def _draw(law: np.void) -> float:
    kind, scale, shape = law["kind"], float(law["scale"]), float(law["shape"])
    if kind == EXPONENTIAL:
        return scale * _exponential()
    if kind == WEIBULL:
        return scale * math.pow(_exponential(), 1 / shape)
    if kind == LOGNORMAL:
        return scale * math.exp(shape * np.random.normal(0.0, 1.0))
    if kind == NORMAL:
        return shape * _cut_normal(scale / shape)
    return scale


@_step
def _normal_hazard(z: float) -> tuple[float, float]:
    if z > 30:
        return z * z / 2 + math.log((z + 1 / z) * math.sqrt(2 * math.pi)), z + 1 / z
    tail = math.erfc(abs(z) / math.sqrt(2)) / 2
    total = -math.log(tail) if z > 0 else -math.log1p(-tail)
    return total, math.exp(total - z * z / 2) / math.sqrt(2 * math.pi)


@_step
def _hazard(kind: int, scale: float, shape: float, age: float) -> tuple[float, float]:
    """The cumulative hazard of a law that ages, up to a constant, and its rate."""
    if kind == NORMAL:
        total, rate = _normal_hazard((age - scale) / shape)
        return total, rate / shape
    if age <= 0:
        return 0.0, 0.0
    if kind == LOGNORMAL:
        total, rate = _normal_hazard(math.log(age / scale) / shape)
        return total, rate / (shape * age)
    total = min(math.pow(age / scale, shape), 1e200)
    return total, shape * total / age


# A system's state: a clock for each node, then one for each member of a standby


@_step
def _evaluate(system: Layout, state: Table) -> None:
    for gate in range(len(system.lives), len(system.nodes)):
        node, working = system.nodes[gate], 0
        for link in range(node["start"], node["stop"]):
            working += state[system.links[link]]["up"]
        state[gate]["up"] = (working >= node["need"]) != node["negated"]


@_step
def _set_paces(system: Layout, state: Table) -> None:
    running = state[system.root]["up"] or not system.idle_when_down
    for part in range(len(system.lives)):
        state[part]["pace"] = 1.0 if running or not state[part]["up"] else 0.0
    for group in range(len(system.standbys)):
        standby, working = system.standbys[group], 0
        for at in range(standby["start"], standby["stop"]):
            unit = system.members[at]
            up = state[unit["node"]]["up"]
            working += up
            waiting = state[len(system.nodes) + at]["up"] = up and working > standby["need"]
            if running and (waiting or not up):
                for link in range(unit["start"], unit["stop"]):
                    part = system.links[link]
                    if state[part]["up"]:
                        state[part]["pace"] = system.nodes[part]["dormancy"]
    for group in range(len(system.loads)):
        first, stop, failed = system.loads[group]["start"], system.loads[group]["stop"], 0
        for at in range(first, stop):
            failed += not state[system.members[at]["node"]]["up"]
        for at in range(first, stop):
            part = system.members[at]["node"]
            if state[part]["up"]:
                state[part]["pace"] *= system.members[first + failed]["pace"]
    if system.crews:
        _assign_crews(system, state)


@_step
def _in_repair(clock: np.void) -> bool:
    return bool(not clock["up"] and clock["left"] < math.inf)


@_step
def _assign_crews(system: Layout, state: Table) -> None:
    queue = 0
    for part in range(system.parts):
        queue += _in_repair(state[part])
    if queue <= system.crews:
        return
    ahead = 0
    for part in range(system.parts):
        if not _in_repair(state[part]):
            continue
        if system.policy == FIRST_COME:
            ahead, place = 0, (state[part]["since"], part)
            for other in range(system.parts):
                ahead += _in_repair(state[other]) and (state[other]["since"], other) < place
        state[part]["pace"] = system.crews / queue if system.policy == SHARED else ahead < system.crews
        ahead += 1


@_step
def _renew(system: Layout, state: Table, part: int, foresee: bool) -> None:
    """With `foresee`, the next failure is drawn now. Without, only a fixed life is on the clock."""
    life = system.lives[part]
    state[part]["up"], state[part]["age"] = True, 0.0
    state[part]["left"] = _draw(life) if foresee or life["kind"] == FIXED else math.inf


@_step
def _fail(system: Layout, state: Table, part: int, event: int) -> None:
    if state[part]["up"]:
        state[part]["up"], state[part]["since"] = False, event
        state[part]["left"] = _draw(system.repairs[part])


@_step
def _biased_chance(chance: float, least: float) -> tuple[bool, float]:
    """Whether it happens, when it is given at least this chance; and the weight that makes up for that."""
    used = max(chance, least)
    return (True, chance / used) if np.random.random() < used else (False, (1 - chance) / (1 - used))


@_step
def _switch(system: Layout, state: Table, group: int, event: int, bias: float) -> float:
    standby, working, called = system.standbys[group], 0, False
    for at in range(standby["start"], standby["stop"]):
        if state[system.members[at]["node"]]["up"]:
            working += 1
            called |= working <= standby["need"] and state[len(system.nodes) + at]["up"] != 0
    if not called:
        return 1.0
    fails, weight = _biased_chance(standby["switch_failure"], bias)
    if fails:
        for at in range(standby["start"], standby["stop"]):
            unit = system.members[at]
            if state[unit["node"]]["up"] and state[len(system.nodes) + at]["up"]:
                for link in range(unit["start"], unit["stop"]):
                    _fail(system, state, system.links[link], event)
        _evaluate(system, state)
    return weight


@_step
def _happen(system: Layout, state: Table, source: int, event: int, foresee: bool, bias: float) -> float:
    """A part fails or is repaired, or a shock strikes. Returns the weight of any bias on the switches."""
    failure, weight = state[source]["up"], 1.0
    if failure and source < system.parts:
        _fail(system, state, source, event)
    else:
        _renew(system, state, source, foresee)
        for link in range(system.nodes[source]["start"], system.nodes[source]["stop"]):
            _fail(system, state, system.links[link], event)
    _evaluate(system, state)
    for group in range(len(system.standbys)):
        if failure and system.standbys[group]["switch_failure"]:
            weight *= _switch(system, state, group, event, bias)
    _set_paces(system, state)
    return weight


@_step
def _begin(system: Layout, state: Table, foresee: bool, bias: float) -> float:
    weight = 1.0
    for part in range(len(system.lives)):
        _renew(system, state, part, foresee)
        if system.nodes[part]["dead_on_arrival"]:
            dead, factor = _biased_chance(system.nodes[part]["dead_on_arrival"], bias)
            weight *= factor
            if dead:
                _fail(system, state, part, 0)
    _evaluate(system, state)
    _set_paces(system, state)
    return weight


@_step
def _next_on_clock(system: Layout, state: Table, within: float) -> tuple[int, float]:
    """Whose clock runs out first, and when; or -1 if none does within this time."""
    first = -1
    for part in range(len(system.lives)):
        clock = state[part]
        if clock["pace"]:
            hours = clock["left"] if clock["pace"] == 1 else clock["left"] / clock["pace"]
            if hours <= within and hours < math.inf:
                first, within = part, hours
    return first, max(within, 0.0)


@_step
def _let_pass(system: Layout, state: Table, hours: float) -> None:
    for part in range(len(system.lives)):
        state[part]["left"] -= hours * state[part]["pace"]
        state[part]["age"] += hours * state[part]["pace"]


@_step
def _share_of_window(question: Question, now: float, hours: float) -> float:
    length = question.end - question.start
    share = max(0.0, min(hours, now + hours - question.start)) / length
    if question.tapered:  # the integral of Hann's window
        middle = (now + hours - question.start) / length - share / 2
        return max(0.0, share - math.cos(2 * math.pi * middle) * math.sin(math.pi * share) / math.pi)
    return share


@_kernel
def plain_missions(
    system: Layout, question: Question, count: int, most_events: int, seed: int
) -> tuple[Vector, int]:
    np.random.seed(seed)
    state, scores, events = np.zeros(len(system.nodes) + len(system.members), CLOCK), np.zeros(count), 0
    for sample in range(count):
        _begin(system, state, True, 0.0)
        now, source = 0.0, 0
        while source >= 0:
            events += 1
            if events > most_events:
                return scores[:sample], most_events
            up = state[system.root]["up"]
            if not up and question.measure != DOWNTIME:
                scores[sample] = now if question.measure == LIFETIME else 1.0
                break
            source, hours = _next_on_clock(system, state, question.end - now)
            if not up:
                scores[sample] += _share_of_window(question, now, hours)
            if source >= 0:
                now += hours
                _let_pass(system, state, hours)
                _happen(system, state, source, events, True, 0.0)
            elif question.measure == LIFETIME:
                return scores[:sample], events
    return scores, events


@_step
def _book(state: Table, share: float, down: Vector, up: Vector, aged: Vector) -> None:
    for part in range(len(down)):
        if state[part]["up"]:
            up[part] += share
            aged[part] += share * state[part]["pace"]
        else:
            down[part] += share


@_kernel
def survey(
    system: Layout, question: Question, count: int, most_events: int, seed: int
) -> tuple[Vector, Vector, bool]:
    """In the window, each part's share of time down in each sample, and its mean pace of ageing while up.

    Last comes whether the events sufficed.
    """
    np.random.seed(seed)
    state, events = np.zeros(len(system.nodes) + len(system.members), CLOCK), 0
    down, aged, up = np.zeros((count, system.parts)), np.zeros(system.parts), np.full(system.parts, 1e-100)
    for sample in range(count):
        _begin(system, state, True, 0.0)
        now, source = 0.0, 0
        while source >= 0:
            events += 1
            source, hours = _next_on_clock(system, state, question.end - now)
            _book(state, _share_of_window(question, now, hours), down[sample], up, aged)
            if events > most_events:
                return down, aged, False
            if source >= 0:
                now += hours
                _let_pass(system, state, hours)
                _happen(system, state, source, events, True, 0.0)
    return down, aged / up, True


# Forcing


@_step
def _exposure(system: Layout, state: Table, hours: float, rates: Vector) -> tuple[float, float]:
    """The hazard that the working parts gather in this time, and its rate then. `rates` gets each one's."""
    total = rate = 0.0
    for part in range(len(system.lives)):
        law, age, pace = system.lives[part], state[part]["age"], state[part]["pace"]
        rates[part] = 0.0
        if not (state[part]["up"] and pace):
            continue
        if law["kind"] == EXPONENTIAL:
            rates[part] = pace / law["scale"]
            total += rates[part] * hours
        elif law["kind"] > EXPONENTIAL:
            then, rate_then = _hazard(law["kind"], law["scale"], law["shape"], age + pace * hours)
            total += max(0.0, then - _hazard(law["kind"], law["scale"], law["shape"], age)[0])
            rates[part] = pace * rate_then
        rate += rates[part]
    return total, rate


@_step
def _time_to_gather(system: Layout, state: Table, hazard: float, within: float, rates: Vector) -> float:
    """Inverts `_exposure`, by Newton's method on logarithms, which is exact for a power law."""
    low, high, hours = 0.0, within, within
    for _ in range(100):
        total, rate = _exposure(system, state, hours, rates)
        if abs(total - hazard) <= 1e-9 * hazard or high - low <= 1e-9 * high:
            break
        low, high = (hours, high) if total < hazard else (low, hours)
        hours *= math.pow(hazard / total, total / (rate * hours))
        if not low < hours < high:
            hours = (low + high) / 2
    return hours


@_step
def _pick(chances: Vector, first: int, stop: int, total: float) -> int:
    left, picked = total * np.random.random(), first
    for at in range(first, stop):
        if chances[at]:
            picked, left = at, left - chances[at]
            if left < 0:
                break
    return picked


@_step
def _total(values: Vector, count: int) -> float:
    total = 0.0
    for at in range(count):
        total += values[at]
    return total


@_step
def _pick_harmful(system: Layout, state: Table, rates: Vector, appeal: Vector) -> tuple[int, float]:
    """Which part fails, and the weight. The rarest gets its turn, and so do the partners of failed parts."""
    sources, nodes, links = len(system.lives), system.nodes, system.links
    for node in range(len(nodes)):
        appeal[node] = 1.0
    for gate in range(len(nodes) - 1, sources - 1, -1):
        if state[gate]["up"]:
            weakened = False
            for link in range(nodes[gate]["start"], nodes[gate]["stop"]):
                weakened |= not state[links[link]]["up"]
            urge = min(1e100, appeal[gate] * sources) if weakened else appeal[gate]
            for link in range(nodes[gate]["start"], nodes[gate]["stop"]):
                appeal[links[link]] = max(appeal[links[link]], urge)
    candidates = 0
    for source in range(sources - 1, -1, -1):
        for link in range(nodes[source]["start"], nodes[source]["stop"]):
            appeal[source] = max(appeal[source], appeal[links[link]])
        appeal[source] *= rates[source] > 0
        candidates += rates[source] > 0
    all_rates, all_appeal = _total(rates, sources), _total(appeal, sources)
    for source in range(sources):
        if rates[source]:
            appeal[source] = (
                0.4 * (rates[source] / all_rates + appeal[source] / all_appeal) + 0.2 / candidates
            )
    picked = _pick(appeal, 0, sources, 1.0)
    return picked, rates[picked] / all_rates / appeal[picked] if candidates else 0.0


@_step
def _roulette(traffic: Vector, level: int, weight: float, floor: float) -> float:
    """The weight that a copy goes on with, or 0. It thins out those that are too light or too many.

    `traffic` holds, for each level, the copies proposed and their weight; and last, the samples begun.
    """
    if not weight:
        return 0.0
    traffic[level, 0] += 1
    traffic[level, 1] += weight
    share = (1 / traffic[level, 0] + weight / traffic[level, 1]) / 2
    chance = min(1.0, weight / floor, _BRANCHES * traffic[-1, 0] * share)
    return weight / chance if np.random.random() < chance else 0.0


@_step
def _failed_since(system: Layout, state: Table, event: int) -> int:
    count = 0
    for part in range(system.parts):
        count += not state[part]["up"] and state[part]["since"] >= event
    return count


PATH = np.dtype(
    [(name, np.float64) for name in ("now", "weight", "origin", "excursion")]
    + [(name, np.int64) for name in ("branched", "state")]
)
"""A path on the stack. `origin` and `excursion` mark where it, and its own excursion, began."""
_NONE = -math.inf


@_step
def _open(path: np.void, now: float, weight: float, origin: float, state: int) -> None:
    path["now"], path["weight"], path["origin"], path["state"] = now, weight, origin, state
    path["excursion"], path["branched"] = _NONE, False


@_kernel
def forced_missions(
    system: Layout,
    question: Question,
    count: int,
    most_events: int,
    floor: float,
    traffic: Vector,
    seed: int,
) -> tuple[Vector, int]:
    np.random.seed(seed)
    deepest, size = min(4 * system.parts + 16, 256), len(system.nodes) + len(system.members)
    paths, states = np.zeros(deepest + 1, PATH), np.zeros((deepest + 1, size), CLOCK)
    rates, appeal, scores = np.zeros(len(system.lives)), np.zeros(len(system.nodes)), np.zeros(count)
    events = doubtful = 0
    for part in range(system.parts):
        doubtful += system.nodes[part]["dead_on_arrival"] > 0
    for sample in range(count):
        traffic[-1, 0] += 1
        _open(paths[0], 0.0, _begin(system, states[0], False, 2 / (doubtful + 3)), _NONE, 0)
        depth = 0
        while depth >= 0:
            events += 1
            if events > most_events:
                return scores[:sample], most_events
            path, state = paths[depth], states[depth]
            if path["excursion"] != _NONE and not _failed_since(system, state, path["excursion"]):
                path["excursion"] = _NONE
            scoring, up = path["excursion"] == _NONE, state[system.root]["up"]
            over = depth > 0 and not _failed_since(system, state, path["origin"])
            if over or (not up and question.measure == FAILURE):
                scores[sample] += path["weight"] * (scoring and not over)
                depth -= 1
                continue
            source, hours = _next_on_clock(system, state, question.end - path["now"])
            hazard = _exposure(system, state, hours, rates)[0]
            branches = scoring and depth < deepest
            if branches and not path["branched"]:
                weight = path["weight"] * -math.expm1(-hazard)
                weight = _roulette(traffic, _failed_since(system, state, 0), weight, floor)
                if weight:
                    path["branched"], copy, depth = True, states[depth + 1], depth + 1
                    for node in range(size):
                        copy[node] = state[node]
                    hazard = -math.log1p((1 - np.random.random()) * math.expm1(-hazard))
                    hours = _time_to_gather(system, copy, hazard, hours, rates)
                    source, factor = _pick_harmful(system, copy, rates, appeal)
                    _let_pass(system, copy, hours)
                    factor *= _happen(system, copy, source, events, False, _SWITCH_BIAS)
                    _open(paths[depth], path["now"] + hours, weight * factor, events, 0)
                    continue
            path["branched"] = False
            drawn = _exponential()
            if drawn < hazard:
                hours = _time_to_gather(system, state, drawn, hours, rates)
                source = _pick(rates, 0, len(rates), _total(rates, len(rates)))
                if branches:
                    path["excursion"] = events
            if scoring and not up:
                scores[sample] += path["weight"] * _share_of_window(question, path["now"], hours)
            if source < 0:
                depth -= 1
                continue
            path["now"] += hours
            _let_pass(system, state, hours)
            _happen(system, state, source, events, False, 0.0)
    return scores, events


@_kernel
def chain_missions(
    chain: ChainLayout,
    question: Question,
    starts: NDArray[np.int64],
    weights: Vector,
    deepest: int,
    most_events: int,
    floor: float,
    traffic: Vector,
    seed: int,
) -> tuple[Vector, int]:
    """A failure is here any step to a state of higher `danger`. With `deepest` 0, nothing is forced."""
    np.random.seed(seed)
    paths, scores, events = np.zeros(deepest + 1, PATH), np.zeros(len(starts)), 0
    for sample in range(len(starts)):
        traffic[-1, 0] += 1
        _open(paths[0], 0.0, weights[sample], _NONE, starts[sample])
        depth = 0
        while depth >= 0:
            events += 1
            if events > most_events:
                return scores[:sample], most_events
            path = paths[depth]
            state, now = path["state"], path["now"]
            danger, total, down = chain.danger[state], chain.total[state], chain.down[state]
            if danger <= path["excursion"]:
                path["excursion"] = _NONE
            scoring, over = path["excursion"] == _NONE, danger <= path["origin"]
            if over or (down and question.measure != DOWNTIME):
                if scoring and not over:
                    scores[sample] += path["weight"] * (now if question.measure == LIFETIME else 1.0)
                depth -= 1
                continue
            first, stop = chain.first[state], chain.first[state + 1]
            branches = scoring and depth < deepest
            if branches and not path["branched"] and chain.harmful_total[state]:
                in_time = -math.expm1(-total * (question.end - now))
                weight = path["weight"] * in_time * chain.harmful_total[state] / total
                weight = _roulette(traffic, chain.level[state], weight, floor)
                if weight:
                    step = _pick(chain.biased, first, stop, 1.0)
                    weight *= chain.rates[step] / chain.harmful_total[state] / chain.biased[step]
                    path["branched"], depth = True, depth + 1
                    now -= math.log1p(-np.random.random() * in_time) / total
                    _open(paths[depth], now, weight, danger, chain.targets[step])
                    continue
            path["branched"] = False
            hours = _exponential() / total
            if scoring and down:
                scores[sample] += path["weight"] * _share_of_window(
                    question, now, min(hours, question.end - now)
                )
            if now + hours >= question.end:
                depth -= 1
                continue
            step = _pick(chain.rates, first, stop, total)
            path["now"], path["state"] = now + hours, chain.targets[step]
            if branches and chain.biased[step]:
                path["excursion"] = danger
    return scores, events
