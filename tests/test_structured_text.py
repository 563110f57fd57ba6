"""The reader of Structured Text, and the plain interpreter."""

import csv
import re

import pytest
from support import PROGRAMS, answers, cli, saved


def outputs(tmp_path, text, scans="ms\n0\n", name="p.st"):
    run = cli("simulate", saved(tmp_path / name, text), "--scans", saved(tmp_path / "s.csv", scans), "--json")
    assert run.status == 0, run.err
    return [tuple(each.values()) for each in run.json["scans"]]


def program(body, variables="", result="DINT", before=""):
    return f"{before}\nPROGRAM Main VAR_OUTPUT Y : {result}; END_VAR VAR {variables} END_VAR\n{body}\nEND_PROGRAM"


def error_of(tmp_path, text, scans="ms\n0\n"):
    run = cli("simulate", saved(tmp_path / "p.st", text), "--scans", saved(tmp_path / "s.csv", scans))
    assert run.status == 2
    return " ".join(run.err.split())


@pytest.mark.parametrize("name", answers(PROGRAMS))
def test_the_interpreter_matches_the_recorded_scans(name):
    scans = cli("simulate", PROGRAMS / f"{name}.st", "--scans", PROGRAMS / f"{name}.scans.csv", "--json").json["scans"]
    recorded = csv.DictReader((PROGRAMS / f"{name}.outputs.csv").read_text().splitlines())
    assert scans == [{key: int(value) for key, value in row.items()} for row in recorded]


@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (str.lower, "utf-8"),
        (str.upper, "utf-8-sig"),
        (lambda text: "(* °C, l'été (* nested *) *)\r\n" + text.replace("\n", " // é (*\r\n"), "windows-1252"),
        (lambda text: text.replace("END_IF;", "END_IF /* 'a */ {attribute 'x;y'}"), "utf-16"),
        (lambda text: "(* one (* is not nested in matiec *)" + text.partition("CONFIGURATION")[0], "utf-8"),
    ],
)
def test_a_program_means_the_same_however_it_was_saved(tmp_path, change, encoding):
    path = saved(tmp_path / "burner.st", change((PROGRAMS / "burner.st").read_text()), encoding)
    runs = (
        cli("simulate", each, "--scans", PROGRAMS / "burner.scans.csv", "--json")
        for each in (path, PROGRAMS / "burner.st")
    )
    assert len({run.out.lower() for run in runs}) == 1


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("2 + 3 * 4 - -1", 15),
        ("-7 / 2 * 10 + -7 MOD 2", -31),
        ("I * 1000", -25536),
        ("INT_TO_DINT(I) * 1000", 40000),
        ("I * 100000", 4000000),
        ("16#F0 OR 2#1_01 XOR 8#1", 0xF4),
        ("NOT B", 0x7E),
        ("B AND NOT 16#0F", 0x80),
        ("SHL(B, 1) + SHR(IN := B, N := 7) + ROL(B, 1) + ROR(BYTE#1, 1)", 2 + 1 + 3 + 128),
        ("BOOL_TO_INT(B.7) + BOOL_TO_INT(B.%X6)", 1),
        ("LIMIT(0, I, 30) + MAX(1, 5, 3) + MIN(I, 2) + ABS(-I)", 77),
        ("SEL(I > 3, 10, 20) + MUX(2, 1, 2, 3)", 23),
        ("ADD(1, 2, 3) + SUB(IN2 := 1, IN1 := 5) + MOD(7, 4)", 13),
        ("BOOL_TO_INT(AND(GT(3, 2, 1), NOT(IN := FALSE), TRUE & I <> 0))", 1),
        ("REAL_TO_INT(2.5) + REAL_TO_INT(-3.5) + TRUNC(1.9) + TO_INT(1.0E1)", 9),
        ("REAL_TO_DINT(INT_TO_REAL(I) / 16.0 * 10 + SQRT(16.0) + 2 ** 3)", 37),
        ("BOOL_TO_INT(REAL#0.1 + REAL#0.2 = REAL#0.3) + BOOL_TO_INT(LREAL#0.1 + 0.2 = 0.3)", 1),
        ("BOOL_TO_INT(T#1m_1.5s - TIME#500ms = T#30.5s * 2)", 1),
        ("TIME_TO_DINT(T#2500ms)", 2),
        ("INT_TO_SINT(200) + SINT_TO_USINT(-1)", 199),
        ("BOOL_TO_INT(I = 0 AND_THEN 1 / (I - 40) > 0)", 0),
        ("MOVE(EN := FALSE, IN := I)", 0),
    ],
)
def test_an_expression_has_its_value(tmp_path, expression, value):
    assert outputs(tmp_path, program(f"Y := {expression};", "I : INT := 40; B : BYTE := 16#81;")) == [(value,)]


TYPES = """
TYPE Mode : (Off := 2, Slow, Fast := 7) USINT := Slow; Level : INT(0..100) := 5;
  Point : STRUCT X : Level; Row : ARRAY[0..Last] OF INT := [2(4), 9]; END_STRUCT; END_TYPE
VAR_GLOBAL CONSTANT Last : INT := Size - 1; Size : INT := 3; END_VAR
FUNCTION Bump : INT VAR_INPUT Amount : INT := 1; END_VAR VAR_IN_OUT N : INT; END_VAR VAR_OUTPUT Old : INT; END_VAR
  Old := N; N := N + Amount; Bump := 1; IF Amount > 1 THEN RETURN; END_IF; Bump := 2; END_FUNCTION
FUNCTION Moved : Point VAR_INPUT P : Point; END_VAR Moved := P; Moved.X := P.X + 1; END_FUNCTION
FUNCTION_BLOCK Tally VAR_INPUT Up : BOOL R_EDGE; END_VAR VAR_OUTPUT N : INT; END_VAR VAR_TEMP T : INT; END_VAR
  T := T + 1; IF Up THEN N := N + T; END_IF END_FUNCTION_BLOCK
"""
VARIABLES = (
    "I, J : INT; M : Mode; P : ARRAY[1..2] OF Point := [(X := 1)]; G : ARRAY[1..2, 1..2] OF INT := [1, 2, 3, 4];"
)


@pytest.mark.parametrize(
    ("body", "value"),
    [
        ("CASE M OF Off, Mode#Fast: Y := 1; Mode.Slow: Y := 2; Y := Y + M; ELSE Y := 9; END_CASE", 5),
        ("CASE I - 2 OF 0..5: Y := 1; -3..-1, 9: Y := 2; END_CASE;", 2),
        ("FOR I := 9 TO 1 BY -2 DO IF I = 7 THEN CONTINUE; ELSIF I = 3 THEN EXIT; END_IF; Y := Y + I; END_FOR;", 14),
        ("WHILE I < 3 DO I := I + 1; REPEAT Y := Y + 1; UNTIL Y MOD 2 = 0 END_REPEAT END_WHILE", 6),
        ("I := 2; P[I].Row[I] := G[I, 1]; Y := P[1].X * 1000 + P[2].X * 100 + P[2].Row[1] * 10 + P[I].Row[2];", 1543),
        ("I := 2; P[I] := Moved(P[1]); Y := P[2].X;", 2),
        ("Y := Bump(N := I) * 100 + Bump(Amount := 5, N := I, Old => J) * 10 + I + J;", 217),
        ("Y := Bump(EN := FALSE, N := I, ENO => Y.0) + I;", 0),
        ("I := 1; C[I](Up := TRUE); C[1](); C[1](Up := FALSE); C[1].Up := TRUE; C[I](N => J); Y := J;", 2),
        ("I.2 := TRUE; I.1 S= TRUE; I.2 R= TRUE; J := Y := I; RETURN; Y := 0;", 2),
        ("%MW3 := 4; Y := %MW03 + GVL.Size;", 7),
        ("K(CU := TRUE, RESET := FALSE, PV := 1); K(CU := FALSE); K(CU := TRUE); Y := K.CV;", 1),
    ],
)
def test_a_statement_has_its_effect(tmp_path, body, value):
    text = program(body, VARIABLES + "C : ARRAY[0..1] OF Tally; K : CTU_DINT;", before=TYPES)
    assert outputs(tmp_path, text) == [(value,)]


def test_a_recording_has_members_times_and_fractions_in_the_programs_words(tmp_path):
    text = program(
        "Y := M; Z := R / 3.0; Wait(IN := TRUE, PT := T); E := Wait.ET;",
        "M : Mode; R : REAL; T : TIME; Wait : TON; Z AT %QD1 : REAL; E AT %QD2 : TIME;",
        "Mode",
        TYPES,
    )
    assert outputs(tmp_path, text, "ms;m;R;T\n0;fast;0.3;T#1s\n400;;;\n1200;2;-3;\n") == [
        (0.1, 0, "Fast"),
        (0.1, 400, "Fast"),
        (-1.0, 1000, "Off"),
    ]


def test_twincats_files_and_programs_that_call_each_other_are_read(tmp_path):
    text = """<?xml version="1.0" encoding="utf-8"?>
<TcPlcObject><POU Name="MAIN"><Declaration><![CDATA[PROGRAM MAIN
VAR Y AT %Q* : INT; END_VAR]]></Declaration>
<Implementation><ST><![CDATA[Y := 1;
Y := Y + Oops;]]></ST></Implementation></POU></TcPlcObject>"""
    assert outputs(tmp_path, text.replace("Oops", "2"), name="MAIN.TcPOU") == [(3,)]
    assert (
        'line 5: unknown variable "Oops"'
        in cli("simulate", saved(tmp_path / "M.TcPOU", text), "--scans", tmp_path / "s.csv").err
    )
    called = "PROGRAM Sub VAR_INPUT A : INT; END_VAR VAR N : INT; END_VAR N := N + A;\n"
    assert outputs(tmp_path, called + program("Sub(A := 2); Y := Sub.N;"), "ms\n0\n1\n") == [(2,), (4,)]


OUTSIDE = """FUNCTION_BLOCK Chart VAR_OUTPUT Q : INT; END_VAR INITIAL_STEP A: END_STEP
ACTION B: Q := 1; END_ACTION END_FUNCTION_BLOCK
FUNCTION_BLOCK Counter VAR N : INT; END_VAR ;
METHOD Clear N := 0; END_METHOD END_FUNCTION_BLOCK"""
SPOILING = {
    "X := LEN(S);": 'the function "LEN"',
    "IF S = 'a' THEN X := 1; END_IF": 'the string "S"',
    "P := ADR(X); P^ := 1;": 'the pointer "P"',
    "Loop(SP := 3, OUT => X);": '"Loop" of the type "PID"',
    "Steps(); X := Steps.Q;": "a sequential function chart",
    "C.Clear(); X := C.N;": '"Clear"',
}


def test_what_is_outside_the_subset_is_refused_by_name_only_where_it_matters(tmp_path):
    variables = "X : INT; S : STRING(8) := 'a$'b'; P : POINTER TO INT; Loop : PID; Steps : Chart; C : Counter;"
    body = "\n".join(SPOILING)
    message = error_of(tmp_path, program(f"{body}\nY := X;", variables, before=OUTSIDE))
    assert [what for what in SPOILING.values() if not re.search(rf"p\.st: line \d+: [^:]*{what}", message)] == []
    assert outputs(tmp_path, program(f"{body}\nY := 1;", variables, before=OUTSIDE)) == [(1,)]
    assert "line 6: left out" in cli("simulate", tmp_path / "p.st", "--scans", tmp_path / "s.csv").err


@pytest.mark.parametrize(
    ("body", "complaint"),
    [
        ("Y := 1\nY := 2;", 'line 4: unexpected "Y" (is ";" missing?)'),
        ("IF TRUE THEN Y := 1;", "is END_IF missing?"),
        ("Y := J;", 'line 3: unknown variable "J"'),
        ("T(INN := TRUE);", 'did you mean "IN"'),
        ("IF I THEN Y := 1; END_IF", "line 3: expected TRUE or FALSE"),
        ("Y := T;", "expected one value"),
        ("Y := T#3x;", "cannot read the value"),
        ("Y := MAX(1);", "takes 2 arguments"),
        ("EXIT;", "outside any loop"),
        ("(* open", "line 3: this comment is never closed"),
        pytest.param("Y := " + "NOT " * 3000 + "I;", "nested too deeply", id="too deep to read"),
        pytest.param("Y := " + "NOT " * 450 + "I;", "line 3: statements or expressions are nested", id="deep term"),
        pytest.param("Y := I" + " - I" * 2000 + ";", "line 3: statements or expressions are nested", id="long term"),
        pytest.param("IF I > 0 THEN " * 250 + "Y := 1;" + " END_IF;" * 250, "nested too deeply", id="deep statement"),
        ("WHILE TRUE DO Y := 1; END_WHILE", "has not ended"),
    ],
)
def test_a_wrong_program_is_refused_with_its_line(tmp_path, body, complaint):
    assert complaint in error_of(tmp_path, program(body, "I : INT; T : TON;"))


@pytest.mark.parametrize(
    ("scans", "complaint"),
    [
        ("I\n1\n", '"ms"'),
        ("ms,Z\n", 'line 1: unknown variable "Z"'),
        ("ms,I\n0,99999\n", 'line 2: "I"'),
        ("ms\n5\n4\n", "line 3"),
        ("ms,I\n0\n", "line 2"),
    ],
)
def test_a_wrong_recording_is_refused_with_its_line(tmp_path, scans, complaint):
    assert complaint in error_of(tmp_path, program("Y := I;", "I : INT;"), scans)


def test_a_failure_ends_a_recording_and_keeps_the_scans_before_it(tmp_path):
    assert outputs(tmp_path, program("Y := 6 / I;", "I : INT;"), "ms,I\n0,2\n1,0\n2,1\n") == [(3,)]
    assert (
        "line 3: a division by zero ends the run in scan 2"
        in cli("simulate", tmp_path / "p.st", "--scans", tmp_path / "s.csv").err
    )
