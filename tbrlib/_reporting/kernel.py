"""Run the report notebook in a kernel that the user's own Jupyter set-up cannot alter, and that always stops."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from .._support.errors import TrialError
from .._support.shipped import shipped
from .study import Study

FOLDER_VARIABLE = "TBRLIB_DATA_FOLDER"
RESULTS_TYPE = "application/vnd.tbrlib.results+json"

_running: set[Any] = set()


def _environment(scratch: str, data_folder: Path) -> dict[str, str]:
    paths = [str(Path(path).resolve()) for path in os.environ.get("PYTHONPATH", "").split(os.pathsep) if path]
    checkout = Path(__file__).parents[2]
    if shipped("data").parent == checkout:
        paths.append(str(checkout))
    return os.environ | {
        FOLDER_VARIABLE: str(data_folder),
        "IPYTHONDIR": scratch,
        "MPLBACKEND": "Agg",
        "PYTHONPATH": os.pathsep.join(paths),
        "PYTHONSTARTUP": "",
    }


@contextmanager
def _kernel(data_folder: Path) -> Iterator[Any]:
    from jupyter_client.kernelspec import KernelSpecManager
    from jupyter_client.manager import KernelManager

    with TemporaryDirectory(prefix="tbrlib-") as scratch:
        manager = KernelManager(
            kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
            client_class="jupyter_client.asynchronous.AsyncKernelClient",
            connection_file=str(Path(scratch) / "kernel.json"),
            transport_encryption="auto",
        )
        _running.add(manager)
        try:
            arguments = ["--HistoryManager.enabled=False"]
            manager.start_kernel(cwd=scratch, env=_environment(scratch, data_folder), extra_arguments=arguments)
            yield manager
        finally:
            _running.discard(manager)
            if manager.has_kernel:
                manager.shutdown_kernel(now=True)


def stop_kernels() -> None:
    """End the kernels of other threads, which an interruption does not reach."""
    for manager in list(_running):
        with suppress(AttributeError):  # not started yet, or just ended
            manager.provisioner.process.kill()


def execute(study: Study) -> Any:
    """The executed notebook, with no record of times or paths."""
    import nbformat
    import papermill

    source = nbformat.read(shipped("notebooks") / "report.ipynb", as_version=4)
    try:
        with _kernel(study.path.absolute().parent) as manager:
            notebook = papermill.execute_notebook(
                source, None, study.settings(), kernel_name="python3", km=manager, progress_bar=False
            )
    except papermill.PapermillExecutionError as error:
        if error.ename == TrialError.__name__:
            raise TrialError(error.evalue) from None
        raise
    for part in (notebook, *notebook.cells):
        for key in ("papermill", "execution", "jupytext"):
            part.metadata.pop(key, None)
    return notebook
