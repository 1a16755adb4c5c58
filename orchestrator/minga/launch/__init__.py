"""Running a scenario: in one process, or as one process for each participant."""
