"""`python -m relaycli`."""

from relaycli.cli import main

if __name__ == "__main__":
    main(prog_name="relaycli")
