"""A linear model of the frequency loop with its delay, and the gains that follow from it."""
