"""What is wrong with an initial state or a given supervisor, in words, from what an engine found."""

from collections.abc import Sequence

from absra.errors import InputError, as_argument, quoted
from absra.lowering.lowered import LoweredProblem
from absra.model.story import run_text
from absra.verify.plant import Start, obliged_plant, plant_of


def require_undamaged(problem: LoweredProblem, watchers: Sequence[int], start: Start | None = None) -> None:
    """An initial state may not be bad, or violate one of these watchers."""
    plant = plant_of(problem, watchers, start, unfolded=problem.model.conventions.unfolded_names and not start)
    if damage := plant.damage(plant.initial):
        raise InputError(f"{problem.name}: {damage} in the initial state")


def refusal(problem: LoweredProblem, run: tuple[str, ...], accepts: bool, start: Start | None = None) -> InputError:
    """The run ends in damage, or in an event that the supervisor should have. `accepts` tells whether it has that."""
    guarded = [at for at in problem.enforced if at in problem.damage]
    plant = plant_of(problem, guarded, start, unfolded=problem.model.conventions.unfolded_names and not start)
    damage = plant.damage(plant.after(run))
    if damage and (accepts or not run or run[-1] not in problem.events.controllable):
        complaint = f"even with no attacker it allows damage: {damage} after {run_text(run)}"
        if any(problem.model.watchers[at].name == damage.component for at in guarded):
            complaint += (
                f"; if that requirement is a spare, leave it out with --without {as_argument(damage.component)}"
            )
    elif run[-1] not in problem.events.controllable:
        complaint = f"it refuses the uncontrollable event {quoted(run[-1])}, the last of the run {run_text(run)}"
    else:
        complaint = (
            f"it behaves differently from its observer: it withholds {quoted(run[-1])}, the last of the run "
            f"{run_text(run)}, because of unobservable events that it cannot know of"
        )
    if "--without" not in complaint and len(problem.model.supervisors) > 1:
        complaint += "; to leave out a component that is a spare, use --without NAME"
    return InputError(f"{problem.name}: [[supervisor]]: {complaint}")


def violation(problem: LoweredProblem, run: tuple[str, ...], start: Start | None = None) -> str:
    plant = obliged_plant(problem, start, unfolded=problem.model.conventions.unfolded_names and not start)
    return f"under the given supervisor, {plant.damage(plant.after(run))} after {run_text(run)}"


def blocking(run: tuple[str, ...]) -> str:
    return f"the given supervisor is blocking: no marked state can be reached after {run_text(run)}"
