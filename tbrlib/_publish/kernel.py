"""Run the report notebook in a kernel that the user's own Jupyter set-up cannot alter, and that always stops."""

import logging
import os
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import current_thread, main_thread
from typing import Any, TypeVar

import psutil

from .._study.study import StudySettings
from .._support.errors import TrialError
from .._support.shipped import shipped

Result = TypeVar("Result")

FOLDER_VARIABLE = "TBRLIB_DATA_FOLDER"
_CONNECTION_FILE = "tbrlib-kernel.json"
_RETRIES = 2
_POLL_SECONDS = 0.1

# Whatever papermill logs also reaches us as an exception. With no handler, Python would print it as well.
logging.getLogger("papermill").addHandler(logging.NullHandler())


def _environment(scratch: str) -> dict[str, str]:
    paths = [str(Path(path).resolve()) for path in os.environ.get("PYTHONPATH", "").split(os.pathsep) if path]
    checkout = Path(__file__).parents[2]
    if shipped("data").parent == checkout:
        paths.append(str(checkout))
    return os.environ | {
        "IPYTHONDIR": scratch,
        "MPLBACKEND": "Agg",
        "PYTHONPATH": os.pathsep.join(paths),
        "PYTHONSTARTUP": "",
    }


def _manager(connection_file: Path, clients: list[Any]) -> Any:
    """A kernel manager that adds each client it hands out to `clients`: papermill never closes its own."""
    from jupyter_client.kernelspec import KernelSpecManager
    from jupyter_client.manager import KernelManager

    class Manager(KernelManager):  # type: ignore[misc]
        def client(self, **options: Any) -> Any:
            clients.append(super().client(**options))
            return clients[-1]

    manager = Manager(
        kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
        client_class="jupyter_client.asynchronous.AsyncKernelClient",
        connection_file=str(connection_file),
    )
    if manager.has_trait("transport_encryption"):  # Colab's jupyter-client is older than this option.
        manager.transport_encryption = "auto"
    return manager


@contextmanager
def _kernel(environment: Mapping[str, str], folder: Path | None) -> Iterator[Any]:
    clients: list[Any] = []
    # Or an older ipykernel prints a warning about its debugger, both in this process and in the kernel.
    os.environ.setdefault("PYDEVD_DISABLE_FILE_VALIDATION", "1")
    # Windows holds on to a folder for a moment after the process in it has ended.
    with TemporaryDirectory(prefix="tbrlib-", ignore_cleanup_errors=True) as scratch:
        manager = _manager(Path(scratch) / _CONNECTION_FILE, clients)
        try:
            manager.start_kernel(
                cwd=str(folder or scratch),
                env=_environment(scratch) | dict(environment),
                extra_arguments=["--HistoryManager.enabled=False"],
            )
            yield manager
        finally:
            if manager.has_kernel:
                stop_kernels(Path(scratch).name)
                manager.shutdown_kernel(now=True)
            for client in clients:
                client.stop_channels()
                client.context.destroy(linger=0)


def stop_kernels(scratch: str = "") -> None:
    """End this process's report kernels, or that of one scratch folder. An interruption reaches no other thread's.

    On Windows a virtual environment's python.exe only launches the real one, so that a kernel is two processes.
    """
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            if any(word.endswith(_CONNECTION_FILE) and scratch in word for word in child.cmdline()):
                child.kill()


def _interruptible(work: Callable[[], Result]) -> Result:
    """Do the work off the main thread, where nbclient would take Ctrl-C for itself and report a dead kernel."""
    if current_thread() is not main_thread():
        return work()

    def tidily() -> Result:
        from jupyter_core.utils import ensure_event_loop

        # Jupyter gives each thread an event loop, and never closes it. An older jupyter-client would add a second.
        with closing(ensure_event_loop()):
            return work()

    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(tidily)
        try:
            while not future.done():
                wait([future], _POLL_SECONDS)  # On Windows, nothing interrupts a wait that has no end.
            return future.result()
        finally:
            while not future.done():
                stop_kernels()
                wait([future], _POLL_SECONDS)


def with_kernel(work: Callable[[Any], Result], environment: Mapping[str, str], folder: Path | None = None) -> Result:
    """`work(manager)` with a fresh kernel, which starts in `folder` and has these further environment variables.

    Jupyter picks free ports a moment before the kernel binds them, and another process can take one in between. The
    kernel then hangs or exits with 1, and is started again. One that `stop_kernels` ended is not.
    """

    def attempt(retries: int = _RETRIES) -> Result:
        with _kernel(environment, folder) as manager:
            process = manager.provisioner.process
            try:
                return work(manager)
            except RuntimeError as error:
                if not retries or not (process.poll() == 1 or "didn't respond" in str(error)):
                    raise
        return attempt(retries - 1)

    return _interruptible(attempt)


def execute(study: StudySettings) -> Any:
    """The executed notebook, with no record of times or paths."""
    import nbformat
    import papermill

    source = nbformat.read(shipped("notebooks") / study.trial_design.notebook, as_version=4)
    parameters = {name: value for name, value in study.record().items() if name in study.changed()}

    def run(manager: Any) -> Any:
        return papermill.execute_notebook(
            source, None, parameters, kernel_name="python3", km=manager, progress_bar=False
        )

    try:
        notebook = with_kernel(run, {FOLDER_VARIABLE: str(study.path.absolute().parent)})
    except papermill.PapermillExecutionError as error:
        if error.ename == TrialError.__name__:
            raise TrialError(error.evalue) from None
        raise
    for part in (notebook, *notebook.cells):
        for key in ("papermill", "execution", "jupytext"):
            part.metadata.pop(key, None)
    return notebook
