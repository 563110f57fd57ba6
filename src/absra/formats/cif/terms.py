"""Parses CIF's expressions and types."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

from absra.errors import quoted
from absra.formats.cif.tokens import FUNCTIONS, KEYWORDS, PlacedError, Refusal, Source, Token, tokens_of

T = TypeVar("T")

MAX_NESTING = 60

_BINDING = {
    **dict.fromkeys(("=>", "<=>"), 1),
    "or": 2,
    "and": 3,
    **dict.fromkeys(("<", "<=", "=", "!=", ">=", ">", "in", "sub"), 4),
    **dict.fromkeys(("+", "-"), 5),
    **dict.fromkeys(("*", "/", "div", "mod"), 6),
}
_LEAVES = ("name", "number", "decimal", "quoted", "true", "false", "time", "self", "?")
_DESCRIBED = {"name": "a name", "quoted": "a text in quotation marks", "stop": "the end of the file"}


class Term(NamedTuple):
    """An expression or a type. A "chain" has operators of equal binding between its operands, as `signs`."""

    op: str
    token: Token
    operands: tuple["Term", ...] = ()
    signs: tuple[Token, ...] = ()


class TermParser:
    def __init__(self, source: Source, refusals: list[Refusal]) -> None:
        self.tokens, self.at, self.depth, self.refusals = tokens_of(source), 0, 0, refusals

    def peek(self, ahead: int = 0) -> str:
        return self.tokens[min(self.at + ahead, len(self.tokens) - 1)].kind

    def accept(self, *kinds: str) -> Token | None:
        token = self.tokens[self.at]
        if token.kind not in kinds:
            return None
        self.at += 1
        return token

    def take(self, *kinds: str) -> Token:
        token = self.accept(*kinds)
        if token is None:
            raise self.expected(" or ".join(_DESCRIBED.get(kind, quoted(kind)) for kind in kinds))
        return token

    def skip(self) -> Token:
        if self.peek() == "stop":
            raise self.expected("more")
        return self.take(self.peek())

    def expected(self, what: str) -> PlacedError:
        token = self.tokens[self.at]
        found = _DESCRIBED["stop"] if token.kind == "stop" else quoted(token.text)
        advice = (
            f"; as a name, this keyword is written ${token.text}" if "a name" in what and token.kind in KEYWORDS else ""
        )
        return token.error(f"expected {what}, not {found}{advice}")

    def identifier(self) -> Token:
        if self.peek() == "name" and not self.tokens[self.at].text.isidentifier():
            raise self.expected("a name with no dot")
        return self.take("name")

    def several(self, item: Callable[[], T], separator: str = ",") -> list[T]:
        items = [item()]
        while self.accept(separator):
            items.append(item())
        return items

    def nested(self, parse: Callable[[], T]) -> T:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise self.tokens[self.at].error(f"this is nested deeper than the limit of {MAX_NESTING}")
        result = parse()
        self.depth -= 1
        return result

    def refuse(self, token: Token, construct: str) -> None:
        self.refusals.append(Refusal(token, construct))

    def expression(self) -> Term:
        return self.nested(lambda: self._binary(1))

    def conjunction(self) -> Term:
        """Expressions between commas, all of which must hold."""
        return Term("all", self.tokens[self.at], tuple(self.several(self.expression)))

    def arguments(self, closing: str) -> tuple[Term, ...]:
        terms = () if self.peek() == closing else tuple(self.several(self.expression))
        self.take(closing)
        return terms

    def _binary(self, least: int) -> Term:
        term = self._unary()
        while (binding := _BINDING.get(self.peek(), 0)) >= least:
            operands, signs = [term], []
            while _BINDING.get(self.peek()) == binding:
                signs.append(self.skip())
                operands.append(self._binary(binding + 1))
            if binding == 1 and len(signs) > 1:
                raise signs[1].error(f"brackets are needed around one side of {quoted(signs[1].text)}")
            term = Term("chain", signs[0], tuple(operands), tuple(signs))
        return term

    def _unary(self) -> Term:
        if sign := self.accept("not", "-", "+", "sample"):
            return Term(sign.kind, sign, (self.nested(self._unary),))
        term = self._factor()
        return self._applications(term)

    def _applications(self, term: Term) -> Term:
        bracket = self.accept("(", "[")
        if bracket is None:
            return term
        applied = (
            Term("call", term.token, (term, *self.arguments(")")))
            if bracket.kind == "("
            else self._projection(term, bracket)
        )
        return self.nested(lambda: self._applications(applied))

    def _projection(self, whole: Term, bracket: Token) -> Term:
        first = Term("none", bracket) if self.peek() == ":" else self.expression()
        last = [Term("none", bracket) if self.peek() == "]" else self.expression()] if self.accept(":") else []
        self.take("]")
        return Term("slice" if last else "index", bracket, (whole, first, *last))

    def _factor(self) -> Term:
        if token := self.accept(*_LEAVES):
            return Term("'" if token.kind == "name" and self.accept("'") else token.kind, token)
        if self.peek() in FUNCTIONS:
            return Term("function", self.skip())
        if token := self.accept("("):
            terms = self.arguments(")")
            if not terms:
                raise token.error("expected an expression between these brackets")
            return terms[0] if len(terms) == 1 else Term("list", token, terms)
        if token := self.accept("["):
            return Term("list", token, self.arguments("]"))
        if token := self.accept("{"):
            return self._braces(token)
        if token := self.accept("<"):
            kind = self.type()
            self.take(">")
            return Term("cast", token, (kind, self.nested(self._factor)))
        if token := self.accept("if", "switch"):
            return self._choice(token)
        raise self.expected("an expression")

    def _braces(self, token: Token) -> Term:
        entries = [] if self.peek() == "}" else self.several(lambda: self.several(self.expression, ":"))
        self.take("}")
        if {len(each) for each in entries} not in (set(), {1}, {2}):
            raise token.error("expected a set, or a dictionary")
        return Term(
            "dict" if entries and len(entries[0]) == 2 else "set",
            token,
            tuple(term for each in entries for term in each),
        )

    def _choice(self, token: Token) -> Term:
        """Tests, or keys after the subject of a switch, each followed by its result; then any result for the rest."""
        terms = [self.conjunction() if token.kind == "if" else self.expression()]
        self.take(":")
        terms += [self.expression()] if token.kind == "if" else []
        while self.accept("elif" if token.kind == "if" else "case"):
            terms.append(self.conjunction() if token.kind == "if" else self.expression())
            self.take(":")
            terms.append(self.expression())
        if token.kind == "if" or self.peek() == "else" or len(terms) == 1:
            self.take("else")
            terms.append(self.expression())
        self.take("end")
        return Term(token.kind, token, tuple(terms))

    def type(self) -> Term:
        """The operands are the types of its parts, and then its range. The signs are the names of a tuple's fields."""
        token = self.accept(
            "bool", "int", "real", "string", "void", "list", "set", "dist", "dict", "tuple", "func", "name"
        )
        if token is None:
            raise self.expected("a type")
        operands: list[Term] = []
        fields: list[Token] = []
        if token.kind in ("int", "list") and self.accept("["):
            operands = self.several(self.expression, "..")
            self.take("]")
        if token.kind in ("list", "set", "dist", "func"):
            operands.insert(0, self.nested(self.type))
        if token.kind == "func":
            self.take("(")
            self.skip_brackets()
        elif token.kind == "dict":
            self.take("(")
            operands = self.several(lambda: self.nested(self.type), ":")
            self.take(")")
        elif token.kind == "tuple":
            for name, own in self.typed_names():
                fields.append(name)
                operands.append(own)
        return Term(token.kind, token, tuple(operands), tuple(fields))

    def typed_names(self) -> list[tuple[Token, Term]]:
        """The fields of a tuple, or the parameters of a function, as in (int low, high; bool is_open)."""

        def of_one_type() -> list[tuple[Token, Term]]:
            self.annotations()
            own = self.nested(self.type)
            return [(name, own) for name in self.several(self.identifier)]

        self.take("(")
        groups = [] if self.peek() == ")" else self.several(of_one_type, ";")
        self.take(")")
        return [each for group in groups for each in group]

    last_annotations = range(0)  # the numbers of their tokens

    def annotations(self) -> None:
        """Those that would change what synthesis must achieve are refused. The others mean nothing here."""
        start = self.at
        while token := self.accept("annotation"):
            if token.text.lstrip("@").partition(":")[0] in ("plant", "requirement", "supervisor"):
                self.refuse(token, f"the annotation {token.text}")
            if self.accept("("):
                self.skip_brackets()
        self.last_annotations = range(start, self.at)

    def skip_brackets(self) -> None:
        """Up to the ) that closes the one just taken."""
        depth = 1
        while depth:
            depth += {"(": 1, ")": -1}.get(self.skip().kind, 0)
