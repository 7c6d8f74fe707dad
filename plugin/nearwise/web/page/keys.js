// The keyboard: "/" goes to the search box, and the arrows go from there through the results.

const BOX = ".box > input";

export function setUpKeys() {
  addEventListener("keydown", (event) => {
    if (event.altKey || event.ctrlKey || event.metaKey || event.isComposing || event.defaultPrevented) return;
    const next = destination(event.key, event.target);
    if (!next) return;
    event.preventDefault();
    next.focus();
    next.select?.();
  });
}

function destination(key, from) {
  const box = document.querySelector(BOX);
  const rows = [...document.querySelectorAll(".row")];
  const at = rows.indexOf(from.closest(".row"));
  const linkOf = (row) => row?.querySelector("a");
  if (from.matches(BOX)) return key === "ArrowDown" && linkOf(rows[0]);
  if (from.matches("input, select")) return null;
  if (key === "/") return box;
  if (at < 0) return null;
  if (key === "ArrowDown") return linkOf(rows[at + 1]) ?? document.getElementById("more");
  if (key === "ArrowUp") return linkOf(rows[at - 1]) ?? box;
  return key === "Escape" && box;
}
