"""The paper's methods for a whole field, and its Lagrangian bound."""
