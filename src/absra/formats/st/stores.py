"""The statements that write a value or a whole variable, or that stand for code which is not understood."""

import re
from collections.abc import Iterable

from absra.errors import InputError, quoted
from absra.formats.st.expressions import Expressions, mask
from absra.formats.st.shapes import Array, Bit, Chosen, Opaque, Record, Scalar, Shape, cells_in, scalars
from absra.formats.st.terms import applied, as_test, common_type, converted
from absra.formats.st.units import Unit
from absra.model.st.code import Assign, Block, Constant, Load, SourceLine, Spoil, Switch, Term


class Stores(Expressions):
    def temporary(self, value: Term, where: SourceLine) -> tuple[Block, Term]:
        """For a value that is used several times, and must be worked out once."""
        if isinstance(value, Constant):
            return (), value
        scalar = self.memory.new("", common_type([value]), is_temporary=True)
        return self.write(scalar, value, where), Load(scalar.type, scalar.cell)

    def write(self, target: Shape, value: Term, where: SourceLine) -> Block:
        match target:
            case Scalar(cell, type_, is_constant=False):
                self.memory.writes[cell] += 1
                return (Assign(cell, converted(value, type_, where), where),)
            case Bit(word):
                old, others = self.read(word, where), applied("not", word.type, [mask(target)], where)
                options = [
                    applied(op, word.type, [old, bits], where) for op, bits in (("and", others), ("or", mask(target)))
                ]
                return self.write(word, applied("select", word.type, [as_test(value, where), *options], where), where)
            case Chosen(index, low, options):
                before, value = self.temporary(value, where)
                return (*before, Switch(index, low, tuple(self.write(each, value, where) for each in options), where))
            case Opaque():
                return *self.temporary(value, where)[0], *self.used(target, where)
        what = (
            "a constant cannot be changed"
            if isinstance(target, Scalar)
            else "one value cannot fill an array, structure or block"
        )
        raise InputError(f"{where}: {what}, in {quoted(where.text)}")

    def copy(self, target: Shape, source: Shape, where: SourceLine) -> Block:
        if not is_whole_variable(target):
            return self.write(
                target,
                self.unknown("a whole array or structure", where)
                if is_whole_variable(source) and isinstance(target, Opaque)
                else self.read(source, where),
                where,
            )
        if isinstance(target, Chosen):
            return (
                Switch(
                    target.index, target.low, tuple(self.copy(each, source, where) for each in target.options), where
                ),
            )
        if isinstance(source, Chosen):
            return (
                Switch(
                    source.index, source.low, tuple(self.copy(target, each, where) for each in source.options), where
                ),
            )
        if isinstance(source, Opaque):
            return self.spoil([target], source.what, where)
        targets, sources = ([each for _, each in scalars(shape)] for shape in (target, source))
        if type(target) is not type(source) or len(targets) != len(sources):
            raise InputError(f"{where}: the two sides have different types, in {quoted(where.text)}")
        pairs = zip(targets, sources, strict=True)
        return tuple(
            each
            for one, other in pairs
            if not one.is_constant
            for each in self.write(one, self.read(other, where), where)
        )

    def spoil(self, shapes: Iterable[Shape], what: str, where: SourceLine) -> Block:
        cells = cells_in(shapes)
        self.memory.writes.update(cells)
        return (Spoil(cells, self.memory.refuse(what, where)),)

    def used(self, opaque: Opaque, where: SourceLine, is_called: bool = False) -> Block:
        """What writing or calling it may do."""
        spoilt = self.spoil(self.within_reach(opaque.unit, opaque.owner) if opaque.unit else (), opaque.what, where)
        through_pointers = Spoil(None, self.memory.refuse(opaque.what, where))
        return (*spoilt, through_pointers) if opaque.is_alias or is_called else spoilt

    def within_reach(self, unit: Unit, instance: Record | None) -> list[Shape]:
        """What code that is not understood can write: the variables that it names."""
        words = self.library.words_from(unit)
        own = [each.shape for key, each in instance.fields.items() if key in unit.words] if instance else []
        shared = [found.shape for word in sorted(words) if (found := self.declarer.globals.find(word))]
        addresses = [word for word in sorted(words) if re.fullmatch(r"%[qm][xbwdl]?\d+(\.\d+)*", word)]
        return [*own, *shared, *(self.memory.at(each, unit.passage.where()) for each in addresses)]


def is_whole_variable(shape: Shape) -> bool:
    return is_whole_variable(shape.options[0]) if isinstance(shape, Chosen) else isinstance(shape, Array | Record)
