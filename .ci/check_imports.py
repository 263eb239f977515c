"""Check that each package has one door, and that no modules import each other in a circle.

From outside a package, only the package itself and its `_internal` may be imported.
"""

import ast
import sys
from graphlib import CycleError, TopologicalSorter
from pathlib import Path


def imports_in(root):
    """Return the modules of a package, each with those of them that it imports."""
    paths = {
        ".".join(path.relative_to(root.parent).with_suffix("").parts).removesuffix(
            ".__init__"
        ): path
        for path in sorted(root.rglob("*.py"))
    }

    def imported(node, path):
        if isinstance(node, ast.Import):
            return [alias.name for alias in node.names]
        if not isinstance(node, ast.ImportFrom):
            return []
        above = path.relative_to(root.parent).parts[: -node.level] if node.level else ()
        source = ".".join([*above, *filter(None, [node.module])])
        names = (f"{source}.{alias.name}" for alias in node.names)
        return [name if name in paths else source for name in names]

    return {
        module: {
            name
            for node in ast.walk(ast.parse(path.read_text("utf-8")))
            for name in imported(node, path)
            if name in paths
        }
        for module, path in paths.items()
    }


def problems_in(root):
    graph = imports_in(root)
    for module, targets in graph.items():
        for target in sorted(targets):
            package, inside = target.split(".")[1:2], target.split(".")[2:]
            # A private package, such as _numerics, has no public face to keep apart.
            is_foreign = package != module.split(".")[1:2] and not target.startswith(
                f"{root.name}._"
            )
            if is_foreign and inside not in ([], ["_internal"]):
                door = f"{root.name}.{package[0]}"
                yield f"{module} imports {target}. Import from {door} or {door}._internal."
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        yield f"These modules import each other: {' -> '.join(reversed(error.args[1]))}"


if __name__ == "__main__":
    package = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "skcensor"
    sys.exit("\n".join(problems_in(package)) or None)
