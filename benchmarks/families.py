"""Problems of any size. The tests use them too."""

from itertools import product

from absra import Automaton, Problem, Threat

SENSORS_EXPOSED = Threat(exposed="uncontrollable")


def tank_farm(tanks: int, levels: int = 3) -> Problem:
    """Independent tanks, each of which overflows if it is filled past its top level."""

    def tank(n: int) -> Automaton:
        moves = []
        for level in range(levels):
            moves += [(f"at{level}", f"open{n}", f"draining{level}"), (f"at{level}", f"close{n}", f"filling{level}")]
            moves += [(f"draining{level}", f"level{n}={to}", f"at{to}") for to in (max(level - 1, 0), level)]
            moves += [(f"filling{level}", f"level{n}={to}", f"at{to}") for to in (level, level + 1)]
        commands = [f"open{n}", f"close{n}"]
        return Automaton(f"tank{n}", "at0", moves, marked=["filling1"], bad=[f"at{levels}"], controllable=commands)

    return Problem(map(tank, range(1, tanks + 1)), threat=SENSORS_EXPOSED, name=f"tank-farm-{tanks}")


def transfer_line(cells: int) -> Problem:
    """Cells in a row. Each has the machines a and b and the tester t, which sends failed parts back to b."""

    def machine(name: str, *endings: str) -> Automaton:
        moves = [("idle", f"start_{name}", "busy"), *(("busy", f"{ending}_{name}", "idle") for ending in endings)]
        return Automaton(name, "idle", moves, marked=["idle"], controllable=[f"start_{name}"])

    def buffer(name: str, room: int, fillers: list[str], taker: str) -> Automaton:
        moves = [(held, event, held + 1) for held in range(room) for event in fillers]
        return Automaton(name, 0, moves + [(held + 1, taker, held) for held in range(room)], marked=[0])

    plants, buffers = [], []
    for n in range(1, cells + 1):
        plants += [machine(f"a{n}", "done"), machine(f"b{n}", "done"), machine(f"t{n}", "pass", "fail")]
        buffers.append(buffer(f"ab{n}", 2, [f"done_a{n}", f"fail_t{n}"], f"start_b{n}"))
        buffers.append(buffer(f"bt{n}", 1, [f"done_b{n}"], f"start_t{n}"))
        buffers += [buffer(f"ta{n}", 1, [f"pass_t{n - 1}"], f"start_a{n}")] if n > 1 else []
    return Problem(plants, buffers, threat=SENSORS_EXPOSED, name=f"transfer-line-{cells}")


def two_robots(side: int) -> Problem:
    """Two robots on a square grid must not meet. All that the first one does can be hidden or forged."""
    ways = {"north": (1, 0), "south": (-1, 0), "east": (0, 1), "west": (0, -1)}
    cells = list(product(range(side), repeat=2))

    def state(places: list[tuple[int, int]]) -> str:
        return "crash" if places[0] == places[1] else " ".join(f"{row}.{column}" for row, column in places)

    moves = []
    for places, robot, (way, (up, right)) in product(product(cells, repeat=2), (0, 1), ways.items()):
        after = list(places)
        after[robot] = row, column = places[robot][0] + up, places[robot][1] + right
        if places[0] != places[1] and 0 <= row < side and 0 <= column < side:
            moves.append((state(list(places)), f"{way}{robot + 1}", state(after)))
    commands = [f"{way}{robot}" for robot in (1, 2) for way in ways]
    robots = Automaton("robots", state([cells[0], cells[-1]]), moves, bad=["crash"], controllable=commands)
    threat = Threat(attacker="risky", exposed=commands[:4], bound="unbounded", inject=True)
    return Problem([robots], threat=threat, name=f"two-robots-{side}x{side}")


def pipeline(stations: int) -> str:
    """In CIF: pumps in a chain. Each starts on flow from the one before, and on two of its three pressure switches."""
    feeds = ["true", *(f"s{n}.flow.some" for n in range(1, stations))]
    return _STATION + "".join(f"s{n}: Station({feed});\n" for n, feed in enumerate(feeds, 1))


_STATION = """
plant def Switch():
  uncontrollable rises, falls;
  location low: initial; marked; edge rises goto high;
  location high: edge falls goto low;
end
group def Station(alg bool fed):
  plant pump:
    controllable start, stop;
    location off: initial; marked; edge start goto on;
    location on: edge stop goto off;
  end
  plant flow:
    uncontrollable begins, ends;
    location none: initial; marked; edge begins when pump.on goto some;
    location some: edge ends when pump.off goto none;
  end
  a: Switch(); b: Switch(); c: Switch();
  requirement pump.start needs (a.low and b.low) or (a.low and c.low) or (b.low and c.low);
  requirement hazard_bursts: pump.start needs a.low or b.low or c.low;
  requirement hazard_runs_dry: pump.start needs fed;
end
"""
