"""Writes models and supervisors as CIF."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from itertools import product

from absra.errors import listed, quoted
from absra.formats.cif.arithmetic import alternatives
from absra.formats.cif.automata import may_hold
from absra.formats.cif.names import Names, Path, is_condition, spelled
from absra.formats.cif.printing import Printer
from absra.formats.document import Document, Output, Part
from absra.lowering.network import Member, Network
from absra.lowering.system import System, within
from absra.model.expression import FALSE, TRUE, Expression, all_of, applied, constant, is_among, named, negation
from absra.model.guarded import Edge, GuardedAutomaton
from absra.model.threat import Threat
from absra.model.variables import ExtendedAutomaton, Variable, guarded

_WIDTH = 120


def write(document: Document) -> Output:
    return written_with_names(document)[0]


def written_with_names(document: Document) -> tuple[Output, Names]:
    writer = _Writer(document)
    return Output(wrapped_text(writer.lines()), losses=list(writer.losses())), writer.names


def wrapped_text(lines: Iterable[str]) -> str:
    def wrapped(line: str) -> str:
        indent = " " * (len(line) - len(line.lstrip()) + 4)
        if len(line) <= _WIDTH or line.startswith("import"):
            return line
        return textwrap.fill(line, _WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False)

    return "".join(f"{wrapped(line)}\n" for line in lines)


def _indented(lines: Iterator[str] | Sequence[str]) -> Iterator[str]:
    return (f"  {line}" if line else "" for line in lines)


class _Writer:
    def __init__(self, document: Document) -> None:
        self.document, self.names = document, Names(document)
        self.automata = [part.guarded() for part in document.parts]
        self.values = {each.name: each.values for each in document.variables}
        self.states = {each.name: each.states for each in self.automata}
        tests = (test for each in self.automata for test in (*each.expressions, each.logic.initial_if))
        self.printer = Printer(self.names, self.values, self.states, tests)
        self.declared: dict[Path, list[str]] = {}  # the lines of each group and automaton
        self.headers: dict[Path, str] = {}

    def losses(self) -> Iterator[str]:
        parts = self.document.parts
        if renamed := self.names.renamed:
            examples = ", ".join(f"{quoted(old)} to {quoted(new)}" for old, new in renamed[:5])
            yield f"the format cannot hold {len(renamed)} of the names; renamed {examples}"
        if hidden := sorted({event for part in parts for event in part.layout.unobservable or ()}):
            yield f"the format has no unobservable events; these are {listed(hidden)}"
        if any(part.layout.bad.any() for part in parts) or any(
            each.bad is not FALSE for each in self.document.variables
        ):
            yield "the format has no bad states, so they became requirements; --damage says which of those are damage"
        if any(part.damage is False or not part.enforced for part in parts):
            yield "the format has no `damage` and no `enforced`, so every requirement is enforced and is damage"
        if self.document.threat not in (None, Threat()):
            yield "the format has no threat; give it with --exposed and the like, or in a problem file"

    def lines(self) -> Iterator[str]:
        names, parts = self.names, self.document.parts
        commands = {event for part in parts for event in part.layout.controllable or ()}
        for event, path in names.events.items():
            self._add(path[:-1], f"{'' if event in commands else 'un'}controllable {spelled(path[-1:])};")
        for path, members in names.enumerations.items():
            self._add(path[:-1], f"enum {path[-1]} = {', '.join(spelled(each[-1:]) for each in members.values())};")
        for variable in self.document.variables:
            self._variable(variable)
        in_automata = {event for part in parts if not is_condition(part) for event in part.layout.events}
        if loose := sorted(names.events.keys() - in_automata):  # CIF blocks an event that no automaton has
            self._automaton(
                names.claim((), "surroundings"),
                "plant",
                guarded(ExtendedAutomaton("helper", "*", [("*", each, "*") for each in loose])),
            )
        rules: list[str] = []
        for part, automaton in zip(parts, self.automata, strict=True):
            if not is_condition(part):
                self._automaton(names.automata[automaton.name], part.role or "plant", automaton)
            rules += self._rules(part, automaton)
        for name, path in names.holders.items():
            rules += self._holder(name, path)
        yield from (*self._scope(()), *self.printer.declarations(), *rules, *self._variable_rules())

    def _add(self, scope: Path, *lines: str) -> None:
        for end in range(len(scope) + 1):
            self.declared.setdefault(scope[:end], [])
        self.declared[scope] += lines

    def _scope(self, scope: Path) -> Iterator[str]:
        """Automata stand in the order of the model, and a group where its first one does."""
        order = {
            path[: len(scope) + 1]: None for path in (*self.headers, *self.declared) if path[: len(scope)] == scope
        }
        yield from self.declared.get(scope, ())
        for child in (path for path in order if path != scope):
            yield from (
                "",
                f"{self.headers.get(child, 'group')} {spelled(child[-1:])}:",
                *_indented(self._scope(child)),
                "end",
            )
        yield from [""] * (not scope)

    def _variable(self, variable: Variable) -> None:
        path, values, printer = self.names.variables[variable.name], variable.values, self.printer
        printer.scope = path[:-1]
        if isinstance(values[0], str):
            kind = printer.reference(
                next(key for key, members in self.names.enumerations.items() if values[0] in members)
            )
        else:
            ends = (values[0], values[-1]) if isinstance(values, range) else (min(values), max(values))
            kind = "bool" if isinstance(values[0], bool) else f"int[{ends[0]}..{ends[1]}]"
        if isinstance(values, range) and len(variable.initial) == len(values) > 1:
            start = "in any"
        else:
            starts = [printer.value(constant(value), values) for value in variable.initial]
            start = f"= {starts[0]}" if len(starts) == 1 else f"in {{{', '.join(starts)}}}"
        self._add(path[:-1], f"disc {kind} {spelled(path[-1:])} {start};")

    def _automaton(self, path: Path, role: str, automaton: GuardedAutomaton) -> None:
        printer, names = self.printer, self.names
        printer.scope, self.headers[path] = path, role
        leaving: dict[str, list[Edge]] = {state: [] for state in automaton.states}
        for edge in automaton.edges:
            leaving[edge.source].append(edge)
        if set(automaton.alphabet) != {edge.event for edge in automaton.edges}:
            self._add(
                path, f"alphabet {', '.join(printer.reference(names.event(each)) for each in automaton.alphabet)};"
            )
        tests = {"initial": automaton.logic.initial_if, "marked": automaton.logic.marked_if}
        self._add(path, *(f"{word} {printer.test(test)};" for word, test in tests.items() if test is not TRUE))
        for state, edges in leaving.items():
            body = ["initial;"] * (state in automaton.initial) + ["marked;"] * (state in automaton.marked)
            body += [self._edge(automaton.name, each) for edge in edges for each in self._split(edge)]
            title = (
                f" {spelled(names.locations[automaton.name, state][-1:])}"
                if (automaton.name, state) in names.locations
                else ""
            )
            self._add(path, f"location{title}{':' if body else ';'}", *_indented(body))

    def _split(self, edge: Edge) -> Iterator[Edge]:
        """An edge for each case of an update that subtracts."""
        for cases in product(*(alternatives(value) for _, value in edge.updates)):
            guard = all_of([edge.guard, *(test for test, _ in cases)])
            updates = tuple((name, value) for (name, _), (_, value) in zip(edge.updates, cases, strict=True))
            if guard is edge.guard or may_hold(guard, {**self.states, **self.values}):
                yield edge._replace(guard=guard, updates=updates)

    def _edge(self, component: str, edge: Edge) -> str:
        """In absra, leaving a range disables an edge. CIF needs a guard for that."""
        printer, final, fields = self.printer, dict(edge.updates), {**self.states, **self.values}
        ranges = [within(value, self.values[name]) for name, value in final.items()]
        ranges = [test for each in ranges for test in (each.operands if each.op == "and" else [each])]
        tests = [test for test in ranges if may_hold(all_of([edge.guard, negation(test)]), fields)]
        tests += [applied("==", [value, final[name]]) for name, value in edge.updates if value is not final[name]]
        guard = all_of([edge.guard, *tests])
        own = {name: value for name, value in final.items() if self.names.variables[name][:-1] == printer.scope}
        updates = [
            f"{printer.reference(self.names.variables[name])} := {printer.value(value, self.values[name])}"
            for name, value in own.items()
        ]
        text = f"edge {printer.reference(self.names.event(edge.event))}"
        text += "" if guard is TRUE else f" when {printer.test(guard)}"
        text += f" do {', '.join(updates)}" if updates else ""
        return (
            f"{text};"
            if edge.source == edge.target
            else f"{text} goto {spelled(self.names.locations[component, edge.target][-1:])};"
        )

    def _holder(self, name: str, path: Path) -> list[str]:
        """An automaton for a variable that several plants assign, or none; and the conditions that they agree."""
        writers = [each for each in self.automata if each.name in self.names.writers[name]]
        read = {other for each in writers for other in each.reads}
        idle = [
            guarded(ExtendedAutomaton(each.name, each.initial, states=each.states))
            for each in self.automata
            if each.name in read and each not in writers
        ]
        members = [Member("plant", each) for each in (*writers, *idle)]
        rules = System(Network(members, self.document.variables)).rules if writers else {}
        moves = {event: rule for event, rule in rules.items() if name in rule.updates}
        transitions = [("*", event, "*", {"do": {name: rule.updates[name]}}) for event, rule in moves.items()]
        self._automaton(path, "plant", guarded(ExtendedAutomaton("helper", "*", transitions)))
        self.printer.scope = ()
        shared = (event for event in moves if sum(event in each.alphabet for each in writers) > 1)
        return [
            f"plant {spelled(self.names.event(event))} needs {self.printer.test(moves[event].possible)};"
            for event in shared
        ]

    def _rules(self, part: Part, automaton: GuardedAutomaton) -> Iterator[str]:
        printer, role, logic = self.printer, part.role or "plant", automaton.logic
        printer.scope = ()
        for state in sorted(automaton.bad):
            yield f"requirement {printer.test(negation(is_among(named(automaton.name), [state])))};"
        if not is_condition(part):
            return
        by_guard: dict[Expression, list[str]] = {}
        for edge in automaton.edges:
            by_guard.setdefault(edge.guard, []).append(spelled(self.names.event(edge.event)))
        texts = [
            f"{events[0] if len(events) == 1 else '{' + ', '.join(events) + '}'} needs {printer.test(guard)}"
            for guard, events in by_guard.items()
        ]
        texts += [] if logic.invariant is TRUE else [printer.test(logic.invariant)]
        for text in texts:
            has_label = re.fullmatch(r"[\w. ]+", automaton.name) and " needs " not in automaton.name and text[0] != "{"
            yield f"{role} {spelled(self.names.claim((), automaton.name)) + ': ' if has_label else ''}{text};"
        for word, test in (("initial", logic.initial_if), ("marked", logic.marked_if)):
            yield from [f"{word} {printer.test(test)};"] * (test is not TRUE)

    def _variable_rules(self) -> Iterator[str]:
        self.printer.scope = ()
        for variable in self.document.variables:
            if variable.marked is not TRUE:
                yield f"marked {self.printer.test(variable.marked)};"
            if variable.bad is not FALSE:
                yield f"requirement {self.printer.test(negation(variable.bad))};"
