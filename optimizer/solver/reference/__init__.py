"""The equations in CasADi, straight from a `Field`. A new equation is written here first."""
