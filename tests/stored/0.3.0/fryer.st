(* An industrial fryer. Three thermometers vote, and an alarm latches if they disagree for a moment. *)
FUNCTION Median : INT
  VAR_INPUT A, B, C : INT; END_VAR
  Median := MAX(MIN(A, B), MIN(MAX(A, B), C));
END_FUNCTION

PROGRAM Fryer
  VAR
    Fry AT %IX0.0 : BOOL;
    Covered AT %IX0.1 : BOOL; (* oil covers the heater *)
    TempA AT %IW0 : INT;
    TempB AT %IW1 : INT;
    TempC AT %IW2 : INT;
    Heater AT %QX0.0 : BOOL;
    Belt AT %QX0.1 : BOOL; (* carries food through the oil *)
    Fault AT %QX0.2 : BOOL;
  END_VAR
  VAR
    Disagreement, Settling : TON;
    Voted : INT;
  END_VAR

  Disagreement(IN := MAX(TempA, TempB, TempC) - MIN(TempA, TempB, TempC) > 30, PT := T#200ms);
  IF Disagreement.Q THEN
    Fault := TRUE;
  END_IF;

  Settling(IN := Covered, PT := T#10s);
  Voted := Median(TempA, TempB, TempC);
  Heater := Fry AND Settling.Q AND Voted < 175 AND NOT Fault;
  Belt := Fry AND Voted >= 150 AND NOT Fault;
END_PROGRAM
