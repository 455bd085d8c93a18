"""`python -m gaslift.cli`, the same as `gaslift`."""

from .main import main

if __name__ == "__main__":
    main()
