from faultinject.faults import Fault
from faultinject.shrink import Case, shrink
from faultinject.units import MS, SECOND


def test_a_plan_shrinks_to_the_two_faults_that_matter_with_round_times():
    def fails(case):
        times = {fault.kind: fault.at for fault in case.faults}
        return {"crash", "drop"} <= times.keys() and 0 < times["drop"] - times["crash"] < 300 * MS

    noisy = [
        {"at": 1_234_567_891, "kind": "hang"},
        {"at": 3_141_592_653, "kind": "crash", "for": 77_777_777},
        {"at": 3_271_828_182, "kind": "drop", "probability": 0.37},
        {"at": 9_999_999_999, "kind": "slow"},
    ]
    case = Case(tuple(Fault.model_validate({"target": "a", **keys}) for keys in noisy), 61 * SECOND)
    small = shrink(case, fails)
    assert [fault.to_data() for fault in small.faults] == [
        {"target": "a", "kind": "crash", "at": "3 s"},
        {"target": "a", "kind": "drop", "at": "3.2 s"},
    ]
    assert small.duration_ns < 4 * SECOND
