"""The course of a command: check, open, compute, and then print or write."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import click
import dask.config
import xarray as xr

from xfractal._cli import table
from xfractal._cli.cluster import check_cluster, running_on
from xfractal._cli.messages import warnings_so_far
from xfractal._cli.outputs import Output
from xfractal._cli.pictures import Picture, check_drawable
from xfractal._cli.progress import computed
from xfractal._cli.requests import DIMENSION, Request
from xfractal._cli.shares import Sample
from xfractal._cli.source import describe_input, open_inputs, warn_of_undeclared_nodata
from xfractal._cli.stored import stored
from xfractal._cli.summary import flag_lines, flag_summary, summarise, summary_lines
from xfractal._cli.values import spell

Recipe = Callable[[Request], xr.Dataset]


def run(
    recipe: Recipe, inputs: Sequence[str], given: Mapping[str, Any], with_flags: bool = False
) -> None:
    """Follow the `recipe` on the inputs, and write the result if there is an output."""
    check_cluster(given.get("workers"), given.get("scheduler"))
    output = Output.checked(given["output"], inputs, given) if "output" in given else None
    picture = Picture.checked(inputs, given) if "plot" in given else None
    if given.get("resume") and not output:
        raise ValueError("--resume needs --output, such as --output result.zarr")
    request = Request(open_inputs(inputs, given), given)
    result = recipe(request)
    if picture:
        check_drawable(request.data, result)
    warn_of_undeclared_nodata(request.data)
    if output:
        summary = write_map(request, result, output, picture, with_flags)
        report(request, result, summary, summary_lines(summary))
    else:
        _print_values(request, result, picture)


def write_map(
    request: Request, result: xr.Dataset, output: Output, picture: Picture | None, with_flags: bool
) -> dict[str, Any]:
    workers = request.given.get("workers")
    result = result.assign_attrs(_provenance(request))
    with running_on(workers, request.given.get("scheduler")):
        output.write(result)
    # What follows is bounded, and reads a file that another machine's workers may not see.
    on_threads = dask.config.set(scheduler="threads", num_workers=workers)
    with on_threads, stored(result, output.path) as written:
        if picture:
            picture.draw(request.data, written)
        summary = summarise(request, written, with_flags and not request.of_points)
    return {"output": output.path, "plot": picture and picture.path} | summary


def _provenance(request: Request) -> dict[str, str]:
    """What the estimator cannot know of its data."""
    parts = {
        dim: f"{index.start or ''}:{index.stop or ''}" if isinstance(index, slice) else index
        for dim, index in request.given.get("isel", {}).items()
    }
    found = {"variable": request.data.name, "band": request.given.get("band"), "isel": spell(parts)}
    return {f"input_{name}": str(value) for name, value in found.items() if value}


def _print_values(request: Request, result: xr.Dataset, picture: Picture | None) -> None:
    dims = table.window_dims(request.data, result)
    windows = math.prod(result.sizes[dim] for dim in dims)
    to_file = "--output" if click.get_current_context().info_name != "estimate" else "xfractal map"
    as_json = request.given.get("json")
    if as_json and windows > table.MOST_IN_JSON:
        raise ValueError(
            f"The result has {windows:,} windows, and --json prints at most "
            f"{table.MOST_IN_JSON:,}. Write it with {to_file}, or choose a part with --isel."
        )
    if not windows:
        raise ValueError(f"The input {describe_input(request.data)} is empty.")
    part = result if as_json else table.first_windows(result, dims, table.MOST_PRINTED)
    with running_on(request.given.get("workers"), request.given.get("scheduler")):
        part = computed(part)
    rows, shown = table.rows_of(part, dims), math.prod(part.sizes[dim] for dim in dims)
    found: dict[str, Any] = {"results": rows}
    if picture:
        picture.draw(request.data, part if shown == windows else result)
        found["plot"] = picture.path
    if "flags" in part:
        flags = part["flags"].values.reshape(-1, shown)
        found["flags"] = flag_summary(request, Sample(flags, windows))

    def lines() -> Iterator[str]:
        yield from table.table_lines(part, rows)
        if shown < windows:
            yield f"These are the first {shown} of {windows:,}. For all, use {to_file} or --json."
        if "flags" in found:
            yield from flag_lines(found["flags"], every=False)
        elif not request.of_points and part[DIMENSION].isnull().all():
            yield "No estimate: the data are level, or too many cells are missing for --min-valid."
        if picture:
            yield f"Wrote {picture.path}"

    report(request, result, found, lines())


def report(
    request: Request, result: xr.Dataset, found: Mapping[str, Any], lines: Iterator[str]
) -> None:
    data, attrs = request.data, result.attrs
    if request.given.get("json"):
        source = {"variable": data.name, "sizes": dict(data.sizes)}
        document = {**found, "options": attrs, "input": source, "warnings": warnings_so_far()}
        click.echo(table.as_json(document))
    else:
        click.echo("\n".join([f"{describe_input(data)}: {_recipe_text(request, attrs)}", *lines]))


def _recipe_text(request: Request, attrs: Mapping[Any, Any]) -> str:
    parts = [attrs.get("method") or ", ".join(request.methods)]
    if "dim" in attrs:
        parts[0] += f" along {attrs['dim']}"
    shown = ["lags", *(("window", "step") if "window" in request.given else ())]
    parts += [f"{name} {spell(attrs[name])}" for name in shown if name in attrs]
    return "; ".join(parts)
