"""The commands that make files."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from absra import algebra
from absra.analysis.attack import as_transducer
from absra.analysis.engine_choice import Job, study_of
from absra.analysis.harden import Method, hardened
from absra.analysis.reduce import reduce as reduce_attack
from absra.cli import console
from absra.cli.options import Bounds, Reduce, Source, Strategy
from absra.cli.program_starter import program_starter
from absra.cli.session import fitting_attack
from absra.cli.starter import starter_for
from absra.errors import InputError, OutputError, unknown
from absra.formats import writing
from absra.formats.files import check_target, shown, write_file
from absra.formats.reading import load
from absra.formats.st.text import EXTENSIONS
from absra.lowering.lowered import LoweredProblem
from absra.model.threat import choice
from absra.model.transducer import Transducer
from absra.problem import as_problem, lowered
from absra.report import drawing
from absra.report.sentences.phrases import counted
from absra.supervisor import SymbolicSupervisor, only_for_supervisors

_MOST_REFUSALS = 10
_SUBJECTS = ("plant", "requirement", "supervisor", "hardened", "attack", "impact")


def draw(
    source: Source,
    *,
    what: Annotated[str | None, Option(metavar="PART", help=f"{', '.join(_SUBJECTS)}. Default: plant.")] = None,
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="FILE", help=".svg, .png, .pdf or .dot. Default: print DOT.")
    ] = None,
    component: Annotated[str | None, Option(metavar="NAME", help="Draw only this component.")] = None,
    attack: Annotated[Path | None, Option(metavar="FILE", help="Take this attack, not the supremal one.")] = None,
    reduce: Reduce = False,
    strategy: Strategy = False,
    show: Annotated[int, Option(metavar="N", min=1, help="Draw at most this many states.")] = drawing.MOST_STATES,
    bounds: Bounds,
) -> None:
    """Draw a plant, supervisor, attack or impact.

    Example: absra draw tank.toml --what impact --strategy -o impact.svg
    """
    what = choice("part", what or ("attack" if attack or reduce or strategy else "plant"), _SUBJECTS, "--what")
    extension = drawing.format_of(output) if output else "dot"
    with bounds.enforced():
        problem = source.read()
        if problem.model.program:
            raise only_for_supervisors(problem.name)
        if output:
            check_target(output, [*problem.files, *filter(None, [attack])])
        drawn: list[drawing.Drawable]
        if what in ("attack", "impact"):
            chosen = _attack(problem, attack, strategy, reduce, bounds.engine)
            drawn = [algebra.impact(as_problem(problem), chosen) if what == "impact" else chosen]
        else:
            drawn = [*_automata(problem, what, component, bounds.engine)]
    console.warn(problem.warnings)
    console.warn(
        f"only {show} of {len(each.states):,} states are drawn; see --show" for each in drawn if len(each.states) > show
    )
    source_text = drawing.dot([drawing.sketch(each, problem.events, show) for each in drawn])
    if output:
        write_file(output, drawing.rendered(source_text, extension))
        console.remark(f"wrote {shown(output)}")
    else:
        console.say(source_text)


def _attack(problem: LoweredProblem, path: Path | None, strategy: bool, reduce: bool, engine: str) -> Transducer:
    if path and strategy:
        raise InputError("choose one of --attack and --strategy")
    if path:
        given = fitting_attack(problem, path)
        return reduce_attack(as_problem(problem), given) if reduce else given
    study = study_of(problem, Job.AUTOMATA, engine)
    attack = as_transducer(study, study.arena(study.require_today()), strategy, reduce)
    if attack is None:
        raise InputError(f"{problem.name}: there is no {problem.threat.attacker} attack to draw")
    return attack


def _automata(problem: LoweredProblem, what: str, component: str | None, engine: str) -> list[drawing.Drawable]:
    model = problem.model
    if component is not None:
        named = {each.name: each for each in (*model.watchers[::-1], *model.plants)}
        if component not in named and "|" in component:
            named |= {each.name: each for each in problem.model.plain.plants}
        if component not in named:
            raise InputError(f"--component: {unknown('component', component, named)}")
        return drawing.drawable([named[component]])
    if what in ("plant", "requirement"):
        found = drawing.drawable(model.plants if what == "plant" else [each.automaton for each in model.requirements])
    else:
        study = study_of(problem, Job.AUTOMATA, engine)
        today = study.require_today().supervisor
        supervisor = today if what == "supervisor" else hardened(study, Method())[0].supervisor
        if isinstance(supervisor, SymbolicSupervisor):
            raise InputError(f"{problem.name}: this supervisor cannot be listed; write its conditions with -o F.cif")
        found = [supervisor] if supervisor else []
    if not found:
        raise InputError(f"{problem.name}: there is no {what.replace('hardened', 'hardened supervisor')} to draw")
    return found


def convert(
    source: Annotated[Path, Argument(metavar="IN", help="A .toml, .cif, .gen, .fsm, .wmod or .ads file.")],
    output: Annotated[Path, Option("-o", "--output", metavar="OUT", help="The extension picks the format.")],
    determinise: Annotated[bool, Option("--determinise", help="Apply the subset construction where needed.")] = False,
    component: Annotated[str | None, Option(metavar="NAME", help="Take only this component.")] = None,
    without: Annotated[list[str] | None, Option(metavar="COMPONENT", help="Leave this one out. Repeatable.")] = None,
) -> None:
    """Convert a model or a problem to another format.

    Example: absra convert plant.gen -o plant.toml
    """
    console.warn(writing.convert(source, output, component, determinise, without or ()))
    console.remark(f"wrote {shown(output)}")


def init(
    paths: Annotated[
        list[Path] | None,
        Argument(metavar="[FILE]...", help="The .toml file to create, the files of a PLC program, or both."),
    ] = None,
    model: Annotated[
        Path | None, Option("--from", metavar="MODEL", help="List the devices and hazards of this model.")
    ] = None,
) -> None:
    """Write a commented starter problem, or a problem file for your own model or PLC program.

    Example: absra init first.toml && absra audit first.toml
    """
    program = [each for each in (*(paths or ()), model) if each and each.suffix.lower() in EXTENSIONS]
    path = _problem_file([each for each in paths or () if each not in program], program[0] if program else model)
    if program:
        from absra.formats.st.reader import read_code  # The parser takes a while to load.

        code = read_code(program)
        console.warn(
            [
                *code.notes,
                *(
                    f"{each} is outside the subset, and must not affect a hazard"
                    for each in code.refusals[:_MOST_REFUSALS]
                ),
            ]
        )
        write_file(path, program_starter(code, program, path))
        sizes = f"{counted(len(code.inputs) + len(code.unset), 'input')} and {counted(len(code.outputs), 'output')}"
        console.remark(
            f"wrote {shown(path)}, with {sizes}; next: write an invariant there, and run absra hazards {shown(path)}"
        )
        return
    if model is None:
        write_file(path, Path(__file__).with_name("starter.toml").read_bytes())
    else:
        problem = lowered(load(model))
        if problem.model.program:
            raise only_for_supervisors(problem.name)
        console.warn(problem.warnings)
        write_file(path, starter_for(problem, model, path))
    console.remark(f"wrote {shown(path)}; next: absra {'hazards' if model else 'audit'} {shown(path)}")


def _problem_file(named: Sequence[Path], model: Path | None) -> Path:
    if named:
        path = named[0]
    elif model:
        path = Path(model.stem + (".problem.toml" if model.suffix.lower() == ".toml" else ".toml"))
    else:
        raise InputError("name the file to create, as in `absra init first.toml`, or give --from MODEL")
    if path.suffix.lower() != ".toml" or len(named) > 1:
        raise InputError(f"{shown(named[-1])}: a problem file ends in .toml, and init writes one")
    check_target(path)
    if path.exists():
        raise OutputError(f"{shown(path)}: this file exists; choose another name")
    return path
