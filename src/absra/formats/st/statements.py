"""Statements, as the few kinds that the code has."""

from itertools import pairwise

from absra.errors import InputError
from absra.formats.st.calls import Calls
from absra.formats.st.expressions import Context
from absra.formats.st.shapes import Scalar
from absra.formats.st.terms import as_test, negated, operation, picked
from absra.formats.st.units import Node
from absra.limits import budget
from absra.model.st.code import Block, Constant, If, Jump, Loop, SourceLine, Statement, Term
from absra.model.st.types import ANY_INT, BOOL

_MOST_STATEMENTS = 1_000_000  # once every call is spelled out


class Statements(Calls):
    _count = 0

    def block(self, node: Node | None, context: Context) -> Block:
        found: list[Statement] = []
        for each in node.children if node else ():
            self._count += 1
            if self._count > _MOST_STATEMENTS:
                raise InputError(
                    f"{context.where(each)}: calls make more statements than the limit of {_MOST_STATEMENTS:,}"
                )
            budget().check()
            found += getattr(self, f"_{each.data}")(each, context, context.where(each))
        return tuple(found)

    def _assignment(self, node: Node, context: Context, where: SourceLine) -> Block:
        """In `a := b := c`, each takes the value of the next."""
        pairs = reversed(list(pairwise(node.children)))
        return tuple(
            each
            for target, value in pairs
            for each in self.assigned(self.shape(target, context), value, context, where)
        )

    def _latch(self, node: Node, context: Context, where: SourceLine) -> Block:
        target, op, test = node.children
        body = self.write(self.shape(target, context), Constant(BOOL, op.upper() == "S="), where)
        return (If(((self._test(test, context), body),)),)

    def _aim(self, node: Node, context: Context, where: SourceLine) -> Block:
        self.take_addresses(node.children[1:], context)
        return ()

    def _invocation(self, node: Node, context: Context, where: SourceLine) -> Block:
        body, result = self.call(node.children[0], context)
        return (*body, *self.temporary(result, where)[0]) if isinstance(result, Term) else body

    def _jump(self, node: Node, context: Context, where: SourceLine) -> Block:
        kind = node.children[0].lower()
        if kind != "return" and not context.is_in_loop:
            raise InputError(f"{where}: {kind.upper()} stands outside any loop")
        return (Jump(kind),)

    def _test(self, node: Node, context: Context) -> Term:
        return as_test(self.term(node, context, BOOL), context.where(node))

    def _if(self, node: Node, context: Context, where: SourceLine) -> Block:
        *parts, otherwise = node.children
        pairs = zip(parts[::2], parts[1::2], strict=True)
        return (
            If(
                tuple((self._test(test, context), self.block(body, context)) for test, body in pairs),
                self.block(otherwise, context),
            ),
        )

    def _case(self, node: Node, context: Context, where: SourceLine) -> Block:
        selector, *parts, otherwise = node.children
        before, value = self.temporary(self.term(selector, context), where)
        cases: list[tuple[Term, list[Node]]] = []
        for part in parts:
            if part.data == "labels":
                tests = [self._label(value, each, context) for each in part.children]
                cases.append((tests[0] if len(tests) == 1 else operation("or", tests, where), []))
            elif not cases:
                raise InputError(f"{context.where(part)}: a statement of a CASE needs a label before it")
            else:
                cases[-1][1].append(part)
        branches = tuple((test, self.block(Node("block", [*body]), context)) for test, body in cases)
        return *before, If(branches, self.block(otherwise, context))

    def _label(self, value: Term, label: Node, context: Context) -> Term:
        where = context.where(label)
        ends = [self.term(each, context, value.type) for each in label.children if each is not None]
        if len(ends) == 1:
            return operation("=", [value, ends[0]], where)
        return operation(
            "and", [operation(">=", [value, ends[0]], where), operation("<=", [value, ends[1]], where)], where
        )

    def _for(self, node: Node, context: Context, where: SourceLine) -> Block:
        reference, *numbers, statements = node.children
        counter = self.shape(reference, context)
        if not isinstance(counter, Scalar) or counter.type.kind != "int":
            raise InputError(f"{where}: a FOR loop counts in a variable that holds whole numbers")
        first, last, step = (
            Constant(ANY_INT, 1) if each is None else self.term(each, context, counter.type) for each in numbers
        )
        now, writes = self.read(counter, where), self.memory.writes[counter.cell]
        body = self.block(statements, context._replace(is_in_loop=True))
        is_past = [operation(op, [now, last], where) for op in (">", "<")]
        falls = operation("<", [step, Constant(ANY_INT, 0)], where)
        ended = is_past[int(falls.value)] if isinstance(falls, Constant) else picked(falls, 0, is_past, where)
        is_counted = (
            self.memory.writes[counter.cell] == writes
            and isinstance(first, Constant)
            and isinstance(last, Constant)
            and isinstance(step, Constant)
            and step.value != 0
            and counter.type.low <= last.value + step.value <= counter.type.high
        )
        tail = self.write(counter, operation("+", [now, step], where), where)
        return *self.write(counter, first, where), Loop((_exit_if(ended), *body), tail, is_counted, where)

    def _while(self, node: Node, context: Context, where: SourceLine) -> Block:
        test, statements = node.children
        body = self.block(statements, context._replace(is_in_loop=True))
        return (Loop((_exit_if(negated(self._test(test, context), where)), *body), (), False, where),)

    def _repeat(self, node: Node, context: Context, where: SourceLine) -> Block:
        statements, test = node.children
        body = self.block(statements, context._replace(is_in_loop=True))
        return (Loop(body, (_exit_if(self._test(test, context)),), False, context.where(test)),)


def _exit_if(test: Term) -> Statement:
    return If(((test, (Jump("exit"),)),))
