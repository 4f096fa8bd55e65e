"""What a planner asks of an equilibrium: limits that hold, chargers needed, reasons for a choice."""
