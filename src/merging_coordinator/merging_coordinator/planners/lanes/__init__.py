"""Give ramp vehicles their gaps among humans, and have our other vehicles make room."""
