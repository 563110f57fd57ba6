"""The updates of a CIF edge, as one new value for each variable."""

from collections.abc import Iterator

from absra.errors import quoted
from absra.formats.cif.automata import Fields
from absra.formats.cif.meaning import Meaning
from absra.formats.cif.scopes import Scope, Symbol
from absra.formats.cif.statements import Block, Statement
from absra.formats.cif.terms import Term
from absra.formats.cif.tokens import Refusal
from absra.formats.cif.values import Typed, as_typed, checked, kind_of
from absra.model.expression import Expression, first_of, named


class Updates:
    def __init__(self, meaning: Meaning, fields: Fields, automaton: Scope) -> None:
        self.meaning, self.fields, self.scope = meaning, fields, automaton

    def of(self, block: Block) -> dict[str, Expression]:
        found: dict[str, Expression] = {}
        for statement in block:
            if statement.token.kind == "if":
                own = list(self._conditional(statement))
            else:
                own = list(self._assigned(statement.terms[0], self.meaning.typed(statement.terms[1], self.scope)))
            for name, value in own:
                if name in found:
                    raise statement.token.error(f"{quoted(name)} is assigned twice")
                found[name] = value
        return found

    def _conditional(self, statement: Statement) -> Iterator[tuple[str, Expression]]:
        tests = [self.meaning.test(term, self.scope) for term in statement.terms]
        branches = list(map(self.of, statement.blocks))
        for name in dict.fromkeys(name for branch in branches for name in branch):
            values = [branch.get(name, named(name)) for branch in branches]
            yield name, first_of(zip(tests, values, strict=False), values[-1])

    def _assigned(self, target: Term, value: Typed) -> Iterator[tuple[str, Expression]]:
        token = target.token
        if target.op == "list":
            if not isinstance(value.value, tuple) or len(value.value) != len(target.operands):
                raise token.error(f"expected a tuple of {len(target.operands)} values for these variables")
            for part, item in zip(target.operands, value.value, strict=True):
                yield from self._assigned(part, as_typed(item))
            return
        if target.op != "name":
            raise Refusal(token, "assignments to a part of a variable")
        symbol = self.meaning.tree.resolve(token, self.scope)
        if symbol.kind == "refused" or (symbol.kind == "disc" and symbol.name not in self.fields):
            raise Refusal(token, "")
        if not isinstance(symbol, Symbol) or symbol.kind != "disc" or symbol.scope is not self.scope:
            raise token.error(f"{quoted(token.text)} is not a discrete variable of {quoted(self.scope.name)}")
        yield symbol.name, checked(kind_of(self.fields[symbol.name]), value, token)
