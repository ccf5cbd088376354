"""Checks that the `sant` crate still offers all that release 0.1.0 did, as rustdoc shows it.

    cargo doc -p sant --no-deps && python3 tests/api/check.py target/doc/sant

`--list` prints the interface instead. `release-0.1.0.txt` is that list for commit 20ef095, and never changes.
rustdoc's pages are read because they alone show the types that `sant` takes over from other crates.
"""

import html
import re
import sys
from pathlib import Path

RELEASE = Path(__file__).with_name("release-0.1.0.txt")

# The other traits that the compiler implements by itself vary between its versions.
AUTO_TRAITS = ("Send", "Sync", "Unpin", "UnwindSafe", "RefUnwindSafe")


def text(markup: str) -> str:
    """A piece of a page as one line, however rustdoc has broken it."""
    markup = re.sub(r'<div class="where">', " ", markup)
    line = " ".join(html.unescape(re.sub(r"<[^>]*>", "", markup)).split())
    return line.replace("( ", "(").replace(", )", ")").rstrip(",")


def members(page: str) -> list[str]:
    """The kind of an item, and its fields, variants, methods and traits; of a function, its signature."""
    page, _, automatic = page.split('id="blanket-implementations"')[0].partition('id="synthetic-implementations"')
    declaration = text(re.findall(r'<pre class="rust item-decl">(.*?)</pre>', page, re.DOTALL)[0])
    found = [declaration.split(" {")[0]]
    found += map(text, re.findall(r'class="structfield section-header">.*?<code>(.*?)</code>', page, re.DOTALL))
    headers = [text(header) for header in re.findall(r'class="code-header">(.*?)</h[34]>', page, re.DOTALL)]
    # The methods of a trait come with the trait, and a type may spread its own over any number of blocks.
    found += [header for header in headers if not re.match(r"fn |type |impl(?!.* for )", header)]
    for header in map(text, re.findall(r'class="code-header">(.*?)</h3>', automatic, re.DOTALL)):
        found += [f"impl {name}" for name in AUTO_TRAITS if f" {name} for " in header]
    # A trait such as `UnwindSafe` serves as well if it is implemented by hand.
    return found + [f"impl {name}" for name in AUTO_TRAITS if any(f" {name} for " in header for header in headers)]


def interface(folder: Path) -> set[str]:
    pages = [path for kind in ("struct", "enum", "fn", "trait") for path in folder.glob(f"{kind}.*.html")]
    return {f"{path.stem.split('.')[1]}: {member}" for path in pages for member in members(path.read_text("utf-8"))}


def main() -> int:
    present = interface(Path(sys.argv[1]))
    if "--list" in sys.argv:
        print(*sorted(present), sep="\n")
        return 0
    released = RELEASE.read_text("utf-8").splitlines()
    missing = [line for line in released if line not in present]
    for line in missing:
        print(f"gone or changed: {line}")
    print(f"{len(released) - len(missing)} of the {len(released)} parts of the released interface are there")
    return 1 if missing else 0


if __name__ == "__main__":
    sys.exit(main())
