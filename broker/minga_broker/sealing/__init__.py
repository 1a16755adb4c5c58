"""Keys, and messages that only their receiver can read and only their sender can have made."""
