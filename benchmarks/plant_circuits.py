"""A plant, its supervisor and one device under the preset `fieldbus`, as a circuit with an output for each hazard."""

from collections.abc import Collection
from pathlib import Path

from aiger import Netlist

from absra.lowering.belief import Belief
from absra.lowering.lowered import LoweredProblem
from absra.verify.circuit import FALSE


def write_question(problem: LoweredProblem, belief: Belief, exposed: Collection[str], path: Path) -> None:
    """The first clock loads an initial state. Each later one takes an event, which may be unreported or forged."""
    net, system = Netlist(), problem.model.system
    is_running, occurs, is_told = net.latch(), net.input(), net.input()
    truth, believed = _latches(net, system.fields), _latches(net, belief.fields)
    start = {name: dict(zip(values, net.one_of(len(values)), strict=True)) for name, values in system.fields.items()}
    net.latches[is_running] = net.any(
        [is_running, net.all([net.test(system.initial, start), net.test(belief.starts, start)])]
    )
    true_next, believed_next = ({name: dict(cases) for name, cases in side.items()} for side in (truth, believed))
    hazards = dict.fromkeys(problem.hazards, FALSE)
    for (event, rule), is_chosen in zip(system.rules.items(), net.one_of(len(system.rules)), strict=True):
        possible, accepted = net.test(rule.possible, truth), net.test(belief.accepts[event], believed)
        enabled = net.all(
            [is_running, is_chosen, possible, *([accepted] if event in problem.events.controllable else [])]
        )
        faults = [fault for fault in rule.faults if fault.watcher is None or fault.watcher in problem.damage]
        for fault in faults:
            hazards[fault.hazard] = net.any([hazards[fault.hazard], net.all([enabled, net.test(fault.when, truth)])])
        harmless = net.all([enabled, *(-net.test(fault.when, truth) for fault in faults)])
        if event in exposed:
            moves, hears = net.all([harmless, occurs]), net.all([is_chosen, accepted, is_told])
        else:
            moves = hears = net.all([harmless, accepted])
        _update(net, true_next, truth, moves, rule.updates)
        _update(net, believed_next, believed, hears, belief.updates[event])
    for now, following in ((truth, true_next), (believed, believed_next)):
        for name, cases in now.items():
            for value, latch in list(cases.items())[1:]:
                net.latches[latch] = net.choose(is_running, following[name][value], start[name][value])
    net.write(path, list(hazards.values()))


def _latches(net: Netlist, fields: dict) -> dict:
    """One for each value of a field but its first."""
    state = {}
    for name, values in fields.items():
        latches = [net.latch() for _ in values[1:]]
        state[name] = dict(zip(values, [-net.any(latches), *latches], strict=True))
    return state


def _update(net: Netlist, following: dict, now: dict, when: int, updates: dict) -> None:
    for name, expression in updates.items():
        cases = net.cases(expression, now)
        following[name] = {
            value: net.choose(when, cases.get(value, FALSE), old) for value, old in following[name].items()
        }
