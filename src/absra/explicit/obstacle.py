"""Why there is no supervisor."""

from collections.abc import Sequence

from absra.explicit.kernels.graph import with_loops
from absra.explicit.kernels.product import BLOCKED, Component, marked_states, nearest
from absra.explicit.kernels.vector import filled
from absra.explicit.tables import Tables
from absra.model.story import Damage
from absra.results import Obstacle
from absra.verify.plant import obliged_plant


def obstacle(tables: Tables, stranding: list[int] | None) -> Obstacle:
    """`stranding` is a run that no supervisor can stop, after which no marked state is safe to reach."""
    alphabet, problem = tables.alphabet, tables.problem
    plant = obliged_plant(problem, unfolded=problem.model.conventions.unfolded_names)

    def goes_wrong(observations: Sequence[int]) -> tuple[tuple[str, ...], Damage | None]:
        run = nearest(alphabet.product(*tables.specification, _allowing(tables, observations)))
        names = alphabet.names(run or ())
        return names, plant.damage(plant.after(names))

    run, damage = goes_wrong([])
    if damage or stranding is None:
        return Obstacle("unpreventable", run, damage)

    stranded = [_started_after(component, stranding) for component in tables.specification]
    finish = nearest(alphabet.product(*stranded), lambda product: marked_states(product, stranded))
    if finish is None:
        return Obstacle("dead-end", alphabet.names(stranding))
    consequence, damage = goes_wrong([event for event in (*stranding, *finish) if not alphabet.hidden[event]])
    return Obstacle("unsafe-to-finish", alphabet.names(stranding), damage, alphabet.names(finish), consequence)


def _allowing(tables: Tables, observations: Sequence[int]) -> Component:
    """The strictest supervisor under which these observations can be made."""
    alphabet, elsewhere = tables.alphabet, len(observations)
    moves = filled((elsewhere + 1, len(alphabet)), elsewhere)
    moves[:, alphabet.controllable] = BLOCKED
    for seen, event in enumerate(observations):
        moves[seen, event] = seen + 1
    return alphabet.table_component(with_loops(moves, alphabet.hidden))


def _started_after(component: Component, run: Sequence[int]) -> Component:
    columns, state = {event: column for column, event in enumerate(component.events.tolist())}, component.initial
    for event in run:
        state = int(component.moves[state, columns[event]]) if event in columns else state
    return component._replace(initial=state)
