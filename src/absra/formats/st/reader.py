"""From the files of a program to the code of one scan."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from absra.errors import InputError, printable, quoted, unknown
from absra.formats.files import error_at
from absra.formats.st.calls import Arguments
from absra.formats.st.expressions import Context
from absra.formats.st.library import Library
from absra.formats.st.memory import Memory
from absra.formats.st.nesting import check_nesting
from absra.formats.st.shapes import Field, Record, Shape, cells_in, scalars
from absra.formats.st.statements import Statements
from absra.formats.st.text import Source
from absra.formats.st.units import Node, Unit
from absra.model.st.code import Block, Code, Names


class _Instance(NamedTuple):
    """Of a program."""

    name: str
    unit: Unit
    connections: Node | None
    source: Source
    is_scheduled: bool = True  # If not, another program calls it.


def read_code(paths: Sequence[Path]) -> Code:
    try:
        code = _Reader(paths).code()
    except RecursionError:
        raise error_at(paths[0], None, "statements or expressions are nested too deeply") from None
    check_nesting(code.body, printable(code.name))
    return code


class _Reader:
    def __init__(self, paths: Sequence[Path]) -> None:
        self._paths, self._library, self._memory = paths, Library(paths), Memory()
        self._statements = Statements(self._library, self._memory)
        self._declarer, self._globals = self._statements.declarer, self._statements.declarer.globals

    def code(self) -> Code:
        memory, instances, names = self._memory, list[_Instance](), list[str]()
        for unit in self._library.units:
            for setting in self._settings(unit):
                if setting.data == "section":
                    names += self._declarer.announce(self._globals, [setting], unit.passage.source)
                elif setting.data == "instance":
                    instances.append(self._configured(setting, unit.passage.source))
        for name in self._library.types:
            self._declarer.named_enumeration(name)
        self._globals.finish(names)
        shared = list(self._globals.record.fields.values())
        instances += self._unconfigured(instances)
        records = [self._made(each) for each in instances]
        body = tuple(
            statement for each, record in zip(instances, records, strict=True) for statement in self._scan(each, record)
        )
        for scope, name in self._declarer.pointed_at:
            memory.addressed.update(
                cells_in(own.shape for own in [scope.find(name) or self._globals.find(name)] if own)
            )
        own = [
            (f"{each.name}.{field.name}", field.shape)
            for each, record in zip(instances, records, strict=True)
            for field in record.fields.values()
        ]
        variables = [*((each.name, each.shape) for each in shared), *own]
        paths = {
            path: each.cell
            for name, shape in variables
            for path, each in scalars(shape, name)
            if not memory.cells[each.cell].is_temporary
        }
        written = frozenset([*memory.writes, *memory.addressed])
        return Code(
            self._paths[0].name,
            tuple(memory.cells),
            body,
            Names(paths | memory.paths, [each.name for each in instances]),
            tuple(dict.fromkeys(memory.inputs)),
            tuple(each for each in dict.fromkeys(memory.outputs) if each not in memory.inputs),
            tuple(each for each in memory.timers if not memory.cells[each.output].is_temporary),
            written,
            self._unset([shape for _, shape in variables], written),
            tuple(sorted(memory.addressed)),
            tuple(memory.refusals),
            tuple(dict.fromkeys(memory.notes)),
        )

    def _settings(self, unit: Unit) -> Iterator[Node]:
        if unit.kind.startswith("VAR"):
            yield from unit.passage.parsed("sections").children
        elif unit.kind == "CONFIGURATION":
            whole = unit.passage.parsed("configuration")
            for each in whole.children[1:]:
                yield from each.children[2:] if each.data == "resource" else [each]
            if len(list(whole.find_data("task"))) > 1:
                self._memory.notes.append(
                    f"{unit.passage.where()}: there are several tasks; "
                    "each program is taken to run once in every scan, in the order of the file"
                )

    def _configured(self, setting: Node, source: Source) -> _Instance:
        _, name, _, program, connections = setting.children
        programs = {key: each for key, each in self._library.routines.items() if each.kind == "PROGRAM"}
        if program.lower() not in programs:
            complaint = unknown("program", program, [each.name for each in programs.values()])
            raise InputError(f"{source.where(program.line)}: {complaint}")
        return _Instance(str(name), programs[program.lower()], connections, source)

    def _unconfigured(self, configured: Sequence[_Instance]) -> list[_Instance]:
        """With no configuration, each program has one instance, and runs unless another unit calls it."""
        units = self._library.routines.values()
        texts = {unit: " ".join(each.text for each in (unit.passage, *unit.members)) for unit in units}
        found = []
        for unit in (
            each for each in units if each.kind == "PROGRAM" and all(each is not own.unit for own in configured)
        ):
            call = re.compile(rf"(?<![\w.]){unit.name}\s*\(", re.IGNORECASE)
            is_called = any(call.search(text) for other, text in texts.items() if other is not unit)
            if is_called or not configured:
                found.append(_Instance(unit.name, unit, None, unit.passage.source, not is_called))
            else:
                self._memory.notes.append(
                    f"{unit.passage.where()}: the configuration does not run the program {quoted(unit.name)}"
                )
        if not any(each.is_scheduled for each in (*configured, *found)):
            raise error_at(self._paths[0], None, "there is no PROGRAM to run")
        return found

    def _made(self, instance: _Instance) -> Record:
        record = self._declarer.instance(instance.unit, instance.name)
        if instance.name.lower() in self._globals.record.fields:
            raise InputError(f"{instance.unit.passage.where()}: the name {quoted(instance.name)} is used twice")
        self._globals.record.fields[instance.name.lower()] = Field(instance.name, record)
        if instance.is_scheduled:
            connected = Arguments.of(instance.connections).inputs
            self._memory.inputs += cells_in(
                each.shape for each in record.of("VAR_INPUT") if each.name.lower() not in connected
            )
            self._memory.outputs += cells_in(each.shape for each in record.of("VAR_OUTPUT"))
        return record

    def _scan(self, instance: _Instance, record: Record) -> Block:
        if not instance.is_scheduled:
            return ()
        context = Context(self._globals, instance.source)
        where = context.where(instance.connections) if instance.connections else instance.unit.passage.where()
        return self._statements.invoked(record, Arguments.of(instance.connections), context, where)

    def _unset(self, variables: Sequence[Shape], written: frozenset[int]) -> tuple[int, ...]:
        memory = self._memory
        markers = cells_in(shape for address, shape in memory.located.items() if address.startswith("%M"))
        own = cells_in(each for each in variables if not (isinstance(each, Record) and each.unit))
        unset = ({*own} - memory.given | {*markers}) & memory.read
        return tuple(sorted(unset - written - {*memory.inputs}))
