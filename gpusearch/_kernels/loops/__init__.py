"""The event loops, in the lockstep form that vector lanes and GPU threads run."""
