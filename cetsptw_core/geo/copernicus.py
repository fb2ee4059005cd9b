"""The Copernicus elevation models: their tiles' names, and the notice that their licence asks for."""

import re
from collections.abc import Iterable
from typing import NamedTuple

STATED_ERROR_M = 4.0  # nine heights in ten are this close to the truth
_TILE_NAME = re.compile(r"Copernicus_DSM_COG_([13])0_[NS]\d\d_00_[EW]\d{3}_00_DEM")


class Square(NamedTuple):
    """One degree of longitude by one of latitude, named by its south-west corner."""

    west: int
    south: int

    def __str__(self) -> str:
        return f"{'NS'[self.south < 0]}{abs(self.south):02} {'EW'[self.west < 0]}{abs(self.west):03}"


def tile_name(square: Square, model: int) -> str:
    """`model` is 30 for GLO-30 or 90 for GLO-90. Names count tenths of a second of arc instead."""
    latitude, longitude = str(square).split()
    return f"Copernicus_DSM_COG_{model // 3}_{latitude}_00_{longitude}_00_DEM"


def model_of(file_name: str) -> int | None:
    """30 or 90 for a tile of either model, and None for any other file."""
    found = _TILE_NAME.match(file_name)
    return 30 * int(found[1]) if found else None


def notices(models: Iterable[int]) -> list[str]:
    """In the words of article 6 of the licence, which must go with anything that is made from the data."""
    return [
        f"Produced using Copernicus WorldDEM-{model} © DLR e.V. 2010-2014 and © Airbus Defence and Space "
        "GmbH 2014-2018 provided under COPERNICUS by the European Union and ESA; all rights reserved. The "
        "organisations in charge of the Copernicus programme by law or by delegation do not incur any "
        f"liability for any use of the Copernicus WorldDEM-{model}."
        for model in models
    ]
