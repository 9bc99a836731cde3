import itertools
from random import Random

import pytest

from architectures.mechanisms import oral_messages
from architectures.mechanisms.oral_messages import decide, speak


def agree(values, m, tamper):
    """Each member's decisions, when `tamper(sender, receiver, speech)` is what arrives."""
    members = range(len(values))
    heard = [[None] * len(values) for _ in members]
    for _ in range(m + 1):
        said = [speak(values[i], heard[i], m) for i in members]
        heard = [[tamper(sender, to, said[sender]) for sender in members] for to in members]
    return [list(decide(each, m)) for each in heard]


def consistent(values, decisions, traitors):
    loyal = [i for i in range(len(values)) if i not in traitors]
    return all(
        decisions[i] == decisions[loyal[0]] and decisions[i][j] == values[j] for i in loyal for j in loyal
    )


def lie(item, depth, random):
    if random.random() < 0.15:
        return None
    if depth == 0:
        return random.choice("ab")
    return item and tuple(lie(each, depth - 1, random) for each in item)


def failures(members, m, traitor_count, trials):
    random, count = Random(0), 0
    for _ in range(trials):
        values = random.choices("ab", k=members)
        traitors = random.sample(range(members), traitor_count)

        def tamper(sender, to, speech, traitors=traitors):
            if sender in traitors:
                return tuple(lie(item, depth, random) for depth, item in enumerate(speech))
            return speech

        count += not consistent(values, agree(values, m, tamper), traitors)
    return count


def test_om1_agrees_among_four_whatever_the_traitor_says():
    """Every first round, with every report on one loyal member: each source's agreement is on its own."""
    for told, relayed in itertools.product(itertools.product(["a", "b", None], repeat=3), repeat=2):

        def tamper(sender, to, speech, told=told, relayed=relayed):
            return (told[to], (relayed[to],) * 4) if sender == 3 != to else speech

        assert consistent("abaa", agree("abaa", 1, tamper), [3])


def test_om1_fails_among_three():
    def tamper(sender, to, speech):
        return (speech[0], ("retreat",) * 3) if sender == 2 else speech

    assert agree(["attack"] * 3, 1, tamper)[1][0] != "attack"


def test_om2_agrees_among_seven_with_two_traitors():
    assert failures(7, 2, 2, trials=40) == 0


@pytest.mark.parametrize(("members", "m"), [(6, 2), (7, 1)])
def test_two_traitors_beat_fewer_members_or_fewer_rounds(members, m):
    assert failures(members, m, 2, trials=40) > 0


@pytest.mark.parametrize(("members", "m"), [(4, 1), (7, 2)])
def test_two_members_agree_when_all_others_are_silent(members, m):
    decisions = agree(range(1, members + 1), m, lambda sender, to, speech: speech if sender < 2 else None)
    assert decisions[0] == decisions[1] == [1, 2] + [None] * (members - 2)


@pytest.mark.parametrize(("members", "m", "messages"), [(4, 1, 9), (7, 2, 156)])
def test_one_sender_costs_the_textbook_number_of_messages(members, m, messages, monkeypatch):
    """A message is a chain of distinct speakers. Those of a decision are counted, bundled as they are."""
    chains, resolve = set(), oral_messages._resolve

    def counting(heard, chain, traitors):
        if chain[0] == 0:
            chains.update((*chain, to) for to in range(members) if to not in chain)
        return resolve(heard, chain, traitors)

    monkeypatch.setattr(oral_messages, "_resolve", counting)
    agree(["a"] * members, m, lambda sender, to, speech: (to, *speech[1:]) if sender == 0 else speech)
    assert len(chains) == messages
