"""Components that share variables: what their names mean, and what depends on what."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from absra.errors import InputError, printable, quoted, unknown
from absra.model.expression import (
    ARITHMETIC,
    Evaluator,
    Expression,
    Substitution,
    Value,
    all_of,
    constant,
    is_among,
    named,
    parts_of,
    value_text,
)
from absra.model.guarded import GuardedAutomaton
from absra.model.names import distinct
from absra.model.variables import Variable, bad_values, is_within

_MOST_STEPS_TO_START = 200_000  # parts of expressions that are worked out, which is under a second


class Member(NamedTuple):
    role: str  # "plant", "requirement" or "supervisor"
    automaton: GuardedAutomaton

    @property
    def name(self) -> str:
        return self.automaton.name

    def error(self, complaint: object) -> InputError:
        return InputError(f"{self.automaton.logic.origin or f'{self.role} {quoted(self.name)}'}: {complaint}")


class Network:
    """Members and variables, with distinct names, and with every name in an expression resolved.

    A *field* is what has a value in a state of the whole: a variable, or a member with more than one state.
    """

    def __init__(self, members: Iterable[Member], variables: Iterable[Variable]) -> None:
        given = list(members)
        self.variables: dict[str, Variable] = {}
        for variable in variables:
            if self.variables.setdefault(variable.name, variable) is not variable:
                raise InputError(f"two variables are named {quoted(variable.name)}")
        self.members = [
            _renamed(each, name) for each, name in zip(given, distinct([each.name for each in given]), strict=True)
        ]
        self.fields: dict[str, Sequence[Value]] = {
            each.name: each.automaton.states for each in self.members if len(each.automaton.states) > 1
        }
        for name in self.fields.keys() & self.variables.keys():
            raise InputError(f"a variable and a component are both named {quoted(name)}")
        self.fields |= {name: variable.values for name, variable in self.variables.items()}
        self._resolve()

    def _resolve(self) -> None:
        self._automata = {each.name: each.automaton for each in self.members}
        self._meanings: dict[str, Expression] = {}
        self._substitute, self._checked = Substitution(self._meanings), set[Expression]()
        for index, member in enumerate(self.members):
            try:
                for name in sorted(member.automaton.writes - self.variables.keys()):
                    raise InputError(unknown("variable", name, self.variables))
                resolved = member.automaton.rewritten(self._resolved)
                self._check_uses(resolved)
            except InputError as error:
                raise member.error(error) from None
            self.members[index] = Member(member.role, resolved)
        for name, variable in self.variables.items():
            try:
                marked, bad = self._resolved(variable.marked), self._resolved(variable.bad)
                self.variables[name] = variable = Variable(
                    name, variable.values, variable.initial, marked=marked, bad=bad
                )
                for other in sorted((variable.marked.names | variable.bad.names) - {name}):
                    raise InputError(f"its `marked` and `bad` may not read {quoted(other)}")
            except InputError as error:
                raise InputError(f"variable {quoted(name)}: {error}") from None

    def _resolved(self, expression: Expression) -> Expression:
        for name in sorted(expression.names):
            if name not in self._meanings and name not in self.fields and name not in self._automata:
                self._meanings[name] = self._meaning(name)
        result = self._substitute(expression)
        if result not in self._checked:
            for part in parts_of([result]):
                if part not in self._checked:
                    self._check(part)
                    self._checked.add(part)
        return result

    def resolved(self, expression: Expression) -> Expression:
        """An expression that belongs to no member."""
        result = self._resolved(expression)
        for complaint in self._unknown_values([result]):
            raise InputError(complaint)
        return result

    def _meaning(self, name: str) -> Expression:
        """`gate.open` tests a component's state, and a bare `open` is that state or a member of an enumeration."""
        for at in (at for at, char in enumerate(name) if char == "."):
            if name[:at] in self._automata and name[at + 1 :] in self._automata[name[:at]].states:
                return is_among(named(name[:at]), [name[at + 1 :]])
        if any(is_within(name, values) for values in self.fields.values()):
            return constant(name)
        states = (f"{each.name}.{state}" for each in self.members for state in islice(each.automaton.states, 50))
        raise InputError(unknown("name", name, [*self.fields, *states]))

    def values_of(self, name: str) -> Sequence[Value]:
        return self.fields[name] if name in self.fields else self._automata[name].states

    def is_a_name(self, expression: Expression) -> bool:
        """Whether its value is a name, and so neither a number nor true or false."""
        if expression.op in ("name", "next"):
            return isinstance(self.values_of(expression.data)[0], str)
        return isinstance(expression.data, str) or (expression.op == "if" and self.is_a_name(expression.operands[1]))

    def _check(self, part: Expression) -> None:
        if part.op == "in" and part.operands[0].op == "name" and not self.is_a_name(part.operands[0]):
            for name in (value for value in part.data if isinstance(value, str)):
                raise InputError(f"{_described(part.operands[0])} holds numbers, not {quoted(name)}")
        needs_numbers = part.op in ("not", "and", "or", "<", "<=", ">", ">=", *ARITHMETIC)
        for operand in part.operands if needs_numbers else part.operands[:-1:2] if part.op == "if" else ():
            if self.is_a_name(operand):
                raise InputError(
                    f"{quoted(part.op)} needs numbers, or true or false, and {_described(operand)} is a name"
                )

    def _check_uses(self, automaton: GuardedAutomaton) -> None:
        effects, *tests, _ = automaton.logic
        for test in (*tests, *(effect.guard for effect in dict.fromkeys(effects))):
            if isinstance(test, Expression) and self.is_a_name(test):
                raise InputError(f"expected true or false, and {_described(test)} is a name")
        for name, value in (update for effect in dict.fromkeys(effects) for update in effect.updates):
            if self.is_a_name(value) and not self.is_a_name(named(name)):
                raise InputError(f"the variable {quoted(name)} holds numbers, not {_described(value)}")

    def require_known_values(self) -> None:
        """A misspelt value would make a guard false, or disable an edge, and so hide an attack."""
        for member in self.members:
            for complaint in self._unknown_values(_expressions_of(member.automaton)):
                raise member.error(complaint)
        for variable in self.variables.values():
            for complaint in self._unknown_values([variable.marked, variable.bad]):
                raise InputError(f"variable {complaint}")

    def _unknown_values(self, expressions: list[Expression]) -> Iterator[str]:
        for part in (part for part in parts_of(expressions) if part.op == "in" and part.operands[0].op == "name"):
            name = part.operands[0].data
            for value in sorted(each for each in part.data if isinstance(each, str)):
                if not is_within(value, self.values_of(name)):
                    yield f"{quoted(name)}: {unknown('value', value, list(map(str, self.values_of(name))))}"

    def doubts(self) -> Iterator[str]:
        """A name never equals a number, so a guard that compares the two is constant, and may hide an attack."""
        for member in self.members:
            for part in parts_of(_expressions_of(member.automaton)):
                if part.op in ("==", "!=") and len(set(map(self.is_a_name, part.operands))) == 2:
                    name, number = sorted(part.operands, key=self.is_a_name, reverse=True)
                    yield f"{_described(name)} holds names, but is compared with the number {_described(number)}"
                elif part.op == "in" and self.is_a_name(part.operands[0]):
                    for value in sorted(each for each in part.data if not isinstance(each, str)):
                        yield f"{_described(part.operands[0])} holds names, but is given the number {quoted(value)}"

    def needed(self, member: Member) -> frozenset[str]:
        """The member, and every variable and member on which what it does depends."""
        found = {member.name, *member.automaton.reads}
        queue = list(member.automaton.reads)
        for name in queue:
            fresh = self._depends_on.get(name, set()) - found
            found |= fresh
            queue += fresh
        return frozenset(found)

    @cached_property
    def _depends_on(self) -> dict[str, set[str]]:
        links = {each.name: set(each.automaton.reads) for each in self.members}
        for member in self.members:
            for name in member.automaton.writes:
                links.setdefault(name, set()).add(member.name)
        return links

    @cached_property
    def plant_variables(self) -> frozenset[str]:
        """The variables that the plant depends on, and those that no member does."""
        used = [(each.role, self.needed(each)) for each in self.members if each.automaton.reads]
        by_plants = frozenset().union(*(names for role, names in used if role == "plant"))
        return frozenset(self.variables.keys() - (frozenset().union(*(names for _, names in used)) - by_plants))

    @cached_property
    def supervisor_fields(self) -> frozenset[str]:
        """The locations of the given supervisors, and the variables that they write."""
        supervisors = [each for each in self.members if each.role == "supervisor"]
        return frozenset(
            name for each in supervisors for name in (each.name, *each.automaton.writes) if name in self.fields
        )

    @cached_property
    def outputs(self) -> frozenset[str]:
        """Those of them that a plant or a requirement reads."""
        readers = [each for each in self.members if each.role != "supervisor"]
        return self.supervisor_fields & {name for each in readers for name in each.automaton.reads}

    def named_hazards(self) -> Iterator[str]:
        """The plant's bad states and bad values."""
        for member in self.members:
            if member.role == "plant":
                yield from (f"{member.name}:{bad}" for bad in sorted(member.automaton.bad))
        for name, variable in self.variables.items():
            if name in self.plant_variables:
                yield from (f"{name}:{value_text(value)}" for value in bad_values(variable))

    @cached_property
    def initial(self) -> Expression:
        """What the initial states meet beyond each field's own list."""
        plants = (each.automaton.logic.invariant for each in self.members if each.role == "plant")
        return all_of([*(each.automaton.logic.initial_if for each in self.members), *plants])

    @cached_property
    def starts(self) -> dict[str, Sequence[Value]]:
        """The values that each variable and member may start with."""
        automata: dict[str, Sequence[Value]] = {each.name: each.automaton.initial for each in self.members}
        return automata | {name: variable.initial for name, variable in self.variables.items()}

    @cached_property
    def only_start(self) -> Mapping[str, Value] | None:
        """The initial state, if it is found to be the only one."""
        fixed = {name: values[0] for name, values in self.starts.items() if len(values) == 1}
        free = [name for name in self.starts if name not in fixed]
        rest = Substitution({name: constant(value) for name, value in fixed.items()})(self.initial)
        found: list[dict[str, Value]] = []
        stack, steps = [(rest, tuple[Value, ...]())], 0
        while stack and len(found) < 2:
            rest, chosen = stack.pop()
            if rest.op == "value" and not rest.data:
                continue
            if len(chosen) == len(free):
                found += [fixed | dict(zip(free, chosen, strict=True))] if Evaluator({})(rest)(()) else []
                continue
            name = free[len(chosen)]
            steps += len(self.starts[name]) * min(rest.weight, 50)
            if steps > _MOST_STEPS_TO_START:
                return None
            stack += [(Substitution({name: constant(value)})(rest), (*chosen, value)) for value in self.starts[name]]
        return found[0] if len(found) == 1 else None


def _expressions_of(automaton: GuardedAutomaton) -> list[Expression]:
    """All that it has, and each assignment of a constant as a comparison."""
    updates = (update for effect in dict.fromkeys(automaton.logic.effects) for update in effect.updates)
    assigned = (is_among(named(name), [value.data]) for name, value in updates if value.op == "value")
    return [automaton.logic.initial_if, *automaton.expressions, *assigned]


def _described(expression: Expression) -> str:
    return quoted(expression.data) if expression.data is not None else printable(repr(expression))


def _renamed(member: Member, name: str) -> Member:
    if name == member.name:
        return member
    automaton = member.automaton
    return Member(member.role, GuardedAutomaton(replace(automaton.layout, name=name), automaton.logic))
