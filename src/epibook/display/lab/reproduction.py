"""What a lab's script needs to show R0."""

from epibook.analysis.reproduction.standalone import AT_REST, AT_START, IMPORTED, UNBOUNDED
from epibook.analysis.reproduction.standalone import evaluate_r0 as reproduction
from epibook.analysis.reproduction.standalone import prepare_r0 as threshold_of

__all__ = ["AT_REST", "AT_START", "IMPORTED", "UNBOUNDED", "reproduction", "threshold_of"]
