import pytest

from markovsim.records import fit_drives


@pytest.fixture
def fit(tmp_path):
    """Fit the records in some texts, each saved as a file."""

    def run(*texts, saved_as="utf-8", **options):
        paths = [tmp_path / f"drives{number}.csv" for number in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_bytes(text.encode(saved_as))
        return fit_drives(paths, **options)

    return run
