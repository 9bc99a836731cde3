"""The faults and repairs of one mission, drawn from their laws and applied to a sample path in order."""

import math
from random import Random

from faultinject.streams import stream
from faultinject.units import HOUR
from fts.studies.lifetime.downtime import Downtime
from fts.studies.lifetime.sample_path import Failure, SamplePath
from fts.studies.lifetime.study import Study


class _Risk:
    """One hazard on one set of components, with the life that they have left."""

    def __init__(self, study: Study, hazard: int, targets: tuple[str, ...], seed: int) -> None:
        self.hazard, self.targets, self._law = hazard, targets, study.hazards[hazard]
        # Named by kind and place, so that systems which are compared meet the same faults.
        twins = sum(
            at < hazard and others == targets and study.labels[at] == study.labels[hazard]
            for at, others in study.risks
        )
        self._random = stream(seed, "risk", study.labels[hazard], *targets, *[twins] * bool(twins))
        self._rate = self._law.constant_rate
        self.pace = 1.0
        self.renew()

    def renew(self) -> None:
        if self._rate is None:
            self.left_ns = self._law.sample_hours(self._random) * HOUR
        else:
            self.left_ns = self._random.expovariate(self._rate) * HOUR if self._rate else math.inf

    def struck(self) -> None:
        if self._law.escalate and self._rate is not None:
            self._rate = self._law.escalate.raised(self._rate)
        self.renew()

    @property
    def wait_ns(self) -> float:
        return max(0.0, self.left_ns) / self.pace if self.pace else math.inf


class Arrivals:
    def __init__(self, study: Study, seed: int) -> None:
        self.study, self.events, self.now_ns = study, 0, 0
        self.path: SamplePath | None = None
        """None until the first fault, since nothing need run before that."""
        self._seed, self._random = seed, Random(seed)
        self._risks = [_Risk(study, hazard, targets, seed) for hazard, targets in study.risks]
        self._repairs_due: dict[str, float] = {}
        self._crew_free_ns = 0
        self._look()

    @property
    def failure(self) -> Failure | None:
        return self.path.failures[0] if self.path and self.path.failures else None

    @property
    def downtime(self) -> Downtime:
        return self.path.downtime if self.path else Downtime(self.study.best_level)

    @property
    def unsettled(self) -> bool:
        return bool(self.path and self.path.unsettled)

    @property
    def intact(self) -> bool:
        return self.path is None or self.path.state() == self.study.intact

    def _look(self) -> None:
        study, path = self.study, self.path
        conditions = path.conditions() if path else study.new_conditions
        for risk in self._risks:
            exposure = max(study.exposure(conditions[name], risk.hazard) for name in risk.targets)
            risk.pace = 0.0 if path and path.down else exposure
        for name, (hazard, since_ns) in list(path.repairs.items() if path else ())[: study.scenario.crews]:
            if name not in self._repairs_due and (law := study.hazards[hazard].repair):
                start_ns = max(since_ns, self._crew_free_ns) if study.scenario.crews else since_ns
                self._repairs_due[name] = start_ns + law.sample_hours(self._random) * HOUR

    def step(self, until_ns: float = math.inf) -> bool:
        """Go on to the next event, or to `until_ns`. False if nothing will ever happen again."""
        risk = min(self._risks, key=lambda each: each.wait_ns)
        repaired = min(self._repairs_due, key=self._repairs_due.__getitem__, default=None)
        fault_ns, repair_ns = (
            self.now_ns + risk.wait_ns,
            self._repairs_due[repaired] if repaired else math.inf,
        )
        next_ns = min(fault_ns, repair_ns, until_ns)
        if self.path is None and fault_ns > until_ns:
            self._age_to(int(until_ns))
            return True
        path = self.path = self.path or SamplePath(self.study, self._seed)
        next_ns = min(next_ns, path.next_look_ns)
        next_ns = math.ceil(next_ns) if next_ns < math.inf else next_ns
        moved_on = path.settle(next_ns) if path.unsettled else path.pass_time(next_ns)
        self._age_to(path.now())
        if not moved_on and next_ns == math.inf:
            return False
        if not moved_on and repaired and repair_ns <= min(fault_ns, self.now_ns):
            self._repair(path, repaired)
        elif not moved_on and fault_ns <= self.now_ns:
            self.events += 1
            path.strike(risk.hazard, risk.targets)
            risk.struck()
        self._look()
        return True

    def _age_to(self, now_ns: int) -> None:
        for risk in self._risks:
            risk.left_ns -= risk.pace * (now_ns - self.now_ns)
        self.now_ns = now_ns

    def _repair(self, path: SamplePath, name: str) -> None:
        del self._repairs_due[name]
        self._crew_free_ns = self.now_ns
        path.repair(name)
        for risk in self._risks:
            if risk.targets == (name,):
                risk.renew()
