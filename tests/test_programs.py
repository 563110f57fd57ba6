"""Audits of PLC programs."""

import json
import re
import tomllib

import pytest
from openpyxl import load_workbook
from program_families import write_units
from support import PROGRAMS, TANK, answers, cli, saved

import absra
from absra.problem import lowered

KNOWN = answers(PROGRAMS)
TANK_PROGRAM = PROGRAMS / "tank.toml"


def problem(tmp_path, body, variables="", rest="", invariant="not (Valve and High)"):
    """Its body is on line 3."""
    head = "PROGRAM Main VAR High AT %IX0.0 : BOOL; Valve AT %QX0.0 : BOOL;"
    saved(tmp_path / "p.st", f"{head}\n{variables} END_VAR\n{body}\nEND_PROGRAM")
    return saved(tmp_path / "p.toml", f'[program]\nfile = "p.st"\n{rest}\n[[requirement]]\ninvariant = "{invariant}"\n')


def risky(path, *flags):
    run = cli("attack", path, "--json", "--verify", *flags)
    assert run.status == 0, run.err
    return run.json["attacks"]["risky"]


def steps_in(found):
    return found and found["story"] and len(found["story"])


@pytest.mark.parametrize("name", KNOWN)
def test_programs_have_their_known_answers(name):
    table = cli("hazards", PROGRAMS / f"{name}.toml", "--cut-sets", "--curve", "--json").json
    audit = cli("audit", PROGRAMS / f"{name}.toml", "--verify", "--json").json
    assert KNOWN[name] == {
        "story_length": steps_in(audit["attacks"]["risky"]),
        "unattacked": audit["unattacked"] and len(audit["unattacked"]),
        "hazards": {
            each["name"]: {"story_length": steps_in(each), "cut_sets": each["cut_sets"]} for each in table["hazards"]
        },
        "keep": audit["protect"]["keep"]["cost"],
    }
    assert (list(audit["attacks"]), list(audit["protect"]), "hardened" in audit) == (["risky"], ["keep"], False)
    assert table["curve"][-1]["remaining"] or table["curve"][-1]["cost"] == KNOWN[name]["keep"]


def test_a_story_speaks_in_the_programs_names_and_gives_the_fatal_line():
    flood = next(each for each in cli("hazards", TANK_PROGRAM, "--json").json["hazards"] if each["name"] == "level:4")
    quiet = {"timers": [], "free": {}, "lies": {}, "hijacked": {}, "outputs": {"Pump": True, "Drain": False}}
    assert flood["story"][:3] == [
        quiet | {"event": None, "free": {"Demand": False}},
        quiet | {"event": "rises"},
        quiet | {"event": "rises", "lies": {"HighSwitch": False}},
    ]
    assert [(each["variable"], each["line"], each["text"]) for each in flood["fatal"]] == [
        ("Pump", 13, "Pump := TRUE;")
    ]
    words = cli("hazards", TANK_PROGRAM, "level:4").words
    assert "HighSwitch = FALSE, but it is TRUE" in words
    assert "line 13: Pump := TRUE;" in words


def test_damage_with_no_attacker_comes_first_and_no_protection_stops_it():
    run = cli("hazards", PROGRAMS / "run-on.toml", "--json").json["hazards"][0]
    assert (run["name"], run["alone"], run["needs_attacker"]) == ("never runs dry", [], False)
    assert cli("attack", PROGRAMS / "run-on.toml", "--json").json["unattacked_damage"]["hazard"] == "never runs dry"
    words = cli("audit", PROGRAMS / "run-on.toml").words
    assert words.index("even with no attacker") < words.index("any order") < words.index("No protection is enough")


def test_no_attack_says_whether_it_rests_on_someone_who_heeds_the_alarm(tmp_path):
    rest = 'alarm = "Was and not High"'
    path = problem(
        tmp_path,
        "Valve := Was AND NOT High AND Late; Late := Was AND NOT High; Was := Was OR High;",
        "Was, Late : BOOL;",
        rest,
    )
    found = cli("attack", path, "--json").json
    assert (found["attacks"]["risky"], steps_in(found["wider"]), steps_in(risky(path, "--coast"))) == (None, 3, 3)
    assert "but there is one if nobody stops the plant" in cli("attack", path).words


def test_names_have_any_letter_case_and_may_have_their_instance(tmp_path):
    rest = '[program.inputs]\nmain.MODE = {values = ["auto"]}\n"%iw3" = "2"\n[threat.cost]\nhigh = 7'
    body = "Open[1] := NOT High AND Mode = Auto AND %IW3 = 2;"
    path = problem(
        tmp_path,
        body,
        "Mode : (Hand, Auto); Open : ARRAY[1..2] OF BOOL;",
        rest,
        "not (OPEN[1] and Main.high and mode == AUTO)",
    )
    assert risky(path)["story"][0]["free"] == {"High": True, "Mode": "Auto"}
    assert risky(path, "--protected", "MAIN.High") is None
    assert absra.protect(absra.load(path)).cost == 7


@pytest.mark.parametrize(
    ("kind", "test", "invariant", "lie"),
    [
        ("DINT", "Level < 80000", "Level < 80000", 0),
        ("INT", "INT_TO_REAL(Level) / 10.0 < 8.05", "Level <= 80", 0),
        ("REAL", "Level <= 0.1", "Level <= 0.1", 0.0),
    ],
)
def test_an_analog_input_is_reduced_to_its_thresholds_and_stays_exact(tmp_path, kind, test, invariant, lie):
    path = problem(tmp_path, f"Valve := {test};", f"Level AT %ID1 : {kind};", invariant=f"{invariant} or not Valve")
    attack = risky(path)
    assert (attack["story"][0]["lies"], "confirmed" in attack) == ({"Level": lie}, False)
    assert risky(path, "--protected", "Level") is None
    assert len(lowered(absra.load(path)).step.circuit.next) < 8


def test_a_forged_real_may_be_no_number_unless_it_has_a_range(tmp_path):
    body, level = "Valve := NOT (High AND (Level < 5.0 OR Level >= 5.0));", "Level AT %ID1 : REAL;"
    assert risky(problem(tmp_path, body, level), "--exposed", "Level")["story"][0]["lies"] == {"Level": "NaN"}
    assert risky(problem(tmp_path, body, level, "inputs.Level.range = [0, 9.5]"), "--exposed", "Level") is None


@pytest.mark.parametrize(
    "body",
    ["Valve := High AND SQRT(A * A + B * B) < -1.0;", "T(IN := High, PT := T#1s); Valve := T.ET > T#5ms AND NOT T.Q;"],
)
def test_a_story_that_rests_on_a_simplification_is_unconfirmed_and_names_the_line(tmp_path, body):
    path = problem(tmp_path, body, "A AT %ID1 : REAL; B AT %ID2 : REAL; T : TON;")
    attack = risky(path, "--protected", "*")
    assert (attack["confirmed"], [each["line"] for each in attack["simplified"]]) == (False, [3])
    assert "this is unconfirmed" in cli("attack", path, "--protected", "*").words


def test_a_heartbeat_costs_nothing_and_a_counter_that_matters_is_followed_to_its_end(tmp_path):
    body = "Beat := Beat + 1; Shown := SIN(DINT_TO_REAL(Beat)); N := N + 1; Valve := N > 300;"
    path = problem(tmp_path, body, "Beat : DINT; N : INT; Shown AT %QD4 : REAL;")
    assert steps_in(risky(path)) == 301
    assert not any("Beat" in name for name in lowered(absra.load(path)).step.circuit.names.values())


def test_all_that_is_outside_the_subset_and_matters_is_refused_in_one_message(tmp_path):
    variables = "S : STRING; Loop : PID; N AT %IW1 : INT; Log : Logger;"
    lines = [
        "Valve := S = 'a';",
        "Valve := Valve OR Loop.Q;",
        "WHILE N <> 7 DO N := N + 2; END_WHILE;",
        "Log(Text := 'on', When := Valve);",
    ]
    run = cli("attack", problem(tmp_path, "\n".join(lines), variables))
    assert (run.status, re.findall(r"p\.st: line (\d)", run.err)) == (2, ["3", "3", "4", "5"])
    run = cli("attack", problem(tmp_path, f"Valve := NOT High;\n{lines[-1]}", variables), "--json")
    assert any("line 4: left out" in each and '"Logger"' in each for each in run.json["warnings"])


def test_a_variable_that_nothing_writes_is_not_taken_as_constant_in_silence(tmp_path):
    path = problem(tmp_path, "Valve := Manual > 0;", "Manual AT %MW0 : INT := 0;")
    assert (risky(path), 'constant: "Manual"' in cli("attack", path).err) == (None, True)
    assert risky(problem(tmp_path, "Valve := Manual > 0;", "Manual AT %MW0 : INT := 0;", "inputs.Manual = {}"))


def test_the_physics_may_start_in_several_states(tmp_path):
    rest = 'inputs.High = "level == 2"\n[[variable]]\nname = "level"\nrange = [0, 2]\ninitial = [0, 2]'
    assert risky(problem(tmp_path, "Valve := NOT High;", rest=rest))["start"] == {"level": 2}


@pytest.mark.parametrize(
    ("rest", "complaint"),
    [
        ("scans = 0", "scans: expected"),
        ("scan = 1", 'did you mean "scans"'),
        ('alarm = "Valv"', 'did you mean "Valve"'),
        ('instant = ["T"]', 'unknown timer "T"'),
        ('[program.inputs]\nHihg = "true"', 'did you mean "High"'),
        ("[program.inputs]\nHigh = {values = [2]}", "no value of the type BOOL"),
        ('[program.inputs]\nHigh = "not High"', "depends on itself"),
        ("[threat]\nbound = 1", "does not apply"),
        ("[threat]\nauthenticated = true", "does not apply"),
        ('[threat]\nattacker = "weak"', 'only "risky"'),
        ('[threat]\nexposed = ["Valve"]', "hijack it"),
        ('[threat]\nhijack = ["High"]', "expose it"),
        ('[[plant]]\ninitial = 0\ntransitions = [[0, "e", 0, {do = {Valve = "1"}}]]', "cannot set it"),
        ('[[plant]]\ninitial = 0\ntransitions = [[0, "e", 1, {when = "Valve"}], [0, "e", 0]]', "two outcomes"),
    ],
)
def test_a_wrong_problem_is_refused_with_its_line(tmp_path, rest, complaint):
    run = cli("attack", problem(tmp_path, "Valve := NOT High;", rest=rest))
    assert (run.status, complaint in run.err, bool(re.search(r"p\.toml.*line \d", run.err))) == (2, True, True), run.err


@pytest.mark.parametrize(
    "body",
    [
        "Valve := " + "NOT " * 233 + "High;",
        "Valve := FALSE;" + "IF NOT High THEN " * 116 + "Valve := TRUE;" + " END_IF" * 116,
    ],
    ids=["expression", "statement"],
)
def test_the_deepest_nesting_that_is_read_gets_its_verdict(tmp_path, body):
    assert steps_in(risky(problem(tmp_path, body))) == 1


def test_a_programs_problem_is_refused_as_the_model_of_another(tmp_path):
    problem(tmp_path, "Valve := NOT High;")
    run = cli("attack", saved(tmp_path / "outer.toml", 'model = "p.toml"\n'))
    assert (run.status, "outer.toml" in run.err, "has a [program]" in run.err) == (2, True, True), run.err


@pytest.mark.parametrize(
    "words",
    [
        ["supervise"],
        ["harden"],
        ["sweep"],
        ["draw"],
        ["simulate"],
        ["protect", "--goal", "live"],
        ["attack", "-o", "a.toml"],
        ["convert", "-o", "a.toml"],
        ["attack", "--inject"],
        ["attack", "--preset", "fieldbus"],
    ],
)
def test_what_is_defined_only_for_supervisors_is_refused(tmp_path, monkeypatch, words):
    monkeypatch.chdir(tmp_path)
    run = cli(words[0], TANK_PROGRAM, *words[1:])
    assert (run.status, "PLC program" in run.err, list(tmp_path.iterdir())) == (2, True, [])


def test_a_certificate_holds_for_its_own_threat_alone_and_no_changed_one_holds_for_an_attack(tmp_path):
    path, guarded = tmp_path / "c.json", ["--protected", "HighSwitch,LowSwitch"]

    def holds(plant, *flags):
        return cli("check", plant, "--certificate", path, "--json", *flags).json["certificate"]["holds"]

    cli("attack", TANK_PROGRAM, "--certificate", path, *guarded)
    assert (holds(TANK_PROGRAM, *guarded), holds(TANK_PROGRAM), holds(PROGRAMS / "voted.toml"), holds(TANK)) == (
        True,
        False,
        False,
        False,
    )
    proof = json.loads(path.read_text())
    for number in range(len(proof["nodes"]) + 2):
        saved(path, json.dumps(proof | {"invariant": [number]}))
        assert not holds(TANK_PROGRAM, "--protected", "LowSwitch")
    assert (
        cli("check", TANK_PROGRAM, "--certificate", saved(path, json.dumps(proof | {"nodes": [["a", 5, 0]]}))).status
        == 2
    )


def test_zones_indirect_causes_and_the_worksheet_serve_a_program(tmp_path):
    text = (PROGRAMS / "feedback.toml").read_text().replace("feedback.st", (PROGRAMS / "feedback.st").as_posix())
    path = saved(tmp_path / "p.toml", text + '[threat.zones]\nvalve = ["inlet", "IsOpen"]\nother = ["Isolator"]')
    (hazard,) = cli("hazards", path, "--worksheet", tmp_path / "w.xlsx", "--json").json["hazards"]
    assert (hazard["zones"], hazard["indirect"]) == (["valve"], hazard["cut_sets"])
    row = [cell.value for cell in load_workbook(tmp_path / "w.xlsx")["Risks"][2]]
    assert ("Inlet is forced to TRUE" in row[6], re.findall(r"T\d+\.\d+", row[7])) == (True, ["T1692.002", "T1692.001"])
    assert [each.indirect for each in absra.hazards(absra.load(TANK_PROGRAM), cut_sets=True).hazards] == [(), ()]


def test_init_lists_the_inputs_and_one_invariant_then_finds_an_attack(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "absra init" in cli("hazards", PROGRAMS / "tank.st").err
    assert cli("init", PROGRAMS / "tank.st").status == 0
    text = (tmp_path / "tank.toml").read_text()
    assert list(tomllib.loads(text)["program"]["inputs"]) == ["LowSwitch", "HighSwitch", "Demand"]
    assert ("Pump (BOOL)" in text, "add a [[requirement]]" in cli("hazards", "tank.toml").words) == (True, True)
    saved(tmp_path / "tank.toml", text + '[[requirement]]\ninvariant = "not (Pump and HighSwitch)"')
    assert cli("hazards", "tank.toml", "--json").json["hazards"][0]["alone"] == ["HighSwitch"]
    assert "exists" in cli("init", PROGRAMS / "tank.st").err


def test_a_long_chain_of_interlocks_is_followed_in_stages_where_the_shortest_story_is_too_much_work(
    tmp_path, monkeypatch
):
    plant = absra.load(write_units(6, tmp_path, "cascade"))
    exact = {each.name: each for each in absra.hazards(plant, cut_sets=True).hazards}
    monkeypatch.setattr("absra.symbolic.circuits.search._WORK_FOR_SHORTEST_RUNS", 0)
    monkeypatch.setattr("absra.symbolic.circuits.search._WORK_FOR_AN_EASY_GOAL", 1)
    staged = {each.name: each for each in absra.hazards(plant, cut_sets=True).hazards}
    assert {name: each.cut_sets for name, each in staged.items()} == {
        name: each.cut_sets for name, each in exact.items()
    }
    ours, shortest = staged["level5:4"].story, exact["level5:4"].story
    assert (exact["level5:4"].cut_sets, shortest.shortest, ours.shortest) == ((("High5", "Level5"),), True, False)
    assert len(ours.steps) >= len(shortest.steps) == 11


def test_damage_that_only_the_physics_does_names_the_line_that_drove_it(tmp_path):
    rest = """inputs.High = "level >= 1"
[[variable]]
name = "level"
range = [0, 2]
[[plant]]
initial = "s"
bad = ["burst"]
transitions = [["s", "rises", "s", {when = "Valve", do = {level = "level + 1"}}],
  ["s", "bursts", "burst", {when = "level == 2"}]]"""
    story = absra.attack(absra.load(problem(tmp_path, "Valve := NOT High;", rest=rest, invariant="true"))).story
    assert [(name, value, where.line) for name, value, where in story.fatal] == [("Valve", True, 3)]
