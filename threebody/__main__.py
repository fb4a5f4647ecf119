"""`python -m threebody` is the `threebody` command."""

from threebody.cli import main

if __name__ == "__main__":
    main()
