"""The life of a Zarr output: start, resume, finish, and take an old map's place.

At every moment the output path holds a whole map, a store marked unfinished, or nothing.
"""

import json
import os
import uuid
from pathlib import Path

from xfractal._io.format import COMPLETE, STATUS_ATTR, UNFINISHED, check_version
from xfractal._io.writers.destination import OVERWRITE, RESUME, check_store
from xfractal._io.writers.inputs import fingerprint
from xfractal._io.writers.layout import Layout
from xfractal._io.writers.recipe import RECIPE_ATTR, find_change, recipe_of, stored_recipe
from xfractal._io.writers.store_folder import check_only_zarr, is_vacant, read_attrs, understudy_of
from xfractal._io.writers.streaming import Progress, stream
from xfractal._io.writers.workspace import workspace
from xfractal._io.writers.zarr_chunks import ChunkFiles, create_store, set_status


def write_zarr(
    layout: Layout,
    target: Path,
    *,
    overwrite: bool,
    resume: bool,
    sources: list[str],
    progress: Progress | None,
) -> None:
    recipe = recipe_of(layout, sources)
    with workspace(target) as scratch:
        check_store(target, may_exist=overwrite or resume)
        if is_vacant(target) and not is_vacant(understudy_of(target)):
            _move(understudy_of(target), target, scratch)
        store = _find_resumable(layout, recipe, target, scratch, overwrite) if resume else None
        store = store or _start(layout, recipe, target, scratch)
        _fill(layout, store, scratch, progress)
        if store != target:
            _move(store, target, scratch)


def _find_resumable(
    layout: Layout, recipe: dict[str, str], target: Path, scratch: Path, overwrite: bool
) -> Path | None:
    """The store to continue, or None to start afresh."""
    store = target if is_vacant(understudy_of(target)) else understudy_of(target)
    if is_vacant(store):
        return None
    attrs = read_attrs(store)
    check_version(attrs, str(store))
    stored = stored_recipe(attrs)
    if change := find_change(stored, recipe, layout, ChunkFiles.of(layout, store, scratch)):
        if overwrite and attrs.get(STATUS_ATTR) != UNFINISHED:
            return None
        raise ValueError(
            f"Cannot resume {store}: {change}. To start again, use {OVERWRITE} without {RESUME}."
        )
    # The first run was allowed to replace the old map, but not whatever took its place since.
    if store != target and not overwrite and stored.get("replaces") != fingerprint([str(target)]):
        raise FileExistsError(f"{target} has changed since the first run. Add {OVERWRITE}.")
    return store


def _start(layout: Layout, recipe: dict[str, str], target: Path, scratch: Path) -> Path:
    store = target
    if not is_vacant(target) and read_attrs(target).get(STATUS_ATTR) != UNFINISHED:
        store = understudy_of(target)
        recipe = recipe | {"replaces": fingerprint([str(target)])}
    draft = scratch / "new"
    create_store(layout, draft, {RECIPE_ATTR: json.dumps(recipe)})
    _discard(understudy_of(target), scratch)
    _move(draft, store, scratch)
    return store


def _fill(layout: Layout, store: Path, scratch: Path, progress: Progress | None) -> None:
    files = ChunkFiles.of(layout, store, scratch)
    missing = [piece for piece in layout.pieces() if files.read(piece) is None]
    was_complete = read_attrs(store).get(STATUS_ATTR) == COMPLETE
    if missing and was_complete:
        set_status(store, UNFINISHED, scratch)
    stream(layout, missing, files, progress)
    if missing or not was_complete:
        set_status(store, COMPLETE, scratch)


def _move(store: Path, target: Path, scratch: Path) -> None:
    _discard(target, scratch)
    os.rename(store, target)


def _discard(store: Path, scratch: Path) -> None:
    """Take a store away in one step. It is deleted with the scratch folder."""
    if not is_vacant(store):
        check_only_zarr(store)
    if os.path.lexists(store):
        os.rename(store, scratch / uuid.uuid4().hex)
