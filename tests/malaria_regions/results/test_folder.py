import os
import subprocess
import sys

import pytest

from malaria_regions.results.folder import finish_saving, publish, require_writable
from meshes.errors import InputError

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")

OLD = {"summary.json": "old", "districts.csv": "old", "map.png": "old"}
NEW = {"summary.json": "newer", "timeline.csv": "newer", "map.png": "newer"}
OWN = {"scenario.toml": "mine", "region.geojson": "mine"}

# Saves NEW to the working directory, and kills itself just before its n-th operation on a file.
KILLED = f"""
import os, signal, sys
from malaria_regions.results.folder import publish
left, links = int(sys.argv[1]), sys.argv[2] == "True"
def watch(event, _):
    global left
    if event in ("os.link", "os.symlink") and not links:
        raise OSError("not supported")
    if event in ("open", "os.rename", "os.remove", "os.rmdir", "os.mkdir", "os.link", "os.symlink"):
        left -= 1
        if left == 0:
            os.kill(os.getpid(), signal.SIGKILL)
sys.addaudithook(watch)
with publish(".") as staging:
    for name, text in {NEW}.items():
        (staging / name).write_text(text)
"""


def save(folder, files):
    with publish(folder) as staging:
        for name, text in files.items():
            (staging / name).write_text(text)


def seen(folder):
    return {path.name: path.read_text() for path in folder.glob("[!.]*") if path.exists()}


def used_folder(folder):
    save(folder, OLD)
    for name, text in OWN.items():
        (folder / name).write_text(text)
    return folder


def test_new_results_replace_all_the_old_and_nothing_else(tmp_path):
    (used_folder(tmp_path) / "map.png.aux.xml").write_text("statistics of the old map")
    save(tmp_path, NEW)
    assert seen(tmp_path) == NEW | OWN
    assert len(list(tmp_path.glob(".*"))) == 1
    assert not any(path.is_symlink() for path in tmp_path.iterdir())


@posix
@pytest.mark.parametrize("links", [True, False])
def test_a_kill_at_any_moment_never_mixes_two_runs(tmp_path, links):
    outcomes = []
    for moment in range(1, 200):
        folder = used_folder(tmp_path / str(moment))
        status = subprocess.run(
            [sys.executable, "-c", KILLED, str(moment), str(links)], cwd=folder
        ).returncode
        found = seen(folder)
        assert found.items() <= (OLD | OWN).items() or found.items() <= (NEW | OWN).items()
        finish_saving(folder)
        assert seen(folder) in (OLD | OWN, NEW | OWN)
        assert not links or seen(folder) == found  # With links, no repair is needed.
        outcomes.append(seen(folder) == NEW | OWN)
        save(folder, {"map.png": "third"})
        assert {path.name for path in folder.glob("[!.]*")} == {"map.png", *OWN}
        if status == 0:
            break
        assert status == -9
    assert outcomes == sorted(outcomes) and outcomes.count(False) > 5 and outcomes.count(True) > 5


@posix
def test_two_processes_take_turns(tmp_path):
    script = """
import sys
from malaria_regions.results.folder import publish
for _ in range(20):
    with publish(".") as staging:
        for name in ("a", "b", sys.argv[1]):
            (staging / name).write_text(sys.argv[1])
"""
    both = [subprocess.Popen([sys.executable, "-c", script, name], cwd=tmp_path) for name in "xy"]
    assert [process.wait() for process in both] == [0, 0]
    assert seen(tmp_path) in [dict.fromkeys(("a", "b", name), name) for name in "xy"]


def test_a_failure_leaves_no_trace(tmp_path):
    for folder in (used_folder(tmp_path / "used"), tmp_path / "fresh"):
        before = sorted(tmp_path.rglob("*"))
        with pytest.raises(KeyboardInterrupt), publish(folder) as staging:
            (staging / "map.png").write_text("half")
            raise KeyboardInterrupt
        assert sorted(tmp_path.rglob("*")) == before
    assert seen(tmp_path / "used") == OLD | OWN


def test_own_and_edited_files_in_the_way_are_kept(tmp_path):
    (used_folder(tmp_path) / "districts.csv").write_text("edited")
    save(tmp_path, {"region.geojson": "new"})
    kept = {"region.kept.geojson": "mine", "districts.kept.csv": "edited"}
    assert seen(tmp_path) == {"region.geojson": "new", "scenario.toml": "mine", **kept}


def test_bad_folders_are_refused_beforehand(tmp_path):
    used_folder(tmp_path)
    with pytest.raises(InputError, match="is a file"):
        require_writable(tmp_path / "scenario.toml" / "results")
    with pytest.raises(InputError, match="region.geojson is an input"):
        require_writable(tmp_path, inputs=[tmp_path / "region.geojson"])
    require_writable(tmp_path / "new" / "results", inputs=[tmp_path / "region.geojson"])
    assert not (tmp_path / "new").exists()
