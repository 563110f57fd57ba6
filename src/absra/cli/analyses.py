"""The commands that analyse a problem."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import absra
from absra.analysis.engine_choice import Job
from absra.analysis.protect import MOST_SETS, job_for, live_events
from absra.analysis.sweep import VARIATIONS
from absra.certificates import judged
from absra.cli import console
from absra.cli.options import (
    Bounds,
    Csv,
    How,
    Json,
    Live,
    Model,
    Pool,
    Reduce,
    Report,
    Source,
    Strategy,
    bound_in,
    events_in,
)
from absra.cli.session import (
    Printer,
    auditing,
    check_alarm,
    check_outputs,
    finish,
    fitting_attack,
    job_to_write,
    require_damage,
    working,
    write,
    write_report,
)
from absra.errors import InputError
from absra.model.threat import ATTACKERS, GOALS, choice
from absra.problem import as_problem
from absra.report import data
from absra.report.terminal.audit import attack_screen, audit_screen
from absra.report.terminal.checks import certificate_screen, check_screen
from absra.report.terminal.defences import harden_screen, protect_screen
from absra.report.terminal.supervisor import supervise_screen
from absra.report.terminal.sweep import sweep_screen
from absra.results import Audit

Output = Annotated[Path | None, Option("-o", "--output", metavar="FILE", help="Write it, in the extension's format.")]
Verify = Annotated[bool, Option("--verify", help='Prove each "no attack" again, with no engine.')]

WithAlarm = Annotated[
    bool, Option("--with-alarm", help="Write one that latches an alarm on an unexpected reading, and then stops.")
]
FailOnAttack = Annotated[bool, Option("--fail-on-attack", help="Exit with 1 if the chosen class has an attack.")]


def _words(values: list[str] | None) -> list[str]:
    return [word.strip() for value in values or () for word in value.split(",")]


def _attacked(result: Audit) -> bool:
    return result.attacks.get(result.problem.threat.attacker) is not None


def audit(
    source: Source,
    *,
    report: Report = None,
    fail_on_attack: FailOnAttack = False,
    skip: Annotated[list[str] | None, Option(metavar="PARTS", help="harden, protect or harden,protect.")] = None,
    live: Live = None,
    how: How,
    verify: Verify = False,
    as_json: Json = False,
    bounds: Bounds,
    pool: Pool,
) -> None:
    """Find attacks, a robust supervisor, and the sensors to protect.

    Example: absra audit tank.toml --report tank.html
    """
    printer = Printer(not as_json and not verify)
    with working(bounds, source.read, as_json) as problem:
        check_outputs(problem, other=report)
        method = how.chosen(problem)
        result = absra.audit(
            as_problem(problem),
            skip=_words(skip),
            live=events_in(problem, live) if live else None,
            verify=verify,
            method=method.name,
            prefer=method.prefer,
            engine=bounds.engine,
            _listener=printer,
            jobs=pool.jobs,
            scheduler=pool.scheduler,
        )
    write_report(result, report)
    finish(result, as_json, printer.rest_of(audit_screen(result)), failed=fail_on_attack and _attacked(result))
    if fail_on_attack:
        require_damage(result)


def supervise(
    source: Source, *, output: Output = None, with_alarm: WithAlarm = False, as_json: Json = False, bounds: Bounds
) -> None:
    """Synthesise the supervisor, or validate the given one.

    Example: absra supervise tank.toml -o supervisor.gen
    """
    check_alarm(with_alarm, output)
    job = job_to_write(output, Job.SUPERVISOR)
    with working(bounds, source.read, as_json) as problem, auditing(problem, job, bounds) as auditor:
        check_outputs(problem, output)
        if auditor.supervise():
            auditor.count_closed_loop()
    write(auditor.result, auditor.result.supervisor, output, "supervisor", with_alarm)
    if with_alarm and problem.model.supervisors:
        console.warn(
            ["the alarm of a given supervisor knows only what that refuses; `absra harden` adds the plant's model"]
        )
    finish(auditor.result, as_json, supervise_screen(auditor.result))


def attack(
    source: Source,
    *,
    output: Output = None,
    reduce: Reduce = False,
    strategy: Strategy = False,
    certificate: Annotated[
        Path | None, Option(metavar="FILE", help="If there is no risky attack, write a proof of that.")
    ] = None,
    fail_on_attack: FailOnAttack = False,
    verify: Verify = False,
    as_json: Json = False,
    bounds: Bounds,
) -> None:
    """Show how each class of attacker does damage, if it can.

    With -o, write the supremal attack of the chosen class.

    Example: absra attack tank.toml --attacker strong --reduce -o attack.toml
    """
    if (reduce or strategy) and not output:
        raise InputError("--reduce and --strategy shape the attack that -o writes; add -o FILE")
    job, printer = Job.AUTOMATA if output else Job.VERDICTS, Printer(not as_json and not verify)
    with working(bounds, source.read, as_json) as problem, auditing(problem, job, bounds, printer=printer) as auditor:
        check_outputs(problem, output, certificate)
        if auditor.supervise():
            auditor.attack()
        written = auditor.spelled_out(strategy, reduce) if output and _attacked(auditor.result) else None
        is_safe = auditor.result.attacks.get("risky", True) is None
        proof = auditor.certificate() if certificate and is_safe else None
        auditor.conclude(verify)
    result = auditor.result
    write(result, written, output, f"{problem.threat.attacker} attack")
    write(result, proof, certificate, 'proof of "no risky attack"')
    finish(result, as_json, printer.rest_of(attack_screen(result)), failed=fail_on_attack and _attacked(result))
    if fail_on_attack:
        require_damage(result)


def harden(
    source: Source,
    *,
    output: Output = None,
    with_alarm: WithAlarm = False,
    how: How,
    verify: Verify = False,
    as_json: Json = False,
    bounds: Bounds,
) -> None:
    """Find a supervisor that cannot be fooled, and its price.

    Example: absra harden line.toml --attacker risky -o hardened.gen
    """
    check_alarm(with_alarm, output)
    with working(bounds, source.read, as_json) as problem, auditing(problem, Job.AUTOMATA, bounds) as auditor:
        check_outputs(problem, output)
        method = how.chosen(problem)
        if auditor.supervise():
            auditor.harden(method)
            auditor.look_for_damage()
            auditor.conclude(verify)
    result = auditor.result
    write(result, result.hardened.supervisor if result.hardened else None, output, "robust supervisor", with_alarm)
    finish(result, as_json, harden_screen(result))


def protect(
    source: Source,
    *,
    goal: Annotated[
        str, Option(metavar="GOAL", help="keep today's supervisor, stay live, or accept any robust supervisor.")
    ] = "keep",
    live: Live = None,
    all_sets: Annotated[bool, Option("--all", help="List every cheapest set, up to --max-sets.")] = False,
    max_sets: Annotated[int, Option(metavar="N", min=1, help="The most sets that --all lists.")] = MOST_SETS,
    exhaustive: Annotated[bool, Option("--exhaustive", help="Try all sets, cheapest first.")] = False,
    output: Output = None,
    with_alarm: WithAlarm = False,
    how: How,
    verify: Verify = False,
    as_json: Json = False,
    bounds: Bounds,
    pool: Pool,
) -> None:
    """Find the cheapest sensors to protect.

    With -o, write the supervisor that goes with them.

    Example: absra protect tank.toml --goal live --all
    """
    choice("goal", goal, GOALS, "--goal")
    check_alarm(with_alarm, output)
    with working(bounds, source.read, as_json) as problem, auditing(problem, job_for([goal]), bounds, pool) as auditor:
        check_outputs(problem, output)
        needed = live_events(problem, events_in(problem, live) if live else None, [goal])
        method = how.chosen(problem)
        if auditor.supervise():
            auditor.protect(goal, needed, method, max_sets if all_sets else 1, exhaustive)
            auditor.look_for_damage()
            auditor.conclude(verify)
    result = auditor.result
    write(result, result.protect[goal].supervisor if result.protect else None, output, "supervisor", with_alarm)
    finish(result, as_json, protect_screen(result, all_sets))


def check(
    source: Source,
    *,
    attack: Annotated[Path | None, Argument(metavar="ATTACK", help="An attack file.")] = None,
    certificate: Annotated[
        Path | None, Option(metavar="FILE", help='Judge this proof of "no risky attack", in place of an attack.')
    ] = None,
    as_json: Json = False,
    bounds: Bounds,
) -> None:
    """Judge a given attack on the six properties, or a certificate.

    Example: absra check tank.toml attack.toml
    """
    if certificate and attack:
        raise InputError("choose one of ATTACK and --certificate")
    if certificate:
        with working(bounds, source.read, as_json) as problem:
            result = judged(as_problem(problem), certificate)
        finish(result, as_json, certificate_screen(result))
        return
    if attack is None and source.plant:  # the one argument is the attack
        source, attack = replace(source, problem=None), source.problem
    if attack is None:
        raise InputError("give a problem and an attack file: absra check PROBLEM ATTACK")
    with working(bounds, source.read, as_json) as problem, auditing(problem, Job.VERDICTS, bounds) as auditor:
        given = fitting_attack(problem, attack)
        if auditor.supervise():
            auditor.check(given)
    finish(auditor.result, as_json, check_screen(auditor.result))


def sweep(
    model: Model,
    *,
    bound: Annotated[
        list[str] | None, Option("--bound", "--bounds", metavar="N,N", help="Default: 0, 1, 2 and the problem's.")
    ] = None,
    attacker: Annotated[
        list[str] | None, Option(metavar="CLASS,CLASS", help="Default: strong, weak and risky.")
    ] = None,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="WAY,WAY", help="none; or each sensor as the only one exposed, or protected. Default: all three."
        ),
    ] = None,
    report: Report = None,
    as_csv: Csv = False,
    as_json: Json = False,
    bounds: Bounds,
    pool: Pool,
) -> None:
    """Ask "what if" over bounds, classes and single sensors.

    Example: absra sweep tank.toml --bound 0,1,unbounded --vary protected --csv
    """
    if as_csv and as_json:
        raise InputError("choose one of --csv and --json")
    with working(bounds, model.load, as_json) as problem:
        check_outputs(problem, other=report)
        result = absra.sweep(
            as_problem(problem),
            bounds=list(map(bound_in, _words(bound))) or None,
            attackers=_words(attacker) or ATTACKERS,
            vary=_words(vary) or VARIATIONS,
            engine=bounds.engine,
            jobs=pool.jobs,
            scheduler=pool.scheduler,
        )
    write_report(result, report)
    if as_csv and result.supervisor is None and not result.unfinished:
        console.warn(["there is no supervisor, so there is nothing to sweep; `absra supervise` shows why"])
    finish(result, as_json, data.sweep_csv(result) if as_csv else sweep_screen(result))
