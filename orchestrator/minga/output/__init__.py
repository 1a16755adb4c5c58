"""What the results of every command share: wording, tables, the terminal, files and HTML pages."""
