"""What CIF's types and expressions mean, as the model's values and expressions."""

from collections.abc import Callable, Sequence
from typing import Any

from absra.errors import quoted
from absra.formats.cif import constants
from absra.formats.cif.constants import Record, record
from absra.formats.cif.functions import Calls, Locals
from absra.formats.cif.scopes import Scope, Symbol, Tree
from absra.formats.cif.terms import Term
from absra.formats.cif.tokens import PlacedError, Refusal, Token
from absra.formats.cif.values import (
    Kind,
    NotConstant,
    Typed,
    as_item,
    as_typed,
    checked,
    choice_of,
    described,
    fixed,
    kind_of,
    unknowns_in,
)
from absra.limits import budget
from absra.model.expression import (
    FALSE,
    MAX_DEPTH,
    TRUE,
    Expression,
    Substitution,
    Value,
    all_of,
    any_of,
    applied,
    constant,
    implies,
    is_among,
    named,
    negation,
)
from absra.model.variables import MAX_RANGE

NAMELESS = "*"  # the state of a location with no name


_ON_NUMBERS = {"+": "+", "-": "-", "*": "*", "div": "//", "mod": "%", "<": "<", "<=": "<=", ">": ">", ">=": ">="}
_REFUSED_TYPES = {
    "int": "integers with no range",
    "real": "reals",
    "dist": "distributions",
    "func": "functions",
    "dict": "dictionaries",
}
_REFUSED_TERMS = {"time": "time", "'": "continuous variables", "sample": "distributions"}

MAX_CASES = 70_000  # the values that are tried for one expression
_NO_VALUE = applied("==", [applied("//", [constant(1), constant(0)]), constant(0)])  # an error only where it is reached


def state_of(token: Token) -> str:
    return token.text if token.kind == "name" else NAMELESS


class Meaning:
    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        self.received: Typed | None = None  # the value of ? in the updates being read
        self._known: dict[Symbol, Typed | None] = {}
        self.locals: Locals = {}  # the variables of the function that is running
        self._calls = Calls(self)
        self._ranges: dict[str, Sequence[Value]] = {}  # of the variables and automata that have been read
        self._pinned: dict[str, Expression] = {}  # those of them whose values are being tried
        self._cases = self._depth = 0
        self._compounds = {"chain": self._chain, "if": self._conditional, "switch": self._switch}
        self._compounds |= {"index": self._element, "call": self._call, "cast": self._cast}

    def values(self, term: Term, scope: Scope) -> Sequence[Value]:
        """Those of a variable's type."""
        if term.op == "bool":
            return False, True
        if term.op == "name":
            symbol = self.tree.resolve(term.token, scope)
            if not isinstance(symbol, Symbol) or symbol.kind not in ("type", "enum") or not symbol.declared:
                raise term.token.error(f"{quoted(term.token.text)} is not a type")
            return self.values(symbol.declared.type, symbol.scope) if symbol.declared.type else _members(symbol)
        if term.op != "int" or len(term.operands) != 2:
            raise Refusal(term.token, f"variables that hold {_REFUSED_TYPES.get(term.op, f'{term.op}s')}")
        ends = [self.of_kind("int", end, scope) for end in term.operands]
        if any(end.op != "value" for end in ends):
            raise term.token.error("the ends of a range must be constant")
        low, high = (end.data for end in ends)
        if not 0 <= high - low < MAX_RANGE:
            raise term.token.error(f"a range has from 1 value to the limit of {MAX_RANGE:,}")
        return range(low, high + 1)

    def test(self, term: Term, scope: Scope) -> Expression:
        return self.of_kind("bool", term, scope)

    def of_kind(self, kind: Kind, term: Term, scope: Scope) -> Expression:
        return checked(kind, self.typed(term, scope), term.token)

    def at(self, automaton: Scope, state: str) -> Expression:
        locations = automaton.bodies[0].locations
        if automaton.name not in self._ranges:
            self._ranges[automaton.name] = [state_of(token) for token, _ in locations]
        return is_among(named(automaton.name), [state]) if len(locations) > 1 else constant(True)

    def typed(self, term: Term, scope: Scope) -> Typed:
        self._depth += 1
        try:
            result = self._typed(term, scope)
        except NotConstant as unknown:
            result = self._by_cases(term, scope, unknown)
        finally:
            self._depth -= 1
        if result.kind != "other" and result.value.depth > MAX_DEPTH:
            raise term.token.error(f"this is nested deeper than the limit of {MAX_DEPTH}, with its algebraic variables")
        return result

    def _by_cases(self, term: Term, scope: Scope, unknown: NotConstant) -> Typed:
        """Try each value of one variable. If that gives a real or a collection, leave it to the term around this."""
        name = min(unknown.expression.names - self._pinned.keys(), default=None)
        self._cases = self._cases if self._pinned else 0
        values = self._ranges[name] if name and not self._calls.open else ()
        results: dict[Typed, list[Value]] = {}
        errors: list[PlacedError] = []
        for value in values if self._cases + len(values) <= MAX_CASES else ():
            self._cases += 1
            budget().check()
            self._pinned[name or ""] = constant(value)
            try:
                result = self.typed(term, scope)
            except PlacedError as error:  # A guard may keep the model from this value.
                errors.append(error)
                continue
            finally:
                del self._pinned[name or ""]
            if result.kind == "other":
                results, errors = {}, []
                break
            results.setdefault(result, []).append(value)
        if errors and not results:
            raise errors[0]
        if not results and self._depth > 1:
            raise unknown
        if not results:
            raise Refusal(unknown.token, f"{quoted(unknown.token.text)} on what has too many values to try")
        tests, own = [is_among(named(name or ""), each) for each in results.values()], list(results)
        if not errors:
            return choice_of(term.token, tests[:-1], own)
        failing = Typed(own[0].kind, Expression("if", (_NO_VALUE, own[0].value, own[0].value)))
        return choice_of(term.token, tests, [*own, failing])

    def _typed(self, term: Term, scope: Scope) -> Typed:
        op, token = term.op, term.token
        if op in _REFUSED_TERMS:
            raise Refusal(token, _REFUSED_TERMS[op])
        if op in self._compounds:
            return self._compounds[op](term, scope)
        if op == "name":
            return self._with_pins(self.locals.get(token.text) or self._named(token, scope))
        if op in ("true", "false", "number", "decimal", "quoted"):
            return self._literal(term)
        if op == "?" and self.received:
            return self._with_pins(self.received)
        if op == "all":
            return self._junction("and", TRUE, term.operands, scope)
        if op == "not":
            return Typed("bool", negation(self.test(term.operands[0], scope)))
        if op in ("+", "-"):
            return self._binary(token, Typed("int", constant(0)), self.typed(term.operands[0], scope))
        if op == "list":
            return Typed("other", tuple(as_item(self.typed(each, scope)) for each in term.operands))
        if op in constants.CONSTRUCTORS:
            return self._computed(
                token, constants.CONSTRUCTORS[op], [self.typed(each, scope) for each in term.operands]
            )
        raise token.error(f"{quoted(token.text)} has no value here")

    def _cast(self, term: Term, scope: Scope) -> Typed:
        target, operand = term.operands[0].op, self.typed(term.operands[1], scope)
        if target not in constants.CASTS or operand.kind == target:
            return operand
        return self._computed(term.token, constants.CASTS[target], [operand])

    def _literal(self, term: Term) -> Typed:
        text = term.token.text
        if term.op == "number" and len(text) > 18:
            raise term.token.error("a whole number has at most 18 digits")
        convert: dict[str, Callable[[str], Any]] = {"number": int, "decimal": float, "quoted": lambda text: text[1:-1]}
        return as_typed(convert[term.op](text) if term.op in convert else term.op == "true")

    def _with_pins(self, typed: Typed) -> Typed:
        if not self._pinned:
            return typed
        if typed.kind != "other":
            return Typed(typed.kind, Substitution(self._pinned)(typed.value))
        if not isinstance(typed.value, tuple) or next(unknowns_in(typed.value), None) is None:
            return typed
        items = tuple(as_item(self._with_pins(as_typed(each))) for each in typed.value)
        return Typed("other", record(typed.value.fields, items) if isinstance(typed.value, Record) else items)

    def _conditional(self, term: Term, scope: Scope) -> Typed:
        """A result that no state leads to is not worked out, since it may fail or recur without end."""
        tests, results, last = [], [], term.operands[-1]
        for guard, result in zip(term.operands[:-1:2], term.operands[1::2], strict=True):
            test = self.test(guard, scope)
            if test is TRUE:
                last = result
                break
            if test is not FALSE:
                if self._calls.is_recurring:
                    raise NotConstant(term.token, test)
                tests.append(test)
                results.append(self.typed(result, scope))
        return choice_of(term.token, tests, [*results, self.typed(last, scope)])

    def _junction(self, op: str, first: Expression, terms: Sequence[Term], scope: Scope) -> Typed:
        """In a function, and where values are tried, what follows a decisive test is not worked out."""
        tests = [first]
        for term in terms:
            if (self._calls.open or self._pinned) and tests[-1] is (FALSE if op == "and" else TRUE):
                break
            tests.append(self.test(term, scope))
        return Typed("bool", all_of(tests) if op == "and" else any_of(tests))

    def _element(self, term: Term, scope: Scope) -> Typed:
        whole = self.typed(term.operands[0], scope).value
        try:
            return as_typed(whole[self.key(whole, term.operands[1], scope)])
        except (LookupError, TypeError) as error:
            raise term.token.error(f"this cannot be computed: {error}") from None

    def key(self, whole: Any, index: Term, scope: Scope) -> Any:
        """What stands between the brackets after a collection."""
        if isinstance(whole, Record) and index.op == "name" and index.token.text in whole.fields:
            return whole.fields.index(index.token.text)
        return self._constant(self.typed(index, scope), index.token)

    def _resolved_type(self, declared: Term, scope: Scope) -> tuple[Term, Scope]:
        symbol = self.tree.resolve(declared.token, scope) if declared.op == "name" else None
        if isinstance(symbol, Symbol) and symbol.kind == "type" and symbol.declared and symbol.declared.type:
            return self._resolved_type(symbol.declared.type, symbol.scope)
        return declared, scope

    def conformed(self, item: Any, declared: Term, scope: Scope) -> Any:
        """With the names that its type gives to the fields of its tuples."""
        if isinstance(item, Typed) or not isinstance(item, tuple | dict):
            return item
        declared, scope = self._resolved_type(declared, scope)
        parts = declared.operands
        if declared.op == "tuple" and len(parts) == len(item):
            items = (self.conformed(each, own, scope) for each, own in zip(item, parts, strict=True))
            return record((name.text for name in declared.signs), items)
        if declared.op == "dict" and isinstance(item, dict):
            return {key: self.conformed(each, parts[-1], scope) for key, each in item.items()}
        if declared.op == "list" and parts[0].op not in ("bool", "int"):
            return tuple(self.conformed(each, parts[0], scope) for each in item)
        return item

    def default(self, declared: Term, scope: Scope) -> Any:
        """The first value of a function's variable that is given none."""
        declared, scope = self._resolved_type(declared, scope)
        empty: dict[str, Any] = {"real": 0.0, "string": "", "list": (), "set": frozenset(), "dict": {}}
        if declared.op == "tuple":
            return tuple(self.default(each, scope) for each in declared.operands)
        if declared.op == "list" and len(declared.operands) > 1:
            length = fixed(self.of_kind("int", declared.operands[1], scope), declared.token)
            return (self.default(declared.operands[0], scope),) * min(length, MAX_CASES)
        if declared.op in empty or (declared.op == "int" and not declared.operands):
            return empty.get(declared.op, 0)
        values = self.values(declared, scope)
        return as_item(Typed(kind_of(values), constant(default_of(values))))

    def _named(self, token: Token, scope: Scope) -> Typed:
        symbol = self.tree.resolve(token, scope)
        if isinstance(symbol, Scope) or symbol.kind not in (
            "location",
            "literal",
            "disc",
            "input",
            "alg",
            "const",
            "refused",
        ):
            raise token.error(f"{quoted(token.text)} has no value: it is not a variable, constant or location")
        if symbol.kind == "refused":
            raise Refusal(symbol.token, "")
        if symbol not in self._known:
            self._known[symbol] = None
            try:
                self._known[symbol] = self._declared_value(symbol)
            except (Refusal, NotConstant, PlacedError):
                del self._known[symbol]
                if not self._pinned:
                    raise
                return self._value_of(symbol)  # It may have a value for those that are being tried.
        known = self._known[symbol]
        if known is None:
            raise token.error(f"{quoted(symbol.name)} is defined in terms of itself")
        return known

    def _declared_value(self, symbol: Symbol) -> Typed:
        """It is remembered, so it may not depend on where it is first read."""
        context = self.locals, self._pinned
        self.locals, self._pinned = {}, {}
        try:
            return self._value_of(symbol)
        finally:
            self.locals, self._pinned = context

    def _value_of(self, symbol: Symbol) -> Typed:
        scope, declared = symbol.scope, symbol.declared
        if declared is None:
            return Typed("bool", self.at(scope, symbol.token.text))
        if symbol.kind == "literal":
            return Typed(_members(symbol), constant(symbol.token.text))
        if symbol.kind in ("disc", "input") and declared.type:
            self._ranges[symbol.name] = self.values(declared.type, scope)
            return Typed(kind_of(self._ranges[symbol.name]), named(symbol.name))
        name = symbol.token.text
        equations = (term for body in scope.bodies for token, term in body.equations if token.text == name)
        for term in (*(declared.values or ()), *equations):
            value = self.typed(term, scope)
            return as_typed(self.conformed(as_item(value), declared.type, scope)) if declared.type else value
        tests, results = [], []
        for location, body in scope.bodies[0].locations:
            tests.append(self._with_pins(Typed("bool", self.at(scope, state_of(location)))).value)
            results += [self.typed(term, scope) for token, term in body.equations if token.text == name][:1]
        if not results or len(results) < len(tests):
            raise symbol.token.error(f"{quoted(symbol.name)} needs a value, an equation, or one in every location")
        return choice_of(symbol.token, tests[:-1], results)

    def _switch(self, term: Term, scope: Scope) -> Typed:
        subject, *cases = term.operands
        keys, results = (
            cases[:-1:2],
            [self.typed(each, scope) for each in (*cases[1::2], *cases[len(cases) // 2 * 2 :])],
        )
        found = (
            scope if subject.op == "self" else self.tree.resolve(subject.token, scope) if subject.op == "name" else None
        )
        if isinstance(found, Scope):
            tests = [self.test(key, self.tree.component(found)) for key in keys]
        else:
            equals = term.token._replace(kind="=", text="=")
            tests = [self._binary(equals, self.typed(subject, scope), self.typed(key, scope)).value for key in keys]
        return choice_of(term.token, tests[: len(results) - 1], results)

    def _chain(self, term: Term, scope: Scope) -> Typed:
        result = self.typed(term.operands[0], scope)
        if term.token.kind in ("and", "or") and result.kind == "bool":
            return self._junction(term.token.kind, result.value, term.operands[1:], scope)
        for sign, operand in zip(term.signs, term.operands[1:], strict=True):
            result = self._binary(sign, result, self.typed(operand, scope))
        return result

    def _binary(self, sign: Token, left: Typed, right: Typed) -> Typed:
        op = sign.kind
        if op in ("=>", "<=>"):
            sides = [checked("bool", side, sign) for side in (left, right)]
            return Typed("bool", implies(*sides) if op == "=>" else applied("==", sides))
        if op == "in" and right.kind == "other" and left.kind != "other" and isinstance(right.value, frozenset | tuple):
            members = [checked(left.kind, as_typed(each), sign) for each in right.value]
            known = is_among(left.value, (each.data for each in members if each.op == "value"))
            return Typed(
                "bool", any_of([known, *(applied("==", [left.value, each]) for each in members if each.op != "value")])
            )
        is_constant = all(side.kind == "other" or side.value.op == "value" for side in (left, right))
        if "other" in (left.kind, right.kind) or op == "/" or (is_constant and op in ("div", "mod")):
            return self._computed(sign, constants.OPERATORS[op], [left, right])
        if op in ("=", "!="):
            return Typed("bool", applied("==" if op == "=" else op, [left.value, checked(left.kind, right, sign)]))
        if op not in _ON_NUMBERS:
            raise sign.error(f"{quoted(op)} does not apply to {described(left.kind)}")
        result = applied(_ON_NUMBERS[op], [checked("int", side, sign) for side in (left, right)])
        return Typed("bool" if op[0] in "<>" else "int", result)

    def _call(self, term: Term, scope: Scope) -> Typed:
        function, *arguments = term.operands
        name = function.token.text
        symbol = self.tree.resolve(function.token, scope) if function.op == "name" else None
        if isinstance(symbol, Symbol) and symbol.function:
            given = [self.typed(each, scope) for each in arguments]
            return self._calls.result(symbol.function, symbol.scope, function.token, given)
        if function.op != "function":
            self.typed(function, scope)
            raise function.token.error(f"{quoted(name)} is not a function")
        if name not in constants.FUNCTIONS:
            raise Refusal(function.token, f"the function {name}")
        operands = [self.typed(each, scope) for each in arguments]
        if name in ("min", "max") and [each.kind for each in operands] == ["int", "int"]:
            return Typed("int", applied(name, [each.value for each in operands]))
        if name == "abs" and [each.kind for each in operands] == ["int"]:
            return Typed("int", applied("max", [operands[0].value, applied("-", [constant(0), operands[0].value])]))
        if name == "size" and len(operands) == 1 and isinstance(operands[0].value, tuple):
            return as_typed(len(operands[0].value))
        return self._computed(function.token, constants.FUNCTIONS[name], operands)

    def _computed(self, token: Token, function: Callable[..., Any], operands: list[Typed]) -> Typed:
        values = [self._constant(each, token) for each in operands]
        try:
            return as_typed(function(*values))
        except (ArithmeticError, LookupError, TypeError, ValueError) as error:
            raise token.error(f"this cannot be computed: {error}") from None

    def _constant(self, typed: Typed, token: Token) -> Any:
        item = as_item(typed)
        for expression in unknowns_in(item):
            raise NotConstant(token, expression)
        return item


def default_of(values: Sequence[Value]) -> Value:
    """The first value of a variable that is given none."""
    return min(max(0, values[0]), values[-1]) if isinstance(values, range) else values[0]


def _members(symbol: Symbol) -> tuple[str, ...]:
    return tuple(member.token.text for member in (symbol.declared and symbol.declared.values) or ())
