"""Generated PLC programs of any number of interlocked units, each with a tank, three inputs and a timer."""

from pathlib import Path

FAMILIES = ("neighbours", "cascade", "series")
_UNIT = """FUNCTION_BLOCK Unit
  VAR_INPUT Demand, High, Permit : BOOL; Level : INT; END_VAR
  VAR_OUTPUT Pump, Fault : BOOL; END_VAR
  VAR Delay : TON; Starts : DINT; Started : R_TRIG; END_VAR
  IF High AND Level < 50 THEN Fault := TRUE; END_IF;
  Delay(IN := Demand AND Permit AND NOT Fault, PT := T#2s);
  Pump := Delay.Q AND NOT High AND Level < 75;
  Started(CLK := Pump);
  IF Started.Q THEN Starts := Starts + 1; END_IF;
END_FUNCTION_BLOCK
"""


def write_units(count: int, folder: Path, family: str = "neighbours") -> Path:
    """Each of the families interlocks a unit with others in its own way.

    neighbours: two that share a feeder must not pump at once.
    cascade: each may start only once the one before it has, so a story has two scans or so for each unit.
    series: as neighbours, and each fills its tank from the one before, so a story has about ten.
    """
    units = range(count)
    variables = [
        f"Demand{at} AT %IX{at}.0 : BOOL; High{at} AT %IX{at}.1 : BOOL; Level{at} AT %IW{at} : INT; "
        f"Pump{at} AT %QX{at}.0 : BOOL; Unit{at} : Unit;"
        for at in units
    ]
    calls = []
    for at in units:
        permit = " AND ".join(f"NOT Pump{each}" for each in (at - 1, at + 1) if each in units)
        permit += f" AND Level{at - 1} > 0" * (family == "series" and at > 0)
        if family == "cascade":
            permit = f"Pump{at - 1}" if at else "TRUE"
        calls.append(f"Unit{at}(Demand := Demand{at}, High := High{at}, Level := Level{at}, Permit := {permit});")
        calls.append(f"Pump{at} := Unit{at}.Pump; Fault := Fault OR Unit{at}.Fault;")
    program = [_UNIT, "PROGRAM Main VAR Fault AT %QX9999.0 : BOOL;", *variables, "END_VAR", *calls, "END_PROGRAM", ""]
    (folder / "units.st").write_text("\n".join(program))
    problem = ['[program]\nfile = "units.st"\nalarm = "Fault"\n[program.inputs]']
    problem += [f'High{at} = "level{at} >= 3"\nLevel{at} = "level{at} * 25"' for at in units]
    problem += [_physics(at, family) for at in units]
    (folder / "units.toml").write_text("\n".join(problem))
    return folder / "units.toml"


def _physics(at: int, family: str) -> str:
    source = f', level{at - 1} = "level{at - 1} - 1"' * (family == "series" and at > 0)
    rule = f"Pump{at - 1} or not Pump{at}" if family == "cascade" else f"not (Pump{at - 1} and Pump{at})"
    interlock = f'[[requirement]]\nname = "interlock{at}"\ninvariant = "{rule}"' * (at > 0)
    return f"""[[variable]]
name = "level{at}"
range = [0, 4]
bad = "level{at} == 4"
[[plant]]
name = "tank{at}"
initial = "s"
transitions = [
  ["s", "rises{at}", "s", {{ when = "Pump{at}", do = {{ level{at} = "level{at} + 1"{source} }} }}],
  ["s", "falls{at}", "s", {{ do = {{ level{at} = "level{at} - 1" }} }}],
]
[[requirement]]
name = "unasked{at}"
invariant = "Demand{at} or not Pump{at}"
{interlock}
"""
