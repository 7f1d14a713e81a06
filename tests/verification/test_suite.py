from pathlib import Path

import pytest

from heatfield.verification import suite
from heatfield.verification.checks import Check, Topic


@pytest.mark.long
@pytest.mark.parametrize("topic", suite.TOPICS)
def test_every_check_passes_and_is_on_the_page(topic):
    checks = topic().checks
    page = (Path(__file__).parents[2] / "docs" / "verification" / "verification.md").read_text(encoding="utf-8")
    assert checks
    assert [check.row for check in checks if not check.passed] == []
    assert [check.case for check in checks if f"| {check.case} |" not in page] == []


@pytest.mark.parametrize(
    ("result", "code", "word"), [(1.0, 0, "All 1 checks passed"), (1.1, 1, "MISS"), (float("nan"), 1, "MISS")]
)
def test_the_command_fails_on_a_miss(command, monkeypatch, result, code, word):
    monkeypatch.setattr(suite, "TOPICS", [lambda: Topic("Made up", "", [Check("one", 1.0, result, 0.01)])])
    status, printed = command("verify")
    assert status == code
    assert word in printed
    assert word in Path("results/verification/verification.md").read_text()
