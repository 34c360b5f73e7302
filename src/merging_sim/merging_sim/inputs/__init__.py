"""Read and check the user's input: scenarios, traffic files and options."""
