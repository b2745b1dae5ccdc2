"""The kernel that runs a report, and the notebook's parameters."""

import gc
import json
import os
import socket
import subprocess
import sys
from pathlib import Path

import nbformat
import papermill
import psutil
import pytest

from tbrlib._analysis.settings import SETTINGS
from tbrlib._publish import kernel
from tbrlib._publish.parameters import study_from
from tbrlib._study.study import read_study


def write_notebook(path, code):
    parameters = nbformat.v4.new_code_cell(" = ".join([*SETTINGS, "None"]), metadata={"tags": ["parameters"]})
    spec = {"name": "python3", "language": "python", "display_name": "Python"}
    cells = [parameters, nbformat.v4.new_code_cell(code)]
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": spec}), path)


@pytest.fixture
def tiny_report(tmp_path, monkeypatch):
    """In the report's place, a notebook that prints the outcome's name."""
    write_notebook(tmp_path / "report.ipynb", "print(outcome)")
    monkeypatch.setattr(kernel, "shipped", lambda _: tmp_path)


@pytest.mark.skipif(not psutil.POSIX, reason="counts file descriptors")
def test_a_report_leaves_no_open_file_or_process(study, tiny_report):
    process, counts = psutil.Process(), []
    gc.collect()
    for _ in range(3):
        assert kernel.execute(read_study(study)).cells[-1].outputs[0].text == "pain\n"
        counts.append((process.num_fds(), len(process.children())))
    assert all(last <= first for first, last in zip(counts[0], counts[-1], strict=True))


@pytest.fixture
def starts(tiny_report, monkeypatch):
    """The managers of the kernels started so far."""
    made, make = [], kernel._manager
    monkeypatch.setattr(kernel, "_manager", lambda *given: made.append(make(*given)) or made[-1])
    return made


@pytest.mark.parametrize("port", ["shell_port", "iopub_port"])
def test_a_kernel_whose_port_was_taken_is_started_again(study, starts, monkeypatch, port):
    make, run = kernel._manager, papermill.execute_notebook

    def manager(*given):
        made = make(*given)
        if len(starts) == 1:
            made.cache_ports = False
            setattr(made, port, taken.getsockname()[1])
        return made

    def impatient_at_first(*given, **options):
        return run(*given, **options, start_timeout=3 if len(starts) == 1 else 60)

    monkeypatch.setattr(kernel, "_manager", manager)
    monkeypatch.setattr(papermill, "execute_notebook", impatient_at_first)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert kernel.execute(read_study(study)).cells[-1].outputs[0].text == "pain\n"
    assert len(starts) >= 2
    assert not any(each.has_kernel for each in starts)


def test_a_kernel_that_was_stopped_is_not_started_again(study, starts, monkeypatch):
    run = papermill.execute_notebook
    monkeypatch.setattr(
        papermill, "execute_notebook", lambda *given, **options: kernel.stop_kernels() or run(*given, **options)
    )
    with pytest.raises(RuntimeError, match="died"):
        kernel.execute(read_study(study))
    assert len(starts) == 1


def test_a_notebook_that_lacks_newer_settings_still_runs(settings):
    assert study_from(settings | {"data": "trial.csv"}).outcome == "pain"


@pytest.mark.parametrize("absolute", [False, True])
def test_papermill_finds_the_study_file_after_changing_folder(study, tmp_path, absolute):
    code = "from tbrlib._publish.parameters import study_from; print(study_from(globals()).path.resolve(), end='')"
    write_notebook(tmp_path / "in.ipynb", code)
    (tmp_path / "elsewhere").mkdir()
    folder = tmp_path / "elsewhere" if absolute else "elsewhere"
    subprocess.run(
        [sys.executable, "-m", "papermill", "in.ipynb", "out.ipynb", "-f", study.name, "--cwd", folder],
        cwd=tmp_path,
        env=os.environ | {"PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])},
        check=True,
    )
    (output,) = json.loads((tmp_path / "out.ipynb").read_bytes())["cells"][-1]["outputs"]
    assert "".join(output["text"]) == str((tmp_path / "trial.csv").resolve())


def test_a_pattern_that_the_shell_left_alone_is_expanded(cli, tmp_path):
    folder = tmp_path / "round [1]"
    folder.mkdir()
    for name in ("b.yaml", "a.yaml"):
        (folder / name).write_text("nonsense: 1")
    code, _, errors = cli("report", folder / "*.yaml", "--out", tmp_path / "out")
    assert code == 2
    assert errors.index("error: a.yaml: unknown key") < errors.index("error: b.yaml: unknown key")
