"""`python -m pfa` is the command."""

from pfa.cli._main import main

if __name__ == "__main__":
    main()
