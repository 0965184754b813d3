"""Designs with slopes, crossed factors and visits. Each gives the share of false claims on either side."""

import numpy as np

import eqkit

ARMS = {"group": "arm", "groups": ("new", "old")}


def false_claims(model, y, columns, **words):
    """`y` has a row for each data set, in which NaN marks a value that was not taken. The true difference is 0."""
    table = {name: np.tile(values, len(y)) for name, values in columns.items()}
    table |= {"y": y.ravel(), "set": np.arange(len(y)).repeat(y.shape[1])}
    table = {name: values[~np.isnan(y.ravel())] for name, values in table.items()}
    result = eqkit.run(model, data=table, column="y", by="set", margin=(0, np.inf), on_error="skip", **words)
    low, high = result.confidence_interval()
    return float(np.mean(low > 0)), float(np.mean(high < 0))


def effects(rng, size, codes):
    return rng.normal(size=(size, codes.max() + 1))[:, codes]


def slopes(rng, size, lots, spreads, slope_sd=0.1, product=False):
    lot = np.arange(sum(lots)).repeat(5)
    month, is_new = np.tile([0, 3, 6, 9, 12], sum(lots)), lot < lots[0]
    noise = 0.3 * rng.normal(size=(size, len(lot)))
    y = (effects(rng, size, lot) + slope_sd * month * effects(rng, size, lot) + noise) * np.where(is_new, *spreads)
    if product:
        coded = np.where(is_new, 1, 0 if product is True else -1)
        columns = {"lot": lot, "new": coded, "month": month, "product": coded * month}
        return false_claims("linear", y, columns, covariates=["new", "month", "product"], cluster="lot", categories=[])
    columns = {"lot": lot, "month": month, "arm": np.where(is_new, "new", "old")}
    return false_claims("linear", y, columns, **ARMS, slope="month", cluster="lot")


def crossed(rng, size, analysts, days, spreads, sds=(1, 1, 0.3), lost=0):
    cells = [(side, a, d) for side in (0, 1) for a in range(analysts[side]) for d in range(days[side])]
    side, analyst, day = np.repeat(cells, 2, axis=0)[np.arange(2 * len(cells)) % 7 >= lost].T
    analyst, day = analyst + 50 * side, day + 50 * side
    parts = (analyst, day, 100 * analyst + day)
    y = sum(
        sd * effects(rng, size, np.unique(codes, return_inverse=True)[1]) for sd, codes in zip(sds, parts, strict=True)
    )
    y = (y + 0.5 * rng.normal(size=y.shape)) * np.take(spreads, side)
    columns = {"arm": np.take(["new", "old"], side), "analyst": analyst, "day": day}
    return false_claims("normal-difference", y, columns, **ARMS, cluster=["analyst", "day"], crossed=True)


def visits(rng, size, subjects, spreads, dropout=0.0):
    """The spread grows from visit to visit, and subjects with high values drop out more often."""
    count = sum(subjects)
    is_new = np.arange(count) < subjects[0]
    walk = rng.normal(size=(size, count, 4)).cumsum(axis=2)
    stays = np.cumprod(rng.random(walk.shape) > 2 * dropout * (walk > 0), axis=2)
    y = walk * np.where(is_new, *spreads)[:, None]
    y[:, :, 1:] = np.where(stays[:, :, :-1], y[:, :, 1:], np.nan)
    columns = {"subject": np.arange(count).repeat(4), "visit": np.tile([1, 2, 3, 4], count)}
    columns["arm"] = np.where(is_new, "new", "old").repeat(4)
    return false_claims("linear", y.reshape(size, -1), columns, **ARMS, cluster="subject", visit="visit", at_visit=4)


def batches(rng, size, first, second, spreads, icc=0.5, model="linear"):
    """`first` and `second` are the sizes of each group's clusters."""
    lot = np.arange(len(first + second)).repeat(first + second)
    is_new = lot < len(first)
    y = icc**0.5 * effects(rng, size, lot) + (1 - icc) ** 0.5 * rng.normal(size=(size, len(lot)))
    columns = {"lot": lot, "arm": np.where(is_new, "new", "old"), "x": rng.normal(size=len(lot))}
    words = {"covariates": ["x"]} if model == "linear" else {}
    return false_claims(model, y * np.where(is_new, *spreads), columns, **ARMS, cluster="lot", **words)


def agreement(rng, size, readings, icc):
    """The margin ends at the true limits of agreement, one side at a time."""
    subject = np.arange(len(readings)).repeat(readings)
    y = icc**0.5 * effects(rng, size, subject) + (1 - icc) ** 0.5 * rng.normal(size=(size, len(subject)))
    table = {"y": y.ravel(), "subject": np.tile(subject, size), "set": np.arange(size).repeat(len(subject))}
    result = eqkit.run("agreement", data=table, column="y", cluster="subject", by="set", normal=True, margin=9)
    low, high = result.confidence_interval()
    return float(np.mean(low > -1.959964)), float(np.mean(high < 1.959964))
