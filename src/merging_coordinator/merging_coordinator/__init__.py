"""The FIFO queue of a merge, and what each vehicle is told of its predecessors."""
