"""Whatever a release offered is still offered. Additions are free."""

import re
from pathlib import Path

import pytest
from studies import Study
from surface import surface

RECORDS = Path(__file__).parents[1] / "reference" / "surface"
# The second release gave these two a last dimension `tag`, and its users now rely on that.
CHANGED_BY_THE_SECOND_RELEASE = re.compile(r"variable \S+ (point_key|method_key)\((?!.*tag\))")


def test_all_that_the_releases_offered_is_still_there(tmp_path):
    study = Study.new(tmp_path, (RECORDS / "config.yaml").read_text())
    study.run()
    today = surface(study.folder)
    for release in ("a55e95e", "d5c8ba1", "b34c167"):
        offered = set((RECORDS / f"{release}.txt").read_text().splitlines())
        assert len(offered) > 500
        lost = [line for line in offered - today if not CHANGED_BY_THE_SECOND_RELEASE.match(line)]
        if lost:
            pytest.fail("\n".join([f"{release} offered:", *sorted(lost)]))
