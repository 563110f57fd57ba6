"""The answers that analyses give."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from absra.model.certificate import Judgement
from absra.model.display import Displayable
from absra.model.names import FrozenMap
from absra.model.story import AnyStory, Damage
from absra.model.transducer import Label
from absra.problem import Problem
from absra.supervisor import AnySupervisor, Program

CutSet = tuple[str, ...]  # names of devices, sorted


@dataclass(frozen=True)
class Obstacle:
    """Why there is no supervisor.

    Attributes:
        reason: "unpreventable": `run` ends in `damage`. "dead-end": after `run` no marked state can be reached.
            "unsafe-to-finish": after `run` a marked state can be reached, but not by commands that are safe to allow.
            "no-initial-state": no state meets all that the model asks of an initial one.
        run: events that no supervisor can prevent.
        damage: what goes wrong at the end of `run` or `consequence`.
        finish: the shortest way from the end of `run` to a marked state.
        consequence: a run from the initial state that goes wrong once the commands of `finish` are allowed.
    """

    reason: str
    run: tuple[str, ...]
    damage: Damage | None = None
    finish: tuple[str, ...] = ()
    consequence: tuple[str, ...] = ()


class Idle(NamedTuple):
    """Why a supervisor never starts the plant, shown on the first command that the plant can do.

    `run` ends with that command and whatever cannot be stopped after it, up to `damage`. With no damage, no marked
    state is safe to reach after it, or a given supervisor simply withholds it. `command` is None if there is none.
    """

    command: str | None
    run: tuple[str, ...] = ()
    damage: Damage | None = None


class Withheld(NamedTuple):
    """An event that a hardened supervisor no longer allows, and a shortest run after which that is so."""

    event: str
    after: tuple[str, ...]


@dataclass(frozen=True)
class Hardening:
    """A robust supervisor and its price.

    Attributes:
        attacker: the class that it withstands.
        supervisor: the robust supervisor, or None if none was found.
        cuts: how many times dangerous observations were cut.
        kept: the share of the original closed loop's transitions that the hardened closed loop still takes.
        lost_events: the events that could occur before and no longer can.
        optimal: whether it is proved the most permissive or, with no supervisor, that none exists.
        withheld: each command that it withholds somewhere, and when.
        risky_remains: whether it still has a risky attack.
        method: what found it: "cut", "grown" or "strengthened".
        maximal: whether it is proved that no robust supervisor allows all that it does, and more.
        wider_remains: whether the wider threat has a risky attack on it. None if that was not decided.
        wider: the story of that attack, where the problem's own threat has none.
        needs_alarm: whether it has a risky attack without its alarm. None if that was not decided.
    """

    attacker: str
    supervisor: AnySupervisor | None
    cuts: int
    kept: float
    lost_events: tuple[str, ...]
    optimal: bool
    withheld: tuple[Withheld, ...] = ()
    risky_remains: bool = False
    method: str = "cut"
    maximal: bool = False
    wider_remains: bool | None = None
    wider: AnyStory | None = None
    needs_alarm: bool | None = None


@dataclass(frozen=True)
class Protection:
    """The cheapest sensors to protect.

    Attributes:
        goal: "keep", "live" or "any".
        attacker: the class to be stopped.
        cost: the cost of each of `sets`, or None if no set is enough.
        sets: sets of devices that are enough, beyond those already protected.
        proved_minimal: whether no cheaper set can be enough.
        lower_bound: no set that is enough costs less.
        tested: how many sets were tested.
        enumeration: how many sets plain enumeration tests at least, or None if they were too many to count.
        complete: whether `sets` is known to hold every set of that cost.
        reasons: for each device of the first set, the attack that returns if it alone is left out.
        supervisor: the supervisor that goes with the first set.
        risky_remains: whether that supervisor, so protected, still has a risky attack.
        wider_remains: whether the wider threat has a risky attack on that defence. None if that was not decided.
        wider: the story of that attack, where the problem's own threat has none.
        cost_if_authenticated: where no set is enough only for want of authentication, the cost with it.
        needs_alarm: whether that defence has a risky attack without the alarm. None if that was not decided.
    """

    goal: str
    attacker: str
    cost: float | None
    sets: tuple[tuple[str, ...], ...]
    proved_minimal: bool
    lower_bound: float = 0
    tested: int = 0
    enumeration: int | None = None
    complete: bool = False
    reasons: Mapping[str, AnyStory] = field(default_factory=FrozenMap)
    supervisor: AnySupervisor | Program | None = None
    risky_remains: bool = False
    wider_remains: bool | None = None
    wider: AnyStory | None = None
    cost_if_authenticated: float | None = None
    needs_alarm: bool | None = None


@dataclass(frozen=True)
class Property:
    """Whether a property of an attack holds. If not, `run` is a shortest run that shows it, and `reason` explains."""

    holds: bool
    run: tuple[Label, ...] | None = None
    reason: str = ""

    def __bool__(self) -> bool:
        return self.holds


@dataclass(frozen=True)
class Scenario:
    """One cell of a sweep.

    Attributes:
        bound: the bound on altered strings.
        vary: "none" for the problem's own threat, or "exposed" or "protected" if `event` is the only one that is so.
        event: the device that is singled out.
        attacker: the class.
        attack: whether there is an attack, or None if a limit was reached.
        story_length: the events in a shortest story.
        shortest: false if a shorter story may exist.
    """

    bound: int | str
    vary: str
    event: str | None
    attacker: str
    attack: bool | None
    story_length: int | None
    shortest: bool = True


@dataclass(frozen=True)
class Hazard:
    """One way to be damaged.

    Attributes:
        severity: its weight.
        story: a risky attack that causes it, or None if it is not reached.
        alone: the devices that cause it alone.
        stories: for each of those, its story, where those were asked for.
        complete: false if a limit stopped the search for its causes, so that there may be more.
        cut_sets: where they were asked for, the least sets of devices that reach it when none is protected.
        indirect: those of them that hold a device which the hazard does not mention.
        complete_up_to: if there may be cut sets that are not listed, the size up to which all are.
        cut_set_stories: for each cut set, its story, where those were asked for.
        zones: where the threat has zones, those that cause it.
        needs_attacker: false if a PLC program causes it with no attacker. No device then causes it alone.
    """

    name: str
    severity: float
    story: AnyStory | None
    alone: tuple[str, ...]
    stories: Mapping[str, AnyStory] = field(default_factory=FrozenMap)
    complete: bool = True
    cut_sets: tuple[CutSet, ...] | None = None
    indirect: tuple[CutSet, ...] = ()
    complete_up_to: int | None = None
    cut_set_stories: tuple[tuple[CutSet, AnyStory], ...] = ()
    zones: tuple[str, ...] | None = None
    needs_attacker: bool = True


class Purchase(NamedTuple):
    """A point of the curve: protecting the devices of `set`, at `cost`, leaves hazards of severity `remaining` reached.

    It is `proved` if no set of that cost leaves less, and no cheaper one as little.
    """

    cost: float
    remaining: float
    set: tuple[str, ...]
    proved: bool


class Change(NamedTuple):
    """A way to cause a hazard that came or went. `cut_set` is None if no cut set that is known accounts for it."""

    hazard: str
    cut_set: CutSet | None


class Changes(NamedTuple):
    """The differences from an earlier table of hazards."""

    new: tuple[Change, ...]
    gone: tuple[Change, ...]


@dataclass(frozen=True)
class Audit(Displayable):
    """What was found about a problem. A part that was skipped or cut short is absent.

    Attributes:
        problem: the problem.
        supervisor: today's supervisor. None if there is none, or if "supervisor" is in `unfinished`.
        obstacle: why there is no supervisor.
        attacks: for each class, its shortest story, or None if it has no attack.
        damage_reachable: false if the plant can do no damage even with no supervisor.
        verified: for each "no attack" that was to be re-derived, whether the model was small enough.
        hardened: the robust supervisor.
        protect: for each goal, the cheapest protection.
        protect_so_far: for each goal whose search reached a limit, the best set found and a lower bound.
        properties: the properties of a given attack.
        sweep: the cells of a sweep.
        warnings: doubts about the model.
        unfinished: for each part that a limit cut short, which limit it was.
        engine: "explicit" or "symbolic".
        closed_loop: the number of the closed loop's states, where that was asked for.
        never_allowed: the commands that can never occur under today's supervisor.
        idle: if those are all commands, why.
        sensors_only: where a command is exposed and there is an attack, whether each class has one without that.
        wider: where there is no risky attack, one under the wider threat, or None.
        wider_decided: whether the wider threat was asked, and was small enough.
        hazards: each way to be damaged, the worst first. One that a limit left undecided is absent.
        curve: the least remaining severity for each cost.
        curve_wider_remains: where its last set stops every hazard, whether the wider threat has an attack all the same.
        curve_wider: the story of that attack.
        proofs: for each claim of "no attack" that was verified: "search", "certificate", or None if it was too large.
        certificate: the judgement on a given certificate.
        without_alarm: where there is no risky attack, one on a controller that ignores what it does not expect.
        without_alarm_decided: whether that was asked, and was small enough.
        curve_needs_alarm: where the curve's last set stops every hazard, whether it fails without the alarm.
        changes: what is new and what is gone since a baseline.
        unattacked: for a PLC program, the story of damage with no attacker, if there is one.
    """

    problem: Problem
    supervisor: AnySupervisor | Program | None = None
    obstacle: Obstacle | None = None
    attacks: Mapping[str, AnyStory | None] = field(default_factory=FrozenMap)
    damage_reachable: bool = True
    verified: Mapping[str, bool] = field(default_factory=FrozenMap)
    hardened: Hardening | None = None
    protect: Mapping[str, Protection] = field(default_factory=FrozenMap)
    protect_so_far: Mapping[str, Protection] = field(default_factory=FrozenMap)
    properties: Mapping[str, Property] = field(default_factory=FrozenMap)
    sweep: tuple[Scenario, ...] = ()
    warnings: tuple[str, ...] = ()
    unfinished: Mapping[str, str] = field(default_factory=FrozenMap)
    engine: str | None = None
    closed_loop: int | None = None
    never_allowed: tuple[str, ...] = ()
    idle: Idle | None = None
    sensors_only: Mapping[str, bool] = field(default_factory=FrozenMap)
    wider: AnyStory | None = None
    wider_decided: bool = False
    hazards: tuple[Hazard, ...] | None = None
    curve: tuple[Purchase, ...] = ()
    curve_wider_remains: bool | None = None
    curve_wider: AnyStory | None = None
    proofs: Mapping[str, str | None] = field(default_factory=FrozenMap)
    certificate: Judgement | None = None
    without_alarm: AnyStory | None = None
    without_alarm_decided: bool = False
    curve_needs_alarm: bool | None = None
    changes: Changes | None = None
    unattacked: AnyStory | None = None
