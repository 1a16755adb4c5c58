"""Looking ahead: peers negotiate a plan for the coming hours."""
