"""Hooks for mkdocs.yml. The pages are written to be read in the repository, and these make them work as a site too."""

import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parent.parent
OUTSIDE_DOCS = ["README.md", "ARCHITECTURE.md", "CONTRIBUTING.md", "LICENSE"]


def on_files(files, config):
    for name in OUTSIDE_DOCS:
        files.append(File.generated(config, name, abs_src_path=str(ROOT / name)))
    return files


def on_page_markdown(markdown, page, **_):
    if page.file.src_uri in OUTSIDE_DOCS:
        markdown = markdown.replace("](docs/", "](")
    else:
        markdown = re.sub(rf"\.\./(?={'|'.join(OUTSIDE_DOCS)})", "", markdown)
    # These words after a block's language are for tests/examples.py.
    return re.sub(r"^( *```\w+) (skip|printed)$", r"\1", markdown, flags=re.MULTILINE)
