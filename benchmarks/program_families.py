"""Generated PLC programs of any number of interlocked units, each with a tank, three inputs and a timer."""

from pathlib import Path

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


def write_units(count: int, folder: Path, in_series: bool = False) -> Path:
    """Neighbours share a feeder, and must not pump at once. In series, each fills its tank from the one before."""
    units = range(count)
    variables = [
        f"Demand{at} AT %IX{at}.0 : BOOL; High{at} AT %IX{at}.1 : BOOL; Level{at} AT %IW{at} : INT; "
        f"Pump{at} AT %QX{at}.0 : BOOL; Unit{at} : Unit;"
        for at in units
    ]
    calls = []
    for at in units:
        permit = " AND ".join(f"NOT Pump{each}" for each in (at - 1, at + 1) if each in units)
        permit += f" AND Level{at - 1} > 0" * (in_series and at > 0)
        calls.append(f"Unit{at}(Demand := Demand{at}, High := High{at}, Level := Level{at}, Permit := {permit});")
        calls.append(f"Pump{at} := Unit{at}.Pump; Fault := Fault OR Unit{at}.Fault;")
    program = [_UNIT, "PROGRAM Main VAR Fault AT %QX9999.0 : BOOL;", *variables, "END_VAR", *calls, "END_PROGRAM", ""]
    (folder / "units.st").write_text("\n".join(program))
    problem = ['[program]\nfile = "units.st"\nalarm = "Fault"\n[program.inputs]']
    problem += [f'High{at} = "level{at} >= 3"\nLevel{at} = "level{at} * 25"' for at in units]
    problem += [_physics(at, in_series and at > 0) for at in units]
    (folder / "units.toml").write_text("\n".join(problem))
    return folder / "units.toml"


def _physics(at: int, is_fed: bool) -> str:
    source = f', level{at - 1} = "level{at - 1} - 1"' * is_fed
    interlock = f'[[requirement]]\nname = "feeder{at}"\ninvariant = "not (Pump{at - 1} and Pump{at})"' * (at > 0)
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
