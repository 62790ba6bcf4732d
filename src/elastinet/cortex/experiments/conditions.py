"""Names that the package's list of exports still takes from here."""

from elastinet.cortex.experiments.anatomy import Border, TensionGradient
from elastinet.cortex.experiments.rearing import Deprivation, Overrepresentation

__all__ = ["Border", "Deprivation", "Overrepresentation", "TensionGradient"]
