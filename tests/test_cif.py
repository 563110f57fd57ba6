"""CIF files: their meaning, their errors, and what absra writes."""

import pytest
from support import CIF_FAULTS, EXAMPLES, TANK, cli, saved

import absra
from absra import InputError

LAMP = """
plant lamp:
  controllable on, off;
  location dark: initial; marked; edge on goto lit;
  location lit: edge off goto dark;
end
"""


def counter(edge, kind="controllable", rest=""):
    return f"plant p: {kind} e; disc int[0..3] x; location: initial; marked; edge e {edge}; end {rest}"


@pytest.fixture
def load(tmp_path):
    return lambda text: absra.load(saved(tmp_path / "m.cif", text))


MEANINGS = {
    "a command that leaves the range is disabled": (counter("do x := x + 1"), 4),
    "a reading that leaves the range is a violation": (counter("do x := x + 1", "uncontrollable"), None),
    "a plant invariant blocks even readings": (
        counter("do x := x + 1", "uncontrollable", "plant invariant p.x < 3;"),
        3,
    ),
    "a requirement invariant": (counter("do x := x + 1", rest="requirement invariant p.x != 2;"), 2),
    "needs": (counter("do x := x + 1", rest="requirement p.e needs p.x < LAST; const int LAST = 2;"), 3),
    "disables": (counter("do x := x + 1", rest="requirement full disables {p.e}; alg bool full = p.x = 1;"), 2),
    "if and switch": (counter("do x := if x = 0: 2 else switch x: case 2: 1 else 1 end end"), 3),
    "div and mod": (counter("do x := (x + 6 div 3) mod 4"), 2),
    "no marked location marks nothing": ("plant p: location: initial; end", None),
    "a marked predicate": (counter("do x := x + 1", rest="marked p.x <= 1;"), 2),
    "a monitor stays where it is": (
        LAMP + "plant m: monitor; location a: initial; marked; edge lamp.on goto b; location b: marked; end",
        3,
    ),
    "an event of the alphabet with no edge is blocked": (
        LAMP + "plant m: alphabet lamp.on; location: initial; marked; end",
        1,
    ),
    "a condition inside a location": (LAMP.replace("edge on goto", "requirement on needs false; edge on goto"), 1),
    "an input starts anywhere and changes freely": (LAMP + "input int[0..2] dial;", 6),
    "in any, and in a set": (
        "enum C = r, g, b; plant p: disc C c in any; disc int[0..5] n in {1, 4}; location: initial; marked; end",
        6,
    ),
    "an event of a requirement alone is possible": (
        LAMP + "requirement r: controllable e; location a: initial; marked; edge e goto b; location b: marked; end",
        4,
    ),
    "definitions with parameters": (
        LAMP + "plant def F(controllable e; location l; alg int n): disc int[0..9] k; location: initial; marked;"
        " edge e when l and k < n do k := k + 1; end f: F(lamp.on, lamp.dark, 2);",
        5,
    ),
    "conditional updates": (counter("do if x = 0: x := 3 elif x = 3: x := 1 end"), 3),
    "an assignment to a tuple": (counter("do (x, y) := (y, x)").replace("] x;", "] x, y = 2;"), 2),
    "an unused event with no kind": (LAMP + "event spare;", 2),
    "a constant list at a variable place": (counter("do x := NEXT[x]", rest="const list int NEXT = [2, 0, 1, 3];"), 3),
    "a dictionary of members": (
        "enum C = r, g, b; const dict(C : C) NEXT = {r: g, g: r, b: b}; "
        "plant p: controllable e; disc C c; location: initial; marked; edge e do c := NEXT[c]; end",
        2,
    ),
    "reals on the way": (counter("when x / 2 < 0.75 do x := floor(x + 1.5)"), 3),
    "a function with a loop": (
        counter(
            "when sum(x) < 3 do x := x + 1",
            rest="func int sum(int n): int total; while true: if n = 0: break; end total, n := total + n, n - 1; end "
            "return total; end",
        ),
        3,
    ),
    "a function that calls itself": (
        counter("when f(x) < 2 do x := x + 1", rest="func int f(int n): return if n = 0: 1 else n * f(n - 1) end; end"),
        3,
    ),
    "a function with a test": (
        counter("do x := f(x)", rest="func int[0..3] f(int n): if n < 2: return n + 2; end return 0; end"),
        2,
    ),
    "annotations and drawings mean nothing": ('@doc("a lamp") ' + LAMP + 'svgfile "x.svg"; print lamp.lit;', 2),
}


@pytest.mark.parametrize(("text", "states"), MEANINGS.values(), ids=list(MEANINGS))
def test_a_construct_has_the_meaning_that_cif_gives_it(tmp_path, text, states):
    run = cli("supervise", saved(tmp_path / "m.cif", text), "--json")
    assert run.status == 0, run.err
    assert run.json.get("closed_loop", {}).get("states") == states


def test_an_input_changes_by_sensor_events(load):
    assert load(LAMP + "input bool key;").events.all == ("key=false", "key=true", "lamp.off", "lamp.on")


def test_each_file_is_imported_once_and_groups_merge(tmp_path, load):
    saved(tmp_path / "a.cif", 'import "m.cif"; namespace hall; ' + LAMP)
    saved(tmp_path / "b.cif", 'import "a.cif"; group hall: requirement lamp.on needs false; end')
    assert absra.supervise(load('import "a.cif", "b.cif";')).size == (1, 0)


def test_a_condition_is_one_hazard_for_each_instance_by_its_label_or_its_text(load):
    rules = "requirement {lamp.on, lamp.off} needs key; requirement safe: lamp.on needs key;"
    room = f"group def Room(): {LAMP} {rules} end"
    assert set(load(f"input bool key; {room} a: Room(); b: Room();").hazards) == {
        "{a.lamp.on, a.lamp.off} needs key",
        "{b.lamp.on, b.lamp.off} needs key",
        "a.safe",
        "b.safe",
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LAMP + "requirement lamp.on needs lamp.drak;", 'line 7, column 27: .*did you mean "(lamp.)?dark"'),
        (LAMP.replace("goto lit;", "goto lit"), "line 5, column 3: expected"),
        (LAMP + "requirement lamp.on needs 3;", "line 7, column 27"),
        ('import "gone.cif";', "gone.cif"),
        ("group def G(): g: G(); end g: G();", "itself"),
        ("alg bool a = b; alg bool b = a;" + LAMP + "requirement lamp.on needs a;", "itself|circle"),
        (LAMP + "requirement lamp.on needs " + "(" * 5000 + "true" + ")" * 5000 + ";", "limit"),
        ("".join(f"group g{n}: " for n in range(5000)), "limit"),
        (
            "group def G0(): end "
            + "".join(f"group def G{n + 1}(): a: G{n}(); b: G{n}(); end " for n in range(30))
            + "g: G30();",
            "limit",
        ),
        ("input int[0..1000000000] n;" + LAMP, "limit"),
    ],
    ids=lambda value: value[-20:],
)
def test_an_error_names_the_file_the_place_and_the_cause(load, text, message):
    with pytest.raises(InputError, match=message) as refusal:
        load(text)
    assert "m.cif" in str(refusal.value)


def test_every_unsupported_construct_is_listed_in_one_go(load):
    text = 'func bool f(): "java:a.b"; \nplant p: cont t der 1; disc list int l;\nlocation: initial f(); edge tau; end'
    with pytest.raises(InputError) as refusal:
        load(text)
    assert all(each in str(refusal.value) for each in ("external", "continuous", "list", "tau", "line 3"))


FILES = {"unused-function": 2, "unused-definition": 2, "import-case": 2, "wide-input": 2048}
FILES |= {"range-and-invariant": 4, "two-outcomes": 1, "two-receivers": 7}
FILES |= dict.fromkeys(["constant-tuple", "constant-list", "constant-dictionary", "constant-fmt"], 4)


@pytest.mark.parametrize(("name", "states"), FILES.items())
def test_an_ordinary_file_has_the_states_that_its_text_gives(name, states):
    assert cli("supervise", CIF_FAULTS / f"{name}.cif", "--json").json["closed_loop"] == {"states": states}


def test_an_annotation_that_changes_the_meaning_is_refused_by_name():
    run = cli("supervise", CIF_FAULTS / "reachable.cif")
    assert (run.status, "@requirement:reachable (" in run.err, "line 2" in run.err) == (2, True, True)


def test_what_a_definition_holds_is_refused_once_it_has_an_instance(load):
    with pytest.raises(InputError, match="continuous variables"):
        load((CIF_FAULTS / "unused-definition.cif").read_text() + "timer: Timer();")


def test_the_lock_is_written_with_its_conditions_and_read_back(tmp_path):
    for source, target in ((EXAMPLES / "lock.cif", "a.toml"), (tmp_path / "a.toml", "b.cif")):
        assert cli("convert", source, "-o", tmp_path / target).status == 0
    sizes = {absra.supervise(absra.load(path)).size for path in (EXAMPLES / "lock.cif", tmp_path / "b.cif")}
    assert len(sizes) == 1


def test_a_supervisor_is_written_as_conditions_beside_its_model(tmp_path):
    model = saved(tmp_path / "m.cif", counter("do x := x + 1", rest="requirement invariant p.x != 2;"))
    cli("supervise", model, "-o", tmp_path / "s.cif")
    text = (tmp_path / "s.cif").read_text()
    assert ("plant p:" in text, "edge p.e when" in text) == (True, True)
    assert cli("supervise", tmp_path / "s.cif", "--json").json["closed_loop"] == {"states": 2}


def test_a_supervisor_for_another_format_comes_with_its_model(tmp_path):
    cli("supervise", TANK, "-o", tmp_path / "s.cif")
    assert cli("supervise", tmp_path / "s.cif", "--json").json["closed_loop"] == {"states": 8}
    assert [path.name for path in tmp_path.iterdir()] == ["s.cif"]


def test_a_plain_component_is_converted_without_unfolding_those_that_read_it(tmp_path):
    cli("convert", EXAMPLES / "lock.cif", "--component", "upper.left_gate.motor", "-o", tmp_path / "motor.gen")
    assert absra.read(tmp_path / "motor.gen").size == (3, 4)


def test_an_import_may_differ_in_letter_case_and_slashes_and_the_exact_name_wins(tmp_path, load):
    (tmp_path / "Parts").mkdir()
    saved(tmp_path / "Parts/Lamp.cif", LAMP)
    assert "lamp.on" in load(r'import "parts\\LAMP.cif";').events.all
    saved(tmp_path / "Parts/lamp.cif", LAMP.replace("lamp", "bulb"))
    if len(list((tmp_path / "Parts").iterdir())) == 2:
        assert "bulb.on" in load('import "parts/lamp.cif";').events.all


PRESS = """
plant press:
  controllable start, clear, eject;
  uncontrollable done;
  location idle: initial; marked; edge start goto busy;
  location busy: edge done goto made; edge done goto jam;
  location made: edge eject goto idle;
  location jam: edge clear goto idle; edge eject;
end
requirement press.eject needs press.made;
"""


def test_an_attacker_who_can_alter_an_event_can_report_one_outcome_as_another(load):
    problem = load(PRESS).with_threat(exposed=["press.done"], cost={"press.done": 3})
    assert problem.exposed == problem.devices["press.done"] == ("press.done#1", "press.done#2")
    assert ("press.done#2", ("press.done#1",)) in absra.attack(problem, "risky").story.labels
    assert (absra.protect(problem).sets, absra.protect(problem).cost) == ((("press.done",),), 3)
    assert absra.attack(problem.with_threat(alterations={"press.done": [["press.done"]]}, cost={}), "risky")


def test_a_supervisor_is_written_with_the_event_as_the_model_has_it(tmp_path):
    cli("supervise", saved(tmp_path / "m.cif", PRESS), "-o", tmp_path / "s.cif")
    assert "#" not in (tmp_path / "s.cif").read_text()
    assert cli("supervise", tmp_path / "s.cif", "--json").json["closed_loop"] == {"states": 4}


def test_a_monitor_with_two_outcomes_stays_only_where_it_has_neither(load):
    edges = "edge e when false goto a; edge e goto b; edge e goto c;"
    rest = "location b: marked; location c: marked; end"
    text = f"plant m: uncontrollable e; monitor; location a: initial; marked; {edges} {rest}"
    assert absra.simulate(load(text)).possible == ("m.e#1", "m.e#2")
    assert absra.simulate(load(text)).step("m.e#2").possible == ("m.e#1",)


def test_outcomes_that_never_meet_keep_their_event_and_a_command_may_not_have_two(load):
    assert "press.done" in load(PRESS.replace("edge start goto busy", "edge start")).events.all
    with pytest.raises(InputError, match="not deterministic"):
        load(PRESS.replace("uncontrollable done", "controllable done"))


def test_a_wide_integer_obeys_the_time_limit():
    assert cli("supervise", CIF_FAULTS / "setpoint.cif", "--timeout", "0.5").status in (0, 3)
