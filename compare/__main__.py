"""`python -m compare` is the markovsim command."""

from compare.cli import main

if __name__ == "__main__":
    main()
