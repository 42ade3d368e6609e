"""How a motor finds a filament. The run that follows is a state, in `states`."""
