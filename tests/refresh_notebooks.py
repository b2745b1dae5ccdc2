"""Run each notebook's .py file afresh and write its .ipynb. Arguments pick notebooks by part of their name."""

import sys
from pathlib import Path

import jupytext
import nbformat
from nbclient import NotebookClient

FOLDER = Path(__file__).parents[1] / "notebooks"
KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}

# The report comes first, because a lesson runs it.
for path in sorted(FOLDER.glob("*.py"), key=lambda path: (path.stem != "report", path.stem)):
    if any(part in path.stem for part in sys.argv[1:] or [""]):
        print(path.stem, flush=True)
        notebook = jupytext.read(path)
        notebook.metadata = nbformat.from_dict({"kernelspec": KERNEL})
        for k, cell in enumerate(notebook.cells):
            cell.id = f"cell-{k}"
            cell.metadata.pop("lines_to_next_cell", None)
        options = {"record_timing": False, "coalesce_streams": True, "resources": {"metadata": {"path": FOLDER}}}
        nbformat.write(NotebookClient(notebook, **options).execute(), path.with_suffix(".ipynb"))
