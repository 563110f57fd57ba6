"""A literal reading of the theory for models with variables, given supervisors, outputs and several initial states.

It shares nothing with absra: expressions are Python's own, and every altered string is spelled out. Every event is
observable. A state is a tuple of (name, value) pairs.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product

from reference import explore, reaching


@dataclass(frozen=True)
class Part:
    """An automaton. A condition has one state, and an invariant no events."""

    name: str
    alphabet: tuple = ()
    edges: tuple = ()  # (source, event, target, guard, updates)
    states: tuple = ("s0",)
    marked: tuple | None = None
    invariant: str = "True"
    enforced: bool = True


@dataclass(frozen=True)
class Model:
    plants: tuple
    requirements: tuple
    supervisors: tuple
    ranges: dict
    starts: dict
    bad: str  # of the variable n
    events: tuple
    commands: tuple
    damage: tuple  # the names of the requirements that are
    threat: dict


@cache
def compiled(text):
    return compile(text, "", "eval")


def value(text, state):
    return eval(compiled(text), {}, dict(state))


class Reference:
    def __init__(self, model):
        self.model, self.threat = model, model.threat
        self.parts = (*model.plants, *model.requirements, *model.supervisors)
        self.outputs = {each.name for each in model.supervisors} | ({"out"} if model.supervisors else set())
        self.stolen = set(self.threat["hijack"]) - set(self.threat["protected"])
        self.obeyed = set(model.commands) - self.stolen
        self.step = cache(self._step)

    def _step(self, state, event):
        """The state after an event, in which each part that can moves; and the names of those that cannot."""
        following, refusing = dict(state), set()
        for part in (each for each in self.parts if event in each.alphabet):
            for source, label, target, guard, updates in part.edges:
                if (source, label) == (dict(state)[part.name], event) and value(guard, state):
                    changes = {name: value(text, state) for name, text in updates}
                    if all(new in self.model.ranges[name] for name, new in changes.items()):
                        following |= changes | {part.name: target}
                        break
            else:
                refusing.add(part.name)
        return tuple(following.items()), refusing

    def is_possible(self, state, event):
        following, refusing = self.step(state, event)
        return all(each.name not in refusing and value(each.invariant, following) for each in self.model.plants)

    def broken(self, state):
        names = {each.name for each in self.model.requirements if not value(each.invariant, state)}
        return names | ({"n:2"} if value(self.model.bad, state) else set())

    def violated(self, state, event):
        following, refusing = self.step(state, event)
        return self.broken(following) | (refusing & {each.name for each in self.model.requirements})

    def initial(self):
        own = {each.name: ["s0"] for each in self.parts} | self.model.starts
        states = (tuple(zip(own, values, strict=True)) for values in product(*own.values()))
        return [state for state in states if all(value(each.invariant, state) for each in self.model.plants)]

    def synthesised(self):
        """The initial states that the supervisor takes on, and its moves."""
        obliged = {"n:2", *(each.name for each in self.model.requirements if each.enforced)}

        def moves(state):
            events = [event for event in self.model.events if state and self.is_possible(state, event)]
            return {e: () if obliged & self.violated(state, e) else self.step(state, e)[0] for e in events}

        starts = [state for state in self.initial() if not obliged & self.broken(state)]
        graph = explore(None, lambda state: dict(enumerate(starts)) if state is None else moves(state))
        good = set(filter(None, graph))
        marking = [each for each in self.parts if each.enforced and each.marked is not None]
        while True:
            inner = {state: {e: to for e, to in graph[state].items() if to in good} for state in good}
            left = reaching(inner, [s for s in good if all(dict(s)[each.name] in each.marked for each in marking)])
            left = {s for s in left if graph[s].keys() - inner[s].keys() <= set(self.model.commands)}
            if left == good:
                break
            good = left
        return [state for state in starts if state in good], lambda state, event: inner[state].get(event)

    def given(self):
        def read(state, event):
            following, refusing = self.step(state, event)
            return None if any(each.name in refusing for each in self.model.supervisors) else following

        return self.initial(), read

    def forged(self):
        threat = self.threat
        letters = [e for e in threat["exposed"] if not (threat["authenticated"] and e in threat["protected"])]
        return [string for length in range(threat["bound"] + 1) for string in product(letters, repeat=length)]

    def strings(self, event):
        is_alterable = event in self.threat["exposed"] and event not in self.threat["protected"]
        echoes = [(event, *string) for string in self.forged()] if self.threat["inject"] else []
        return [(event,), *echoes, *(self.forged() if is_alterable else ())]

    def game(self):
        """The first points, and for each point its events with the points that each can lead to.

        A point is the true state, the supervisor's or None after an alarm, and the damage that has been done.
        """
        starts, read = self.given() if self.model.supervisors else self.synthesised()
        damage = {"n:2", *self.model.damage}
        on_outputs = {each.name for each in self.model.requirements if "out" in each.invariant}

        def told(truth, belief, string, done):
            last = belief
            for letter in string if belief else ():
                last, belief = belief, read(belief, letter) or (None if self.threat["alarm"] else belief)
                if belief is None:
                    break
                last = belief
            truth = tuple((name, dict(last)[name] if name in self.outputs and last else at) for name, at in truth)
            return truth, belief, frozenset(done or damage & on_outputs & self.broken(truth))

        def moves(point):
            truth, belief, done = point
            found = {}
            for event in () if done or not (belief or self.threat["coast"]) else self.model.events:
                if self.is_possible(truth, event) and (event not in self.obeyed or (belief and read(belief, event))):
                    moved = tuple(
                        (n, dict(truth)[n] if n in self.outputs else at) for n, at in self.step(truth, event)[0]
                    )
                    harms = damage & self.violated(truth, event) - on_outputs
                    found[event] = {told(moved, belief, string, harms) for string in self.strings(event)}
                    if (
                        not self.outputs and self.threat["coast"] and self.threat["alarm"]
                    ):  # The attacker need not say any more.
                        found[event].add((moved, None, frozenset(harms)))
            return found

        openings = self.forged() if self.threat["inject"] else [()]
        first = {told(start, start, string, ()) for start in starts for string in openings}
        graph, queue = {}, list(first)
        for point in queue:
            if point not in graph:
                graph[point] = moves(point)
                queue += [target for targets in graph[point].values() for target in targets]
        return first, graph

    def answers(self):
        """None with no supervisor. Else the events of a shortest story, or None, by class; and so by reached hazard."""
        first, graph = self.game()
        if not first:
            return None
        lengths, kept = {}, set(graph)
        for attacker in ("risky", "weak", "strong"):
            while attacker != "risky":
                left = {
                    p for p in kept if p[1] and all(kept & to for e, to in graph[p].items() if e not in self.stolen)
                }
                if attacker == "strong":
                    inner = {p: dict(enumerate(left & set().union(*graph[p].values()))) for p in left}
                    left = reaching(inner, [point for point in left if point[2]])
                if left == kept:
                    break
                kept = left
            lengths[attacker], layer, seen, depth = {}, first & kept, set(), 0
            while layer:
                lengths[attacker] = {hazard: depth for point in layer for hazard in point[2]} | lengths[attacker]
                seen |= layer
                layer = {to for point in layer for targets in graph[point].values() for to in targets} & kept - seen
                depth += 1
        return {name: min(own.values(), default=None) for name, own in lengths.items()}, lengths["risky"]
