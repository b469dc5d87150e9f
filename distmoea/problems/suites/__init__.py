"""The benchmark problems and their fronts. `catalogue` names them."""
