"""Whether a piece of work may be accepted: its shape, and the operator's limits."""

from collections.abc import Iterable
from dataclasses import replace

from engine.errors import OptionError
from engine.request.cost import Cost, estimate_cost, point_count
from engine.request.frequencies import rows_to_fit
from engine.request.pairings import check_request
from service.api.fields import MAX_LABEL_LENGTH
from service.api.problems import InvalidRequestError, ProblemError, shorten
from service.clock import by_the_clock
from workers.settings import Settings
from workers.store import webhooks
from workers.store.work import Packed, Work, pack

NUMBER_BYTES = 8
# A number is 8 bytes once read, and seldom under 4 as text. Past this ratio to the body limit a
# request is multiplying itself, as long defaults or a compressed workbook can.
_MAX_EXPANSION = 2


def check_limit(field: str, amount: int, unit: str, settings: Settings, name: str) -> None:
    """Refuse an `amount` above the setting called `name`."""
    if amount > getattr(settings, name):
        message = f"{amount:,} {unit} are past the limit of {settings.limit(name)}"
        raise InvalidRequestError((field, message), code="limit_exceeded")


def most_numbers(settings: Settings) -> int:
    """In all the columns of one request."""
    return _MAX_EXPANSION * settings.max_body_bytes // NUMBER_BYTES


def check_batch_bytes(stored_bytes: int, settings: Settings) -> None:
    if stored_bytes > _MAX_EXPANSION * settings.max_body_bytes:
        detail = (
            f"Once read, at {NUMBER_BYTES} bytes a number, this request is over {_MAX_EXPANSION} "
            f"times the limit in bytes, {settings.limit('max_body_bytes')}. Send less at once."
        )
        raise ProblemError(413, "body_too_large", detail)


def check_label(field: str, label: str) -> None:
    if len(label) > MAX_LABEL_LENGTH:
        fault = f"{shorten(label)!r} is past the {MAX_LABEL_LENGTH:,} characters of a label"
        raise InvalidRequestError((field, fault))


def check_webhook(url: str | None, settings: Settings) -> None:
    if url is not None and (objection := webhooks.objection(url, settings)):
        raise InvalidRequestError(("webhook_url", objection))


def _check_cost(cost: Cost, adjusted: bool, settings: Settings) -> None:
    if cost.seconds > settings.max_work_seconds:
        need, limit = f"{cost.seconds:,.0f} seconds, past the work budget", "max_work_seconds"
    elif cost.bytes > settings.max_job_memory_bytes:
        need, limit = f"{cost.bytes:,.0f} bytes of memory, past the limit", "max_job_memory_bytes"
    else:
        return
    message = (
        f"these rows, grid points and resamples would take about {need} of "
        f"{settings.limit(limit)}; use fewer of one of them"
        + (", or fewer columns in adjust" if adjusted else "")
    )
    raise InvalidRequestError(("resamples", message), code="limit_exceeded")


def admit(work: Work, settings: Settings) -> Packed:
    """The work ready for storing. Raises InvalidRequestError if it may not be accepted."""
    sample, options = by_the_clock(work.sample, work.options)
    check_limit("x", sample.rows, "rows", settings, "max_rows")
    if sample.adjust:
        numbers = sample.rows * (sample.covariates + len(sample.columns) + len(sample.adjust))
        check_batch_bytes(numbers * NUMBER_BYTES, settings)
    try:
        check_request(sample, options)
    except OptionError as error:
        raise InvalidRequestError((error.field, error.message)) from None
    if options.crosses is not None:
        # Each crossing repeats its group's label, and there may be thousands.
        for name in sample.compare_names:
            check_label("compare", str(name))
    rows = rows_to_fit(sample, options)
    check_limit("weights", rows, "rows", settings, "max_rows")
    points = point_count(options, sample.covariates)
    field = "at" if options.at and len(options.at) == points else "grid_size"
    check_limit(field, points, "points", settings, "max_grid_points")
    for field in ("resamples", "inner_resamples"):
        check_limit(field, getattr(options, field) or 0, "resamples", settings, "max_resamples")
    _check_cost(estimate_cost(sample, options), bool(sample.adjust), settings)
    check_webhook(work.webhook_url, settings)
    packed = pack(replace(work, sample=sample, options=options))
    if sample.axis == work.sample.axis:
        return packed
    # The request is known by its instants, as it was before a period followed the clock.
    instants = replace(work, sample=replace(work.sample, clock=None))
    return replace(packed, fingerprint=pack(instants).fingerprint)


def admit_all(works: Iterable[Work], settings: Settings) -> list[Packed]:
    """The same for a batch. It stops at the first fault, and names the item."""
    packed: list[Packed] = []
    total_bytes = 0
    for index, work in enumerate(works):
        check_limit("items", index + 1, "items", settings, "max_batch_items")
        try:
            packed.append(admit(work, settings))
        except InvalidRequestError as error:
            raise error.within(f"items[{index}]") from None
        total_bytes += len(packed[-1].spec) + len(packed[-1].arrays)
        check_batch_bytes(total_bytes, settings)
    if not packed:
        raise InvalidRequestError(("items", "needs at least one request"))
    return packed
