"""A literal reading of the theory, which spells out every altered string. It shares nothing with absra.

A problem here is a `Case`: one plant as a dict, an optional requirement that is not damage, and a threat. An automaton
is a dict from state to {event: state}, whose first key is initial.
"""

from dataclasses import dataclass, field, replace
from itertools import combinations, product

BAD = "bad"
OPENING = ""  # in place of an event: the attacker speaks before the plant has moved


@dataclass(frozen=True)
class Case:
    plant: dict
    marked: frozenset
    events: tuple
    controllable: frozenset
    hidden: frozenset
    exposed: tuple
    protected: frozenset = frozenset()
    bound: int = 1
    authenticated: bool = False
    alterations: dict | None = None
    cost: dict = field(default_factory=dict)
    given: dict | None = None
    inject: bool = False
    hijack: frozenset = frozenset()
    coast: bool = False
    alarm: bool = True

    @property
    def stolen(self):
        return self.hijack - self.protected

    @property
    def obeyed(self):
        return self.controllable - self.stolen


def explore(initial, successors):
    graph, queue = {}, [initial]
    for state in queue:
        if state not in graph:
            graph[state] = successors(state)
            queue += graph[state].values()
    return graph


def closure(states, step):
    return frozenset(explore(None, lambda s: {x: x for x in (states if s is None else step(s))}).keys() - {None})


def reaching(graph, goals):
    found = set(goals)
    while more := {state for state, moves in graph.items() if found & set(moves.values())} - found:
        found |= more
    return found


def minimal(graph):
    block = dict.fromkeys(graph, 0)
    while True:
        signatures = {s: (block[s], frozenset((e, block[t]) for e, t in graph[s].items())) for s in graph}
        numbers = {signature: number for number, signature in enumerate(dict.fromkeys(signatures.values()))}
        if len(numbers) == len(set(block.values())):
            return {block[s]: {e: block[t] for e, t in graph[s].items()} for s in graph}
        block = {s: numbers[signatures[s]] for s in graph}


def size(case, supervisor):
    return supervisor and (len(supervisor), sum(e not in case.hidden for moves in supervisor.values() for e in moves))


def supcn(case, requirement=None):
    """The minimal supervisor, or None. The requirement is over all events."""
    requirement = requirement or {0: dict.fromkeys(case.events, 0)}

    def moves(state):
        if state == BAD:
            return {}
        x, r = state
        return {
            e: (y, requirement[r][e]) if y != BAD and e in requirement[r] else BAD for e, y in case.plant[x].items()
        }

    def closed(states):
        return closure(states, lambda s: [t for e, t in moves(s).items() if e in case.hidden])

    def observe(states):
        events = {e for s in states for e in moves(s)} - case.hidden
        return {e: closed({moves(s)[e] for s in states if e in moves(s)}) for e in sorted(events)}

    initial = closed({(next(iter(case.plant)), next(iter(requirement)))})
    observer = explore(initial, observe)
    good = {states for states in observer if BAD not in states}
    while True:
        pairs = {
            (s, q): {e: (t, q if e in case.hidden else observer[q][e]) for e, t in moves(s).items()}
            for q in good
            for s in q
        }
        finishing = reaching(pairs, [(s, q) for s, q in pairs if s[0] in case.marked])
        left = {
            q
            for q in good
            if all((s, q) in finishing for s in q)
            and all(t in good for e, t in observer[q].items() if e not in case.controllable)
        }
        if left == good:
            break
        good = left
    if initial not in good:
        return None
    loops = sorted(case.hidden)
    return minimal(
        explore(initial, lambda q: {e: t for e, t in observer[q].items() if t in good} | dict.fromkeys(loops, q))
    )


def forged(case):
    barred = case.protected if case.authenticated else frozenset()
    every = (u for length in range(case.bound + 1) for u in product(case.exposed, repeat=length))
    return [u for u in every if not barred & set(u)]


def strings(case, event):
    echoes = [(event, *u) for u in forged(case)] if case.inject else []
    if event not in case.exposed or event in case.protected:
        return list(dict.fromkeys([(event,), *echoes]))
    barred = case.protected if case.authenticated else frozenset()
    if case.alterations is not None:
        return [u for u in case.alterations.get(event, [(event,)]) if not barred & set(u)]
    return list(dict.fromkeys([(event,), *forged(case), *echoes]))


def steps_to_damage(case):
    """For each doomed state, the fewest events that no supervisor can stop."""
    steps = {BAD: 0}
    while more := {
        x: max(steps.values()) + 1
        for x, moves in case.plant.items()
        if x not in steps and any(y in steps and e not in case.obeyed for e, y in moves.items())
    }:
        steps |= more
    return steps


def with_doomed_as_bad(case):
    doomed = steps_to_damage(case)
    plant = {x: {e: BAD if y in doomed else y for e, y in moves.items()} for x, moves in case.plant.items()}
    return replace(case, plant=plant, coast=False)


def read(case, supervisor, z, string):
    for event in string:
        z = supervisor[z].get(event, None if case.alarm else z) if z is not None else None
    return z


def occurring(case, supervisor, x, z):
    return {e: y for e, y in case.plant.get(x, {}).items() if e not in case.obeyed or e in supervisor[z]}


def supremal(case, supervisor, attacker):
    """The supremal attack over knowledge states and its runs over (x, node); or None if there is no attack.

    Under `inject` the first node has no plant state, and its edges are the opening strings.
    """
    fatal = set(steps_to_damage(case)) if case.coast and attacker == "risky" else {BAD}

    def node(states, z):
        return closure(
            states, lambda x: [y for e, y in occurring(case, supervisor, x, z).items() if e in case.hidden]
        ), z

    def events(n):
        if not n[0]:
            return [OPENING]
        return sorted({e for x in n[0] for e in occurring(case, supervisor, x, n[1])} - case.hidden)

    def edges(n):
        if not n[0]:
            return {
                (OPENING, u): node({x0}, z) for u in forged(case) if (z := read(case, supervisor, n[1], u)) is not None
            }
        return {
            (e, u): node({case.plant[x][e] for x in n[0] if e in case.plant.get(x, {})}, z)
            for e in events(n)
            for u in strings(case, e)
            if (z := read(case, supervisor, n[1], u)) is not None
        }

    def run_edges(pair):
        x, n = pair
        moves = occurring(case, supervisor, x, n[1]) if n[0] else {OPENING: x0}
        silent = {(e, ()): (y, n) for e, y in moves.items() if e in case.hidden}
        return silent | {(e, u): (moves[e], to) for (e, u), to in game[n].items() if e in moves and to in alive}

    x0 = next(iter(case.plant))
    initial = node(set() if case.inject else {x0}, next(iter(supervisor)))
    game = explore(initial, edges)
    alive = set(game)
    while attacker != "risky":
        answered = {n: {e for (e, _), to in game[n].items() if to in alive} for n in alive}
        left = {n for n in alive if set(events(n)) - case.stolen <= answered[n]}
        if attacker == "strong":
            pairs = {(x, n): run_edges((x, n)) for n in alive for x in n[0]}
            dangerous = reaching(pairs, [pair for pair in pairs if pair[0] == BAD])
            left = {n for n in left if all((x, n) in dangerous for x in n[0])}
        if left == alive:
            break
        alive = left
    if initial not in alive:
        return None
    runs = explore((None if case.inject else x0, initial), run_edges)
    ends = (occurring(case, supervisor, x, n[1]).values() if attacker == "risky" else [x] for x, n in runs)
    if all(map(fatal.isdisjoint, ends)):
        return None
    return explore(initial, lambda n: {label: to for label, to in game[n].items() if to in alive}), runs


def story_cost(case, supervisor, attacker):
    """The events and lies of a best story, or None."""
    solved = supremal(case, supervisor, attacker)
    if solved is None:
        return None
    runs, rest = solved[1], steps_to_damage(case) if case.coast else {BAD: 0}
    costs, queue = {}, [((0, 0), next(iter(runs)))]
    while queue:
        queue.sort(key=lambda entry: entry[0], reverse=True)
        (length, lies), pair = queue.pop()
        if pair not in costs:
            costs[pair] = length, lies
            for (e, u), to in runs[pair].items():
                truth = () if e == OPENING or e in case.hidden else (e,)
                queue.append(((length + (e != OPENING), lies + (u != truth)), to))
    if attacker != "risky":
        return min(cost for (x, _), cost in costs.items() if x == BAD)
    return min(
        (length + 1 + rest[y], lies)
        for (x, n), (length, lies) in costs.items()
        for y in occurring(case, supervisor, x, n[1]).values()
        if y in rest
    )


def cut(case, supervisor, attacker):
    """The supervisor's observations, less the dangerous ones and their extensions."""
    if case.coast and attacker == "risky":
        case = with_doomed_as_bad(case)
    runs = supremal(case, supervisor, attacker)[1]

    def options(pair):
        """What the attack can start to send here, and the pair after it or BAD where that is dangerous."""
        x, n = pair
        for e, y in occurring(case, supervisor, x, n[1]).items():
            if y == BAD and e in case.obeyed - case.hidden:
                yield (e,), BAD
            elif y == BAD and attacker == "risky":
                yield (), BAD
        for (e, u), to in runs[pair].items():
            yield u, BAD if to[0] == BAD and e not in case.obeyed - case.hidden else to

    def closed(items):
        return closure(items, lambda item: options(item[1]) if not item[0] and item[1] != BAD else [])

    def moves(state):
        z, items = state
        after = {e: closed({(u[1:], to) for u, to in items if u[:1] == (e,)}) for e in supervisor[z]}
        return {
            e: state if e in case.hidden else (to, after[e])
            for e, to in supervisor[z].items()
            if ((), BAD) not in after[e]
        }

    start = closed({((), next(iter(runs)))})
    return None if ((), BAD) in start else explore((next(iter(supervisor)), start), moves)


def harden(case, attacker):
    case = replace(case, alarm=True)
    supervisor, cuts = supcn(case, case.given), 0
    while supervisor and supremal(case, supervisor, attacker):
        left = cut(case, supervisor, attacker if cuts < 8 else "risky")
        supervisor, cuts = left and supcn(case, left), cuts + 1
    return supervisor, cuts


def closed_loop(case, *supervisors):
    def moves(state):
        x, *zs = state
        pairs = list(zip(supervisors, zs, strict=True))
        return {
            e: (y, *(s[z][e] for s, z in pairs)) for e, y in case.plant[x].items() if all(e in s[z] for s, z in pairs)
        }

    return explore(tuple(next(iter(each)) for each in (case.plant, *supervisors)), moves)


def possible_events(case, supervisor):
    return {e for moves in closed_loop(case, supervisor).values() for e in moves}


def kept(case, original, robust):
    taken = {(state[:2], e) for state, moves in closed_loop(case, original, robust).items() for e in moves}
    total = sum(map(len, closed_loop(case, original).values()))
    return len(taken) / total if total else 1.0


def cheapest(case, today, goal, attacker):
    """The least cost and every set of that cost, by trying all sets."""
    rows = case.alterations and {e: [*row, (e,)] for e, row in case.alterations.items()}

    def enough(chosen):
        guarded = replace(case, protected=case.protected | set(chosen), alterations=rows)
        if goal == "keep":
            return supremal(guarded, today, attacker) is None
        robust = harden(guarded, attacker)[0]
        return robust and (goal == "any" or possible_events(case, robust) >= possible_events(case, today))

    candidates = sorted({*case.exposed, *case.hijack} - case.protected)
    sets = [chosen for count in range(len(candidates) + 1) for chosen in combinations(candidates, count)]
    costs = {chosen: round(sum(case.cost.get(e, 1) for e in chosen), 9) for chosen in sets}
    for cost in sorted(set(costs.values())):
        if found := sorted(chosen for chosen in sets if costs[chosen] == cost and enough(chosen)):
            return cost, tuple(found)
    return None, ()
