"""Tests on languages. Each answer is true or false, and a false one carries a shortest counterexample."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from absra.algebra.automata import composed, project
from absra.algebra.graphs import Tables, coreachable
from absra.explicit.kernels.product import BLOCKED, HARM, Component, Product, bad_states, local_states, nearest
from absra.explicit.kernels.vector import Flags
from absra.model.automaton import Automaton
from absra.model.names import distinct
from absra.model.story import OPENING
from absra.model.transducer import Transducer, has_opening


@dataclass(frozen=True)
class Answer:
    """The outcome of a test. It is true in an `if` exactly when there is no `counterexample`."""

    counterexample: tuple[str, ...] | None

    def __bool__(self) -> bool:
        return self.counterexample is None


def is_sublanguage(one: Automaton | Transducer, other: Automaton | Transducer, *, marked: bool = False) -> Answer:
    """Whether L(one) lies within L(other), or with `marked` Lm(one) within Lm(other).

    A transducer's language is over its labels, written `event/sent`.

    >>> from absra import Automaton
    >>> is_sublanguage(Automaton("a", 0, [(0, "x", 0)]), Automaton("b", 0, [(0, "x", 1)]))
    Answer(counterexample=('x', 'x'))
    """
    if isinstance(one, Transducer) and isinstance(other, Transducer) and (has_opening(one) or has_opening(other)):
        one, other = _with_opening(one), _with_opening(other)
    left, right = (each.as_automaton() if isinstance(each, Transducer) else each for each in (one, other))
    tables = Tables([left, right])
    sink = len(right.states)
    inner, outer = tables.widened(left, BLOCKED, foreign_loops=False), tables.widened(right, sink, foreign_loops=False)
    outer = outer._replace(moves=np.vstack([outer.moves, np.full_like(outer.moves[:1], sink)]))
    accepts = [inner.marked, outer.marked] if marked else [np.ones_like(inner.marked), np.ones_like(outer.marked)]

    def escapes(product: Product) -> Flags:
        here, there = (local_states(product, [inner, outer], index) for index in (0, 1))
        found: Flags = accepts[0][here] & ~np.append(accepts[1], False)[there] & ~bad_states(product)
        return found

    return _search(tables, [inner, outer], escapes)


def _with_opening(attack: Transducer) -> Transducer:
    """An attack with no opening is one that opens with silence."""
    if has_opening(attack):
        return attack
    start = distinct([*attack.states, "start"])[-1]
    transitions = [(start, OPENING, (), attack.initial), *attack.transitions]
    marked = [*attack.marked, start] if attack.initial in attack.marked else attack.marked
    return Transducer(attack.name, start, transitions, alphabet=attack.alphabet, marked=marked, bad=attack.bad)


def same_language(one: Automaton | Transducer, other: Automaton | Transducer, *, marked: bool = False) -> Answer:
    """Whether L(one) equals L(other), or with `marked` Lm(one) equals Lm(other)."""
    answers = is_sublanguage(one, other, marked=marked), is_sublanguage(other, one, marked=marked)
    return min(
        (answer for answer in answers if not answer),
        key=lambda answer: len(answer.counterexample or ()),
        default=answers[0],
    )


def is_nonblocking(automaton: Automaton) -> Answer:
    """Whether every run can be extended to a marked state."""
    tables = Tables([automaton])
    components, stuck = [tables.plain(automaton)], ~coreachable(automaton)
    return _search(
        tables, components, lambda product: stuck[local_states(product, components, 0)] & ~bad_states(product)
    )


def is_controllable(behaviour: Automaton, plant: Automaton, controllable: Iterable[str] | None = None) -> Answer:
    """Whether L(behaviour || plant) refuses no uncontrollable event of the plant (Su, 2016, Definition 1).

    For a marked language, pass its `trim`. `controllable` defaults to what the automata say.
    """
    tables = Tables([behaviour, plant], controllable=controllable)
    watcher = tables.plain(behaviour)
    watcher.moves[(watcher.moves == BLOCKED) & ~tables.alphabet.controllable[watcher.events]] = HARM
    return _search(tables, [tables.plain(plant), watcher])


def is_normal(behaviour: Automaton, plant: Automaton, unobservable: Iterable[str] | None = None) -> Answer:
    """Whether every run of the plant that looks like a run of L(behaviour || plant) is one (Su, 2016, Definition 2).

    For a marked language, pass its `trim`. `unobservable` defaults to what the automata say.
    """
    tables = Tables([behaviour, plant], unobservable=unobservable)
    together = composed(tables, [behaviour, plant], [tables.plain(behaviour), tables.plain(plant)])
    observations = project(together, tables.alphabet.events.observable)
    return _search(tables, [tables.plain(plant), tables.plain(observations), tables.plain(behaviour, HARM)])


def _search(tables: Tables, components: list[Component], goal: Callable[[Product], Flags] = bad_states) -> Answer:
    run = nearest(tables.alphabet.product(*components), goal)
    return Answer(None if run is None else tables.alphabet.names(run))
