"""What a scenario may say about how machines, inverters and relays behave in the plant."""
