"""The Catalina surveys' downloads, in their short and long forms."""

from spider_infer.readers.tables.layout import Layout, PhotometricSystem
from spider_infer.readers.tables.table import Table

#: The images are unfiltered. That they match Gaia's G to 0.1 mag is our assumption.
_SYSTEM = PhotometricSystem({"": "gaia_G"}, calibration=0.1)


def layout(table: Table) -> Layout | None:
    if not (table.has("MJD", "Mag", "Magerr") and table.every("MasterID", "Blend")):
        return None
    time, value, error = map(table.column, ("MJD", "Mag", "Magerr"))
    found = Layout("Catalina", table, time, value, error, "mag", "utc", system=_SYSTEM)
    # A star has one identifier for each telescope and field.
    found.site = table.find("MasterID", "ID")
    if table.has("Blend") and (blended := int((table.numbers("Blend") > 0).sum())):
        found.warnings.append(
            f"{blended} rows are marked as blended with another star. To drop them, set "
            "cuts = { Blend = { max = 0 } }."
        )
    return found
