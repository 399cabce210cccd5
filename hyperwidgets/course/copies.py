"""Copies of the tutorials, with or without their solutions."""

import json
from pathlib import Path

QUICK_START = "00-quick-start.ipynb"


def tutorials() -> list[Path]:
    """The notebooks: inside an installed package, or beside the package in a checkout."""
    here = Path(__file__).parent
    folders = here / "notebooks", here.parent.parent / "notebooks"
    return sorted(next(folder for folder in folders if folder.is_dir()).glob("*.ipynb"))


def without_solutions(text: str) -> str:
    """A notebook with no cell that is tagged "solution"."""
    notebook = json.loads(text)
    cells = notebook["cells"]
    notebook["cells"] = [c for c in cells if "solution" not in c["metadata"].get("tags", ())]
    return json.dumps(notebook, indent=1, ensure_ascii=False) + "\n"


def copy_tutorials(folder: Path, *, student: bool) -> tuple[list[str], list[str]]:
    """The names of the notebooks written, and of those that were there and differ."""
    folder.mkdir(parents=True, exist_ok=True)
    written, kept = [], []
    for source in tutorials():
        text = source.read_bytes().decode()
        content = (without_solutions(text) if student else text).encode()
        target = folder / source.name
        try:
            with target.open("xb") as file:
                file.write(content)
            written.append(source.name)
        except FileExistsError:
            kept += [source.name] * (not target.is_file() or target.read_bytes() != content)
    return written, kept
