"""Flattens a module: its foreach blocks, its instances of other modules, and its arrays and aliases of events."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from absra.errors import InputError, quoted, unknown
from absra.formats.files import as_on_windows, read_text
from absra.formats.wmod.expressions import IDENTIFIERS, Scope, declared_name, is_range, range_of, value_of
from absra.formats.wmod.tree import Element, parse
from absra.model.expression import Value

ACCEPTING, FORBIDDEN = ":accepting", ":forbidden"
KINDS = ("CONTROLLABLE", "UNCONTROLLABLE", "PROPOSITION")

MAX_DEPTH = 16
MAX_COMPONENTS = 10_000
MAX_REPEATS = 1_000_000

Events = tuple[str, ...] | dict[Value, "Events"]  # what a name stands for: some events, or an array


class Placed(NamedTuple):
    """A component, with what names mean where it stands."""

    name: str
    element: Element
    scope: Scope
    events: dict[str, Events]


class _Argument(NamedTuple):
    element: Element  # the binding
    scope: Scope
    events: dict[str, Events]


class Flattening:
    def __init__(self, root: Element) -> None:
        self.kinds = {ACCEPTING: "PROPOSITION", FORBIDDEN: "PROPOSITION"}
        self.unobservable: set[str] = set()
        self.components: list[Placed] = []
        self.modules: dict[Path, Element] = {}
        self.scope = Scope()
        self._repeats = 0
        self._module(root, self.scope, None, [os.path.realpath(root.path)])

    def labels(self, elements: Iterable[Element], scope: Scope, events: dict[str, Events]) -> list[str]:
        """The events and propositions in a list."""
        found = []
        for element, inner in self._repeated(elements, scope, "ForeachEvent", "EventList"):
            found += _all_in(self._looked_up(element, inner, events))
            self._count(element)
        return found

    def _count(self, element: Element, repeats: int = 1) -> None:
        self._repeats += repeats
        if self._repeats > MAX_REPEATS:
            raise element.error(f"loops and arrays make more items than the limit of {MAX_REPEATS:,}")

    def _repeated(
        self, elements: Iterable[Element], scope: Scope, loop: str, body: str
    ) -> Iterator[tuple[Element, Scope]]:
        """The elements, with each foreach block replaced by its body for every value that passes its guard."""
        for element in elements:
            if element.tag != loop:
                yield element, scope
                continue
            heads = [child for child in element.children if child.tag != body]
            if len(heads) not in (1, 2):
                raise element.error(f"<{loop}> must hold a range, perhaps a guard, and <{body}>")
            values = range_of(heads[0], scope)
            self._count(element, len(values))
            for inner in (scope.binding(element["Name"], value) for value in values):
                if all(value_of(guard, inner) for guard in heads[1:]):
                    yield from self._repeated(element.inside(body), inner, loop, body)

    def _looked_up(self, element: Element, scope: Scope, events: dict[str, Events]) -> Events:
        if element.tag in ("EventListExpression", "EventList"):
            labels = (
                element.children
                if element.tag == "EventList" or not any(element.within("EventList"))
                else element.inside("EventList")
            )
            return tuple(self.labels(labels, scope, events))
        if element.tag not in IDENTIFIERS[:2]:
            raise element.refusal()
        if element["Name"] not in events:
            raise element.error(unknown("event", element["Name"], events))
        found = events[element["Name"]]
        for index in (value_of(child, scope) for child in element.children):
            if not isinstance(found, dict) or index not in found:
                raise element.error(f"the event {quoted(element['Name'])} has no index {quoted(index)}")
            found = found[index]
        return found

    def _module(self, root: Element, scope: Scope, arguments: dict[str, _Argument] | None, trail: list[str]) -> None:
        """`arguments` is None for the outermost module, whose parameters keep their defaults."""
        root.expect("ConstantAliasList", "EventDeclList", "EventAliasList", "ComponentList")
        events: dict[str, Events] = {ACCEPTING: (ACCEPTING,), FORBIDDEN: (FORBIDDEN,)}
        for holder in root.within("ConstantAliasList"):
            for alias in holder.expect("ConstantAlias"):
                self._declare_constant(alias, scope, _argument_for(alias, declared_name(alias, scope), arguments))
        for holder in root.within("EventDeclList"):
            for declaration in holder.expect("EventDecl"):
                name = declared_name(declaration, scope)
                argument = _argument_for(declaration, name, arguments)
                events[name] = (
                    self._bound(declaration, argument) if argument else self._declared(declaration, name, scope)
                )
        for name, argument in (arguments or {}).items():
            raise argument.element.error(f"the module {quoted(root.path.stem)} has no parameter {quoted(name)}")
        for alias, inner in self._repeated(root.inside("EventAliasList"), scope, "ForeachEventAlias", "EventAliasList"):
            self._declare_alias(alias, inner, events)
        for element, inner in self._repeated(root.inside("ComponentList"), scope, "ForeachComponent", "ComponentList"):
            if element.tag not in ("SimpleComponent", "VariableComponent", "Instance"):
                raise element.refusal()
            placed = Placed(scope.prefix + declared_name(element, inner), element, inner, events)
            if element.tag == "Instance":
                self._count(element, MAX_REPEATS // MAX_COMPONENTS // 2)
                self._instance(placed, trail)
                continue
            self.components.append(placed)
            if len(self.components) > MAX_COMPONENTS:
                raise element.error(f"there are more components than the limit of {MAX_COMPONENTS:,}")

    def _declare_constant(self, alias: Element, scope: Scope, argument: _Argument | None) -> None:
        name, own = declared_name(alias, scope), alias.one("ConstantAliasExpression").one()
        element, where = (argument.element.one(), argument.scope) if argument else (own, scope)
        if is_range(element, where):
            scope.ranges[name] = values = range_of(element, where)
            scope.constants.update(
                {each: each for each in values if isinstance(each, str)} if isinstance(values, tuple) else {}
            )
        else:
            scope.constants[name] = value_of(element, where)

    def _declared(self, declaration: Element, name: str, scope: Scope) -> Events:
        kind = declaration["Kind"]
        if kind not in KINDS:
            raise declaration.error(unknown("Kind", kind, KINDS))
        declaration.expect("RangeList", *IDENTIFIERS)

        def array(full_name: str, ranges: Sequence[Sequence[Value]]) -> Events:
            if ranges:
                self._count(declaration, len(ranges[0]))
                return {index: array(f"{full_name}[{index}]", ranges[1:]) for index in ranges[0]}
            if self.kinds.setdefault(full_name, kind) != kind:
                raise declaration.error(
                    f"the event {quoted(full_name)} is declared as both {self.kinds[full_name]} and {kind}"
                )
            if not declaration.is_true("Observable", default=True):
                self.unobservable.add(full_name)
            return (full_name,)

        prefix = "" if name in (ACCEPTING, FORBIDDEN) else scope.prefix
        return array(prefix + name, [range_of(each, scope) for each in declaration.inside("RangeList")])

    def _bound(self, declaration: Element, argument: _Argument) -> Events:
        """The events keep the attributes of their own declarations."""
        found = self._looked_up(argument.element.one(), argument.scope, argument.events)
        if any(
            (self.kinds[event] == "PROPOSITION") != (declaration["Kind"] == "PROPOSITION") for event in _all_in(found)
        ):
            raise argument.element.error("an event and a proposition cannot stand for each other")
        return found

    def _declare_alias(self, alias: Element, scope: Scope, events: dict[str, Events]) -> None:
        if alias.tag != "EventAlias" or len(alias.children) != 2 - ("Name" in alias.attributes):
            raise alias.refusal()
        head = alias if "Name" in alias.attributes else alias.children[0]
        keys = [head["Name"], *(value_of(index, scope) for index in (() if head is alias else head.children))]
        holder: Any = events
        for key in keys[:-1]:
            holder = holder.setdefault(key, {}) if isinstance(holder, dict) else None
        if not isinstance(holder, dict) or keys[-1] in holder:
            raise alias.error(f"the event {quoted(declared_name(alias, scope))} is declared twice")
        holder[keys[-1]] = self._looked_up(alias.children[-1], scope, events)

    def _instance(self, placed: Placed, trail: list[str]) -> None:
        element = placed.element
        path = as_on_windows(element.path.parent / f"{element['ModuleName']}.wmod")
        if os.path.realpath(path) in trail or len(trail) > MAX_DEPTH:
            raise element.error(f"modules instantiate each other in a circle, or deeper than the limit of {MAX_DEPTH}")
        if path not in self.modules:
            try:
                self.modules[path] = parse(path, read_text(path))
            except InputError as error:
                raise element.error(f"the instance {quoted(placed.name)}: {error}") from None
        element.expect("ParameterBinding", *IDENTIFIERS)
        arguments = {
            each["Name"]: _Argument(each, placed.scope, placed.events) for each in element.within("ParameterBinding")
        }
        inner = replace(self.scope, prefix=f"{placed.name}.", constants=Scope().constants, ranges={})
        self._module(self.modules[path], inner, arguments, [*trail, os.path.realpath(path)])


def _argument_for(declaration: Element, name: str, arguments: dict[str, _Argument] | None) -> _Argument | None:
    """Take a parameter's argument from those that are left."""
    use = declaration.attributes.get("Scope", "LOCAL")
    if arguments is None or use == "LOCAL":
        return None
    if use == "REQUIRED_PARAMETER" and name not in arguments:
        raise declaration.error(f"an instance of this module does not bind the parameter {quoted(name)}")
    return arguments.pop(name, None)


def _all_in(events: Events) -> list[str]:
    return [event for each in events.values() for event in _all_in(each)] if isinstance(events, dict) else list(events)
