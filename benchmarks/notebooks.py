"""Each notebook's time and memory. With --write, its stored outputs are renewed as well.

Words on the command line run only the notebooks whose names hold one.
"""

import os
import sys
import time

import nbformat
from nbclient import NotebookClient

from hyperwidgets.course.copies import tutorials

from .measure import table, verdict

_PEAK = "import resource; print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
_WIDGET = "application/vnd.jupyter.widget-view+json"


def for_readers(notebook):
    """Without a kernel a widget would show an error in place of its picture."""
    notebook.metadata.language_info = {"name": "python"}
    for cell in notebook.cells:
        if cell.cell_type == "code":
            for output in cell.outputs:
                output.get("data", {}).pop(_WIDGET, None)
    return notebook


def rows(words, write):
    for path in tutorials():
        if words and not any(word in path.name for word in words):
            continue
        notebook = nbformat.read(path, 4)
        notebook.cells.append(nbformat.v4.new_code_cell(_PEAK))
        start = time.perf_counter()
        NotebookClient(notebook, record_timing=False, store_widget_state=False).execute()
        seconds = time.perf_counter() - start
        gigabytes = int(notebook.cells.pop().outputs[0].text) / (
            1e9 if sys.platform == "darwin" else 1e6
        )
        if write:
            nbformat.write(for_readers(notebook), path)
        cost = f"{seconds:.0f} s", f"{gigabytes:.2f} GB", f"{path.stat().st_size / 1000:.0f} kB"
        yield path.stem, *cost, verdict(seconds < 60 and gigabytes < 1)


if __name__ == "__main__":
    os.environ["TQDM_DISABLE"] = "1"  # keeps progress bars out of the stored outputs
    words = [word for word in sys.argv[1:] if word != "--write"]
    header = "Notebook", "Time (< 60 s)", "Memory (< 1 GB)", "Size", ""
    table("Notebooks", header, rows(words, "--write" in sys.argv))
