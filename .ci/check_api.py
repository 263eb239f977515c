"""Check that no public name or argument of a release has gone or moved.

`griffe check` itself passes over a name that is reached by more imports than it was, as through a
package's `_internal`. So the names are paired here, and griffe compares their arguments.
"""

import io
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import griffe

RELEASES = ("7f6aa6d", "e7b166c")
# Here a default of None does what the old one did, and tells it from the same value given by hand.
HARMLESS = {("predict_failures", "under", "None"), ("likelihood_ratio_test", "assumption", "None")}
ROOT = Path(__file__).parents[1]


def archive_of(commit):
    """Return the package at a commit as a zip file, or None if this checkout lacks the commit."""
    command = ["git", "archive", "--format=zip", commit, "skcensor"]
    try:
        return io.BytesIO(subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout)
    except (FileNotFoundError, subprocess.CalledProcessError):
        return None


def public_objects(folder):
    """Return what each public name stands for, however many imports lead there."""

    def walk(path, owner):
        for name, member in owner.all_members.items():
            if member.is_public and name != "__main__":
                target = member.final_target if member.is_alias else member
                yield f"{path}.{name}", target
                if target.is_module or target.is_class:
                    yield from walk(f"{path}.{name}", target)

    package = griffe.load("skcensor", search_paths=[folder], try_relative_path=False)
    return dict(walk("skcensor", package))


def breakages(old_folder, new_folder):
    old, new = public_objects(old_folder), public_objects(new_folder)
    for path, before in old.items():
        if path not in new:
            yield f"{path}: removed"
        elif before.is_function and not new[path].is_function:
            yield f"{path}: no longer a function"
        elif before.is_function:
            for breakage in griffe.find_breaking_changes(_alone(before), _alone(new[path])):
                if not _is_harmless(before.name, breakage):
                    yield f"{path}: {breakage.explain()}"


def _is_harmless(name, breakage):
    new = breakage.new_value
    is_default = breakage.kind is griffe.BreakageKind.PARAMETER_CHANGED_DEFAULT
    return is_default and (name, new.name, str(new.default)) in HARMLESS


def _alone(function):
    module = griffe.Module("alone")
    module.members["function"], function.public = function, True
    return module


def breakages_since(releases):
    for release in releases:
        if (archive := archive_of(release)) is None:
            print(f"Skipped the API check against {release}: this checkout lacks that commit.")
            continue
        with tempfile.TemporaryDirectory() as folder:
            zipfile.ZipFile(archive).extractall(folder)
            yield from (f"Since {release}, {line}" for line in breakages(folder, ROOT))


if __name__ == "__main__":
    sys.exit("\n".join(breakages_since(RELEASES)) or None)
