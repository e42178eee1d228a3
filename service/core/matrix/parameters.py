"""A matrix model as the user states it."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from service.core.schema import (
    MAX_ANIMALS,
    Animals,
    Floats,
    InputError,
    Label,
    Schema,
    Share,
    Year,
    require_distinct,
    require_known,
)

MAX_STAGES = 500
Cell = Annotated[float, Field(ge=0, le=1e12)]
Matrix = Annotated[list[list[Cell]], Field(min_length=1, max_length=MAX_STAGES)]


class Density(Schema):
    """How growth slows as the total N nears the capacity K."""

    type: Literal["logistic", "ceiling", "ricker", "beverton-holt"]
    """`logistic`: n + (1 - N/K)(M - I)n. `ceiling`: cut back to K after growth. `ricker`:
    Mn × λ^(-N/K). `beverton-holt`: Mn / (1 + (λ - 1)N/K). All four settle at K."""
    capacity: float = Field(ge=1e-6, le=MAX_ANIMALS)
    """Carrying capacity K, in animals (after `scale`)."""


class HarvestRule(Schema):
    stages: list[Label] | None = Field(None, min_length=1, max_length=MAX_STAGES)
    """The stages that a single rate or quota applies to. Default: all."""
    above: Animals = 0
    """Harvest only when the total after growth is at least this many animals."""
    from_year: Year | None = None
    """The first year with a harvest, counted as `start_year` is. Default: every year."""


class RateHarvest(HarvestRule):
    """A share of the animals is taken each year, after growth."""

    type: Literal["rate"]
    """The kind of harvest."""
    rate: Share | list[Share]
    """The share taken each year: one for all stages, or one per stage."""


class QuotaHarvest(HarvestRule):
    """A number of animals is taken each year, after growth, or as many as there are."""

    type: Literal["quota"]
    """The kind of harvest."""
    animals: Animals | list[Animals]
    """Animals a year (after `scale`): one number, spread by abundance, or one per stage."""


class NormalNoise(Schema):
    """One normal draw ε a year adds ε × n to every stage."""

    type: Literal["normal"]
    """The kind of environment."""
    sd: float = Field(ge=0, le=10)
    """The standard deviation of ε, as a share of the population."""


class MatrixDraw(Schema):
    """Each year uses one of several whole matrices, drawn independently."""

    type: Literal["matrices"]
    """The kind of environment."""
    matrices: list[Matrix] = Field(min_length=1, max_length=200)
    """Matrices of the model's size. Each cell splits into births and survival as the model's."""
    weights: list[Cell] | None = None
    """The relative chance of each matrix. Default: equal."""


class MatrixModel(Schema):
    """A Leslie or stage matrix, with optional density dependence, harvest and randomness."""

    kind: Literal["matrix"]
    """The model family."""
    matrix: Matrix
    """Animals next year per animal this year; row = to, column = from. A request may give the
    id of a `matrix` or `life-table` dataset instead."""
    fecundity: Matrix | None = None
    """The part of `matrix` that is births, cell by cell. Default: the whole first row."""
    stages: list[Label] | None = None
    """A name for each stage. Default: "1", "2" and so on."""
    initial: list[Animals] | None = None
    """Animals in each stage at the start (before `scale`). Needed only to project."""
    scale: float = Field(1, ge=1e-6, le=1e6)
    """Animals reported per animal modelled: 2 turns a female-only model into both sexes."""
    start_year: Year = 0
    """The calendar year of `initial`."""
    fecundity_scale: float = Field(1, ge=0, le=1000)
    """A factor on every birth rate."""
    survival_scale: float = Field(1, ge=0, le=1000)
    """A factor on every survival rate."""
    density: Density | None = None
    """Density dependence. Default: none."""
    harvest: Annotated[RateHarvest | QuotaHarvest, Field(discriminator="type")] | None = None
    """The yearly harvest. Default: none."""
    environment: Annotated[NormalNoise | MatrixDraw, Field(discriminator="type")] | None = None
    """Variation between years, used by Monte Carlo runs. Default: none."""
    demographic_stochasticity: bool = False
    """Whether Monte Carlo runs follow whole animals, with multinomial fates and Poisson births."""

    @property
    def stage_names(self) -> list[str]:
        return self.stages or [str(stage + 1) for stage in range(len(self.matrix))]

    @property
    def initial_total(self) -> float:
        return self.scale * sum(self.initial or [])

    @property
    def is_random(self) -> bool:
        varies = self.environment is not None and (
            self.environment.sd > 0
            if isinstance(self.environment, NormalNoise)
            else len(self.environment.matrices) > 1
        )
        return varies or self.demographic_stochasticity

    def split(self, matrix: Matrix | None = None) -> tuple[Floats, Floats]:
        """Return the scaled survival and birth parts of the model's matrix, or of another."""
        own = np.array(self.matrix, float)
        birth_share = np.zeros_like(own)
        birth_share[0] = 1
        if self.fecundity is not None:
            np.divide(self.fecundity, own, out=birth_share, where=own > 0)
        whole = own if matrix is None else np.array(matrix, float)
        births = whole * np.minimum(birth_share, 1)
        return (whole - births) * self.survival_scale, births * self.fecundity_scale

    def require_initial(self, *path: str) -> None:
        if not self.initial_total:
            raise InputError("a projection needs `initial`, with some animals", *path, "initial")

    @model_validator(mode="after")
    def _check_shapes(self) -> Self:
        self._require_square(self.matrix, "matrix")
        self._require_one_per_stage(self.stages, "stages")
        self._require_one_per_stage(self.initial, "initial")
        require_distinct(self.stages or [], "the stage name", "stages")
        if self.fecundity is not None:
            self._require_square(self.fecundity, "fecundity")
            excess = np.argwhere(np.array(self.fecundity) > np.array(self.matrix) * (1 + 1e-9))
            for row, column in excess[:1].tolist():
                detail = (
                    f"births of {self.fecundity[row][column]:g} are more than the whole cell of "
                    f"`matrix` ({self.matrix[row][column]:g}), which includes them"
                )
                raise InputError(detail, "fecundity", row, column)
        if self.harvest:
            self._check_harvest(self.harvest)
        if isinstance(self.environment, MatrixDraw):
            self._check_draw(self.environment)
        return self

    def _check_harvest(self, harvest: RateHarvest | QuotaHarvest) -> None:
        field = "rate" if isinstance(harvest, RateHarvest) else "animals"
        if isinstance(amount := getattr(harvest, field), list):
            self._require_one_per_stage(amount, "harvest", field)
            if harvest.stages:
                detail = f"`{field}` is already given by stage, so leave `stages` out"
                raise InputError(detail, "harvest", "stages")
        for index, name in enumerate(harvest.stages or []):
            require_known(name, self.stage_names, "stage", "harvest", "stages", index)

    def _check_draw(self, draw: MatrixDraw) -> None:
        for index, matrix in enumerate(draw.matrices):
            self._require_square(matrix, "environment", "matrices", index)
        if draw.weights is not None and (
            len(draw.weights) != len(draw.matrices) or not sum(draw.weights)
        ):
            detail = f"give one weight for each of the {len(draw.matrices)} matrices, not all 0"
            raise InputError(detail, "environment", "weights")

    def _require_square(self, matrix: Matrix, *path: str | int) -> None:
        self._require_one_per_stage(matrix, *path)
        for index, row in enumerate(matrix):
            if len(row) != len(matrix):
                detail = (
                    f"row {index + 1} has {len(row)} cells; a square matrix needs {len(matrix)}"
                )
                raise InputError(detail, *path, index)

    def _require_one_per_stage(
        self, values: list[Label] | list[Cell] | Matrix | None, *path: str | int
    ) -> None:
        if values is not None and len(values) != len(self.matrix):
            detail = f"there are {len(values)} entries, but the model has {len(self.matrix)} stages"
            raise InputError(detail, *path)
