"""The tree of a model's components, after imports and instantiation, and what names mean in it."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from absra.errors import InputError, quoted, unknown
from absra.formats.cif.parser import Body, Component, Declared, Parser
from absra.formats.cif.statements import Function
from absra.formats.cif.terms import Term
from absra.formats.cif.tokens import Refusal, Source, Token
from absra.formats.files import as_on_windows, read_text

MAX_DEPTH = 40
MAX_COMPONENTS = 20_000
MAX_ITEMS = 1_000_000


@dataclass(eq=False)
class Symbol:
    """A declared name. An alias is a parameter, and stands for its argument."""

    kind: str  # that of its declaration, or "literal", "definition", "function" or "alias"
    name: str  # in full
    token: Token
    scope: "Scope"  # in which its terms are read
    declared: Declared | None = None
    definition: Component | None = None
    is_parameter: bool = False
    function: Function | None = None


@dataclass(eq=False)
class Scope:
    """A group or an automaton. An instance has no kind of its own until it is expanded."""

    kind: str
    name: str
    token: Token | None
    outer: "Scope | None"  # where other names are looked for: around it or, for an instance, around its definition
    depth: int = 0
    bodies: list[Body] = field(default_factory=list)  # groups of one name in several files merge
    symbols: dict[str, "Symbol | Scope"] = field(default_factory=dict)
    call: Term | None = None

    def full(self, name: str) -> str:
        return f"{self.name}.{name}" if self.name else name


def imported_path(token: Token) -> Path:
    return as_on_windows(token.source.path.parent / re.sub(r"\\+", "/", token.text[1:-1]))


class Tree:
    def __init__(self, path: Path, text: str) -> None:
        self.refusals: list[Refusal] = []
        self.files: dict[str, Path] = {}
        self.root = Scope("group", "", None, None)
        self._components = self._items = 0
        self._expanding: list[Scope] = []
        self._load(Source(path, text), depth=0)

    def walk(self, scope: Scope | None = None) -> Iterator[Scope]:
        """Every component, in the order of the model."""
        scope = self._expanded(scope or self.root)
        yield scope
        for member in list(scope.symbols.values()):
            if isinstance(member, Scope):
                yield from self.walk(member)

    def _load(self, source: Source, depth: int) -> None:
        """Each file is read once, so files may import each other."""
        self.files[os.path.realpath(source.path)] = source.path
        body, scope = Parser(source, self.refusals).file(), self.root
        for name in body.namespace.text.split(".") if body.namespace else ():
            scope = self._child(scope, Component("group", body.namespace._replace(text=name), Body()), depth)  # type: ignore[union-attr]
        self._fill(scope, body, depth)

    def _import(self, token: Token, depth: int) -> None:
        path = imported_path(token)
        if depth >= MAX_DEPTH:
            raise token.error(f"files import each other deeper than the limit of {MAX_DEPTH}")
        try:
            if os.path.realpath(path) in self.files:
                return
            text = read_text(path)
        except (InputError, ValueError) as error:
            raise token.error(f"import: {error}") from None
        self._load(Source(path, text), depth + 1)

    def _fill(self, scope: Scope, body: Body, depth: int = MAX_DEPTH) -> None:
        """`depth` counts the imports that are open."""
        scope.bodies.append(body)
        self.refusals += body.refusals
        for function in body.functions:
            name = function.name
            self._declare(scope, Symbol("function", scope.full(name.text), name, scope, function=function))
        self._items += len(body.declared) + len(body.rules) + sum(1 + len(own.edges) for _, own in body.locations)
        if self._items > MAX_ITEMS and scope.token:
            raise scope.token.error(f"the model has more declarations and edges than the limit of {MAX_ITEMS:,}")
        for declared in body.declared:
            self._declare(scope, Symbol(declared.kind, scope.full(declared.name.text), declared.name, scope, declared))
            for member in (declared.values or ()) if declared.kind == "enum" else ():
                self._declare(scope, Symbol("literal", scope.full(member.token.text), member.token, scope, declared))
        for token in (token for token, _ in body.locations if token.kind == "name"):
            self._declare(scope, Symbol("location", scope.full(token.text), token, scope))
        for component in body.members:
            if isinstance(component, Token):
                self._import(component, depth)
            elif component.parameters is not None:
                name = component.name
                self._declare(scope, Symbol("definition", scope.full(name.text), name, scope, definition=component))
            else:
                self._child(scope, component, depth)

    def _declare(self, scope: Scope, member: Symbol | Scope, name: str | None = None) -> None:
        token = member.token
        if token and (first := scope.symbols.setdefault(name or token.text, member)) is not member:
            raise token.error(
                f"{quoted(name or token.text)} is declared twice; also at {first.token.place if first.token else ''}"
            )

    def _child(self, outer: Scope, component: Component, depth: int) -> Scope:
        name, scope = component.name, outer.symbols.get(component.name.text)
        is_shared = isinstance(scope, Scope) and scope.token and scope.token.source is not name.source
        if not (isinstance(scope, Scope) and is_shared and scope.kind == component.kind == "group" and not scope.call):
            scope = Scope(component.kind, outer.full(name.text), name, outer, outer.depth + 1, call=component.call)
            self._declare(outer, scope)
        self._components += 1
        if self._components > MAX_COMPONENTS:
            raise name.error(f"there are more components than the limit of {MAX_COMPONENTS:,}")
        if scope.depth > MAX_DEPTH:
            raise name.error(
                f"components are nested deeper than the limit of {MAX_DEPTH}; does a definition instantiate itself?"
            )
        if component.kind != "instance":
            self._fill(scope, component.body, depth)
        return scope

    def _expanded(self, scope: Scope) -> Scope:
        call, caller = scope.call, scope.outer
        if scope.kind != "instance" or call is None or caller is None:
            return scope
        if scope in self._expanding or len(self._expanding) > MAX_DEPTH:
            raise call.token.error(f"the definition of {quoted(scope.name)} depends on itself")
        self._expanding.append(scope)
        symbol = self.resolve(call.token, caller)
        self._expanding.pop()
        if not isinstance(symbol, Symbol) or symbol.definition is None:
            raise call.token.error(f"{quoted(call.token.text)} is not a definition")
        kind, _, body, parameters, *_ = symbol.definition
        if len(parameters or ()) != len(call.operands):
            raise call.token.error(
                f"{quoted(call.token.text)} takes {len(parameters or ())} arguments, not {len(call.operands)}"
            )
        scope.kind, scope.outer = kind, symbol.scope
        for parameter, argument in zip(parameters or (), call.operands, strict=True):
            is_value = parameter.kind == "alg"
            if not is_value and argument.op not in ("name", "self"):
                raise argument.token.error(f"the argument for {quoted(parameter.name.text)} must be a name")
            own = parameter._replace(type=None, values=(argument,))
            name = scope.full(parameter.name.text)
            self._declare(
                scope, Symbol("alg" if is_value else "alias", name, parameter.name, caller, own, is_parameter=True)
            )
        self._fill(scope, body)
        return scope

    def resolve(self, token: Token, scope: Scope) -> Symbol | Scope:
        """From the scope outward. A leading dot starts at the instance or the root, and ^ at the root."""
        first, *rest = token.text.lstrip(".^").split(".")
        while scope.outer and (token.text[0] == "^" or (token.text[0] == "." and not scope.call)):
            scope = scope.outer
        chain = [scope]
        while (outer := chain[-1].outer) and token.text[0] != ".":
            chain.append(outer)
        found = next((each.symbols[first] for each in chain if first in each.symbols), None)
        if found is None:
            raise token.error(unknown("name", first, (name for each in chain for name in each.symbols)))
        found = self._followed(found)
        for name in rest:
            if not isinstance(found, Scope):
                raise token.error(f"{quoted(found.name)} is not a component, so it holds no {quoted(name)}")
            if name not in self._expanded(found).symbols:
                raise token.error(f"in {quoted(found.name)}: {unknown('name', name, found.symbols)}")
            found = self._followed(found.symbols[name])
        return found

    def _followed(self, found: Symbol | Scope) -> Symbol | Scope:
        if not isinstance(found, Symbol) or found.kind != "alias" or not found.declared or not found.declared.values:
            return found
        argument, wanted = found.declared.values[0].token, found.declared.kind
        target = self.resolve(argument, found.scope)
        kind = "component" if isinstance(target, Scope) else target.kind
        if kind != wanted and not (wanted == "event" and kind.endswith("controllable")) and kind != "event":
            raise argument.error(f"the argument for {quoted(found.token.text)} is {quoted(kind)}, not {quoted(wanted)}")
        return target

    def component(self, found: Scope) -> Scope:
        return self._expanded(found)
