"""A Monte Carlo model whose draws are steered as its settings ask.

Every choice is made on a pilot and a trial that give no figure themselves, so that the final draws are free of bias.
"""

from collections.abc import Sequence
from dataclasses import replace

import jax
import numpy as np

from jaxrisk.core.scenarios.draw_mixture import Mixture, balanced
from jaxrisk.core.scenarios.ewma_monte_carlo import LazyScenarios
from jaxrisk.engine.generators.monte_carlo import MonteCarlo
from jaxrisk.engine.generators.steered_draws import Steering, factor_axes
from jaxrisk.engine.model import Model
from jaxrisk.engine.steering.loss_search import search_losses
from jaxrisk.engine.steering.loss_surface import LossSurface
from jaxrisk.engine.steering.mixture_trial import tail_radius, tried_mixture
from jaxrisk.engine.steering.uniform_tables import FINAL_STREAM, REPLICATES, independent_uniforms, sobol_uniforms
from jaxrisk.notes import WarningNote
from jaxrisk.progress import step

_ROWS_AT_ONCE = 2**16
_PLAIN_DRAWS = "Plain draws stand in, and need many scenarios to meet such losses; raise --scenarios until ES settles."
_FALLBACK_NOTES = {
    "cliff": WarningNote(
        "Importance sampling is not used, as the book has large losses that its gradient does not lead to, such as "
        f"those of digitals or barriers. {_PLAIN_DRAWS}"
    ),
    "early expiry": WarningNote(
        "Importance sampling is not used, as large losses come from positions that expire before the horizon, and it "
        f"cannot steer the path to them. {_PLAIN_DRAWS}"
    ),
    None: "Importance sampling is not used, as a trial showed too little gain for this book.",
}
"""By the obstacle that the search met."""
_NO_SHORTCUT_NOTE = "The shortcut through QR is not used, as there are over half as many factors as dates."


def steered(model: Model, levels: Sequence[float]) -> Model:
    """For VaR and ES at those confidence levels. A model that asks for no steering is returned as it is."""
    generator = model.run.generator
    plain = model.scenarios
    if not isinstance(generator, MonteCarlo) or not isinstance(plain, LazyScenarios) or not generator.is_steered:
        return model
    steering = Steering(axes=factor_axes(np.asarray(plain.loadings)))
    notes = []
    if generator.qr and steering.axes is None:
        notes.append(_NO_SHORTCUT_NOTE)
    if generator.importance_sampling or generator.sobol:
        surface = LossSurface(model, steering.applied(plain))
        steering, search_notes = _aimed(steering, generator, surface, levels)
        notes += search_notes
    if steering.stated is None and not generator.qr:
        steering = Steering()  # which gives the very draws of a plain run
    generators = (replace(generator, steering=steering), *model.run.generators[1:])
    return replace(
        model,
        scenarios=steering.applied(plain).weighted(steering.weights),
        notes=model.notes + notes,
        run=replace(model.run, generators=generators),
    )


@step("Looking for the losses")
def _aimed(
    steering: Steering, generator: MonteCarlo, surface: LossSurface, levels: Sequence[float]
) -> tuple[Steering, list[str]]:
    radii = {level: tail_radius(level, generator.degrees_of_freedom) for level in levels}
    loss_map = search_losses(surface, max(radii.values()))
    mixture = None
    notes = []
    if generator.importance_sampling:
        mixture = tried_mixture(surface, loss_map, radii)
        if mixture is None:
            notes.append(_FALLBACK_NOTES[loss_map.obstacle])
    if mixture is None and not generator.sobol:
        return steering, notes
    law = mixture or Mixture.plain(len(loss_map.directions), generator.degrees_of_freedom)
    if generator.sobol:
        uniforms = sobol_uniforms(generator.seed, generator.size, law.uniforms_per_draw)
        steering = replace(steering, replicates=REPLICATES)
    else:
        uniforms = independent_uniforms(surface.scenarios.key, FINAL_STREAM, generator.size, law.uniforms_per_draw)
    return _with_draws(replace(steering, directions=loss_map.directions), law, uniforms), notes


def _with_draws(steering: Steering, law: Mixture, uniforms: np.ndarray) -> Steering:
    blocks = []
    ratios = []
    for start in range(0, len(uniforms), _ROWS_AT_ONCE):
        draws = law.draws(uniforms[start : start + _ROWS_AT_ONCE])
        ratios.append(law.likelihood_ratios(draws))
        blocks.append(jax.tree.map(np.float32, draws))  # as plain draws are
    stated = jax.tree.map(lambda *parts: np.concatenate(parts), *blocks)
    is_plain = len(law.shares) == 1
    return replace(steering, stated=stated, weights=None if is_plain else balanced(np.concatenate(ratios)))
