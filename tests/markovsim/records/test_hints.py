import pytest

import markovsim
from markovsim import DiagramError
from tests.support import warnings_of


@pytest.fixture
def fit(tmp_path):
    def fit(*cells, **hints):
        rows = "".join(f"{1000 + hours};{cell}\n" for hours, cell in enumerate(cells))
        (path := tmp_path / "drives.csv").write_text(f"hours;status\n{rows}")
        return markovsim.fit_drives(path, mission=1000, **hints).rows[0]["failures"]

    return fit


@pytest.mark.parametrize("given", ["0", "0.0", 0, [0], [0.0]])
def test_a_number_matches_however_it_is_spelled(fit, given):
    assert fit("0.0", "0.0E+00", "0,00", "1.0", "10", failed_values=given) == 3


def test_values_that_match_nothing_are_refused(fit):
    with pytest.raises(DiagramError, match="found are 'Failed - RMA' and 'In service'"):
        fit("Failed - RMA", "In service", failed_values="failed")
    assert fit("Failed - RMA", "In service", failed_values="failed  - rma") == 1


def test_a_fleet_without_failures_is_no_fault(fit):
    assert "'failed' is not used" in warnings_of(fit, "ok", "ok", failed_values="failed")


def test_an_empty_cell_is_named(fit):
    assert "1 drive: status is empty" in warnings_of(fit, "0", "1", "n/a", failed_values="0")


def test_a_value_that_matches_in_part_is_named(fit):
    said = warnings_of(fit, "Failed", "Failed - RMA", "not failed", failed_values="failed,ded")
    assert "'ded' is not used" in said and "'Failed - RMA' is not a listed" in said
    assert "'not failed' is not" not in said


def test_a_column_is_named_in_vain(tmp_path):
    (path := tmp_path / "drives.csv").write_text("hours,failed,a,b\n9000,1,2020-01-01,0\n")
    said = warnings_of(markovsim.fit_drives, path, columns="last_date=a,failed=b,failed=failed")
    assert "'a' as last_date is not used" in said and "'b' as failed is not used" in said
