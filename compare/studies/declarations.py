"""Every study, in the order of their numbers."""

from compare.studies import design_studies as design
from compare.studies import validation_studies as validation

__all__ = ["STUDIES"]

STUDIES = {
    study.name: study
    for study in (
        validation.markov_error,
        validation.elerath_pecht,
        validation.raid6_curves,
        design.human_error,
        design.equal_capacity,
        design.hot_spare,
        validation.earlier_metrics,
        validation.field_data,
        design.pmds,
        design.disk_size,
        design.survivability,
    )
}
