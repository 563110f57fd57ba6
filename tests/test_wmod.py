"""Supremica modules: variables, guards and actions."""

import operator
from random import Random
from xml.sax.saxutils import quoteattr

import pytest
import reference
from support import FAULTS, cli, saved

import absra
from absra import InputError


def xml(expression):
    """A number, a name, or (operator, operands...)."""
    if isinstance(expression, int):
        return f'<IntConstant Value="{expression}"/>'
    if isinstance(expression, str):
        return expression if expression.startswith("<") else f'<SimpleIdentifier Name="{expression}"/>'
    symbol, *operands = expression
    tag = "FunctionCallExpression" if symbol[0] == "\\" else ("UnaryExpression", "BinaryExpression")[len(operands) - 1]
    key = "FunctionName" if symbol[0] == "\\" else "Operator"
    return f"<{tag} {key}={quoteattr(symbol)}>{''.join(map(xml, operands))}</{tag}>"


def indexed(name, index):
    return f'<IndexedIdentifier Name="{name}">{xml(index)}</IndexedIdentifier>'


def variable(name, values, initial, **markings):
    members = "".join(map(xml, values))
    values = f"<EnumSetExpression>{members}</EnumSetExpression>" if isinstance(values, list) else xml(("..", *values))
    marks = "".join(f"<VariableMarking>{xml(':' + key)}{xml(test)}</VariableMarking>" for key, test in markings.items())
    start = f"<VariableInitial>{xml(('==', name, initial))}</VariableInitial>"
    return f'<VariableComponent Name="{name}"><VariableRange>{values}</VariableRange>{start}{marks}</VariableComponent>'


def edge(event, guard=None, *actions, source="s", target="s"):
    guards = "" if guard is None else f"<Guards>{xml(guard)}</Guards>"
    block = f"<GuardActionBlock>{guards}<Actions>{''.join(map(xml, actions))}</Actions></GuardActionBlock>"
    return f'<Edge Source="{source}" Target="{target}"><LabelBlock>{xml(event)}</LabelBlock>{block}</Edge>'


def component(name, *edges, kind="PLANT", nodes="", blocked=""):
    graph = f'<NodeList><SimpleNode Initial="true" Name="s"/>{nodes}</NodeList><EdgeList>{"".join(edges)}</EdgeList>'
    blocked = blocked and f"<LabelBlock>{xml(blocked)}</LabelBlock>"
    return f'<SimpleComponent Kind="{kind}" Name="{name}"><Graph>{blocked}{graph}</Graph></SimpleComponent>'


def module(*components):
    events = '<EventDecl Kind="CONTROLLABLE" Name="a"/><EventDecl Kind="UNCONTROLLABLE" Name="b"/>'
    events += '<EventDecl Kind="UNCONTROLLABLE" Name="h" Observable="false"/>'
    body = f"<EventDeclList>{events}</EventDeclList>\n<ComponentList>{''.join(components)}</ComponentList>"
    return f"<Module>{body}</Module>"


@pytest.fixture
def load(tmp_path):
    return lambda *components: absra.load(saved(tmp_path / "m.wmod", module(*components)))


def test_leaving_the_range_disables_the_event(load):
    plant = load(
        variable("x", (0, 2), 0, accepting=("==", "x", 0), forbidden=(">", "x", 1)),
        component("p", edge("a", None, ("+=", "x", 1))),
    ).plants[0]
    assert plant.transitions == (("s|x=0", "a", "s|x=1"), ("s|x=1", "a", "s|x=2"))
    assert (plant.marked, plant.bad) == ({"s|x=0"}, {"s|x=2"})


def test_actions_read_the_values_from_before_the_event(load):
    swap = component("p", edge("a", None, ("=", "x", "y"), ("=", "y", "x")))
    plant = load(variable("x", ["on", "off"], "on"), variable("y", ["on", "off"], "off"), swap).plants[0]
    assert plant.states == ("s|x=on|y=off", "s|x=off|y=on")


@pytest.mark.parametrize(("other", "transitions"), [(1, 2), (2, 0)])
def test_components_that_assign_one_variable_must_agree(load, other, transitions):
    plants = component("p", edge("a", None, ("=", "x", 1))), component("q", edge("a", None, ("=", "x", other)))
    assert [plant.size.transitions for plant in load(variable("x", (0, 2), 0), *plants).plants] == [transitions]


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        (("/", ("-", 7), 2), -3),
        (("%", 7, 4), 3),
        (("*", 2, ("-", 5, 1)), 8),
        (("\\max", 1, 4, 2), 4),
        (("\\ite", ("&", ("<=", 1, 1), ("!", ("!=", 1, 1))), 5, 6), 5),
        (("|", 1, ("/", 1, 0)), 1),
    ],
)
def test_operators(load, expression, value):
    plant = load(variable("x", (-9, 9), 0), component("p", edge("a", None, ("=", "x", expression)))).plants[0]
    assert plant.step(plant.initial, "a") == f"s|x={value}"


def test_a_guard_may_speak_of_next_values_and_of_other_components(load):
    guard = ("&", ("&", (">", ("'", "x"), "x"), ("<", ("'", "x"), ("+", "x", 2))), ("==", "q", "t"))
    other = component("q", edge("b", source="s", target="t"), nodes='<SimpleNode Name="t"/>')
    plant = load(variable("x", (0, 1), 0), component("p", edge("a", guard)), other).plants[0]
    assert set(plant.transitions) == {("s|s|x=0", "b", "s|t|x=0"), ("s|t|x=0", "a", "s|t|x=1")}


def test_only_reachable_values_are_unfolded(load):
    wide = [variable(name, (0, 10**9), 0) for name in "xyz"]
    step = edge("a", ("<", "x", 3), *(("+=", name, 1) for name in "xyz"))
    assert load(*wide, component("p", step)).plants[0].size == (4, 3)


def test_a_guard_in_a_specification_restricts_the_supervisor_and_not_the_plant(load):
    counter = component("p", edge("a", None, ("+=", "x", 1)), edge("b", None, ("-=", "x", 1)))
    problem = load(variable("x", (0, 3), 0), counter, component("r", edge("a", ("<", "x", 2)), kind="SPEC"))
    assert (problem.plants[0].size, absra.supervise(problem).size) == ((4, 6), (3, 4))
    assert absra.attack(problem).story.end.damage == ("r", None)


def test_a_specification_cannot_stop_an_uncontrollable_event_by_its_own_counter(load):
    problem = load(
        variable("n", (0, 1), 0),
        component("p", edge("b")),
        component("r", edge("b", None, ("+=", "n", 1)), kind="SPEC"),
    )
    assert absra.audit(problem).obstacle.run == ("b", "b")


def test_kinds_blocked_events_and_named_components(tmp_path):
    parts = component("p", edge("a"), edge("h")), component("q", edge("b")), component("r", blocked="a", kind="SPEC")
    saved(tmp_path / "m.wmod", module(*parts, component("c", blocked="a", kind="SUPERVISOR")))
    tables = "[[plant]]\nfile='m.wmod'\ncomponent='p'\n[[requirement]]\nfile='m.wmod'\n[[supervisor]]\nfile='m.wmod'"
    problem = absra.load(saved(tmp_path / "p.toml", tables))
    assert [each.name for each in (*problem.plants, *problem.damage_requirements, *problem.supervisors)] == [
        "p",
        "r",
        "c",
    ]
    assert problem.events == (("a", "h"), {"a"}, {"h"})
    assert cli("audit", tmp_path / "m.wmod", "--exposed", "b", "--json").json["supervisor"] == {
        "states": 1,
        "transitions": 1,
    }


def test_a_namespace_prefix_and_a_declared_encoding_do_not_matter(tmp_path):
    text = module(component("Łódź", edge("a"))).replace("<", "<w:").replace("<w:/", "</w:")
    text = '<?xml version="1.0" encoding="ISO-8859-2"?>' + text.replace("<w:Module", '<w:Module xmlns:w="urn:x"')
    assert absra.read(saved(tmp_path / "m.wmod", text, "iso-8859-2")).name == "Łódź"


@pytest.mark.parametrize(
    ("part", "message"),
    [
        ('<ForeachComponent Name="i"/>', "line 2: <ForeachComponent> must hold a range"),
        ('<ConditionalBlock Name="i"/>', "line 2: the construct <ConditionalBlock>"),
        ('<Instance Name="i"/>', "<Instance>"),
        (component("p", edge(indexed("a", 1))), 'the event "a" has no index'),
        (component("p", edge("a", ("^", 1, 2))), 'operator "\\^"'),
        (component("p", edge("a", ("%", -1, 2))), "negative"),
        (component("p", edge("a", ("/", 1, 0))), "by zero"),
        (component("p", edge("a", "__import__('os')")), "unknown name"),
        (component("p", edge("aa")), 'unknown event "aa"; did you mean "a"'),
        (component("p", edge("a", target="t")), 'unknown state "t"'),
        (variable("x", (0, 10**12), 0), "limit"),
        (variable("x", (0, 1), 2), "no initial value"),
        (variable("x", (0, 10**9), 0) + component("p", edge("a", (">", ("'", "x"), 1))), "limit"),
        (variable("x", (0, 2), 0) + component("p", edge("a", (">", ("'", "x"), 0))), "not deterministic"),
    ],
    ids=lambda value: value[:24],
)
def test_what_is_not_understood_is_refused_by_name(load, part, message):
    with pytest.raises(InputError, match=message):
        load(part).plants  # noqa: B018 (unfolding finds some of these)


def test_unfolding_stops_at_its_limit(load, monkeypatch):
    monkeypatch.setattr("absra.lowering.unfolding.MAX_STATES", 100)
    with pytest.raises(InputError, match="limit of 100"):
        load(variable("x", (0, 10**9), 0), component("p", edge("a", None, ("+=", "x", 1)))).plants  # noqa: B018


def test_a_plant_reads_the_variable_that_a_supervisor_sets(load):
    setter = component("c", edge("b", None, ("=", "x", 1)), kind="SUPERVISOR")
    problem = load(variable("x", (0, 1), 0), component("p", edge("a", ("==", "x", 1)), edge("b")), setter)
    assert problem.plants[0].size == (2, 3)
    assert absra.simulate(problem).step("b").possible == ("a", "b")
    assert absra.simulate(problem).step("b", sent=[]).possible == ("b",)


def test_a_foreach_block_makes_a_component_for_each_value():
    assert [plant.name for plant in absra.load(FAULTS / "foreach.wmod").plants] == ["m[1]", "m[2]"]


def test_a_property_is_a_hazard_that_synthesis_does_not_enforce(load):
    problem = load(component("p", edge("a")), component("q", blocked="a", kind="PROPERTY"))
    result = absra.audit(problem)
    assert (problem.hazards, result.supervisor.size) == (("q",), (1, 1))
    assert "even with no attacker" in result.warnings[0]
    assert absra.load(FAULTS / "property.wmod").hazards == ("q",)


def test_an_edge_from_a_group_node_leaves_each_of_its_states(load):
    nodes = '<SimpleNode Name="t"/><GroupNode Name="g"><NodeElement Name="s"/><NodeElement Name="t"/></GroupNode>'
    plant = load(component("p", edge("a", target="t"), edge("b", source="g"), nodes=nodes)).plants[0]
    assert set(plant.transitions) == {("s", "a", "t"), ("s", "b", "s"), ("t", "b", "s")}


def test_instances_bind_their_parameters_to_arrays_and_aliases(tmp_path):
    events = '<EventDecl Kind="CONTROLLABLE" Name="go" Scope="REQUIRED_PARAMETER"/>'
    events += '<EventDecl Kind="UNCONTROLLABLE" Name="done"/>'
    machine = component("m", edge("go", target="t"), edge("done", source="t"), nodes='<SimpleNode Name="t"/>')
    saved(
        tmp_path / "machine.wmod",
        f"<Module><EventDeclList>{events}</EventDeclList><ComponentList>{machine}</ComponentList></Module>",
    )

    def instance(name, event):
        binding = f'<ParameterBinding Name="go">{event}</ParameterBinding>'
        return f'<Instance Name="{name}" ModuleName="machine">{binding}</Instance>'

    array = f'<EventDecl Kind="CONTROLLABLE" Name="start"><RangeList>{xml(("..", 1, 3))}</RangeList></EventDecl>'
    rest = f"<EventListExpression>{indexed('start', 2)}{indexed('start', 3)}</EventListExpression>"
    aliases = f'<EventAliasList><EventAlias Name="rest">{rest}</EventAlias></EventAliasList>'
    instances = instance("one", indexed("start", 1)) + instance("two", xml("rest"))
    text = f"<Module><EventDeclList>{array}</EventDeclList>{aliases}<ComponentList>{instances}</ComponentList></Module>"
    assert {plant.name: set(plant.alphabet) for plant in absra.load(saved(tmp_path / "m.wmod", text)).plants} == {
        "one.m": {"start[1]", "one.done"},
        "two.m": {"start[2]", "start[3]", "two.done"},
    }
    saved(tmp_path / "machine.wmod", module('<Instance Name="again" ModuleName="machine"/>'))
    with pytest.raises(InputError, match=r"circle|no parameter"):
        absra.load(tmp_path / "m.wmod")


OPERATORS = {"==": operator.eq, "!=": operator.ne, "<": operator.lt, ">=": operator.ge}


def random_module(random):
    """Two variables from 0 to 2, and for each of two plants and a specification one loop for some of the events."""

    def test(names="xy"):
        return random.choice(list(OPERATORS)), random.choice(names), random.randint(0, 2)

    def loop(may_act):
        action = random.choice(["=", "+=", "-="]), random.choice("xy"), random.choice([1, 1, 2, "x", "y"])
        return test() if random.random() < 0.4 else None, [action] * (may_act and random.random() < 0.7)

    marks = {name: test(name) if random.random() < 0.6 else None for name in "xy"}
    loops = {"p": {event: loop(True) for event in "ab"}, "q": {random.choice("ab"): loop(True)}}
    return marks, loops | {"r": {random.choice("aab"): loop(False)}}


def literal_supervisor(marks, loops):
    def holds(test, values):
        return test is None or OPERATORS[test[0]](values[test[1]], test[2])

    def after(values, event):
        own, assigned = [loops[plant][event] for plant in "pq" if event in loops[plant]], {}
        for symbol, name, operand in (action for _, actions in own for action in actions):
            amount = values.get(operand, operand)
            value = {"=": amount, "+=": values[name] + amount, "-=": values[name] - amount}[symbol]
            if not 0 <= value <= 2 or assigned.setdefault(name, value) != value:
                return None
        if not all(holds(guard, values) for guard, _ in own):
            return None
        is_allowed = holds(loops["r"].get(event, [None])[0], values)
        return tuple((values | assigned).items()) if is_allowed else reference.BAD

    def moves(state):
        return {} if state == reference.BAD else {event: to for event in "ab" if (to := after(dict(state), event))}

    plant = reference.explore((("x", 0), ("y", 0)), moves)
    marked = {
        state for state in plant if state != reference.BAD and all(holds(each, dict(state)) for each in marks.values())
    }
    case = reference.Case(plant, frozenset(marked), ("a", "b"), frozenset("a"), frozenset(), ())
    return reference.size(case, reference.supcn(case))


def test_random_modules_have_the_supervisor_of_a_literal_evaluator(load):
    outcomes = set()
    for seed in range(300):
        marks, loops = random_module(Random(seed))
        parts = [variable(name, (0, 2), 0, **({"accepting": test} if test else {})) for name, test in marks.items()]
        for name, own in loops.items():
            edges = (edge(event, guard, *actions) for event, (guard, actions) in own.items())
            parts.append(component(name, *edges, kind="SPEC" if name == "r" else "PLANT"))
        problem, expected = load(*parts), literal_supervisor(marks, loops)
        for engine_name in ("explicit", "symbolic"):
            supervisor = absra.supervise(problem, engine=engine_name)
            assert (supervisor and supervisor.size) == expected, (seed, engine_name)
        outcomes.add(expected)
    assert None in outcomes and len(outcomes) > 5
