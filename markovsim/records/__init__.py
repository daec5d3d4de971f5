"""From a fleet's drive records to failure rates, Weibull fits and a disk file."""

from markovsim.records.fits import DriveFits, fit_drives

__all__ = ["DriveFits", "fit_drives"]
