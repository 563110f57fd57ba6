"""A supervisor with its alarm written out."""

from dataclasses import replace

import numpy as np

from absra.model.automaton import Supervisor, layout_of, supervisor_from
from absra.model.names import distinct


def latching(supervisor: Supervisor) -> Supervisor:
    """An unexpected observable reading takes it to a state that it never leaves, and that allows no command."""
    layout = layout_of(supervisor)
    alarm = len(layout.states)
    is_reading = np.array([event not in supervisor.controllable for event in layout.events], np.bool_)
    is_seen = np.array([event not in supervisor.unobservable for event in layout.events], np.bool_)
    is_new = np.vstack([np.tile(is_reading & is_seen, (alarm, 1)), is_reading])
    is_new[layout.arcs[:, 0], layout.arcs[:, 1]] = False
    if not is_new[:alarm].any():
        return supervisor
    pairs = np.argwhere(is_new)
    arcs = np.vstack([layout.arcs, np.column_stack([pairs, np.full(len(pairs), alarm)])]).astype(np.int32)
    states = tuple(distinct([*layout.states, "alarm"]))
    return supervisor_from(
        replace(
            layout, states=states, arcs=arcs, marked=np.append(layout.marked, True), bad=np.append(layout.bad, False)
        )
    )
