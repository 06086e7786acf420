"""A model of measurements, as tables that a person can read and type."""

from typing import Any

import numpy as np

from hmmtag import limits
from hmmtag.common.arrays import Floats
from hmmtag.errors import HmmtagError
from hmmtag.model.hmm import Kind
from hmmtag.model.series.gaussians import Gaussians, Strays
from hmmtag.model.series.model import SeriesModel

from .chain_form import check_words, decode_chain, encode_chain


def encode(model: SeriesModel) -> dict[str, Any]:
    gaussians = zip(model.tags, *(values.tolist() for values in model.gaussians), strict=True)
    return encode_chain(model) | {
        "measures": model.measures,
        "gaussians": {tag: {"mean": mean, "covariance": covariance} for tag, mean, covariance in gaussians},
        **({"strays": {"weight": model.strays.weight, "widths": model.strays.widths.tolist()}} if model.strays else {}),
        **({"sequence_column": model.sequence_column} if model.sequence_column else {}),
    }


def decode(sections: dict[str, Any]) -> SeriesModel:
    measures, given = sections.get("measures"), sections.get("gaussians")
    if not isinstance(measures, list) or set(map(type, measures)) != {str} or len(set(measures)) < len(measures):
        raise HmmtagError('"measures" must be a list of distinct column names')
    check_words(measures)
    if not isinstance(given, dict) or "emissions" in sections:
        raise HmmtagError('"gaussians" must give each state a "mean" and a "covariance", in place of "emissions"')
    chain, size = decode_chain(sections, given, ("measures", "gaussians", "strays")), len(measures)
    means = [_numbers(given.get(tag), "mean", tag, (size,)) for tag in chain["tags"]]
    covariances = [_covariance(given[tag], tag, size) for tag in chain["tags"]]
    gaussians = Gaussians(np.array(means), np.array(covariances))
    strays = None if isinstance(sections.get("strays", ""), str) else _strays(sections["strays"], size)
    column = column if isinstance(column := sections.get("sequence_column"), str) else None
    return SeriesModel(
        kind=Kind.TEXTBOOK, measures=measures, gaussians=gaussians, strays=strays, sequence_column=column, **chain
    )


def _strays(given: Any, size: int) -> Strays:
    widths, weight = _numbers(given, "widths", "strays", (size,)), given.get("weight")
    if type(weight) is not float or not 0 < weight < 1 or widths.min() <= 0:
        raise HmmtagError('"strays" must have a "weight" between 0 and 1, and "widths" above 0')
    return Strays(weight, widths)


def _numbers(gaussian: Any, key: str, tag: str, shape: tuple[int, ...]) -> Floats:
    values = np.array(gaussian.get(key) if isinstance(gaussian, dict) else None, object)
    largest = limits.MEASUREMENT ** len(shape) * 10
    if values.shape != shape or not all(type(x) in (int, float) and abs(x) <= largest for x in values.flat):
        raise HmmtagError(f"the {key} of {tag[:40]!r} must be a list of {' lists of '.join(map(str, shape))} numbers")
    return values.astype(float)


def _covariance(gaussian: Any, tag: str, size: int) -> Floats:
    covariance = _numbers(gaussian, "covariance", tag, (size, size))
    try:
        np.linalg.cholesky(covariance)
        if np.allclose(covariance, covariance.T, rtol=1e-9, atol=0) and covariance.diagonal().min() > 1e-200:
            return covariance
    except np.linalg.LinAlgError:
        pass
    raise HmmtagError(f"the covariance of {tag[:40]!r} must be symmetric and positive definite")
