"""A supervisor with its alarm written out, and what CIF's own tools ask of a file."""

import warnings

import cif_rules
import pytest
from generators import attackable_cases, problem_of
from hypothesis import given, settings
from hypothesis import strategies as st
from loose_plants import loose_plants
from models_with_variables import problems
from support import CIF_FAULTS, ENGINES, EXAMPLES, TANK, cli, saved

import absra

VESSEL = EXAMPLES / "dosing-vessel.toml"
GROUPS = {
    "main.cif": """import "parts.cif", "more.cif"; svgfile "a.svg";
group cell:
  @doc("why") requirement invariant $when.go needs not lamp.lit; // a comment
  requirement once: monitor $when.go; location a: initial; marked; edge $when.done goto b; edge $when.go;
    location b: marked; edge lamp.flip goto a; location c: requirement false;
  end
end""",
    "parts.cif": """namespace cell; svgfile "b.svg";
plant $when: controllable go; uncontrollable done;
  location idle: initial; marked; edge go goto busy; location busy: edge done goto idle;
end""",
    "more.cif": """import "parts.cif"; group cell: automaton lamp: controllable flip;
  location dark: initial; marked; edge flip goto lit; location lit: edge flip goto dark; end end""",
}


def has_attack(problem):
    return absra.audit(problem, skip=["harden", "protect"]).attacks.get("risky") is not None


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("suffix", [".toml", ".cif", ".gen", ".fsm", ".wmod", ".ads"])
def test_the_written_alarm_stops_the_attack_in_every_format(tmp_path, suffix, engine):
    path = tmp_path / f"s{suffix}"
    for flags, status in (([], 1), (["--with-alarm"], 0)):
        assert cli("supervise", VESSEL, "-o", path, "--engine", engine, *flags).status == 0
        assert cli("attack", VESSEL, "--supervisor", path, "--no-alarm", "--fail-on-attack").status == status


@settings(max_examples=40)
@given(st.one_of(attackable_cases.map(problem_of), loose_plants), st.sampled_from([".toml", ".cif"]), st.data())
def test_read_back_with_no_alarm_it_has_an_attack_exactly_if_it_has_one_under_coast(
    tmp_path_factory, problem, suffix, data
):
    protected = data.draw(st.sets(st.sampled_from(problem.exposed))) if problem.exposed else ()
    problem = problem.with_threat(hijack=(), alterations=None, alarm=True, coast=True, protected=protected)
    if problem.events.controllable & problem.events.unobservable or not absra.supervise(problem):
        return
    folder = tmp_path_factory.mktemp("written")
    absra.write(problem, folder / "p.toml")
    assert cli("supervise", folder / "p.toml", "-o", folder / f"s{suffix}", "--with-alarm").status == 0
    run = cli("attack", folder / "p.toml", "--supervisor", folder / f"s{suffix}", "--no-alarm", "--json")
    assert (run.json["attacks"]["risky"] is not None) == has_attack(problem)


def test_the_alarm_needs_a_file_and_a_supervisor(tmp_path):
    assert "add -o" in cli("harden", VESSEL, "--with-alarm").err
    with pytest.raises(absra.InputError, match="expected a supervisor"):
        absra.write(absra.load(VESSEL), tmp_path / "p.toml", with_alarm=True)
    absra.write(absra.supervise(absra.load(VESSEL)), tmp_path / "s.toml", with_alarm=True)
    assert set(absra.read(tmp_path / "s.toml").moves("alarm")) == {"half", "full"}


@pytest.mark.parametrize("flags", [[], ["--with-alarm"]])
@pytest.mark.parametrize(
    "name", ["door", "decrement", "synthesised-automaton", "synthesised-condition", "groups", "tank", "lock"]
)
def test_a_written_supervisor_is_one_that_cifs_tools_take_and_keeps_its_model(tmp_path, name, flags):
    for file, text in GROUPS.items():
        saved(tmp_path / file, text)
    others = {"groups": tmp_path / "main.cif", "tank": TANK, "lock": EXAMPLES / "lock.cif"}
    model, path = others.get(name, CIF_FAULTS / f"{name}.cif"), tmp_path / "s.cif"
    states = cli("supervise", model, "-o", path, "--json", *flags).json["closed_loop"]
    assert list(cif_rules.controller_errors(path)) == []
    seen_by_cif = saved(tmp_path / "seen.cif", cif_rules.as_cif_reads_it(path))
    ours, theirs = (cli("supervise", each, "--json").json for each in (path, seen_by_cif))
    assert ours["closed_loop"] == states
    assert theirs["supervisor"] == ours["supervisor"]
    if name != "tank":
        assert absra.load(path).hazards == absra.load(model).hazards


def test_the_alarm_for_a_hardware_mapping_withholds_every_command(tmp_path):
    cli("supervise", CIF_FAULTS / "door.cif", "-o", tmp_path / "s.cif", "--with-alarm")
    for mismatch, never in (("true", ["door.close", "door.open"]), ("false", ["alarm.trip"])):
        path = saved(tmp_path / "mapped.cif", f'import "s.cif"; alarm: MappedAlarm({mismatch});')
        assert cli("supervise", path, "--json").json["never_allowed"] == never


def test_the_rules_refuse_what_cif_refuses(tmp_path):
    text = "plant p: controllable e; disc int[0..3] x; location: initial; edge e when x - 1 >= 0; end"
    path = saved(tmp_path / "m.cif", text + " requirement r: {p.e} needs true; requirement p.x < 2;")
    assert len(list(cif_rules.controller_errors(path))) == 4
    assert list(cif_rules.type_errors(EXAMPLES / "lock.cif")) == []


@settings(max_examples=40)
@given(problems)
def test_a_converted_model_has_only_the_arithmetic_that_cif_takes(tmp_path_factory, problem):
    path = tmp_path_factory.mktemp("converted") / "m.cif"
    with warnings.catch_warnings(action="ignore"):
        absra.write(problem, path)
    assert list(cif_rules.diagram_errors(path)) == []


@pytest.mark.parametrize(
    "update", ["x - 1", "max(x - 2, 0)", "if x > 2: x - 3 else 1 + x end", "3 - min(x, 2) - 1 + 1"]
)
@pytest.mark.parametrize("kind", ["controllable", "uncontrollable"])
def test_a_counter_that_falls_keeps_its_meaning(tmp_path, kind, update):
    edge = f"edge e when 1 - x != 1 do x := {update};"
    text = f"plant p: {kind} e; disc int[0..3] x = 3; location: initial; marked; {edge} end"
    source, target = saved(tmp_path / "a.cif", text), tmp_path / "b.cif"
    assert cli("convert", source, "-o", target).status == 0
    assert list(cif_rules.diagram_errors(target)) == []
    assert absra.supervise(absra.load(source)).transitions == absra.supervise(absra.load(target)).transitions
