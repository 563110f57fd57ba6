"""Seeded random PLC programs, and a literal search over their scans."""

import json
from itertools import product
from random import Random
from typing import NamedTuple

from support import saved

from absra.formats.st.reader import read_code
from absra.verify.st.interpreter import Failure, Interpreter

WHOLE = ("SINT", "USINT", "INT", "WORD", "DINT")


class Writer:
    """Statements over the Boolean and numeric variables that it is given."""

    def __init__(self, random, tests, numbers, flags, targets, operators, constants):
        self.random, self.tests, self.numbers, self.flags, self.targets = random, tests, numbers, flags, targets
        self.operators, self.constants = operators, constants

    def number(self, depth=2):
        random = self.random
        if depth == 0 or random.random() < 0.35:
            return random.choice(self.numbers) if random.random() < 0.7 else self.constant()
        parts = {"a": self.number(depth - 1), "b": self.number(depth - 1), "t": self.test(0), "c": self.constant()}
        return random.choice(self.operators).format(**parts, v=random.choice(self.numbers))

    def constant(self):
        return f"({self.random.choice(self.constants)})"

    def test(self, depth=2):
        random, kind = self.random, self.random.random()
        if depth == 0 or kind < 0.3:
            return random.choice(["", "NOT "]) + random.choice(self.tests)
        if kind < 0.6:
            other = self.constant() if random.random() < 0.7 else self.number(depth - 1)
            return f"({self.number(depth - 1)} {random.choice(['=', '<>', '<', '<=', '>', '>='])} {other})"
        return (
            f"({self.test(depth - 1)} {random.choice(['AND', 'OR', 'OR', 'XOR', 'AND_THEN'])} {self.test(depth - 1)})"
        )

    def block(self, count, depth=2, in_loop=False):
        return "\n".join(self.statement(depth, in_loop) for _ in range(count))

    def statement(self, depth, in_loop):
        random, kind = self.random, self.random.random()
        if depth == 0 or kind < 0.55:
            if random.random() < 0.5:
                return f"{random.choice(self.flags)} := {self.test()};"
            return f"{random.choice(self.targets)} := {self.number()};"
        one, two = (self.block(random.randint(1, 2), depth - 1, in_loop or kind > 0.93) for _ in range(2))
        if kind < 0.75:
            return f"IF {self.test()} THEN {one} {random.choice([f'ELSIF {self.test()} THEN', 'ELSE'])} {two} END_IF;"
        if kind < 0.83:
            return f"CASE {random.choice(self.numbers)} OF 0, 3: {one} 1..2: ; ELSE {two} END_CASE;"
        if kind <= 0.93:
            jump = random.choice(["EXIT", "CONTINUE", "RETURN"] if in_loop else ["RETURN"])
            return f"IF {self.test()} AND {self.test(0)} THEN {jump}; END_IF;"
        return f"FOR I{depth} := 1 TO 3 DO {one} {two} END_FOR;"


def computing(seed):
    """A program with wide arithmetic, whose every variable the problem names."""
    random = Random(seed)
    operators = [
        "({a} + {b})",
        "({a} - {b})",
        "({a} * {b})",
        "({a} / ({b} OR 1))",
        "({a} MOD 7)",
        "({v} / {a})",
        "(-{v})",
        "ABS({v})",
    ]
    operators += [
        "({a} AND {b})",
        "({a} XOR {b})",
        "(NOT {v})",
        "SHL({v}, {b} AND 15)",
        "SHR({v}, {b})",
        "ROL({v}, {b})",
        "ROR({v}, 3)",
    ]
    operators += [
        "LIMIT({c}, {a}, {b})",
        "SEL({t}, {a}, {b})",
        "TO_SINT({a})",
        "BOOL_TO_INT({t})",
        "A[{v} AND 3]",
        "Half({a}, {t})",
        "K.CV",
    ]
    writer = Writer(
        random,
        ["P", "Q", "F", "G", "X.0", "K.QU"],
        ["M", "N", "X", "Y"],
        ["F", "G", "Y.2"],
        ["X", "Y", "A[N AND 3]"],
        operators,
        [0, 1, 2, -3, 100, 300, -128],
    )
    kinds = [random.choice(WHOLE) for _ in range(4)]
    return f"""FUNCTION Half : INT VAR_INPUT V : INT; Up : BOOL; END_VAR
Half := V / 2; IF NOT Up THEN RETURN; END_IF; WHILE Half MOD 4 <> 0 DO Half := Half + 1; END_WHILE; END_FUNCTION
PROGRAM Main VAR_INPUT P, Q : BOOL; M : {kinds[0]}; N : {kinds[1]}; END_VAR
VAR_OUTPUT F, G : BOOL; X : {kinds[2]}; Y : {kinds[3]} := 5; A : ARRAY[0..3] OF INT; END_VAR
VAR I1, I2 : INT; K : CTUD; END_VAR
K(CU := P, CD := Q, PV := 2, R := F AND G);
{writer.block(6)}
END_PROGRAM"""


def analog(seed):
    """A program that scales and compares analog values."""
    random = Random(seed)
    operators = [
        "({v} * {c})",
        "({v} / 8.0)",
        "({c} - {a})",
        "({a} + {c})",
        "MAX({a}, {c})",
        "SEL({t}, {a}, {b})",
        "ABS({a})",
    ]
    operators += ["({a} + {b})", "SQRT({v})", "TO_REAL(REAL_TO_INT({a}))"] * (seed % 3 == 0)
    writer = Writer(
        random,
        ["F", "G"],
        ["R", "INT_TO_REAL(N)", "INT_TO_REAL(S)", "X"],
        ["F", "G"],
        ["X"],
        operators,
        [0.0, 0.1, -2.5, 30.0, 1000.0],
    )
    return f"""PROGRAM Main VAR_INPUT R : REAL; N, S : INT; END_VAR VAR_OUTPUT F, G : BOOL; X : REAL; END_VAR
VAR I1, I2 : INT; END_VAR
{writer.block(4, depth=1)}
END_PROGRAM"""


class Case(NamedTuple):
    """A tank of four levels with a switch and a gauge, a free button, a pump and a drain."""

    body: str
    scans: int
    instant: bool
    coast: bool
    hijack: tuple

    def saved_in(self, folder):
        text = f"""PROGRAM Main VAR_INPUT Button, High : BOOL; Gauge : INT; END_VAR
VAR_OUTPUT Pump, Drain, Fault : BOOL; END_VAR
VAR M : BOOL; N : SINT; I1, I2 : INT; T : {self.body} END_PROGRAM"""
        saved(folder / "p.st", text)
        problem = f"""[program]
file = "p.st"
alarm = "fault and not high"
scans = {self.scans}
instant = {json.dumps(["T"] * self.instant)}
[program.inputs]
High = "level >= 2"
Gauge = {{ reads = "level", range = [0, 2] }}
[[variable]]
name = "level"
range = [0, 3]
initial = 1
bad = "level == 3"
[[plant]]
initial = "s"
transitions = [
  ["s", "rises", "s", {{ when = "Pump", do = {{ level = "level + 1" }} }}],
  ["s", "falls", "s", {{ when = "Drain or Button", do = {{ level = "level - 1" }} }}],
]
[[requirement]]
name = "dry"
invariant = "not (Drain and level == 0)"
[[requirement]]
name = "surge"
events = ["falls"]
needs = "not (Pump and High)"
[threat]
coast = {json.dumps(self.coast)}
hijack = {json.dumps(self.hijack)}
"""
        return saved(folder / "p.toml", problem)


def case_of(seed):
    random = Random(seed)
    operators = ["MIN({a} + 1, 2)", "SEL({t}, {a}, {b})", "({a} MOD 2)", *["(2 / {v})"] * (seed % 4 == 0)]
    writer = Writer(
        random, ["Button", "High", "M", "T.Q", "Pump"], ["Gauge", "N"], ["M", "M", "Fault"], ["N"], operators, [0, 1, 2]
    )
    guards = (
        ["NOT High", "Gauge < 2", "(NOT High AND Gauge < 2)", "(NOT High AND T.Q)"],
        ["Gauge > 0", "High", "(High AND Gauge > 0)"],
    )
    body = f"""{random.choice(["TON", "TOF", "TP"])}; END_VAR
T(IN := {writer.test(1)}, PT := T#1s);
Pump := {random.choice(guards[0])} AND {writer.test(1)}; Drain := {random.choice(guards[1])} AND {writer.test(1)};
{writer.block(2, depth=1)}"""
    return Case(
        body,
        random.choice([1, 1, 2]),
        random.random() < 0.3,
        random.random() < 0.3,
        ("Drain",) * (random.random() < 0.3),
    )


class Reference:
    """Lists every state, by the manual's five stages of a step."""

    def __init__(self, case, folder):
        self.case, self.code = case, read_code([folder / "p.st"])
        self.machine = Interpreter(self.code)
        self.cells = {
            name: self.code.names.require(name)
            for name in ("Button", "High", "Gauge", "Pump", "Drain", "Fault", "T.Counting", "T.Due")
        }

    def lengths(self, altered):
        """For each hazard that is reached, the steps of a shortest story."""
        memory = tuple(each.initial for each in self.code.cells)
        layer, found, steps = {(1, button, memory, False, self.case.scans) for button in (False, True)}, {}, 0
        seen = set(layer)
        while layer:
            steps, following = steps + 1, set()
            for outcome in (each for state in layer for each in self._steps(state, altered)):
                found.setdefault(outcome, steps) if isinstance(outcome, str) else following.add(outcome)
            layer = following - seen
            seen |= layer
        return found

    def _steps(self, state, altered):
        level, button, memory, drain, wait = state
        pump, moves = memory[self.cells["Pump"]], [0]
        moves += [1] * (wait == 0 and pump) + [-1] * (wait == 0 and (drain or button) and level > 0)
        for move, pressed in product(moves, [button] if wait else [False, True]):
            if level + move == 3 or (move < 0 and pump and level >= 2):
                yield "level:3" if move > 0 else "surge"
                continue
            truth = {"Button": pressed, "High": level + move >= 2, "Gauge": level + move}
            forged = {"Button": [False, True], "High": [False, True], "Gauge": [0, 1, 2]}
            is_running = memory[self.cells["T.Counting"]]
            for due, *values in product(
                {is_running, is_running and self.case.instant},
                *(forged[name] if name in altered else [value] for name, value in truth.items()),
            ):
                left = max((self.case.scans if move or pressed != button else wait) - 1, 0)
                yield from self._scan(
                    memory, dict(zip(truth, values, strict=True)), due, (level + move, pressed, left), altered
                )

    def _scan(self, before, read, due, world, altered):
        (level, button, wait), memory, cells = world, self.machine.memory, self.cells
        memory[:] = before
        for name, value in {**read, "T.Due": due or before[cells["T.Due"]]}.items():
            memory[cells[name]] = value
        try:
            self.machine.scan()
        except Failure:
            yield "program:error"
            return
        for name in read:
            memory[cells[name]] = 0
        for drain in [False, True] if "Drain" in altered else [memory[cells["Drain"]]]:
            if wait == 0 and drain and level == 0:
                yield "dry"
            elif self.case.coast or not memory[cells["Fault"]] or read["High"]:
                yield level, button, tuple(memory), drain, wait
