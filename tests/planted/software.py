from architectures.software.checksums import correct
from architectures.software.control_functions import ControlFunctions, Corrector
from architectures.software.dual import Comparator, Dual, ModifiedDual, Tester
from architectures.software.nversion import NVersion, Voter
from architectures.software.recovery_block import Block, RecoveryBlock
from architectures.software.voters import Decision, Undecided


class AveragesTheResults(Voter):
    def decide(self, x, values):
        given = [value for value in values if value is not None]
        return Decision(sum(given) / len(given), super().decide(x, values).wrong)


class WantsEveryResult(Voter):
    def decide(self, x, values):
        if None in values:
            raise Undecided("a result is missing")
        return super().decide(x, values)


class AcceptsAnything(Tester):
    def accepts(self, x, value):
        return True


class NeedsTheFirst(Tester):
    def decide(self, x, values):
        return super().decide(x, (values[0], values[0] and values[1]))


class TrustsTheExactOne(Comparator):
    def decide(self, x, values):
        return super().decide(x, values[::-1])


class NeedsTheRoughOne(Comparator):
    def decide(self, x, values):
        if values[1] is None:
            raise Undecided("nothing to compare with")
        return super().decide(x, values)


class DoesNotRestore(Block):
    def restore(self, entry):
        pass


class TrustsTheAlternates(Block):
    def verdict(self, index, x, value, before):
        return super().verdict(index, x, value, before) if index == 0 else value is not None


class LocatesButDoesNotCorrect(Corrector):
    def decide(self, x, values):
        return Decision(tuple(values[: self.outputs]), super().decide(x, values).wrong)


class IgnoresTheLastRow(Corrector):
    def decide(self, x, values):
        corrected, wrong = correct(values, self.matrix[:-1], self.tolerances)
        return Decision(corrected[: self.outputs], wrong)


class Planted:
    def caller(self, workload, tolerances):
        return globals()[self.bug](self, workload, tolerances)


class BuggyNVersion(Planted, NVersion):
    bug: str


class BuggyDual(Planted, Dual):
    bug: str


class BuggyModifiedDual(Planted, ModifiedDual):
    bug: str


class BuggyRecoveryBlock(Planted, RecoveryBlock):
    bug: str


class BuggyControlFunctions(Planted, ControlFunctions):
    bug: str


BUGS = {
    name: {"architecture": scheme(bug=part.__name__)}
    for name, scheme, part in [
        ("nversion: results are averaged", BuggyNVersion, AveragesTheResults),
        ("nversion: the voter wants every result", BuggyNVersion, WantsEveryResult),
        ("dual: the test accepts anything", BuggyDual, AcceptsAnything),
        ("dual: the second is dropped when the first is missing", BuggyDual, NeedsTheFirst),
        ("modified-dual: the exact result wins", BuggyModifiedDual, TrustsTheExactOne),
        ("modified-dual: no answer without the rough result", BuggyModifiedDual, NeedsTheRoughOne),
        ("recovery-block: state is not restored", BuggyRecoveryBlock, DoesNotRestore),
        ("recovery-block: alternates are not tested", BuggyRecoveryBlock, TrustsTheAlternates),
        ("control-functions: located but not corrected", BuggyControlFunctions, LocatesButDoesNotCorrect),
        ("control-functions: the last row is ignored", BuggyControlFunctions, IgnoresTheLastRow),
    ]
}
