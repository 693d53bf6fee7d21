"""The files of geographic information systems: layers of features, and road networks."""
