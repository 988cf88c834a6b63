from dataclasses import fields
from pathlib import Path

from pyomo_fw.options import Options
from pyomo_fw.options.listing import as_markdown, as_text


def test_the_manual_is_current():
    page = Path(__file__).parents[2] / "docs" / "options.md"
    assert page.read_text("utf-8") == as_markdown(), "run: python -m pyomo_fw.options.listing > docs/options.md"


def test_every_option_is_listed():
    text = as_text()
    assert [field.name for field in fields(Options) if f"\n  {field.name}: " not in text] == []
    assert "tol: a number > 0; default 1e-08" in text
