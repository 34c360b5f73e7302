"""All that users hand in: scenarios, traffic files and options, checked."""
