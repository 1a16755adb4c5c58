"""Weather and PV files as their services export them, recognised by their content."""
