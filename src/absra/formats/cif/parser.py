"""Parses CIF's declarations. SVG and print declarations mean nothing here, and are passed over."""

from dataclasses import dataclass, field
from typing import NamedTuple

from absra.formats.cif.statements import Block, Function, StatementParser
from absra.formats.cif.terms import Term
from absra.formats.cif.tokens import Refusal, Token

KINDS = ("plant", "requirement", "supervisor")

_INPUT_AND_OUTPUT = ("svgfile", "svgcopy", "svgmove", "svgout", "svgin", "printfile", "print")
_EVENT_WORDS = ("controllable", "uncontrollable", "event")
_DATA_WORDS = ("type", "enum", "const", "alg", "input", "cont", "equation")
_DECLARING = (*_DATA_WORDS, "initial", "marked", "invariant", *KINDS, *_EVENT_WORDS, *_INPUT_AND_OUTPUT)


class Declared(NamedTuple):
    """A name that is not a component's."""

    # One of _EVENT_WORDS, or "type", "enum", "const", "alg", "input", "disc", "location", "component" or "refused".
    kind: str
    name: Token
    type: Term | None = None
    values: tuple[Term, ...] | None = ()  # its value, initial values or members. None is "any".


class Rule(NamedTuple):
    """An invariant on states or, with events, a condition that they need."""

    kind: str
    label: Token | None
    test: Term
    events: tuple[Token, ...] | None
    tokens: list[Token]  # as it is written


class Edge(NamedTuple):
    event: Token
    direction: str  # "!" to send, "?" to receive, or ""
    message: Term | None
    guard: Term | None
    updates: Block
    target: Token | None


class Passage(NamedTuple):
    """A statement that may be changed when a model is written for CIF's code generators."""

    kind: str  # its first word, or "output" for SVG and printing
    tokens: list[Token]  # with its annotations


@dataclass
class Body:
    """What a file, group, automaton or location holds."""

    declared: list[Declared] = field(default_factory=list)
    members: list["Component | Token"] = field(default_factory=list)  # a token names a file to import
    rules: list[Rule] = field(default_factory=list)
    initial: list[Term] = field(default_factory=list)
    marked: list[Term] = field(default_factory=list)
    equations: list[tuple[Token, Term]] = field(default_factory=list)
    locations: list[tuple[Token, "Body"]] = field(default_factory=list)  # a nameless one has its keyword for a token
    edges: list[Edge] = field(default_factory=list)
    alphabet: list[Token] | None = None
    monitor: list[Token] | None = None  # empty for the whole alphabet
    namespace: Token | None = None
    has_no_kind: bool = False  # of an automaton, which is then taken as a plant
    functions: list[Function] = field(default_factory=list)
    passages: list[Passage] = field(default_factory=list)
    refusals: list[Refusal] = field(default_factory=list)  # of a definition; they count once it has an instance


class Outline(NamedTuple):
    """Where a component stands in its file."""

    first: Token  # an annotation, or the keyword
    keyword: Token
    colon: Token
    end: Token


class Component(NamedTuple):
    kind: str  # "group", "instance", or one of KINDS
    name: Token
    body: Body
    parameters: list[Declared] | None = None  # of a definition
    call: Term | None = None  # of an instance
    outline: Outline | None = None  # of any other


def looks_synthesised(body: Body) -> bool:
    """Whether a supervisor is as CIF's data-based synthesis writes it: an alphabet, and a loop for each event."""
    if not body.alphabet or len(body.locations) > 1 or body.declared or body.monitor is not None:
        return False
    name, location = body.locations[0]
    loops = [edge.event.text for edge in location.edges if not edge.updates and not edge.target]
    return name.kind == "location" and len(loops) == len(location.edges) == len(set(loops))


class Parser(StatementParser):
    def file(self) -> Body:
        body = self._group_body()
        if self.peek() != "stop":
            raise self.expected("a declaration")
        return body

    def _group_body(self) -> Body:
        body = Body()
        self.annotations()
        while self.peek() not in ("end", "stop"):
            start = self.at
            if self.accept("import"):
                body.members += self.several(lambda: self.take("quoted"))
                self._end_passage(body, "import", start)
            elif self.accept("namespace"):
                body.namespace = self.take("name")
                self._end_passage(body, "namespace", start)
            elif self.peek() == "func":
                body.functions.append(self.function())
            elif self.peek() == "name" and self.peek(1) == ":":
                name, _, definition, _ = self.identifier(), self.skip(), self.take("name"), self.take("(")
                body.members.append(
                    Component("instance", name, Body(), call=Term("call", definition, self.arguments(")")))
                )
                self.take(";")
            elif self._component_follows():
                body.members.append(self.nested(self._component))
            else:
                self._declaration(body)
            self.annotations()
        return body

    def _annotated_from(self, start: int) -> int:
        return self.last_annotations.start if self.last_annotations.stop == start else start

    def _end_passage(self, body: Body, kind: str, start: int) -> None:
        self.take(";")
        body.passages.append(Passage(kind, self.tokens[self._annotated_from(start) : self.at]))

    def _component_follows(self) -> bool:
        """`plant p:` starts an automaton or a labelled invariant, and only the token after the colon tells which."""
        if self.peek() in ("group", "automaton") or (self.peek() in KINDS and self.peek(1) in ("automaton", "def")):
            return True
        starts = ("location", "annotation", "alphabet", "monitor", "disc", "end", *_DECLARING)
        return self.peek() in KINDS and self.peek(2) == ":" and self.peek(3) in starts

    def _component(self) -> Component:
        annotation = self.tokens[self._annotated_from(self.at)]
        first, earlier = self.skip(), len(self.refusals)
        if first.kind in KINDS:
            self.accept("automaton")
        is_definition, name = self.accept("def"), self.identifier()
        parameters = self._parameters() if is_definition else None
        colon = self.take(":")
        body = self._group_body() if first.kind == "group" else self._automaton_body()
        outline = Outline(annotation, first, colon, self.take("end"))
        body.has_no_kind = first.kind == "automaton"
        if is_definition:
            body.refusals = self.refusals[earlier:]
            del self.refusals[earlier:]
        return Component("plant" if first.kind == "automaton" else first.kind, name, body, parameters, None, outline)

    def _parameters(self) -> list[Declared]:
        def flagged() -> Token:
            name = self.identifier()
            while self.accept("!", "?", "~"):
                pass
            return name

        def of_one_kind() -> list[Declared]:
            self.annotations()
            kind = self.take("alg", "location", "name", *_EVENT_WORDS).kind
            if kind in _EVENT_WORDS:
                self._event_type()
            own = self.type() if kind == "alg" else None
            return [Declared("component" if kind == "name" else kind, name, own) for name in self.several(flagged)]

        self.take("(")
        groups = [] if self.peek() == ")" else self.several(of_one_kind, ";")
        self.take(")")
        return [parameter for group in groups for parameter in group]

    def _event_type(self) -> Term | None:
        self.accept("event")
        return None if self.peek() == "name" and self.peek(1) != "name" else self.type()

    def _automaton_body(self) -> Body:
        body = Body()
        self.annotations()
        while self.peek() != "location":
            start = self.at
            if word := self.accept("alphabet", "monitor"):
                setattr(body, word.kind, [] if self.peek() == ";" else self.several(lambda: self.take("name")))
                self._end_passage(body, word.kind, start)
            elif self.accept("disc"):
                kind = self.type()
                body.declared += self.several(lambda: Declared("disc", self.identifier(), kind, self._initial_values()))  # noqa: B023
                self.take(";")
            elif self.peek() in ("end", "stop", "edge"):
                raise self.expected('"location"')
            else:
                self._declaration(body)
            self.annotations()
        while word := self.accept("location"):
            name = word if self.peek() in (":", ";") else self.identifier()
            body.locations.append((name, Body() if self.take(":", ";").kind == ";" else self._location_body()))
            self.annotations()
        while self.peek() in _INPUT_AND_OUTPUT:
            self._declaration(body)
        return body

    def _initial_values(self) -> tuple[Term, ...] | None:
        if not self.accept("in"):
            return (self.expression(),) if self.accept("=") else ()
        if self.take("any", "{").kind == "any":
            return None
        values = tuple(self.several(self.expression))
        self.take("}")
        return values

    def _location_body(self) -> Body:
        body = Body()
        self.annotations()
        while self.peek() in ("edge", "urgent", "initial", "marked", "equation", "invariant", *KINDS):
            if word := self.accept("edge"):
                body.edges += self._edges(word)
            elif self.peek() == "urgent" or self.peek(1) == ";":  # With no time, urgency means nothing.
                word, _ = self.take("urgent", "initial", "marked"), self.take(";")
                {"initial": body.initial, "marked": body.marked}.get(word.kind, []).append(Term("true", word))
            else:
                self._declaration(body)
            self.annotations()
        return body

    def _edges(self, word: Token) -> list[Edge]:
        def event() -> tuple[Token, str, Term | None]:
            name, direction = self.take("name", "tau"), self.accept("!", "?")
            has_message = (
                direction and direction.kind == "!" and self.peek() not in (",", ";", "when", "now", "do", "goto")
            )
            return name, direction.kind if direction else "", self.expression() if has_message else None

        events = [] if self.peek() in ("when", "now", "do") else self.several(event)
        if not events or any(name.kind == "tau" for name, _, _ in events):
            self.refuse(word, "the event tau, and edges with no event")
        guard = self.conjunction() if self.accept("when") else None
        self.accept("now")
        updates = self.updates() if self.accept("do") else ()
        target = self.identifier() if self.accept("goto") else None
        self.take(";")
        return [Edge(*each, guard, updates, target) for each in events if each[0].kind != "tau"]

    def _declaration(self, body: Body) -> None:
        start, word = self.at, self.accept(*_DECLARING)
        if word is None:
            raise self.expected("a declaration")
        if word.kind in _INPUT_AND_OUTPUT:
            while self.peek() != ";":
                self.skip()
        elif word.kind in ("initial", "marked"):
            getattr(body, word.kind).extend(self.several(self.expression))
        elif word.kind == "equation":
            body.equations += filter(None, self.several(self._equation))
        elif word.kind in ("invariant", *KINDS):
            if word.kind == "invariant":
                self.refuse(word, "invariants that are neither plant, requirement nor supervisor")
            self.accept("invariant")
            body.rules += self.several(lambda: self._rule("plant" if word.kind == "invariant" else word.kind))
        else:
            body.declared += self._names(word)
        if word.kind in (*_INPUT_AND_OUTPUT, *KINDS):
            self._end_passage(body, word.kind if word.kind in KINDS else "output", start)
        else:
            self.take(";")

    def _equation(self) -> tuple[Token, Term] | None:
        name, derivative, _, value = self.identifier(), self.accept("'"), self.take("="), self.expression()
        return None if derivative else (name, value)

    def _names(self, word: Token) -> list[Declared]:
        kind = word.kind
        if kind == "cont":
            self.refuse(word, "continuous variables")
        common = (
            self._event_type() if kind in _EVENT_WORDS else self.type() if kind in ("const", "alg", "input") else None
        )

        def member() -> Term:
            self.annotations()
            return Term("name", self.identifier())

        def one() -> Declared:
            name = self.identifier()
            if kind in ("type", "enum"):
                self.take("=")
                return (
                    Declared(kind, name, self.type())
                    if kind == "type"
                    else Declared(kind, name, None, tuple(self.several(member)))
                )
            has_value = self.take("=") if kind == "const" else kind in ("alg", "cont") and self.accept("=")
            values = (self.expression(),) if has_value else ()
            if kind == "cont" and self.accept("der"):
                self.expression()
            return Declared("refused" if kind == "cont" else kind, name, common, values)

        return self.several(one)

    def _rule(self, kind: str) -> Rule:
        label = self.identifier() if self.peek() == "name" and self.peek(1) == ":" else None
        self.at += bool(label)
        first, test = self.at, self.expression()
        events = None
        if word := self.accept("needs", "disables"):
            other = self.expression()
            listed, test = (test, other) if word.kind == "needs" else (other, Term("not", word, (test,)))
            terms = listed.operands if listed.op == "set" else (listed,)
            if any(term.op != "name" for term in terms):
                raise listed.token.error("expected an event, or a set of events")
            events = tuple(term.token for term in terms)
        return Rule(kind, label, test, events, self.tokens[first : self.at])
