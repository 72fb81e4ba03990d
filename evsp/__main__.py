"""`python -m evsp`."""

from evsp.cli import run

if __name__ == "__main__":
    run()
