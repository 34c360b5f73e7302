"""The user's own policies and constraints. They are loaded only where the user names them."""
