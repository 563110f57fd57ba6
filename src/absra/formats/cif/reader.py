"""Reads a CIF model, and the files that it imports, as one problem."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from absra.errors import InputError, listed, quoted
from absra.formats.cif.automata import Channel, Draft, Drawn, staying
from absra.formats.cif.meaning import NAMELESS, Meaning, default_of, state_of
from absra.formats.cif.names import OwnNames
from absra.formats.cif.outcomes import may_have_outcomes, outcomes_of, with_two_outcomes
from absra.formats.cif.parser import Body, Rule, looks_synthesised
from absra.formats.cif.ranges import Overflows
from absra.formats.cif.scopes import Scope, Symbol, Tree
from absra.formats.cif.tokens import PlacedError, Refusal, Token, refusals_error
from absra.formats.cif.updates import Updates
from absra.formats.cif.values import kind_of
from absra.formats.document import Document, Part
from absra.formats.files import shown
from absra.model.automaton import Layout, numbered_layout
from absra.model.conventions import Conventions
from absra.model.expression import (
    FALSE,
    TRUE,
    Expression,
    Value,
    all_of,
    any_of,
    applied,
    constant,
    implies,
    is_among,
    named,
    negation,
    value_text,
)
from absra.model.guarded import HOLDS, Edge, Effect, Logic
from absra.model.names import distinct
from absra.model.variables import Variable

MAX_INPUT_VALUES = 4_096

_MOST_CHARACTERS_IN_A_NAME = 2_000


def read(path: Path, text: str) -> Document:
    return _read(path, text)[1]


def _read(path: Path, text: str) -> tuple["_Reader", Document]:
    """Where an event turns out to have several outcomes, the model is read again with those as events."""
    reader = _Reader(path, text)
    document = reader.document()
    if reader.doubtful and (events := with_two_outcomes(document.network(), reader.doubtful)):
        reader = _Reader(path, text, events)
        document = reader.document()
    return reader, document


def names_in(path: Path, text: str) -> OwnNames:
    """How a file that imports this model refers to its parts."""
    reader, _ = _read(path, text)
    symbols = [each for scope in reader.scopes for each in scope.symbols.values() if isinstance(each, Symbol)]
    enumerations = {
        tuple(member.token.text for member in each.declared.values or ()): each.scope.name
        for each in symbols
        if each.kind == "enum" and each.declared
    }
    return OwnNames(reader.tree.root.symbols.keys(), reader.events.keys(), enumerations)


class _Reader:
    def __init__(self, path: Path, text: str, to_split: Collection[str] = ()) -> None:
        self.path, self.text, self.to_split = path, text, to_split
        self.doubtful: list[str] = []  # the events that may have several outcomes
        self.outcomes: dict[str, list[str]] = {}
        self.parts: list[Part] = []
        self.rules: list[Part] = []  # they follow the automata
        self.variables: list[Variable] = []
        self.fields: dict[str, Sequence[Value]] = {}
        self.events: dict[str, Symbol] = {}
        self.inputs: dict[str, Symbol] = {}
        self.starts: list[tuple[Token, Expression]] = []
        self.overflows = Overflows(self.fields)
        self.notes: list[str] = []

    def document(self) -> Document:
        try:
            self.tree = Tree(self.path, self.text)
            try:
                self._read_all()
            except PlacedError:
                if not self.tree.refusals:  # Otherwise it may be only their consequence.
                    raise
        except RecursionError:
            raise InputError(
                f"{shown(self.path)}: names are defined by each other in a circle, or past the limit of nesting"
            ) from None
        if refusals := [each for each in self.tree.refusals if each.construct]:
            raise refusals_error(refusals)
        parts = self.parts + self.rules
        if not any(part.synthesis == "supervisor" for part in parts):
            parts = [replace(part, synthesis=None) for part in parts]
        names = distinct([part.layout.name for part in parts])
        parts = [part.changed(name=name) for part, name in zip(parts, names, strict=True)]
        return Document(
            parts,
            notes=self.notes,
            files=list(self.tree.files.values())[1:],
            variables=self.variables,
            conventions=Conventions(requirements_pick_start=True, numbers_outcomes=bool(self.outcomes)),
        )

    @contextmanager
    def _item(self, token: Token) -> Iterator[None]:
        try:
            yield
        except Refusal as refusal:
            self.tree.refusals.append(refusal)
        except PlacedError:
            raise
        except InputError as error:
            raise token.error(str(error)) from None

    def _read_all(self) -> None:
        self.meaning, self.scopes = Meaning(self.tree), list(self.tree.walk())
        for scope in self.scopes:
            self._declarations(scope)
        drafts = [self._draft(scope) for scope in self.scopes if scope.kind != "group"]
        self._split_outcomes(drafts)
        used = {event for draft in drafts for event in draft.alphabet}
        self.channels = {
            event: Channel(event, drafts)
            for event, symbol in self.events.items()
            if event in used and symbol.declared and symbol.declared.type
        }
        for draft in drafts:
            with self._item(draft.scope.bodies[0].locations[0][0]):
                self._automaton(draft)
        for symbol in self.inputs.values():
            self._input(symbol)
        for scope in self.scopes:
            self._rules(scope, used)
        self._consequences()

    def _split_outcomes(self, drafts: list[Draft]) -> None:
        edges = Counter(each.event for draft in drafts for each in draft.drawn if draft.scope.kind == "plant")
        for event, symbol in list(self.events.items()):
            if event in self.to_split:
                self.outcomes[event] = outcomes_of(event, symbol.token, drafts, self.fields)
                self.events |= dict.fromkeys(self.outcomes[event], symbol)
            elif symbol.kind == "uncontrollable" and edges[event] > 1 and may_have_outcomes(event, drafts, self.fields):
                self.doubtful.append(event)

    def _declarations(self, scope: Scope) -> None:
        if scope.kind != "group" and len(states := [state_of(token) for token, _ in scope.bodies[0].locations]) > 1:
            if NAMELESS in states:
                raise (
                    scope.bodies[0]
                    .locations[states.index(NAMELESS)][0]
                    .error("a location needs a name if there are several")
                )
            self.fields[scope.name] = states
        for symbol in (each for each in scope.symbols.values() if isinstance(each, Symbol)):
            with self._item(symbol.token):
                if symbol.kind in ("controllable", "uncontrollable", "event"):
                    self.events[symbol.name] = symbol
                elif symbol.kind in ("disc", "input"):
                    self._variable(symbol)

    def _variable(self, symbol: Symbol) -> None:
        declared, name = symbol.declared, symbol.name
        if not declared or not declared.type:
            return
        values = self.fields[name] = self.meaning.values(declared.type, symbol.scope)
        given = [self.meaning.of_kind(kind_of(values), term, symbol.scope) for term in declared.values or ()]
        starts = values
        if symbol.kind == "input":
            if len(values) > MAX_INPUT_VALUES:
                raise symbol.token.error(f"an input variable has more values than the limit of {MAX_INPUT_VALUES:,}")
            self.inputs[name] = symbol
        elif any(each.op != "value" for each in given):
            self.starts.append((symbol.token, any_of(applied("==", [named(name), each]) for each in given)))
        elif declared.values is not None:
            starts = [each.data for each in given] or [default_of(values)]
        self.variables.append(Variable(name, values, starts))

    def _event(self, token: Token, scope: Scope) -> str:
        symbol = self.tree.resolve(token, scope)
        if symbol.name not in self.events:
            raise token.error(f"{quoted(token.text)} is not an event")
        if symbol.kind == "event":
            self.tree.refusals.append(Refusal(token, "events that are neither controllable nor uncontrollable"))
        return symbol.name

    def _draft(self, scope: Scope) -> Draft:
        body, meaning = scope.bodies[0], self.meaning
        draft = Draft(scope, [state_of(token) for token, _ in body.locations])
        directions: dict[str, str] = {}
        for state, edge in ((state_of(token), edge) for token, own in body.locations for edge in own.edges):
            with self._item(edge.event):
                event = self._event(edge.event, scope)
                declared = self.events[event].declared
                if directions.setdefault(event, edge.direction) != edge.direction:
                    raise edge.event.error(
                        f"an automaton can only send, receive or follow {quoted(event)}, not several of these"
                    )
                if edge.direction and not (declared and declared.type):
                    raise edge.event.error(f"{quoted(event)} is not a channel")
                if edge.direction and scope.kind != "plant":
                    raise Refusal(edge.event, "channels on which a requirement or supervisor sends or receives")
                guard = meaning.test(edge.guard, scope) if edge.guard else TRUE
                message = meaning.typed(edge.message, scope) if edge.message else None
                draft.drawn.append(Drawn(edge, state, event, guard, all_of([meaning.at(scope, state), guard]), message))
        followed = [event for event, direction in directions.items() if not direction]
        alphabet = followed if body.alphabet is None else [self._event(token, scope) for token in body.alphabet]
        for each in (each for each in draft.drawn if each.event not in alphabet and not each.edge.direction):
            raise each.edge.event.error(f"{quoted(each.event)} is not in the alphabet of {quoted(scope.name)}")
        monitored = () if body.monitor is None else [self._event(token, scope) for token in body.monitor] or alphabet
        draft.alphabet = dict.fromkeys([*alphabet, *directions])
        draft.lenient = set(monitored).intersection(alphabet) | (directions.keys() - followed)
        return draft

    def _edge(self, draft: Draft, drawn: Drawn) -> Edge:
        scope, written = draft.scope, drawn.edge
        if written.target and written.target.text not in draft.states:
            self.tree.resolve(written.target, scope)
            raise written.target.error(f"{quoted(written.target.text)} is not a location of {quoted(scope.name)}")
        self.meaning.received = self.channels[drawn.event].message if written.direction == "?" else None
        is_never_taken = written.direction == "?" and self.channels[drawn.event].possible is FALSE
        updates = {} if is_never_taken else Updates(self.meaning, self.fields, scope).of(written.updates)
        target = written.target.text if written.target else drawn.source
        edge = Edge(drawn.source, drawn.event, target, drawn.guard, tuple(updates.items()))
        self.overflows.note(scope.name, edge, drawn.when)
        is_lenient = drawn.event in draft.lenient
        if not is_lenient and (scope.kind != "plant" or self.events[drawn.event].kind == "controllable"):
            return edge  # leaving a range disables it
        return self.overflows.kept_in_range(edge, drawn.when)

    def _automaton(self, draft: Draft) -> None:
        scope, meaning, body = draft.scope, self.meaning, draft.scope.bodies[0]
        edges = []
        for drawn in draft.drawn:
            with self._item(drawn.edge.event):
                edges.append(self._edge(draft, drawn))
        edges += staying(draft)

        def where(key: str) -> tuple[list[str], Expression]:
            """The locations that can be initial, or marked, and what else that takes."""
            tests = {
                state_of(token): all_of([meaning.test(term, scope) for term in getattr(own, key)] or [FALSE])
                for token, own in body.locations
            }
            states = [state for state, test in tests.items() if test is not FALSE]
            common = [meaning.test(term, scope) for term in getattr(body, key)]
            return states, all_of([*common, *(implies(meaning.at(scope, state), tests[state]) for state in states)])

        (initial, initial_if), (marked, marked_if) = where("initial"), where("marked")
        arcs = [edge[:3] for edge in edges]
        layout = numbered_layout(
            scope.name, initial or draft.states[:1], arcs, marked, (), list(draft.alphabet), draft.states
        )
        logic = Logic(tuple(Effect(*edge[3:]) for edge in edges), initial_if if initial else FALSE, marked_if)
        part = self._part(scope.kind, layout, logic, scope.token or body.locations[0][0])
        has_only_commands = part.layout.controllable == frozenset(layout.events)
        is_result = scope.kind == "supervisor" and has_only_commands and looks_synthesised(body)
        self.parts.append(
            replace(part, has_no_kind=body.has_no_kind, synthesis="supervisor" if is_result else part.synthesis)
        )

    def _part(self, role: str, layout: Layout, logic: Logic, token: Token) -> Part:
        is_plain = set(logic.effects) <= {Effect()} and logic[1:4] == (TRUE, TRUE, TRUE) and len(layout.initial) == 1
        choices = Counter((source, layout.events[event]) for source, event, _ in set(map(tuple, layout.arcs.tolist())))
        is_plain &= not any(count > 1 and event in self.doubtful for (_, event), count in choices.items())
        commands = (
            event for event in layout.events if event in self.events and self.events[event].kind == "controllable"
        )
        return Part(
            replace(layout, controllable=frozenset(commands)),
            token.source.path,
            role,
            line_of=lambda _: token.source.text.count("\n", 0, token.offset) + 1,
            marking_is_explicit=True,
            synthesis=None if role == "plant" else "requirement",
            logic=None if is_plain and layout.states[0] != HOLDS else logic._replace(origin=token.place),
        )

    def _add_rule(
        self, role: str, name: str, token: Token, needs: Iterable[tuple[str, Expression]] = (), **tests: Expression
    ) -> None:
        guards = dict(needs)
        layout = numbered_layout(name, [HOLDS], [(HOLDS, event, HOLDS) for event in guards])
        self.rules.append(self._part(role, layout, Logic(tuple(map(Effect, guards.values())), **tests), token))  # type: ignore[arg-type]

    def _input(self, symbol: Symbol) -> None:
        """Each change is a sensor event."""
        name, values = symbol.name, self.fields[symbol.name]
        layout = numbered_layout(
            name, [NAMELESS], [(NAMELESS, f"{name}={value_text(value)}", NAMELESS) for value in values]
        )
        effects = (Effect(negation(is_among(named(name), [value])), ((name, constant(value)),)) for value in values)
        self.parts.append(self._part("plant", layout, Logic(tuple(effects)), symbol.token))

    def _rules(self, scope: Scope, used: set[str]) -> None:
        for body in scope.bodies:
            places: list[tuple[str | None, Body]] = [
                (None, body),
                *((state_of(token), own) for token, own in body.locations),
            ]
            for state, rule in ((state, rule) for state, own in places for rule in own.rules):
                with self._item(rule.tokens[0]):
                    self._rule(rule, scope, state, used)
            for key, terms in (("initial", body.initial), ("marked", body.marked)):
                for term in terms if scope.kind == "group" else ():
                    with self._item(term.token):
                        test = {f"{key}_if": self.meaning.test(term, scope)}
                        self._add_rule("plant", f"what is {key}", term.token, (), **test)

    def _rule(self, rule: Rule, scope: Scope, state: str | None, used: set[str]) -> None:
        test = self.meaning.test(rule.test, scope)
        test = test if state is None else implies(self.meaning.at(scope, state), test)
        name = (
            scope.full(rule.label.text)
            if rule.label
            else self._written(rule.tokens, scope)[:_MOST_CHARACTERS_IN_A_NAME]
        )
        name += f" (in {scope.full(state)})" if state not in (None, NAMELESS) and not rule.label else ""
        name += " holds" if name in self.fields else ""
        if rule.events is None:
            self._add_rule(rule.kind, name, rule.tokens[0], invariant=test)
            self.overflows.invariants += [test] if rule.kind == "plant" else []
            return
        written = [self._event(token, scope) for token in rule.events]
        events = [outcome for event in written for outcome in self.outcomes.get(event, [event])]
        if unused := [event for event in events if event not in used]:
            self.notes.append(f"no automaton has {listed(unused)}, so a condition on it plays no part")
        if len(unused) < len(events):
            self._add_rule(rule.kind, name, rule.tokens[0], ((event, test) for event in events if event in used))

    def _written(self, tokens: Sequence[Token], scope: Scope) -> str:
        """With full names. A parameter goes by its argument, where that is a name."""

        def full(token: Token, scope: Scope) -> str:
            try:
                found = self.tree.resolve(token, scope)
            except PlacedError:  # a location, as the key of a switch
                return token.text
            if isinstance(found, Symbol) and found.is_parameter and found.declared and found.declared.values:
                argument = found.declared.values[0]
                return full(argument.token, found.scope) if argument.op == "name" else found.name
            return found.name

        text = " ".join(full(token, scope) if token.kind == "name" else token.text for token in tokens)
        return re.sub(r"(?<=[({\[]) | (?=[,:)}\]])", "", text)

    def _consequences(self) -> None:
        """What initial values, channels and ranges ask of the whole model."""
        for token, test in self.starts:
            self._add_rule("plant", "what is initial", token, initial_if=test)
        for event, channel in self.channels.items():
            token = self.events[event].token
            self._add_rule("plant", f"channel {event}", token, [(event, channel.possible)])
            if (ambiguous := channel.ambiguous(self.fields)) is not FALSE:
                first, second = "the first sender and receiver", "another sender or receiver"
                layout = numbered_layout(
                    f"the choice on {event}", [first], [(first, event, first), (first, event, second)]
                )
                self.rules.append(self._part("plant", layout, Logic((Effect(), Effect(ambiguous))), token))
        commands = {event for event, symbol in self.events.items() if symbol.kind == "controllable"}
        for role, name, needs in self.overflows.conditions(commands):
            self._add_rule(role, name, self.events[next(iter(needs))].token, needs.items())
            self.rules[-1] = replace(self.rules[-1], synthesis=None, is_implied=True)
