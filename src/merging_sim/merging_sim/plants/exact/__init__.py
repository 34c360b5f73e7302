"""Our own plant: exact double integrators, on two roads that meet at a point."""
