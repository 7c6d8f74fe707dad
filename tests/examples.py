"""Follow a page of the manual as a reader would, and compare what it prints with what the page shows.

| Fenced block | What is done |
| --- | --- |
| `title="NAME"`, in any language | It is saved as that file. |
| `console` | Each `$` command is run. The lines below it are its output. |
| `python` | It is run, with `db` open on the demo's films, except in a tutorial, which starts with nothing. |
| `text printed` | It is the output of the Python block before it. |
| `console skip`, `python skip`, `sh` | Nothing. |

In an output, `…` stands for any text within its line or, on a line of its own, for any lines.
`python -m tests.examples PAGE...` writes the real output into the pages, wherever it differs.
"""

import contextlib
import gc
import io
import os
import re
import shlex
import subprocess
import sys
import tempfile
import textwrap
import warnings
from pathlib import Path
from typing import NamedTuple

import nearwise
from nearwise.cli import main
from nearwise.demo import FILMS

BLOCK = re.compile(r"^( *)```([^\n]*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
_COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
_PASSING_REMARK = re.compile(r"^(note: compiling|progress:).*\n", re.MULTILINE)


class Output(NamedTuple):
    """What one example printed, what the page shows, and where in the page's text it shows that."""

    printed: str
    shown: str
    start: int

    @property
    def agrees(self):
        lines = self.shown.splitlines(keepends=True)
        parts = (r"(.*\n)*" if line == "…\n" else ".*".join(map(re.escape, line.split("…"))) for line in lines)
        return re.fullmatch("".join(parts), self.printed) is not None


def follow(page, names, run=None):
    """Run the page's examples in the current folder, with `names` as Python's globals, and yield each `Output`."""
    text, printed = page.read_text(encoding="utf-8"), ""
    for block in BLOCK.finditer(text):
        kind, code = block[2].strip(), textwrap.dedent(block[3])
        if title := re.search(r'title="(.+)"', kind):
            Path(title[1]).write_text(code, encoding="utf-8")
        elif kind == "console":
            for command in _COMMAND.finditer(code):
                status, output = (run or _run)(command[1])
                assert bool(status) == ("error: " in command[2]), f"$ {command[1]}\n{output}"
                yield Output(_PASSING_REMARK.sub("", output), command[2], block.start(3) + command.start(2))
        elif kind == "python":
            with contextlib.redirect_stdout(io.StringIO()) as stream:
                exec(compile("\n" * text.count("\n", 0, block.start(3)) + code, str(page), "exec"), names)
            printed = stream.getvalue()
        elif kind == "text printed":
            yield Output(printed, code, block.start(3))


def write_films(folder):
    with nearwise.open(folder) as db:
        db.load(FILMS)
        db.index()
    return folder


def _run(command):
    """The command's exit status, and all that it printed."""
    words = shlex.split(command.replace("\\\n", " "))
    if words[0] == "nearwise" and not {"|", ">"}.intersection(words):
        return _run_in_this_process(words)
    environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(["sh", "-c", f"exec 2>&1; {command}"], env=environment, capture_output=True, text=True)
    return done.returncode, done.stdout


def _run_in_this_process(words):
    """A new process for each command would spend seconds on importing Numba."""
    stream, arguments, thresholds = io.StringIO(), sys.argv, gc.get_threshold()
    try:
        sys.argv = words
        with contextlib.redirect_stdout(stream), contextlib.redirect_stderr(stream), warnings.catch_warnings():
            main()
    except SystemExit as ended:
        return ended.code, stream.getvalue()
    finally:
        sys.argv = arguments
        gc.unfreeze()
        gc.set_threshold(*thresholds)


def _rewrite(page):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), contextlib.ExitStack() as stack:
        names = {}
        if page.parent.name != "tutorials":
            names = {"nearwise": nearwise, "db": stack.enter_context(nearwise.open(write_films("demo.nearwise")))}
        outdated = [output for output in follow(page, names) if not output.agrees]
    text = page.read_text(encoding="utf-8")
    for printed, shown, start in reversed(outdated):
        text = text[:start] + printed + text[start + len(shown) :]
    page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    for name in sys.argv[1:]:
        _rewrite(Path(name).resolve())
