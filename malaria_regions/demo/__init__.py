"""The bundled example. runs/demo_data.py made its maps."""

from importlib.resources import files
from pathlib import Path

from malaria_regions.results.folder import publish_file, require_writable

SCENARIO = "scenario.toml"


def write_example(directory: Path) -> list[Path]:
    """Write the files that `directory` lacks. Returns those that differ from the example's and were kept."""
    require_writable(directory)
    kept = []
    for source in sorted(files(__name__).joinpath("senegal").iterdir(), key=lambda source: source.name):
        path, content = directory / source.name, source.read_bytes()
        if not path.exists():
            with publish_file(path) as staged:
                staged.write_bytes(content)
        elif path.read_bytes() != content:
            kept.append(path)
    return kept
