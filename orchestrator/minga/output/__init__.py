"""What the results of every command share: wording, tables, the terminal, and files on disk."""
