"""The CIF language of Eclipse ESCET, as far as its data-based synthesis takes it."""

from absra.formats.cif.controller import disarmed
from absra.formats.cif.reader import names_in, read
from absra.formats.cif.supervisors import supervisor_text
from absra.formats.cif.writer import write, written_with_names

__all__ = ["disarmed", "names_in", "read", "supervisor_text", "write", "written_with_names"]
