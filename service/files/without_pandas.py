"""Arrow loads pandas wherever that is installed, which takes longer than reading a small file."""

import sys
from importlib.abc import MetaPathFinder


class _NoPandas(MetaPathFinder):
    def find_spec(self, name: str, path: object, target: object = None) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("curveband does not use pandas", name=name)


def hide_pandas() -> None:
    """Only for a short process that is all ours."""
    sys.meta_path.insert(0, _NoPandas())
