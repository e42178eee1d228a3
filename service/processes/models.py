"""Every process but the sweep, which can run any of them. A new process needs a line here."""

from typing import Any

from service.processes.contract import Process
from service.processes.count_viability import CountViability
from service.processes.discriminant_power import DiscriminantPower
from service.processes.harvest_assessment import HarvestAssessment
from service.processes.harvest_index import HarvestIndex
from service.processes.individual_simulation import IndividualSimulation
from service.processes.matrix_analysis import MatrixAnalysis
from service.processes.matrix_monte_carlo import MatrixMonteCarlo
from service.processes.matrix_projection import MatrixProjection
from service.processes.mortality_proration import MortalityProration
from service.processes.quota_advice import QuotaAdvice
from service.processes.sustained_yield import SustainedYield
from service.processes.trend_fit import TrendFit
from service.processes.two_sex_analysis import TwoSexAnalysis
from service.processes.two_sex_projection import TwoSexProjection
from service.processes.two_sex_threshold import TwoSexThreshold

_ALL: list[Process[Any, Any]] = [
    MatrixMonteCarlo(),
    MatrixProjection(),
    MatrixAnalysis(),
    QuotaAdvice(),
    IndividualSimulation(),
    SustainedYield(),
    HarvestAssessment(),
    HarvestIndex(),
    DiscriminantPower(),
    TwoSexProjection(),
    TwoSexAnalysis(),
    TwoSexThreshold(),
    CountViability(),
    TrendFit(),
    MortalityProration(),
]
MODELS = {process.id: process for process in _ALL}
