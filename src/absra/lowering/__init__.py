"""From what the user said to what an engine takes: rules over fields (`system`), or plain automata (`unfolding`)."""
