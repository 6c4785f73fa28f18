"""A copy of the package that has gained one file, for the tests of how it is extended."""

import os
import shutil
import subprocess
import sys

from tests.support import ROOT


def python_with(toy, folder, name, old, new, where):
    """Runs Python beside it. Its `choice.py` imports `name`, and has `new` for `old`."""
    package = shutil.copytree(ROOT / "spider_infer", where / "spider_infer")
    shutil.copy(toy, package / folder)
    choice, module = package / "model/kinds/choice.py", f"{folder.replace('/', '.')}.{toy.stem}"
    assert choice.read_text().count(old) == 1
    text = choice.read_text().replace(old, new)
    choice.write_text(f"from spider_infer.{module} import {name}\n{text}")

    def run(*arguments):
        command, path = [sys.executable, *arguments], {"PYTHONPATH": str(where)}
        return subprocess.check_output(command, cwd=where, env=os.environ | path, text=True)

    return run
