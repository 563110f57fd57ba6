"""Parses CIF's functions, and the updates of its edges."""

from collections.abc import Callable
from typing import NamedTuple

from absra.formats.cif.terms import Term, TermParser
from absra.formats.cif.tokens import Token


class Statement(NamedTuple):
    """
    | `token` | `terms` | `blocks` |
    |---|---|---|
    | := | the target and the value | |
    | if | the tests | one for each test, and one for else |
    | while | the test | the body |
    | return | the value | |
    | break, continue | | |
    """

    token: Token
    terms: tuple[Term, ...] = ()
    blocks: tuple[tuple["Statement", ...], ...] = ()


Block = tuple[Statement, ...]


class Function(NamedTuple):
    name: Token
    results: list[Term]  # their types
    parameters: list[tuple[Token, Term]]
    variables: list[tuple[Token, Term, Term | None]]  # each with its type and any initial value
    body: Block | None  # None for an external function


class StatementParser(TermParser):
    def updates(self) -> Block:
        return tuple(self.several(self._update))

    def _update(self) -> Statement:
        word = self.accept("if")
        return self.nested(lambda: self._branches(word, self.updates)) if word else self._assignment()

    def _assignment(self) -> Statement:
        target = self._tuple_or_one(self.several(self.expression)) if self._is_in_function else self.expression()
        sign = self.take(":=")
        value = self._tuple_or_one(self.several(self.expression)) if self._is_in_function else self.expression()
        return Statement(sign, (target, value))

    _is_in_function = False  # There, commas make tuples, and on an edge they part updates.

    def _tuple_or_one(self, terms: list[Term]) -> Term:
        return terms[0] if len(terms) == 1 else Term("list", terms[0].token, tuple(terms))

    def _branches(self, word: Token, block: Callable[[], Block]) -> Statement:
        tests: list[Term] = []
        blocks = []
        while not tests or self.accept("elif"):
            tests.append(self.conjunction())
            self.take(":")
            blocks.append(block())
        blocks.append(block() if self.accept("else") else ())
        self.take("end")
        return Statement(word, tuple(tests), tuple(blocks))

    def function(self) -> Function:
        self.take("func")
        results, name, parameters = self.several(self.type), self.identifier(), self.typed_names()
        self.take(":")
        if self.accept("quoted"):
            self.take(";")
            return Function(name, results, parameters, [], None)
        variables = []
        self.annotations()
        while self._variable_follows():
            own = self.type()
            for local, value in self.several(lambda: (self.identifier(), self.accept("=") and self.expression())):
                variables.append((local, own, value))
            self.take(";")
            self.annotations()
        self._is_in_function = True
        body = self._block()
        self._is_in_function = False
        self.take("end")
        return Function(name, results, parameters, variables, body)

    def _variable_follows(self) -> bool:
        types = ("bool", "int", "real", "string", "list", "set", "dist", "dict", "tuple", "func")
        return self.peek() in types or self.peek() == self.peek(1) == "name"

    def _block(self) -> Block:
        statements = []
        while self.peek() not in ("end", "elif", "else"):
            statements.append(self.nested(self._statement))
        return tuple(statements)

    def _statement(self) -> Statement:
        if word := self.accept("if"):
            return self._branches(word, self._block)
        if word := self.accept("while"):
            test, _, body, _ = self.conjunction(), self.take(":"), self._block(), self.take("end")
            return Statement(word, (test,), (body,))
        if word := self.accept("return"):
            statement = Statement(word, (self._tuple_or_one(self.several(self.expression)),))
        elif word := self.accept("break", "continue"):
            statement = Statement(word)
        else:
            statement = self._assignment()
        self.take(";")
        return statement
