"""The packages that this machine's apt knows."""

import re
import subprocess

from .graph import Graph

_FIELD = re.compile(r"^(Package|Source|Section|Depends|Pre-Depends|Description(?:-en)?): (.*)", re.MULTILINE)


def debian() -> Graph:
    """`Package:libc6`, `Source:glibc` and `Section:libs`, with `name`, and for packages a one-line `description`.

    A package has DEPENDS_ON to every real package among its dependencies' alternatives, BUILT_FROM and IN_SECTION.
    """
    listing = subprocess.run(["apt-cache", "dumpavail"], capture_output=True, check=True).stdout.decode(
        errors="replace"
    )
    nodes, links = {}, []

    def node(label: str, name: str, description: str | None = None) -> str:
        id = f"{label}:{name}"
        nodes.setdefault(id, {"id": id, "label": label, "name": name, "description": description})
        return id

    for stanza in filter(str.strip, listing.split("\n\n")):
        fields = dict(_FIELD.findall(stanza))
        package = node("Package", fields["Package"], fields.get("Description") or fields.get("Description-en"))
        links.append((package, node("Source", fields.get("Source", fields["Package"]).split()[0]), "BUILT_FROM"))
        links.append((package, node("Section", fields.get("Section", "unknown")), "IN_SECTION"))
        needs = f"{fields.get('Depends', '')},{fields.get('Pre-Depends', '')}"
        links += [(package, f"Package:{name}", "DEPENDS_ON") for name in re.findall(r"(?:^|[,|])\s*([\w.+-]+)", needs)]
    if not nodes:
        raise FileNotFoundError("apt knows no packages; run apt-get update")
    return Graph.from_rows("Debian", [nodes[id] for id in sorted(nodes)], links)
