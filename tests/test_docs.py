"""The manual agrees with the package: its examples, links and names.

The `python` blocks of a page run in order, as one program. A block that prints is followed by a
`text` block, which holds what it prints. Round the numbers, so that they hold on any machine.
"""

import contextlib
import functools
import importlib
import inspect
import io
import json
import re
from pathlib import Path
from urllib.parse import unquote

import pytest

import xhydro_nqt as xn
from xhydro_nqt.cli.main import main

from .benchmarks.__main__ import KINDS

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = sorted(DOCS.rglob("*.md"))
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
MANUAL = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *PAGES]
ACCESSORS = ("pnqt", "seasonality", "shotnoise", "fdc")
MODULES = [name for name in xn.__all__ if inspect.ismodule(getattr(xn, name))]

FENCED = re.compile(r"^```.*?^```$", re.S | re.M)
EXAMPLE = re.compile(r"^```python\n(.*?)^```$(?:\s*^```text\n(.*?)^```$)?", re.S | re.M)


def name_of(path):
    return path.relative_to(ROOT).as_posix()


@functools.cache
def text_of(path):
    """A file as Markdown. A notebook's code cells become fenced blocks."""
    text = path.read_text("utf-8")
    if path.suffix != ".ipynb":
        return text
    cells = [(cell["cell_type"], "".join(cell["source"])) for cell in json.loads(text)["cells"]]
    return "\n\n".join(
        f"```\n{source}\n```" if kind == "code" else source for kind, source in cells
    )


def wrong_outputs(text):
    """Run a page's examples, and return what is shown and what is printed where the two differ."""
    scope, wrong = {}, []
    for example in EXAMPLE.finditer(text):
        # The blank lines make a traceback give the line of the page.
        code = "\n" * text.count("\n", 0, example.start(1)) + example[1]
        with contextlib.redirect_stdout(io.StringIO()) as output:
            exec(compile(code, "the page", "exec"), scope)
        shown, printed = example[2] or "", output.getvalue()
        if shown.split() != printed.split():
            wrong.append((shown, printed))
    return wrong


@pytest.mark.parametrize(
    "page", [page for page in MANUAL if EXAMPLE.search(text_of(page))], ids=name_of
)
def test_the_examples_print_what_the_page_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert wrong_outputs(text_of(page)) == []


def test_a_wrong_or_absent_output_is_found():
    example = "```python\nprint(1 + 1)\n```\n"
    assert wrong_outputs(example + "\n```text\n2\n```\n") == []
    assert wrong_outputs(example + "\n```text\n3\n```\n" + example) == [("3\n", "2\n"), ("", "2\n")]


def anchors(path):
    """The anchors that GitHub and the site both make of a file's headings."""
    headings = re.findall(r"^#{1,3} (.+)$", FENCED.sub("", text_of(path)), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(path):
    """The relative links of a file that lead to no file, or to no heading."""
    prose = re.sub(r"`[^`\n]*`", "", FENCED.sub("", text_of(path)))
    broken = []
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)", prose):
        file, _, anchor = unquote(link).partition("#")
        target = path.parent / file if file else path
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    return broken


def test_every_relative_link_resolves():
    files = [*MANUAL, ROOT / "CHANGELOG.md", *NOTEBOOKS]
    assert {name_of(path): links for path in files if (links := broken_links(path))} == {}


def test_a_broken_link_is_found(tmp_path):
    page = tmp_path / "a.md"
    page.write_text("## The `q`: why\n[a](a.md#the-q-why) [b](b.md) [c](#how) [d](https://d.test)")
    assert broken_links(page) == ["b.md", "#how"]


def test_the_pages_that_the_code_names_exist():
    files = [*ROOT.glob("xhydro_nqt/**/*.py"), *ROOT.glob("tests/**/*.py"), ROOT / "CITATION.cff"]
    named = {page for path in files for page in re.findall(r"docs/[\w/-]+\.md", text_of(path))}
    assert named - {name_of(page) for page in PAGES} == set()


def test_every_page_is_in_a_toctree():
    trees = re.findall(r"^```\{toctree\}\n(.*?)^```", text_of(DOCS / "index.md"), re.S | re.M)
    listed = re.findall(r"^[\w/-]+$", "".join(trees), re.M)
    pages = [page.relative_to(DOCS).with_suffix("").as_posix() for page in PAGES]
    assert sorted([*listed, "index"]) == sorted(pages)


def unknown_names(text):
    """The names in a text, as `xn.compare`, `q.fdc.fit` or `fdc.fit`, that are not public."""
    unknown = {f"xn.{name}" for name in re.findall(r"\bxn\.(\w+)", text) if name not in xn.__all__}
    # After a dot only an accessor counts, since `q.plot.line` is xarray's. Import paths do not.
    before = rf"(?:\bxn\.|`|(?<!xhydro_nqt)\.(?={'|'.join(ACCESSORS)}))"
    for module, name in re.findall(rf"{before}({'|'.join(MODULES)})\.(?!py\b)(\w+)", text):
        if name not in getattr(xn, module).__all__:
            unknown.add(f"{module}.{name}")
    return unknown


def test_every_name_that_is_mentioned_exists():
    files = [*MANUAL, *NOTEBOOKS]
    assert {name_of(path): bad for path in files if (bad := unknown_names(text_of(path)))} == {}


def test_an_unknown_name_is_found():
    text = "`xn.tabel`, `fdc.simulate`, q.pnqt.fit().pnqt.hurst(), xn.plot.fun(q), `fdc.fit`"
    assert unknown_names(text) == {"xn.tabel", "fdc.simulate", "pnqt.hurst", "plot.fun"}


def flags_in(text):
    return set(re.findall(r"(?<![\w-])--?[a-z][\w-]*", text))


def help_of(*command):
    with contextlib.redirect_stdout(io.StringIO()) as output, contextlib.suppress(SystemExit):
        main([*command, "--help"])
    return output.getvalue()


def test_every_flag_that_is_mentioned_exists():
    commands = re.search(r"\{([\w,]+)\}", help_of())[1].split(",")
    flags = {command: flags_in(help_of(command)) for command in commands}
    any_flag = flags_in(help_of()).union(*flags.values())
    unknown = set()
    for path in [ROOT / "README.md", *PAGES, *NOTEBOOKS]:
        text = text_of(path)
        # A flag after a command must be that command's. One that stands alone may be any command's.
        for command, rest in re.findall(rf"(?:nqt |`)({'|'.join(commands)}) ([^`#|&\n]*)", text):
            unknown |= {(name_of(path), command, flag) for flag in flags_in(rest) - flags[command]}
        for alone in re.findall(r"`(--[^`\n]*)`", text):
            unknown |= {(name_of(path), flag) for flag in flags_in(alone) - any_flag}
    assert unknown == set()


def test_the_index_of_methods_is_complete():
    public = {
        f"{prefix}.{name}"
        for prefix, module in [("xn", xn), *((name, getattr(xn, name)) for name in MODULES)]
        for name in module.__all__
        if inspect.isfunction(getattr(module, name))
    }
    listed = set(re.findall(r"`(\w+\.\w+)`", text_of(DOCS / "reference/methods.md")))
    assert public - listed == set()


def test_the_api_reference_has_every_module():
    listed = re.findall(r"automodule:: (\S+)", text_of(DOCS / "reference/api.md"))
    assert set(listed) == {"xhydro_nqt", *(f"xhydro_nqt.{name}" for name in MODULES)}


def test_the_benchmarks_that_the_pages_cite_can_be_imported():
    """They lean on private names and on other tests, and nothing else runs them."""
    paths = [path for kind in KINDS for path in (ROOT / "tests/benchmarks").glob(f"{kind}*.py")]
    for path in paths:
        assert callable(importlib.import_module(f"tests.benchmarks.{path.stem}").run)
    cited = re.findall(r"-m\s+tests\.benchmarks\s+(\w+)", "\n".join(map(text_of, MANUAL)))
    assert cited
    assert set(cited) <= {*KINDS, *(path.stem for path in paths)}
