"""Sensor attacks on discrete-event supervisors: find them, harden against them, and protect the cheapest sensors.

The names here and in `absra.algebra` are public. Every other module may change.
"""

from absra import algebra
from absra.analysis.attack import Attack, attack
from absra.analysis.audit import audit
from absra.analysis.check import check, simulate
from absra.analysis.harden import harden
from absra.analysis.hazards import hazards
from absra.analysis.proofs import certify
from absra.analysis.protect import protect
from absra.analysis.reduce import reduce
from absra.analysis.supervise import supervise
from absra.analysis.sweep import sweep
from absra.certificates import check_certificate
from absra.errors import AbsraError, InputError, LimitReached, ModelWarning, OutputError, VerificationError, WorkerError
from absra.formats.reading import load, load_attack, read
from absra.formats.writing import write
from absra.limits import Limits
from absra.model.automaton import Automaton, Size, Supervisor
from absra.model.certificate import Certificate, Judgement
from absra.model.requirement import Requirement
from absra.model.st.code import SourceLine
from absra.model.st.story import Scan, ScanStory
from absra.model.story import Damage, Situation, Step, Story
from absra.model.threat import Threat
from absra.model.transducer import Transducer
from absra.model.variables import Condition, ExtendedAutomaton, Invariant, Variable
from absra.problem import Problem
from absra.report import notebook as _notebook  # noqa: F401 (lets values show themselves in Jupyter)
from absra.report.data import to_json
from absra.report.drawing import draw
from absra.report.fault_tree import write_fault_tree
from absra.report.page import write_report
from absra.report.worksheet import write_worksheet
from absra.results import (
    Audit,
    Change,
    Changes,
    Hardening,
    Hazard,
    Idle,
    Obstacle,
    Property,
    Protection,
    Purchase,
    Scenario,
    Withheld,
)
from absra.supervisor import Program, SymbolicSupervisor
from absra.verify.simulation import Simulation

__version__ = "0.3.0"

__all__ = [
    "AbsraError",
    "Attack",
    "Audit",
    "Automaton",
    "Certificate",
    "Change",
    "Changes",
    "Condition",
    "Damage",
    "ExtendedAutomaton",
    "Hardening",
    "Hazard",
    "Idle",
    "InputError",
    "Invariant",
    "Judgement",
    "LimitReached",
    "Limits",
    "ModelWarning",
    "Obstacle",
    "OutputError",
    "Problem",
    "Program",
    "Property",
    "Protection",
    "Purchase",
    "Requirement",
    "Scan",
    "ScanStory",
    "Scenario",
    "Simulation",
    "Situation",
    "Size",
    "SourceLine",
    "Step",
    "Story",
    "Supervisor",
    "SymbolicSupervisor",
    "Threat",
    "Transducer",
    "Variable",
    "VerificationError",
    "Withheld",
    "WorkerError",
    "algebra",
    "attack",
    "audit",
    "certify",
    "check",
    "check_certificate",
    "draw",
    "harden",
    "hazards",
    "load",
    "load_attack",
    "protect",
    "read",
    "reduce",
    "simulate",
    "supervise",
    "sweep",
    "to_json",
    "write",
    "write_fault_tree",
    "write_report",
    "write_worksheet",
]
