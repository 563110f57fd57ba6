"""The commands, as a user sees them."""

import csv
import io
import os
import shutil
import subprocess

import pytest
from support import CASES, EXAMPLES, TANK, cli, command, saved

import absra

ALL_LOW = EXAMPLES / "tank-all-low.attack.toml"
NONE = CASES / "mixed-04.toml"
COMMANDS = [
    "audit",
    "supervise",
    "attack",
    "harden",
    "protect",
    "hazards",
    "check",
    "simulate",
    "sweep",
    "draw",
    "convert",
    "init",
]


def test_the_audit_leads_with_the_verdict_marks_the_lies_and_ends_with_the_choices():
    lines = cli("audit", TANK).out.splitlines()
    assert lines[0] == "tank.toml: The supervisor can be fooled into damage, and would never notice."
    assert [line.split()[1] for line in lines if "LIE" in line] == ["h=H", "h=EH"]
    assert 'Damage: "tank" reaches the bad state "overflow".' in lines
    choices = " ".join(" ".join(lines[lines.index("Your choices against a weak attacker") :]).split())
    assert "Protect h=H (cost 1) and change nothing else." in choices
    assert "does not prove that there is none" in choices


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("audit", {"attacks", "hardened", "protect"}),
        ("supervise", {"closed_loop"}),
        ("attack", {"attacks"}),
        ("harden", {"hardened"}),
        ("protect", {"protect"}),
        ("sweep", {"sweep"}),
        ("simulate", {"simulation"}),
    ],
)
def test_json_has_the_keys_of_its_job_and_none_of_them_without_a_supervisor(name, keys):
    common = {"format", "attacker", "supervisor", "engine", "warnings"}
    assert cli(name, TANK, "--json").json.keys() == common | keys
    run = cli(name, NONE, "--json")
    assert (run.status, run.json.keys(), run.json["supervisor"]) == (0, common | {"obstacle"}, None)
    assert "No supervisor exists" in cli(name, NONE).out


def test_json_stories_mark_unobservable_and_last_risky_steps():
    attacks = cli("attack", EXAMPLES / "level-crossing.toml", "--no-inject", "--no-coast", "--json").json["attacks"]
    assert attacks["risky"]["story"][2:] == [
        {"event": "jam", "sent": []},
        {"event": "timeout", "sent": ["barrier_down"]},
        {"event": "clear_signal", "sent": None},
    ]


def test_the_same_input_gives_the_same_bytes_whatever_the_hash_seed_or_engine():
    def output(**environment):
        words = command("audit", CASES / "transfer-line-1-hidden.toml", "--json")
        return subprocess.run(words, env=os.environ | environment, capture_output=True, check=True).stdout

    assert output(PYTHONHASHSEED="1", ABSRA_ENGINE="interpreted") == output(PYTHONHASHSEED="2", ABSRA_ENGINE="compiled")


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ([], 1),
        (["--protected", "h=EH"], 0),
        (["--protected", "h=EH", "--attacker", "risky"], 1),
        (["--bound", "0"], 0),
        (["--bound", "unbounded"], 1),
        (["--exposed", "h=L,h=M"], 0),
        (["--exposed", "h=H", "--exposed", "h=M", "--exposed", "h=EH"], 1),
        (["--exposed", "observable"], 1),
        (["--protected", "h=M", "--authenticated"], 0),
        (["--protected", "h=HH"], 2),
        (["--attacker", ""], 2),
        (["--bound", "-1"], 2),
        (["--skip", "everything"], 2),
        (["--max-memory", "lots"], 2),
    ],
)
def test_options_override_the_file_and_decide_the_exit_status(options, status):
    assert cli("audit", TANK, "--fail-on-attack", "--skip", "harden,protect", *options).status == status


def test_a_model_without_damage_is_not_called_safe(tmp_path):
    path = saved(tmp_path / "p.toml", '[[plant]]\ninitial = 0\nbad = [2]\ntransitions = [[0, "a", 0], [1, "a", 2]]')
    for name in ("audit", "attack", "harden", "protect", "sweep"):
        run = cli(name, path)
        assert "no damage to reach" in run.err
        assert "safe" not in run.out
    assert "no damage to reach" in cli("audit", path).out.splitlines()[0]


def test_a_supervisor_that_does_nothing_is_called_that():
    assert "merely never starts the machine" in cli("harden", CASES / "transfer-line-1.toml").words


def test_a_defence_that_leaves_a_risky_attack_says_so():
    assert (
        "A risky attack remains"
        in cli("protect", CASES / "transfer-line-1-hidden.toml", "--goal", "keep", "--protected", "done_b1").words
    )


def test_protect_lists_sets_up_to_a_stated_cap_and_writes_the_supervisor(tmp_path):
    line = CASES / "batch-line-6.toml"
    assert "All 7 sets of that cost" in cli("protect", line, "--all", "-o", tmp_path / "s.toml").out
    assert "3 sets of that cost; there may be more" in cli("protect", line, "--all", "--max-sets", "3").out
    assert absra.read(tmp_path / "s.toml").size == (40, 48)


def test_live_keeps_only_the_named_events():
    def cost(*events):
        options = [word for event in events for word in ("--live", event)]
        return cli("protect", EXAMPLES / "water-treatment.toml", "--goal", "live", *options, "--json").json["protect"][
            "live"
        ]["cost"]

    assert (cost("admit"), cost("skim"), cost("skim", "flash")) == (2.5 + 8, 2.5 + 8 + 1.5, 2.5 + 8 + 1.5 + 3.5)
    never = cli("protect", TANK, "--goal", "live", "--live", "h=EH", "--json").json["protect"]["live"]
    assert (never["cost"], never["sets"]) == (None, [])


@pytest.mark.parametrize("shape", [[], ["--reduce"], ["--strategy"], ["--strategy", "--reduce"]])
def test_a_written_attack_passes_its_check(tmp_path, shape):
    assert cli("attack", TANK, "--attacker", "strong", "-o", tmp_path / "a.toml", *shape).status == 0
    assert "This is a strong attack." in cli("check", TANK, tmp_path / "a.toml").out


def test_nothing_is_written_when_there_is_no_attack_or_too_large_a_one(tmp_path):
    assert "was not written" in cli("attack", TANK, "--bound", "0", "-o", tmp_path / "a.toml").err
    run = cli("attack", TANK, "--bound", "unbounded", "--exposed", "observable", "-o", tmp_path / "a.toml")
    assert (run.status, "--strategy" in run.err, "LIE" in run.out) == (3, True, True)
    assert not list(tmp_path.iterdir())


def test_simulate_follows_given_events_an_attack_or_a_seed():
    def steps(*options):
        return cli("simulate", TANK, "--json", *options).json["simulation"]["steps"]

    lie = steps("--events", "h=L q_o=0 h=M/h=L")[-1]["after"]
    assert (lie["plant"], lie["believed"], lie["allowed"]) == (["medium"], [["low"]], ["q_o=0", "q_o=1"])
    assert steps("--events", "h=L/h=M")[-1]["after"]["alarm"]
    assert (
        steps("--attack", ALL_LOW, "-e", "h=L,q_o=0,h=M,q_o=0,h=H,q_o=0,h=EH")[-1]["after"]["damage"]["state"]
        == "overflow"
    )
    assert steps("--random", "30", "--seed", "1") == steps("--random", "30", "--seed", "1") != steps("--random", "30")
    refused = cli("simulate", TANK, "--events", "h=L q_o=0 h=M q_o=0 h=H q_o=0")
    assert (refused.status, 'step 6: "q_o=0" cannot occur here: the supervisor does not allow it' in refused.err) == (
        2,
        True,
    )


def test_the_user_can_play_the_attacker_and_undo():
    moves = [
        "h=L",
        "",
        "q_o=0",
        "h=M",
        "",
        "q_o=0",
        "h=H",
        "h=EH",
        "undo",
        "nonsense",
        "h=H",
        "h=M",
        "1",
        "h=EH",
        "-",
        "quit",
    ]
    out = cli("simulate", TANK, "--as-attacker", typed="\n".join(moves)).out
    assert out.index("Alarm:") < out.index('unknown event "nonsense"') < out.index("Damage:")


def test_a_sweep_equals_single_runs():
    for cell in cli("sweep", TANK, "--bound", "0,2", "--json").json["sweep"][::4]:
        single = [] if cell["vary"] == "none" else [f"--{cell['vary']}", cell["event"]]
        attack = cli("attack", TANK, "--bound", cell["bound"], *single, "--json").json["attacks"][cell["attacker"]]
        assert (cell["attack"], cell["story_length"]) == (attack is not None, attack and len(attack["story"]))


def test_names_stay_text_in_the_terminal_and_in_csv(tmp_path):
    text = (
        TANK.read_text()
        .replace("h=H", "=1+1[bold red]:tada:")
        .replace("overflow", "[/]\\u001b[2J")
        .replace("h=M", "007")
    )
    path = saved(tmp_path / "p.toml", text.replace("h=L", "MAR1"))
    out = cli("audit", path).out
    assert ("=1+1[bold red]:tada:" in out, "[/]\\x1b[2J" in out, "\x1b" in out) == (True, True, False)
    events = {row["event"] for row in csv.DictReader(io.StringIO(cli("sweep", path, "--csv").out))}
    assert events == {"", "'007", "'=1+1[bold red]:tada:", "h=EH", "'MAR1"}


def test_no_output_replaces_an_input_or_lands_in_a_missing_folder(tmp_path):
    problem = shutil.copy(TANK, tmp_path / "p.toml")
    (tmp_path / "link.toml").symlink_to(problem)
    for words in (["supervise", problem, "-o"], ["convert", problem, "-o"], ["audit", problem, "--report"], ["init"]):
        for target in (problem, tmp_path / "link.toml", tmp_path / "gone/out.toml"):
            run = cli(*words, target)
            assert (run.status, run.err.count("\n")) == (2, 1)
    assert problem.read_text() == TANK.read_text()


def test_a_failed_write_leaves_the_old_file_and_no_other(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    assert "No space left" in cli("supervise", TANK, "-o", saved(tmp_path / "s.toml", "old")).err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no /dev/full")
def test_a_full_disk_gives_one_line_and_a_closed_pipe_none():
    with open("/dev/full", "w") as full:
        done = subprocess.run(command("audit", TANK), stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run(command("audit", TANK), stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, b"")


def test_the_starter_audits_at_once(tmp_path):
    cli("init", tmp_path / "first.toml")
    run = cli("audit", tmp_path / "first.toml")
    assert (run.status, run.err, "Protect reads_cold (cost 1)" in run.words) == (0, "", True)


@pytest.mark.parametrize("name", COMMANDS)
def test_every_help_has_an_example(name):
    assert f"Example:\n    absra {name} " in cli(name, "--help").out


def test_version_and_completion():
    assert cli("--version").out == f"absra {absra.__version__}\n"
    environment = os.environ | {"_ABSRA_COMPLETE": "complete_bash", "COMP_WORDS": "absra ha", "COMP_CWORD": "1"}
    assert subprocess.run(command(), env=environment, capture_output=True, text=True).stdout.split() == [
        "harden",
        "hazards",
    ]


def test_tightening_a_given_supervisor_counts_as_hardening():
    loose = ["--bound", "0", "--supervisor", EXAMPLES / "tank-reduced.supervisor.toml"]
    assert "Take the hardened supervisor (6 states" in cli("harden", TANK, *loose).out


def test_verbose_says_which_rule_chose_the_engine():
    assert "the explicit engine is used, because the model has at most" in cli("supervise", TANK, "--verbose").err
    assert "because it was asked for" in cli("supervise", TANK, "-v", "--engine", "symbolic").err
    assert "engine" not in cli("supervise", TANK).err
