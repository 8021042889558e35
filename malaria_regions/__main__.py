"""`python -m malaria_regions`, for when the command is not on the PATH."""

from malaria_regions.cli import main

if __name__ == "__main__":
    main()
