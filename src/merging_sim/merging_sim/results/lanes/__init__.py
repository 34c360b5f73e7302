"""The audit and the figures of vehicles that change lane among humans."""
