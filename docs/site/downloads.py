"""Each lesson as a download that runs outside the repository."""

import json
import re
import shutil
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

ROOT = Path(__file__).parents[2]
READ_FILE = re.compile(r'"\.\./((?:data|reports)/[^"]+)"')


def needs(lesson: Path) -> list[Path]:
    """The files that a lesson loads, and the page that credits any data among them."""
    cells = json.loads(lesson.read_text(encoding="utf-8"))["cells"]
    code = "".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    read = sorted(set(READ_FILE.findall(code)))
    credits = ["data/README.md"] if any(name.startswith("data/") for name in read) else []
    shared = [lesson.parent / "course.mplstyle", *sorted((lesson.parent / "course").glob("*.py"))]
    return [*shared, *(ROOT / name for name in read + credits)]


def offer(lesson: Path, folder: Path) -> str:
    """Put the notebook in the folder, alone and zipped with what it needs. Return links for a page in that folder."""
    folder.mkdir(parents=True, exist_ok=True)
    shutil.copy(lesson, folder)
    with ZipFile(folder / f"{lesson.stem}.zip", "w", ZIP_DEFLATED) as archive:
        for path in (lesson, *needs(lesson)):
            archive.write(path, Path(lesson.stem) / path.relative_to(ROOT))
    whole = f'<a download href="{lesson.stem}.zip">this lesson with its files</a>'
    return f'<p class="download">Download {whole}, or <a download href="{lesson.name}">the notebook alone</a>.</p>'
