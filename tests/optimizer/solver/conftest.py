import pytest

from gaslift.optimizer import field_from_dict


@pytest.fixture
def pad():
    """Makes a field of tabulated wells on one network, from their points by name."""

    def make(wells, prices=None, each=None, **network):
        listed = [
            {"id": name, "curve": {"kind": "table", "points": points}} | (each or {})
            for name, points in wells.items()
        ]
        return field_from_dict(
            {"format": 1, "name": "pad", "units": "field", "prices": prices or {"oil": 1}}
            | {"networks": [{"id": "pad", "wells": listed} | network]}
        )

    return make
