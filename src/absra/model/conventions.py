"""Where the tool that a model comes from reads it in a way of its own."""

from typing import NamedTuple


class Conventions(NamedTuple):
    # Supremica: any two names may be compared, and the explicit engine's stories name the unfolded automata.
    unfolded_names: bool = False
    # CIF: a state that breaks a requirement is not initial, so a model may have no initial state but no damaged one.
    requirements_pick_start: bool = False
    # CIF: e#1, e#2 and so on are the outcomes of one event e, and so one device.
    numbers_outcomes: bool = False
