import pytest

import tdmip


@pytest.fixture
def read_table(tmp_path):
    """Reads text as a file. A matrix that is text is saved as one too."""

    def from_text(text, **options):
        (tmp_path / "stops.csv").write_text(text)
        if isinstance(options.get("matrix"), str):
            (tmp_path / "matrix").write_text(options["matrix"])
            options["matrix"] = tmp_path / "matrix"
        return tdmip.read(tmp_path / "stops.csv", **options)

    return from_text
