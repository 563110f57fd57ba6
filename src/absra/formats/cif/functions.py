"""Runs a CIF function on expressions, and gives its result as one.

Where a test is not constant, both ways are followed. Ways that meet again with the same values are followed once, so a
walk through a list of decision nodes, as CIF's synthesis writes its guards, gives an expression of that list's size.
"""

from collections.abc import Mapping
from typing import Any, Protocol

from absra.errors import quoted
from absra.formats.cif.scopes import Scope
from absra.formats.cif.statements import Block, Function, Statement
from absra.formats.cif.terms import Term
from absra.formats.cif.tokens import PlacedError, Refusal, Token
from absra.formats.cif.values import NotConstant, Typed, as_item, as_typed, checked, choice_of, fixed
from absra.limits import budget
from absra.model.expression import FALSE, TRUE, Expression

Locals = Mapping[str, Typed]
# What is left to do: a block with a place in it, and what follows that block. None is the function's end.
Rest = tuple[Block, int, "Rest"] | None

MAX_STEPS = 1_000_000
MAX_CALLS = 30  # that are open at once


class Terms(Protocol):
    """What a function needs to work out its expressions."""

    locals: Locals

    def typed(self, term: Term, scope: Scope) -> Typed: ...
    def conformed(self, item: Any, declared: Term, scope: Scope) -> Any: ...
    def default(self, declared: Term, scope: Scope) -> Any: ...
    def key(self, whole: Any, index: Term, scope: Scope) -> Any: ...


class Calls:
    """The calls of one model."""

    def __init__(self, terms: Terms) -> None:
        self.terms = terms
        self.open: list[Function] = []
        self.steps = 0
        self.known: dict[object, Typed] = {}  # the result from a place in a function on, by the values there

    @property
    def is_recurring(self) -> bool:
        return len(set(map(id, self.open))) < len(self.open)

    def result(self, function: Function, scope: Scope, token: Token, arguments: list[Typed]) -> Typed:
        if function.body is None:
            raise Refusal(token, "external functions")
        if len(arguments) != len(function.parameters):
            raise token.error(f"{quoted(token.text)} takes {len(function.parameters)} arguments, not {len(arguments)}")
        if len(self.open) >= MAX_CALLS:
            raise token.error(f"functions call each other deeper than the limit of {MAX_CALLS}")
        self.steps = self.steps if self.open else 0
        outer = self.terms.locals
        self.open.append(function)
        try:
            return _Call(self, function, scope).started(arguments)
        finally:
            self.open.pop()
            self.terms.locals = outer


class _Call:
    def __init__(self, calls: Calls, function: Function, scope: Scope) -> None:
        self.calls, self.terms, self.function, self.scope = calls, calls.terms, function, scope
        self.types = {name.text: declared for name, declared in function.parameters}
        self.types |= {name.text: declared for name, declared, _ in function.variables}

    def started(self, arguments: list[Typed]) -> Typed:
        values: dict[str, Typed] = {}
        for (name, declared), argument in zip(self.function.parameters, arguments, strict=True):
            values[name.text] = self._as(declared, argument)
        for name, declared, first in self.function.variables:
            own = self._value(first, values) if first else as_typed(self.terms.default(declared, self.scope))
            values[name.text] = self._as(declared, own)
        return self._run((self.function.body or (), 0, None), values)

    def _as(self, declared: Term, typed: Typed) -> Typed:
        return as_typed(self.terms.conformed(as_item(typed), declared, self.scope))

    def _value(self, term: Term, values: Locals) -> Typed:
        self.terms.locals = values
        return self.terms.typed(term, self.scope)

    def _run(self, rest: Rest, values: Locals) -> Typed:
        while rest:
            block, place, outer = rest
            if place == len(block):
                rest = outer
                continue
            statement, after = block[place], (block, place + 1, outer)
            word, terms = statement.token, statement.terms
            self._count(word)
            if word.kind == "return":
                result, declared = self._value(terms[0], values), self.function.results
                return self._as(declared[0], result) if len(declared) == 1 else result
            if word.kind in ("break", "continue"):
                rest = _at_loop(word, outer)
            elif word.kind == "while":
                holds = fixed(checked("bool", self._value(terms[0], values), word), word)
                rest = (statement.blocks[0], 0, rest) if holds else after
            else:
                tests, ways = self._ways(statement, after, values)
                if tests:
                    return self._forked(word, tests, ways)
                rest, values = ways[0]
        raise self.function.name.error(f"{quoted(self.function.name.text)} ends with no return")

    def _count(self, word: Token) -> None:
        self.calls.steps += 1
        if self.calls.steps > MAX_STEPS:
            raise word.error(f"this function takes more steps than the limit of {MAX_STEPS:,}")
        if not self.calls.steps % 1024:
            budget().check()

    def _ways(
        self, statement: Statement, after: Rest, values: Locals
    ) -> tuple[list[Expression], list[tuple[Rest, Locals]]]:
        """The tests that are not constant, how to go on after each, and how after none."""
        tests: list[Expression] = []
        if statement.token.kind == "if":
            ways: list[tuple[Rest, Locals]] = []
            for term, block in zip(statement.terms, statement.blocks, strict=False):
                test = checked("bool", self._value(term, values), term.token)
                if test is TRUE:
                    return tests, [*ways, ((block, 0, after), values)]
                if test is not FALSE:
                    tests.append(test)
                    ways.append(((block, 0, after), values))
            return tests, [*ways, ((statement.blocks[-1], 0, after), values)]
        target, term = statement.terms
        value = self._value(term, values)
        results = [value]
        if value.kind == "int" and value.value.op == "if":
            *cases, otherwise = value.value.operands
            if all(each.op == "value" for each in (*cases[1::2], otherwise)):
                tests, results = cases[::2], [Typed("int", each) for each in (*cases[1::2], otherwise)]
        return tests, [(after, self._assigned(target, result, values)) for result in results]

    def _forked(self, word: Token, tests: list[Expression], ways: list[tuple[Rest, Locals]]) -> Typed:
        """A way may be one that no state takes, so where it fails, the caller tries each value in turn."""
        if self.calls.is_recurring:
            raise NotConstant(word, tests[0])
        results = []
        for rest, values in ways:
            key = _place(rest), tuple(map(_hashable, values.values()))
            if key not in self.calls.known:
                try:
                    self.calls.known[key] = self._run(rest, values)
                except PlacedError:
                    raise NotConstant(word, tests[0]) from None
            results.append(self.calls.known[key])
        return choice_of(word, tests, results)

    def _assigned(self, target: Term, value: Typed, values: Locals) -> Locals:
        if target.op == "name" and target.token.text in self.types:
            return {**values, target.token.text: self._as(self.types[target.token.text], value)}
        if target.op == "list" and isinstance(value.value, tuple) and len(value.value) == len(target.operands):
            for part, item in zip(target.operands, value.value, strict=True):
                values = self._assigned(part, as_typed(item), values)
            return values
        if target.op != "index":
            raise target.token.error("expected a variable of this function, or a part of one")
        whole = self._value(target.operands[0], values).value
        key = self.terms.key(whole, target.operands[1], self.scope)
        try:
            changed = whole.copy() if isinstance(whole, dict) else list(whole)
            changed[key] = as_item(value)
        except (LookupError, TypeError) as error:
            raise target.token.error(f"this cannot be assigned: {error}") from None
        result = Typed("other", changed if isinstance(changed, dict) else tuple(changed))
        return self._assigned(target.operands[0], result, values)


def _at_loop(word: Token, rest: Rest) -> Rest:
    """After a loop's body comes the loop itself, and after any other block the next statement."""
    while rest:
        block, place, outer = rest
        if place < len(block) and block[place].token.kind == "while" and block[place].token.offset < word.offset:
            return rest if word.kind == "continue" else (block, place + 1, outer)
        rest = outer
    raise word.error(f"{quoted(word.text)} stands outside a loop")


def _place(rest: Rest) -> object:
    return rest and (id(rest[0]), rest[1], _place(rest[2]))


def _hashable(item: Any) -> object:
    if isinstance(item, Typed):
        return _hashable(item.value)
    try:
        hash(item)
    except TypeError:  # It is or holds a dictionary.
        return tuple(map(_hashable, item.items() if isinstance(item, dict) else item))
    return item
