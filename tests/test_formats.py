"""Files as their tools and their users save them."""

import json

import faudes
import pytest
from support import CASES, EXAMPLES, MODELS, ROOT, TANK, cli, needs_models, saved

import absra
from absra import Automaton, InputError, ModelWarning, algebra
from absra.formats.reading import Reader

EXTENSIONS = [".toml", ".gen", ".fsm", ".wmod", ".ads"]
MACHINE = Automaton(
    "machine",
    "idle",
    [("idle", "start", "busy"), ("busy", "finish", "idle"), ("busy", "fail", "down"), ("down", "repair", "idle")],
    marked=["idle"],
    controllable=["start", "repair"],
    unobservable=["fail"],
)
COUNTS = json.loads((MODELS / "files.json").read_text()) if MODELS.is_dir() else {}

pytestmark = pytest.mark.filterwarnings("ignore::absra.ModelWarning")


def written(automaton, path):
    absra.write(automaton, path)
    return path.read_text(encoding="utf-8")


@needs_models
@pytest.mark.parametrize("name", COUNTS)
def test_every_sample_has_its_counts(name):
    layout = Reader().document(MODELS / name).parts[0].layout
    sizes = layout.states, layout.arcs, layout.events, layout.marked.nonzero()[0], layout.initial
    assert [*map(len, (*sizes, layout.controllable, layout.unobservable))] == list(COUNTS[name].values())


@needs_models
def test_the_remaining_samples_open_or_are_refused_by_name():
    assert absra.read(MODELS / "samples/cverysimple.gen").controllable == {"alpha"}
    with pytest.raises(InputError, match="Rabin"):
        absra.read(MODELS / "samples/omg_dra_manver.gen")
    sizes = {path.stem: algebra.product(*absra.load(path).plants).size for path in (MODELS / "supremica").glob("[br]*")}
    assert sizes == {"buffer": (6, 10), "robot_module": (9, 25)}
    assert len(absra.load(MODELS / "supremica/Medium-Schedule-1-Automata.wmod").requirements) == 19


@pytest.mark.parametrize("extension", EXTENSIONS[:-1])
def test_a_round_trip_changes_nothing(tmp_path, extension):
    absra.write(MACHINE, tmp_path / f"machine{extension}")
    assert absra.read(tmp_path / f"machine{extension}") == MACHINE


def test_ads_numbers_the_events_and_keeps_a_table_of_them(tmp_path):
    with pytest.warns(ModelWarning, match="machine.events.toml"):
        absra.write(MACHINE, tmp_path / "machine.ads")
    assert '"fail" = 2\n"finish" = 4\n"repair" = 1\n"start" = 3' in (tmp_path / "machine.events.toml").read_text()
    again = absra.read(tmp_path / "machine.ads")
    assert set(again.transitions) == {("0", "3", "1"), ("1", "4", "0"), ("1", "2", "2"), ("2", "1", "0")}
    assert (again.controllable, again.marked) == ({"1", "3"}, {"0"})


@pytest.mark.parametrize("extension", EXTENSIONS)
@pytest.mark.parametrize("problem", ["transfer-line-1", "transfer-line-1-hidden", "deleted-reading"])
def test_a_hardened_supervisor_is_still_robust_when_read_back(tmp_path, problem, extension):
    problem, path = CASES / f"{problem}.toml", tmp_path / f"hardened{extension}"
    hardened = cli("harden", problem, "-o", path, "--json").json["hardened"]
    again = cli("attack", problem, "--supervisor", path, "--json").json
    assert (again["supervisor"], again["attacks"]["weak"]) == (hardened["supervisor"], None)


@pytest.mark.parametrize(
    "path",
    [
        CASES / "tank-all-low.toml",
        *(
            EXAMPLES / f"{name}.toml"
            for name in ("level-crossing", "production-line", "pump-station", "water-treatment")
        ),
    ],
    ids=lambda path: path.stem,
)
def test_a_whole_problem_survives_toml_and_wmod(tmp_path, path):
    expected = cli("attack", path, "--json").out
    cli("convert", path, "-o", tmp_path / "again.toml")
    assert cli("attack", tmp_path / "again.toml", "--json").out == expected
    assert "no threat" in cli("convert", path, "-o", tmp_path / "again.wmod").err
    assert absra.supervise(absra.load(tmp_path / "again.wmod")) == absra.supervise(absra.load(path))


def test_libfaudes_reads_what_absra_writes(tmp_path):
    odd = Automaton(
        "ü <&>", "a b", [("a b", "h=<L>&", "a_b"), ("a_b", '+é"#', "7"), ("7", "0x1", "true")], controllable=["0x1"]
    )
    with pytest.warns(ModelWarning, match="renamed"):
        absra.write(odd, tmp_path / "odd.gen")
    theirs = faudes.System(str(tmp_path / "odd.gen"))
    assert (theirs.Size(), theirs.TransRelSize(), theirs.ControllableEvents().Size()) == (4, 3, 1)
    assert theirs.ExistsEvent("h=<L>&")
    theirs.XWrite(str(tmp_path / "xml.gen"))
    assert absra.read(tmp_path / "xml.gen") == absra.read(tmp_path / "odd.gen")


SAVED_AS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "spaces for tabs": lambda text: text.replace("\t", "   ").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", " \n\n")).encode(),
}


@pytest.mark.parametrize("extension", EXTENSIONS)
@pytest.mark.parametrize("way", SAVED_AS)
def test_the_way_a_file_is_saved_does_not_matter(tmp_path, extension, way):
    text = written(MACHINE, tmp_path / f"m[0] é{extension}").replace("busy", "occupé")
    clean = absra.read(saved(tmp_path / f"m[0] é{extension}", text))
    (tmp_path / f"m[0] é{extension.upper()}").write_bytes(SAVED_AS[way](text))
    assert absra.read(tmp_path / f"m[0] é{extension.upper()}") == clean


def test_a_relative_path_may_have_backslashes_and_keys_beside_it(tmp_path):
    (tmp_path / "models").mkdir()
    absra.write(MACHINE, tmp_path / "models/m.fsm")
    plant = absra.load(
        saved(tmp_path / "p.toml", "[[plant]]\nfile = 'models\\m.fsm'\nbad = ['down']\nmarked = ['busy']")
    ).plants[0]
    assert (plant.bad, plant.marked, plant.unobservable) == ({"down"}, {"busy"}, {"fail"})


@pytest.mark.parametrize(
    "text",
    [
        """junk's <Generator> "m" % <States>\n <Alphabet> a\n+Co+ 'b&amp;' 0x2 </Alphabet> <States> x#4 "1#9" </States>
        <TransRel> 4 a "1" 9 b&amp; x#4 </TransRel> <InitStates> x </InitStates>
        <MarkedStates> 9 </MarkedStates> </Generator>""",
        """<Generator name="m"> <A> a 0x1 b&amp; +F+ </A> <T> x a "1" "1" b&amp; x </T>
        <I> x </I> <M> "1" </M> </Generator>""",
        """<cGenerator> <Generator> m <Alphabet> a b&amp; </Alphabet> <States> x "1" </States>
        <TransRel> 1 a 2 2 b&amp; 1 </TransRel> <InitStates> 1 </InitStates>
        <MarkedStates> <Consecutive> 2 2 </Consecutive> </MarkedStates>
        </Generator> <Controllable> a </Controllable> <Observable> b&amp; </Observable> </cGenerator>""",
    ],
    ids=["native", "short", "wrapped"],
)
def test_every_form_of_gen_means_the_same(tmp_path, text):
    expected = Automaton("m", "x", [("x", "a", 1), (1, "b&", "x")], marked=[1], controllable=["a"], unobservable=["a"])
    assert absra.read(saved(tmp_path / "m.gen", text)) == expected


def test_in_the_old_wrapped_form_a_lone_number_counts_the_states(tmp_path):
    text = "<cGenerator><Generator> m <States> 3 </States> <T> 1 a 2 </T> <I> 1 </I> </Generator></cGenerator>"
    assert absra.read(saved(tmp_path / "m.gen", text)).states == ("1", "2", "3")


def test_determinising_merges_targets_and_initial_states(tmp_path):
    path = saved(tmp_path / "n.gen", "<Generator> <T>\n1 a 2\n1 a 3\n3 b 1 </T> <I> 1 </I> <M> 2 </M> </Generator>")
    assert cli("supervise", path).err.count('line 3: "n" is not deterministic: in state "1", event "a"') == 1
    assert "absra convert --determinise" in cli("convert", path, "-o", tmp_path / "d.toml").err
    cli("convert", path, "-o", tmp_path / "d.toml", "--determinise")
    result = absra.read(tmp_path / "d.toml")
    assert (set(result.transitions), result.marked) == ({("1", "a", "{2,3}"), ("{2,3}", "b", "1")}, {"{2,3}"})


@pytest.mark.parametrize(("second", "is_advised"), [("jam", False), ("rest", True)])
def test_determinising_is_advised_only_where_it_hides_no_dead_end(tmp_path, second, is_advised):
    arcs = (
        f'["idle", "start", "busy"], ["rest", "start", "busy"], ["busy", "done", "idle"], ["busy", "done", "{second}"]'
    )
    path = saved(tmp_path / "p.toml", f'[[plant]]\ninitial = "idle"\nmarked = ["idle", "rest"]\ntransitions = [{arcs}]')
    assert ("--determinise" in cli("supervise", path).err) == is_advised
    assert ("dead end" in cli("convert", path, "--determinise", "-o", tmp_path / "d.toml").err) != is_advised


def test_plant_files_decide_an_events_attributes_and_their_disagreement_is_a_warning(tmp_path):
    for name, rows in {"a": "x 0 c o\ny 0 uc o", "b": "x 0 uc o\ny 0 uc o", "r": "y 0 c uo\nz 0 c o"}.items():
        saved(tmp_path / f"{name}.fsm", f"1\n0 0 2\n{rows}")
    text = "[[plant]]\nfile='a.fsm'\n[[plant]]\nfile='b.fsm'\n[[requirement]]\nfile='r.fsm'\n"
    problem = absra.load(saved(tmp_path / "p.toml", text))
    assert (problem.events.controllable, problem.events.unobservable) == ({"x", "z"}, set())
    assert sum("marks no state" in warning for warning in problem.warnings) == 3
    assert 'disagree about "x"' in problem.warnings[-1]
    replaced = absra.load(saved(tmp_path / "p.toml", text + "[events]\ncontrollable=['y']"))
    assert replaced.events.controllable == {"y"}


def test_files_alone_make_a_problem(tmp_path):
    for name, file in (("tank", "tank.gen"), ("never extremely high", "spec.gen")):
        cli("convert", TANK, "--component", name, "-o", tmp_path / file)
    flags = ["--plant", tmp_path / "tank.gen", "--requirement", tmp_path / "spec.gen", "--exposed", "uncontrollable"]
    for bad in ("overflow", "tank:overflow"):
        assert cli("audit", *flags, "--bad", bad, "--json").json | {"warnings": []} == cli("audit", TANK, "--json").json


@pytest.mark.parametrize("path", sorted((ROOT / "tests/stored").glob("*/supervisor.[!e]*")), ids=lambda path: path.name)
def test_files_that_a_release_wrote_still_open(path):
    """tests/stored has a folder for each release. Its files are never changed."""
    result = cli(
        "check", path.with_name("problem.toml"), path.with_name("attack.toml"), "--supervisor", path, "--json"
    ).json
    assert result["supervisor"] == {"states": 6, "transitions": 10}
    assert all(verdict["holds"] for verdict in result["properties"].values())


def test_files_with_the_wider_threat_conditions_and_proofs_that_a_release_wrote_still_open():
    stored = ROOT / "tests/stored/0.2.0"
    station = absra.load(stored / "station.toml")
    assert (station.hijacked, station.threat.coast, absra.supervise(station).size) == (("start",), True, (7, 18))
    for path in stored.glob("*.certificate.json"):
        assert absra.check_certificate(station.with_threat(protected=["start"]), path)
        assert not absra.check_certificate(station, path)
    hardened = absra.load(stored / "hardened.cif").with_threat(exposed=[], hijack=["start"], coast=True)
    assert (absra.supervise(hardened).size, absra.attack(hardened, "risky")) == ((6, 14), None)
    assert "This is a weak attack" in cli("check", stored / "crossing.toml", stored / "injection.toml").words


def test_programs_baselines_and_alarms_that_a_release_wrote_still_open():
    stored = ROOT / "tests/stored/0.3.0"
    fryer = absra.load(stored / "fryer.toml")
    assert absra.check_certificate(
        fryer.with_threat(protected=["first_module", "Covered"]), stored / "certificate.json"
    )
    assert not absra.check_certificate(fryer, stored / "certificate.json")
    assert cli("hazards", stored / "fryer.toml", "--baseline", stored / "review.json", "--json").json["changes"] == {
        "new": [],
        "gone": [],
    }
    controller = absra.load(stored / "controller.cif").with_threat(
        preset="fieldbus", protected=["vessel.full"], alarm=False
    )
    assert (controller.hazards, absra.attack(controller)) == (("spill",), None)
