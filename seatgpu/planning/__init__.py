"""What hosts ask for beyond the score: changes to the problem, more solves, and steps after the plan."""
