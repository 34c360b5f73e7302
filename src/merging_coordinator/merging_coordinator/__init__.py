"""The order of a merge, FIFO or planned, and what each vehicle is told of its predecessors."""
