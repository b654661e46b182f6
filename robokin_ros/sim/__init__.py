"""The simulated arm and its controllers."""
