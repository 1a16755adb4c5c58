"""What a participant writes down for good, and how it confirms trades with its peers."""
