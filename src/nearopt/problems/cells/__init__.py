"""Cell planning: stations with capacities, split demands and interference."""
