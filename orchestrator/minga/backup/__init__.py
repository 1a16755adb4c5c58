"""Copies of a process's folder, made while it runs, and their way back."""
