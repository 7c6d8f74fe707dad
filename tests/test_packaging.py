"""nearwise as users install it: from a wheel or a git URL, into an environment that has only what it declares."""

import filecmp
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from nearwise.server.plugin import plugin_jar
from tests.servers import RELEASE, require_java

ROOT = Path(__file__).parent.parent
PACKAGES = [ROOT / "plugin/nearwise", ROOT / "loaders/nearwise_loaders", ROOT / "cypher/nearwise_cypher"]


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A git repository of the work tree as it stands, less what git ignores."""
    folder = tmp_path_factory.mktemp("repository")
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false"]
    run(*git, "init", cwd=folder)
    run(*git, f"--work-tree={ROOT}", "add", "--all", cwd=folder)
    run(*git, "commit", "--no-verify", "--message=Snapshot", cwd=folder)
    run(*git, "checkout", "--", ".", cwd=folder)
    return folder


@pytest.fixture(scope="module")
def compiled():
    """Each package's copy with the most kernels compiled so far."""
    return {package: package for package in PACKAGES}


@pytest.mark.slow
@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_the_demo_runs_from_a_clean_install(origin, repository, compiled, tmp_path):
    if origin == "wheel":  # by way of the source archive, as a release is built
        run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path / "dist", repository, cwd=tmp_path)
        [target] = (tmp_path / "dist").glob("*.whl")
    else:
        target = f"git+{repository.as_uri()}"
    programs, site = install(target, tmp_path)

    for package in PACKAGES:
        assert files_in(site / package.name) == files_in(repository / package.relative_to(ROOT))
        share_compiled_kernels(compiled[package], site / package.name)
    elsewhere = tmp_path / "elsewhere"
    elsewhere.mkdir()
    assert str(site) in run(programs / "python", "-c", "import nearwise; print(nearwise.__file__)", cwd=elsewhere)
    assert "Face/Off" in run(programs / "nearwise", "demo", cwd=elsewhere)
    assert "not running" in run(programs / "nearwise", "neo4j", "status", cwd=elsewhere)
    if origin == "wheel":
        require_java()
        run(programs / "nearwise", "neo4j", "plugin", cwd=elsewhere)
        assert filecmp.cmp(elsewhere / "nearwise.jar", plugin_jar(RELEASE), shallow=False)
    compiled.update({package: site / package.name for package in PACKAGES})


def install(target, folder):
    """Have pip install into a new environment, and link in our copies of its dependencies rather than fetch them."""
    environment, tools = folder / "environment", folder / "build-tools"
    venv.create(environment, symlinks=True)
    site = Path(sysconfig.get_path("purelib", "venv", {"base": environment}))
    link_distributions(["hatchling"], tools)
    pip = [sys.executable, "-m", "pip", "--python", environment / "bin/python", "install", "--no-index", "--no-compile"]
    run(*pip, "--no-deps", "--no-build-isolation", target, cwd=folder, PYTHONPATH=str(tools))
    [installed] = metadata.distributions(name="nearwise", path=[str(site)])
    link_distributions(installed.requires, site)
    return environment / "bin", site


def link_distributions(requirements, site):
    """Link these requirements and all of theirs into `site`. Extras that nobody asks for stay out."""
    site.mkdir(exist_ok=True)
    waiting, seen = [(line, "") for line in requirements], set()
    while waiting:
        line, extra = need = waiting.pop()
        requirement = Requirement(line)
        if need in seen or (requirement.marker and not requirement.marker.evaluate({"extra": extra})):
            continue
        seen.add(need)
        distribution = metadata.distribution(requirement.name)
        assert requirement.specifier.contains(distribution.version, prereleases=True)
        for top in {file.parts[0] for file in distribution.files} - {"..", "__pycache__"}:
            if not (site / top).is_symlink():
                (site / top).symlink_to(distribution.locate_file(top))
        waiting += [(line, extra) for line in distribution.requires or [] for extra in ("", *requirement.extras)]


def share_compiled_kernels(source, destination):
    """Copy Numba's cache for each module that is the same byte for byte, to save minutes of compiling it again."""
    for module in source.rglob("*.py"):
        twin = destination / module.relative_to(source)
        kernels = list(module.parent.glob(f"__pycache__/{module.stem}.*.nb[ic]"))
        if kernels and twin.exists() and filecmp.cmp(module, twin, shallow=False):
            (twin.parent / "__pycache__").mkdir(exist_ok=True)
            for kernel in kernels:
                shutil.copy(kernel, twin.parent / "__pycache__")


def files_in(folder):
    return {path.relative_to(folder) for path in folder.rglob("*") if path.is_file()}


def run(*command, cwd, **variables):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "GIT_"))}
    done = subprocess.run(command, cwd=cwd, env={**inherited, **variables}, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
