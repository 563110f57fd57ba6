"""Reads a module. Any construct that is not understood is refused by its name."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from absra.errors import InputError, quoted, unknown
from absra.formats.document import Document, Part
from absra.formats.files import shown
from absra.formats.wmod.expressions import IDENTIFIERS, Scope, expression_of, range_of
from absra.formats.wmod.instances import ACCEPTING, FORBIDDEN, Flattening, Placed
from absra.formats.wmod.tree import Element, parse
from absra.lowering.unfolding import decides_marking
from absra.model.automaton import numbered_layout
from absra.model.conventions import Conventions
from absra.model.expression import (
    TRUE,
    Evaluator,
    Expression,
    Value,
    all_of,
    any_of,
    applied,
    constant,
    named,
    parts_of,
)
from absra.model.guarded import Effect, Logic
from absra.model.variables import Variable, is_within

MAX_SEARCHED_RANGE = 1_000_000

ROLE_OF_KIND = {"PLANT": "plant", "SPEC": "requirement", "SUPERVISOR": "supervisor", "PROPERTY": "requirement"}


def read(path: Path, text: str) -> Document:
    module = _Module(Flattening(parse(path, text)))
    automata = [(part.role, part.guarded()) for part in module.parts if part.logic]
    used = {name for _, automaton in automata for name in automaton.reads}

    notes = [
        f"the proposition {quoted(name)} plays no part; only :accepting and :forbidden do" for name in module.ignored
    ]

    variables = [each for each in module.variables if each.name in used or decides_marking(each)]
    return Document(
        module.parts,
        notes=notes,
        files=list(module.flat.modules),
        variables=variables,
        conventions=Conventions(unfolded_names=True),
    )


class _Module:
    def __init__(self, flat: Flattening) -> None:
        self.flat, shared = flat, flat.scope
        self.ignored: dict[str, None] = {}
        variables = [each for each in flat.components if each.element.tag == "VariableComponent"]
        graphs = [each for each in flat.components if each.element.tag == "SimpleComponent"]
        ranges = [range_of(each.element.one("VariableRange").one(), each.scope) for each in variables]
        for each in flat.components:
            if each.name in shared.variables or each.name in shared.components:
                raise each.element.error(f"two components are named {quoted(each.name)}")
            (shared.variables if each.element.tag == "VariableComponent" else shared.components).add(each.name)
        self.variables = list(map(self._variable, variables, ranges))
        nodes = (node for each in graphs for graph in each.element.within("Graph") for node in graph.inside("NodeList"))
        shared.states.update(node.attributes.get("Name", "") for node in nodes)
        self.parts = list(map(self._part, graphs))

    def _variable(self, placed: Placed, values: Sequence[Value]) -> Variable:
        name, element = placed.name, placed.element
        element.expect("VariableRange", "VariableInitial", "VariableMarking", *IDENTIFIERS)
        initial = self._initial(placed, element.one("VariableInitial").one(), values)
        if not initial:
            raise element.error(f"the variable {quoted(name)} has no initial value within its range")
        tests: dict[str, list[Expression]] = {ACCEPTING: [], FORBIDDEN: []}
        for marking in element.within("VariableMarking"):
            if len(marking.children) != 2:
                raise marking.error("<VariableMarking> must hold a proposition and a predicate")
            for proposition in self._propositions(marking.children[:1], placed):
                tests.get(proposition, []).append(_own_predicate(placed, marking.children[1]))
        return Variable(name, values, initial, marked=any_of(tests[ACCEPTING] or [TRUE]), bad=any_of(tests[FORBIDDEN]))

    def _initial(self, placed: Placed, element: Element, values: Sequence[Value]) -> list[Value]:
        test, name = _own_predicate(placed, element), placed.name
        if test.op == "==" and named(name) in test.operands:
            values = [
                each.data for each in test.operands if each.op == "value" and is_within(each.data, values)
            ] or values[:1]
        if len(values) > MAX_SEARCHED_RANGE:
            raise element.error(f"past the limit of {MAX_SEARCHED_RANGE:,} values, write this as {name} == value")
        holds = Evaluator({name: 0})(test)
        try:
            return [value for value in values if holds((value,))]
        except InputError as error:
            raise element.error(str(error)) from None

    def _propositions(self, labels: Sequence[Element], placed: Placed) -> list[str]:
        names = self.flat.labels(labels, placed.scope, placed.events)
        for name in names:
            if self.flat.kinds[name] != "PROPOSITION":
                raise labels[0].error(f"{quoted(name)} is an event, and cannot mark a state")
            if name not in (ACCEPTING, FORBIDDEN):
                self.ignored[name] = None
        return names

    def _part(self, placed: Placed) -> Part:
        element, kind = placed.element, placed.element.attributes.get("Kind", "")
        try:
            if kind not in ROLE_OF_KIND:
                raise element.error(f"components of Kind {quoted(element['Kind'])} are not supported")
            return self._graph(placed, kind)
        except InputError as error:
            stand_in = numbered_layout(placed.name, ["unread"], [])
            return Part(stand_in, element.path, ROLE_OF_KIND.get(kind, "plant"), broken=error)

    def _graph(self, placed: Placed, kind: str) -> Part:
        flat, element = self.flat, placed.element
        element.expect("Graph", *IDENTIFIERS)
        graph = element.one("Graph")
        graph.expect("LabelBlock", "NodeList", "EdgeList")
        blocked = flat.labels(graph.inside("LabelBlock"), placed.scope, placed.events)
        nodes = _Nodes(graph)
        if not nodes.initial:
            raise element.error(f"{quoted(placed.name)} has no initial state")
        marks: dict[str, set[str]] = {ACCEPTING: set(), FORBIDDEN: set()}
        for name, node in nodes.elements.items():
            for proposition in self._propositions(list(node.inside("EventList")), placed):
                marks.get(proposition, set()).update(nodes.members[name])
        edges = list(self._edges(placed, graph, nodes))
        alphabet = [name for name in blocked if flat.kinds[name] != "PROPOSITION"]
        marked = marks[ACCEPTING] if marks[ACCEPTING] or ACCEPTING in blocked else None
        layout = numbered_layout(
            placed.name, nodes.initial, [arc for arc, _, _ in edges], marked, marks[FORBIDDEN], alphabet, nodes.states
        )
        effects = tuple(effect for _, effect, _ in edges)
        is_plain = len(nodes.initial) == 1 and set(effects) <= {Effect()}
        part = Part(
            layout,
            element.path,
            ROLE_OF_KIND[kind],
            line_of=lambda arc: edges[arc][2].line,
            marking_is_explicit=True,
            logic=None if is_plain else Logic(effects, origin=f"{shown(element.path)}: line {element.line}"),
            enforced=kind != "PROPERTY",
        )
        return part.changed(
            controllable=frozenset(event for event in layout.events if flat.kinds[event] == "CONTROLLABLE"),
            unobservable=frozenset(flat.unobservable.intersection(layout.events)),
        )

    def _edges(
        self, placed: Placed, graph: Element, nodes: "_Nodes"
    ) -> Iterator[tuple[tuple[str, str, str], Effect, Element]]:
        drawn: dict[tuple[str, str], tuple[str, str, Effect]] = {}
        for element in (edge for holder in graph.within("EdgeList") for edge in holder.expect("Edge")):
            element.expect("LabelBlock", "GuardActionBlock")
            source, target = element["Source"], element["Target"]
            for end in (source, target):
                if end not in nodes.members:
                    raise element.error(unknown("state", end, nodes.members))
            if nodes.members[target] != [target]:
                raise element.error(f"an edge into the group node {quoted(target)} is not supported")
            labels, effect = list(element.inside("LabelBlock")), _effect(element, placed.scope)
            events = self.flat.labels(labels, placed.scope, placed.events)
            if not labels or any(self.flat.kinds[event] == "PROPOSITION" for event in events):
                raise element.error("an edge needs at least one event, and can carry no proposition")
            for state, event in ((state, event) for state in nodes.members[source] for event in events):
                other = drawn.setdefault((state, event), (source, target, effect))
                if other[0] != source and other[1:] != (target, effect):
                    raise element.error(
                        f"{quoted(event)} leaves both {quoted(other[0])} and {quoted(source)}, which overlap; "
                        "an edge that overrides one of a group node is not supported"
                    )
                yield (state, event, target), effect, element


class _Nodes:
    """A graph's states, and its group nodes, each of which stands for the states inside it."""

    def __init__(self, graph: Element) -> None:
        self.elements: dict[str, Element] = {}
        for node in (node for holder in graph.within("NodeList") for node in holder.expect("SimpleNode", "GroupNode")):
            node.expect("EventList", *(["NodeElement"] if node.tag == "GroupNode" else []))
            if self.elements.setdefault(node["Name"], node) is not node:
                raise node.error(f"the state {quoted(node['Name'])} is declared twice")
        self.states = [name for name, node in self.elements.items() if node.tag == "SimpleNode"]
        self.initial = [name for name in self.states if self.elements[name].is_true("Initial", default=False)]
        self.members = {name: self._inside(name) for name in self.elements}

    def _inside(self, group: str) -> list[str]:
        found = [group]
        for name in found:
            for member in self.elements[name].within("NodeElement"):
                if member["Name"] not in self.elements:
                    raise member.error(unknown("state", member["Name"], self.elements))
                if member["Name"] not in found:
                    found.append(member["Name"])
        return [name for name in found if self.elements[name].tag == "SimpleNode"]


def _own_predicate(placed: Placed, element: Element) -> Expression:
    test = expression_of(element, placed.scope)
    if others := test.names - {placed.name} or _primed(test):
        raise element.error(f"a predicate of the variable {quoted(placed.name)} may not read {quoted(min(others))}")
    return test


def _primed(expression: Expression) -> set[str]:
    return {part.data + "'" for part in parts_of([expression]) if part.op == "next"}


def _effect(edge: Element, scope: Scope) -> Effect:
    guards, updates = [], []
    for holder in (holder for block in edge.within("GuardActionBlock") for holder in block.expect("Guards", "Actions")):
        if holder.tag == "Actions":
            updates += [_action(action, scope) for action in holder.children]
            continue
        guard = all_of(expression_of(each, scope) for each in holder.children)
        for test in guard.operands if guard.op == "and" else [guard]:
            if test.op == "==" and test.operands[0].op == "next" and not _primed(test.operands[1]):
                updates.append((test.operands[0].data, test.operands[1]))  # spares a search of the range
            elif test.op == "in" and test.operands[0].op == "next" and len(test.data) == 1:
                updates.append((test.operands[0].data, constant(*test.data)))
            else:
                guards.append(test)
    return Effect(all_of(guards), tuple(updates))


def _action(action: Element, scope: Scope) -> tuple[str, Expression]:
    symbol = action.attributes.get("Operator", action.tag)
    sides = [expression_of(side, scope) for side in action.children] if symbol in ("=", "+=", "-=") else []
    if len(sides) != 2 or any(map(_primed, sides)):
        raise action.error(f"the action {quoted(symbol)} is not supported: only =, += and -= are, without primes")
    if sides[0].op != "name" or sides[0].data not in scope.variables:
        raise action.error(unknown("variable", str(sides[0].data), scope.variables))
    return sides[0].data, sides[1] if symbol == "=" else applied(symbol[0], sides)
