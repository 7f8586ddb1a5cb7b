"""`python -m xfractal` is the `xfractal` command."""

from xfractal._cli import main

if __name__ == "__main__":
    main(prog_name="xfractal")
